"""What capitals say about a word's senses, and names that refer back to an earlier one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.cleaning import without_shouting
from torchwsd.text.lexicon import Entry
from torchwsd.text.parsing.parse import Parse

NAME_TAGS = ("NNP", "NNPS")

# How a word is written. Capitals tell nothing in text that has none, nor in a headline or a run of capitals.
LOWER, UNCASED, LOUD, INITIAL, CAPITAL, UPPER = "lower", "uncased", "loud", "initial", "capital", "upper"
CAPITALISED = (INITIAL, CAPITAL, UPPER)

# People who type without capitals often still write "I".
_TELLING_CAPITAL = re.compile(r"^\W*I|[A-HJ-ZÀ-Þ]|I\w")
_OPENERS = frozenset('.?!:"(*-•[|>')
_MOST_NAMES = 10_000  # remembered for one document


@lru_cache(maxsize=4)
def _as_tagged(text: str) -> str | None:
    """The text without the capitals of headlines and shouting, or None if it is typed without capitals."""
    return without_shouting(text) if _TELLING_CAPITAL.search(text) else None


def case_of(parse: Parse, first: int, form: str) -> str:
    """How the words `form`, which begin with word `first`, are written."""
    calm = _as_tagged(parse.text)
    if calm is None:
        return UNCASED
    if form == form.lower():
        return LOWER
    # A headline keeps its first capital, which says no more than the others.
    if not calm.startswith(form, parse.starts[first]) or (first == 0 and parse.text.istitle() and calm != parse.text):
        return LOUD
    if form.removesuffix("s").isupper() and len(form.removesuffix("s")) > 1:
        return UPPER
    opens = first == 0 or (parse.text[parse.ends[first - 1] - 1] in _OPENERS and parse.pos[first - 1] != "PROPN")
    return INITIAL if opens or first in parse.sentence_starts else CAPITAL


def in_longer_name(parse: Parse, first: int, last: int) -> bool:
    """Whether a name next to these words belongs with them. In "told Smith Friday" none does."""
    heads = parse.heads
    for inner, outer in ((first, first - 1), (last - 1, last)):
        if 0 <= outer < len(parse) and parse.tags[outer] in NAME_TAGS:
            left = min(inner, outer)
            if heads is None or (heads[left] > left and parse.relations[left] in ("compound", "nmod", "amod")):
                return True
    return False


def is_person(wordnet: WordNet, sense: int) -> bool:
    return wordnet.is_instance(sense) and wordnet.supersense(sense) == "noun.person"


def _cut(entry: Entry, senses: Sequence[int]) -> Entry | None:
    return entry._replace(candidates=tuple(senses)) if senses else None


def offensive_last(wordnet: WordNet, entry: Entry) -> Entry:
    """Every method leans on the rank, and a slur must not win by that."""
    return entry._replace(candidates=tuple(sorted(entry.candidates, key=wordnet.is_offensive)))


def common_senses(wordnet: WordNet, entry: Entry, case: str, is_name: bool = False) -> Entry | None:
    """The entry cut down to what a word so written can mean, but for the senses that `named_senses` gives."""
    senses = [sense for sense in entry.candidates if not (is_name and wordnet.is_offensive(sense))]
    if case == LOWER or (case in CAPITALISED and entry.pos == "NOUN"):
        common = [sense for sense in senses if not wordnet.is_named(sense)]
        # "tv" and "monday" are careless spellings, where "paris" and "fries" must not be the city and the painter.
        careless = case == LOWER and not common
        senses = [sense for sense in senses if not wordnet.is_instance(sense)] if careless else common
    return _cut(entry, senses)


def named_senses(wordnet: WordNet, entry: Entry, form: str, people: bool = True) -> Entry | None:
    """The senses that WordNet writes with the capitals of `form`: "Sam" is not the missile SAM."""

    def fits(sense: int) -> bool:
        written = wordnet.written_form(sense)
        if not wordnet.is_named(sense) or wordnet.is_offensive(sense):
            return False
        return (people or not is_person(wordnet, sense)) and not (written.isupper() and form[1:2].islower())

    return _cut(entry, list(filter(fits, entry.candidates)))


def kind_of_name(wordnet: WordNet, entry: Entry) -> str:
    """The sorts of named senses, in a letter each: people, things, abbreviations, living kinds, classes."""

    def letter(sense: int) -> str:
        if wordnet.is_instance(sense):
            return "p" if is_person(wordnet, sense) else "t"
        if wordnet.written_form(sense).isupper():
            return "a"
        return "l" if wordnet.supersense(sense) in ("noun.animal", "noun.plant") else "c"

    return "".join(sorted(set(map(letter, entry.candidates))))


class Mentions:
    """The full names that a document has used. After "Abraham Lincoln" a lone "Lincoln" is the president, and after
    "Sam Jones" a lone "Jones" is nobody that WordNet has."""

    def __init__(self, wordnet: WordNet) -> None:
        self._wordnet = wordnet
        self._document: tuple[str, str] | None = None
        self._meant: dict[str, tuple[int, float] | None] = {}  # by surname: the sense and its probability

    def follow(
        self, sentence: Sentence, answers: Sequence[tuple[int, float] | None]
    ) -> Iterator[tuple[int, Token, float]]:
        """(place, token, probability) for each token whose answer an earlier name overrules."""
        if (sentence.source, sentence.doc) != self._document or len(self._meant) > _MOST_NAMES:
            self._document, self._meant = (sentence.source, sentence.doc), {}
        wordnet, tokens = self._wordnet, sentence.tokens
        for place, (token, answer) in enumerate(zip(tokens, answers, strict=True)):
            if not token.form[:1].isupper():
                continue
            surname = token.form.rpartition(" ")[2]
            if surname != token.form:
                if answer and is_person(wordnet, answer[0]):
                    self._meant[surname] = answer
            elif token.id or _joins_next(tokens, place):
                continue  # a corpus's target, or a first name
            elif place and _joins_next(tokens, place - 1):
                # "Mr. Lincoln" may be either; a first name that has no sense makes it someone else.
                if answers[place - 1] is None and not tokens[place - 1].form.endswith("."):
                    self._meant[surname] = None
                elif known := self._meant.get(surname):
                    yield self._as(place, token, known)
            elif (known := self._meant.get(surname)) and (_is_name(token) or place):
                yield self._as(place, token, known)
            elif surname in self._meant and answer and is_person(wordnet, answer[0]):
                yield place, replace(token, candidates=()), 0.0

    def _as(self, place: int, token: Token, known: tuple[int, float]) -> tuple[int, Token, float]:
        wordnet, (sense, probability) = self._wordnet, known
        sense = next((s for s in wordnet.synonyms(sense) if wordnet.lemma(s) == token.form.lower()), sense)
        return place, replace(token, lemma=wordnet.lemma(sense), pos="NOUN", candidates=(sense,)), probability


def _is_name(token: Token) -> bool:
    return token.tag in NAME_TAGS and token.form[:1].isupper()


def _joins_next(tokens: Sequence[Token], place: int) -> bool:
    """Whether a token and the next are parts of one name."""
    pair = tokens[place : place + 2]
    return len(pair) == 2 and all(map(_is_name, pair)) and pair[0].relation == "compound"
