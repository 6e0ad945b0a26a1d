"""Surnames that refer back to a full name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.names import NAME_TAGS, is_person

# A sense and its probability.
Answer = tuple[int, float]

_MOST_NAMES = 10_000  # remembered for one document
_SAME_PERSON = 0.9  # the probability that a surname refers back
_ACTORS = frozenset(["nsubj", "nsubjpass", "poss", "dobj", "dative"])  # elsewhere "Washington" may well be the place
_OTHER_TITLES = frozenset(["Mrs", "Ms", "Miss", "Dr", "Prof"])  # as likely a relative or a namesake


class Mentions:
    """After "Abraham Lincoln" a lone "Lincoln" is the president, and after "Sam Jones" no Jones that WordNet has."""

    def __init__(self, wordnet: WordNet) -> None:
        self._wordnet = wordnet
        self._document: tuple[str, str] | None = None
        self._meant: dict[str, Answer | None] = {}  # by surname

    def follow(self, sentence: Sentence, answers: Sequence[Answer | None]) -> Iterator[tuple[int, Token, float]]:
        """(place, token, probability) for each token whose answer an earlier name overrules."""
        if (sentence.source, sentence.doc) != self._document or len(self._meant) > _MOST_NAMES:
            self._document, self._meant = (sentence.source, sentence.doc), {}
        tokens = sentence.tokens
        for place, (token, answer) in enumerate(zip(tokens, answers, strict=True)):
            if not token.form[:1].isupper():
                continue
            if " " in token.form:
                self._remember(token.form.rpartition(" ")[2], answer)
            elif not (token.id or _joins_next(tokens, place)) and self._refers_back(tokens, answers, place):
                if known := self._meant[token.form]:
                    lemma = self._wordnet.lemma(known[0])
                    yield place, replace(token, lemma=lemma, pos="NOUN", candidates=known[:1]), _SAME_PERSON * known[1]
                elif answer and is_person(self._wordnet, answer[0]):
                    yield place, replace(token, candidates=()), 0.0

    def _remember(self, surname: str, answer: Answer | None) -> None:
        """The last word counts if WordNet calls the person so, as it does not call Henry VIII "VIII"."""
        wordnet = self._wordnet
        if answer and is_person(wordnet, answer[0]):
            for sense in wordnet.synonyms(answer[0]):
                if wordnet.written_form(sense) == surname:
                    self._meant[surname] = sense, answer[1]

    def _refers_back(self, tokens: Sequence[Token], answers: Sequence[Answer | None], place: int) -> bool:
        """Whether the word is a surname that was met before. One that follows a first name is met now."""
        token, answer = tokens[place], answers[place]
        if place and _joins_next(tokens, place - 1):
            before = tokens[place - 1].form.removesuffix(".")
            if before in _OTHER_TITLES:
                return False
            if before == "Mr" or answers[place - 1]:  # a title, such as "Senator"
                return token.form in self._meant
            self._meant[token.form] = None
            return True
        if token.form not in self._meant or token.pos not in ("NOUN", "PROPN"):
            return False
        if place and tokens[place - 1].tag == "DT":
            return False
        return answer is None or is_person(self._wordnet, answer[0]) or token.relation in _ACTORS


def _joins_next(tokens: Sequence[Token], place: int) -> bool:
    """Whether a token and the next are parts of one name."""
    pair = [token for token in tokens[place : place + 2] if token.tag in NAME_TAGS and token.form[:1].isupper()]
    return len(pair) == 2 and pair[0].relation == "compound"
