"""Which WordNet entry an English word or multiword is."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

from torchwsd.corpus import ROOT
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.counts import Counts, choose, semcor_counts
from torchwsd.text.english.multiwords import REACH, Match, describe_match, describe_parted, match_question
from torchwsd.text.english.readings import (
    CLASS_OF_TAG,
    CLASSES,
    FULL_FORMS,
    INFLECTED,
    UNTAGGED,
    Word,
    describe,
    entry_of,
    readings,
    word_question,
)
from torchwsd.text.lexicon import Entry, Lexicon
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.phrases import Phrases, phrase_key

_MEMO_SIZE = 1 << 16
_LONGEST_JOINED = 5  # words, as in "a/b/c"


class EnglishLexicon(Lexicon):
    """Content words get WordNet's senses; function words, auxiliaries and names that WordNet lacks get none."""

    inventory: WordNet

    def __init__(self, inventory: WordNet, counts: Counts | None = None) -> None:
        super().__init__(inventory, "en")
        self._counts = semcor_counts() if counts is None else counts
        memo = lru_cache(_MEMO_SIZE)
        self._target, self._forms = memo(self._find_target), memo(self._find_forms)
        self._followers = memo(self._find_followers)
        self._read_word, self._read_match = memo(self._choose_word), memo(self._choose_match)

    @cached_property
    def _phrases(self) -> Phrases:
        return Phrases(self.inventory.multiwords())

    def target(self, lemma: str, pos: str) -> Entry | None:
        return self._target(lemma, "NOUN" if pos == "PROPN" else pos)

    def _find_target(self, lemma: str, pos: str) -> Entry | None:
        return entry_of(self.inventory, lemma, pos) or self._any(lemma, pos, inflected=False)

    def _any(self, form: str, pos: str, inflected: bool) -> Entry | None:
        return next(iter(readings(self.inventory, form, pos, inflected).values()), None)

    def word(self, form: str, lemma: str, pos: str) -> Entry | None:
        if not pos:
            return self._read_word(Word(form, UNTAGGED, "other"))
        return self._target(lemma or form, pos) if pos in CLASSES else None

    def _choose_word(self, word: Word) -> Entry | None:
        question = word_question(self.inventory, word)
        return question.readings[choose(question, self._counts)]

    def _choose_match(self, match: Match, may_refuse: bool) -> Entry | None:
        question = match_question(self.inventory, match)
        return question.readings[choose(question, self._counts, may_refuse)]

    def read(self, parse: Parse, first: int, last: int, head: int) -> Entry | None:
        if last - first > 1:
            for end, match in self.matches(parse, first, last):
                if end == last:
                    return self._read_match(match, False)
        word = describe(parse, first, last, head)
        if parse.relations[head] == "auxpass" and self._is_adjective(parse, parse.heads[head] if parse.heads else ROOT):
            word = word._replace(role="other")  # "was tired" is no passive
        entry = self._read_word(word)
        if entry and entry.pos == "VERB" and (parted := self.parted(parse, head, entry.lemma)):
            return self._read_match(parted, True) or entry
        return entry

    def _is_adjective(self, parse: Parse, word: int) -> bool:
        entry = None if word == ROOT else self._read_word(describe(parse, word, word + 1, word))
        return entry is not None and entry.pos == "ADJ"

    def insist(self, parse: Parse, first: int, last: int, head: int, pos: str = "") -> Entry | None:
        entry = self.read(parse, first, last, head)
        if entry and (entry.pos == pos or pos not in CLASSES):
            return entry
        form, tag = parse.form(first, last), parse.tags[head]
        pos = pos if pos in CLASSES else CLASS_OF_TAG.get(tag[:2], "")
        return self._any(FULL_FORMS.get(form, form) if pos == "VERB" else form, pos, tag in INFLECTED) or entry

    def parted(self, parse: Parse, verb: int, lemma: str) -> Match | None:
        """The phrasal verb that a verb makes with a particle further on."""
        ahead = parse.relations[verb + 2 : verb + REACH]
        if "prt" in ahead and parse.heads:
            particle = verb + 2 + ahead.index("prt")
            if parse.heads[particle] == verb:
                return describe_parted(f"{lemma}_{parse.form(particle, particle + 1).lower()}")
        return None

    def matches(self, parse: Parse, first: int, limit: int) -> Iterator[tuple[int, Match]]:
        """(end, match) wherever the words from `first` on spell a lemma, the longest first."""
        found: dict[int, list[str]] = {}
        for last, key in self._phrases.matches(parse, first, limit, self._spellings):
            found.setdefault(last, []).extend(self._phrases.lemmas(key))
        if parse.text.startswith(("-", "/"), parse.ends[first]):
            for last in range(first + 3, min(limit, first + _LONGEST_JOINED) + 1, 2):
                form, tag = parse.form(first, last), parse.tags[last - 1]
                if last not in found and " " not in form and not form.replace("-", "").isdigit():
                    entries = readings(self.inventory, form, CLASS_OF_TAG.get(tag[:2], ""), tag in INFLECTED).values()
                    found[last] = list(dict.fromkeys(entry.lemma for entry in entries))
        for last in sorted(found, reverse=True):
            if found[last]:
                yield last, describe_match(parse, first, last, tuple(found[last]))

    def _multiword(self, parse: Parse, first: int, limit: int) -> tuple[int, Entry | None] | None:
        if first + 1 == limit:
            return None
        # Nine words in ten are turned away here, at the price of one look-up.
        pair = parse.text[parse.starts[first] : parse.ends[first + 1]]
        if not self._may_open(pair, parse.tags[first], parse.tags[first + 1]):
            return None
        for last, match in self.matches(parse, first, limit):
            if entry := self._read_match(match, True):
                return last, entry
        return None

    def _may_open(self, pair: str, first_tag: str, second_tag: str) -> bool:
        first, space, second = pair.partition(" ")
        if not space or " " in second:
            return pair[-1] not in ',"'
        followers = self._followers(first, first_tag)
        return bool(followers) and not followers.isdisjoint(self._forms(second, second_tag))

    def _find_followers(self, form: str, tag: str) -> frozenset[str]:
        return frozenset().union(*map(self._phrases.followers, self._forms(form, tag)))

    def _spellings(self, parse: Parse, word: int) -> Sequence[str]:
        return self._forms(parse.text[parse.starts[word] : parse.ends[word]], parse.tags[word])

    def _find_forms(self, form: str, tag: str) -> tuple[str, ...]:
        word_class = CLASS_OF_TAG.get(tag[:2], "")
        entries = readings(self.inventory, form, word_class, True).values() if word_class or not tag else ()
        # Taggers mistake plurals for verbs, and the other way round.
        classes = (word_class, "NOUN", "VERB") if form.endswith("s") or not tag else (word_class,)
        lemmas = [entry.lemma for entry in entries if entry.pos in classes]
        return tuple(dict.fromkeys(map(phrase_key, (form, *lemmas))))
