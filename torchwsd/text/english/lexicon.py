"""Which WordNet entry an English word or multiword is."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache

from torchwsd.corpus import ROOT
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.counts import NEITHER, Counts, Question, choose, estimate, shipped_counts
from torchwsd.text.english.multiwords import REACH, Match, describe_match, describe_parted, match_question
from torchwsd.text.english.names import CAPITAL, UPPER
from torchwsd.text.english.readings import (
    CLASS_OF_TAG,
    CLASSES,
    FULL_FORMS,
    INFLECTED,
    UNTAGGED,
    Word,
    describe,
    entry_of,
    inoffensive_if_name,
    readings,
    word_question,
)
from torchwsd.text.lexicon import Entry, Lexicon, Option, Unit, next_space
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.phrases import Phrases, phrase_key

_MEMO_SIZE = 1 << 16
_LONGEST_JOINED = 5  # words, as in "a/b/c"
_HOPELESS = 0.003  # a reading with a lower prior is not offered to the model


class EnglishLexicon(Lexicon):
    """Content words get WordNet's senses; function words, auxiliaries and names that WordNet lacks get none."""

    inventory: WordNet

    def __init__(self, inventory: WordNet, counts: Counts | None = None) -> None:
        super().__init__(inventory, "en")
        self.counts = shipped_counts() if counts is None else counts
        memo = lru_cache(_MEMO_SIZE)
        self._target, self._forms = memo(self._find_target), memo(self._find_forms)
        self._followers = memo(self._find_followers)
        self._read_word, self._read_match = memo(self._choose_word), memo(self._choose_match)
        self.question, self._priors = memo(self._ask), memo(self._estimate)

    def with_counts(self, counts: Counts) -> "EnglishLexicon":
        """A lexicon whose options have their priors from other counts. It shares all that does not depend on them."""
        other = copy(self)
        other._phrases, other.counts, other._priors = self._phrases, counts, other._estimate  # type: ignore[assignment]
        return other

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

    def _ask(self, subject: Word | Match) -> Question:
        if isinstance(subject, Word):
            return word_question(self.inventory, subject)
        return match_question(self.inventory, subject)

    def _estimate(self, subject: Word | Match) -> dict[str, float]:
        return estimate(self.question(subject), self.counts)

    def _choose_word(self, word: Word) -> Entry | None:
        question = self.question(word)
        # Without a model to read the text, a common noun is taken for one, also where it starts a sentence.
        is_common_noun = word.tag in ("NN", "NNS") and word.case not in (CAPITAL, UPPER)
        return question.readings[choose(question, self.counts, allow_neither=not is_common_noun)]

    def _choose_match(self, match: Match, may_refuse: bool) -> Entry | None:
        question = self.question(match)
        return question.readings[choose(question, self.counts, may_refuse)]

    def _subject(self, parse: Parse, first: int, last: int, head: int) -> Word | Match:
        """What the reading of exactly these words depends on."""
        if last - first > 1:
            for end, match in self.matches(parse, first, last):
                if end == last and any(self.question(match).readings.values()):
                    return match
        word = describe(parse, first, last, head)
        if parse.relations[head] == "auxpass" and self._is_adjective(parse, parse.heads[head] if parse.heads else ROOT):
            word = word._replace(role="other")  # "was tired" is no passive
        return word

    def read(self, parse: Parse, first: int, last: int, head: int, multiwords: bool = True) -> Entry | None:
        subject = self._subject(parse, first, last, head)
        if isinstance(subject, Match):
            return self._read_match(subject, False)
        entry = self._read_word(subject)
        if multiwords and entry and entry.pos == "VERB" and (parted := self.parted(parse, head, entry.lemma)):
            return self._read_match(parted, True) or entry
        return entry

    def unit(
        self, parse: Parse, first: int, last: int, choose: bool = False, insist: bool = False, multiwords: bool = True
    ) -> Unit:
        if choose:
            unit = self._open_unit(parse, first, last, multiwords)
            if not insist:
                return _pruned(unit)
            if sensible := _among([option for option in unit.options if option.entry]):
                return _pruned(unit._replace(options=tuple(sensible)))
        head = parse.head_word(first, last)
        entry = self.read(parse, first, last, head, multiwords)
        return Unit(first, last, self.insist(parse, first, last, head) if insist and not entry else entry)

    def units(
        self, parse: Parse, first: int, limit: int, multiwords: bool = True, choose: bool = False
    ) -> Iterator[Unit]:
        if choose:
            return map(_pruned, self._open_units(parse, first, limit, multiwords))
        return super().units(parse, first, limit, multiwords)

    def _options(self, subject: Word | Match, first: int, last: int, prefix: str = "") -> list[Option]:
        """The readings of a word, or those of a match as a unit."""
        readings, is_word = self.question(subject).readings, isinstance(subject, Word)
        return [
            Option(first, last, readings[name], prior, prefix + name)
            for name, prior in self._priors(subject).items()
            if is_word or name != NEITHER
        ]

    def _open_unit(self, parse: Parse, first: int, last: int, multiwords: bool) -> Unit:
        """The node for exactly these words, with all their readings."""
        head = parse.head_word(first, last)
        subject = self._subject(parse, first, last, head)
        if isinstance(subject, Match):
            options = _among(self._options(subject, first, last, "whole "))
            return Unit(first, last, None, tuple(options), f"{subject.case} {subject.writing}")
        options = self._options(subject, first, last)
        if multiwords and "prt" in parse.relations[head + 2 : head + REACH]:
            verb = next((o.entry for o in options if o.entry and o.entry.pos == "VERB"), None)
            if verb and (parted := self.parted(parse, head, verb.lemma)):
                options = _with_rivals(options, self._options(parted, first, last, "parted "))
        return Unit(first, last, None, tuple(options), f"{subject.case} {subject.role}")

    def _open_units(self, parse: Parse, first: int, limit: int, multiwords: bool) -> list[Unit]:
        """A node for each word, and for each match that is surely a unit. Other matches are readings of their head."""
        units: list[Unit] = []
        doubtful: list[tuple[int, int, Match]] = []
        while first < limit:
            last = first + 1
            for end, match in self._likely_matches(
                parse, first, limit if multiwords else next_space(parse, first, limit)
            ):
                if NEITHER not in self.question(match).readings:
                    last = end
                    break
                doubtful.append((first, end, match))
            units.append(self._open_unit(parse, first, last, multiwords))
            first = last
        if doubtful:
            node_of = {word: node for node, unit in enumerate(units) for word in range(unit.first, unit.last)}
            # The longest last, as each takes its share from those before it.
            for start, end, match in sorted(doubtful, key=lambda found: found[1] - found[0]):
                if units[node_of[end - 1]].last == end:
                    node = node_of[parse.head_word(start, end)]
                    options = _with_rivals(units[node].options, self._options(match, start, end, "multiword "))
                    units[node] = units[node]._replace(options=tuple(options))
        return units

    def _is_adjective(self, parse: Parse, word: int) -> bool:
        entry = None if word == ROOT else self._read_word(describe(parse, word, word + 1, word))
        return entry is not None and entry.pos == "ADJ"

    def insist(self, parse: Parse, first: int, last: int, head: int, pos: str = "") -> Entry | None:
        entry = self.read(parse, first, last, head)
        if entry and (entry.pos == pos or pos not in CLASSES):
            return entry
        form, tag = parse.form(first, last), parse.tags[head]
        pos = pos if pos in CLASSES else CLASS_OF_TAG.get(tag[:2], "")
        found = self._any(FULL_FORMS.get(form, form) if pos == "VERB" else form, pos, tag in INFLECTED)
        return (found and inoffensive_if_name(self.inventory, found, describe(parse, first, last, head))) or entry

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

    def _likely_matches(self, parse: Parse, first: int, limit: int) -> Iterable[tuple[int, Match]]:
        if first + 1 == limit:
            return ()
        # Nine words in ten are turned away here, at the price of one look-up.
        pair = parse.text[parse.starts[first] : parse.ends[first + 1]]
        return self.matches(parse, first, limit) if self._may_open(pair, *parse.tags[first : first + 2]) else ()

    def _multiword(self, parse: Parse, first: int, limit: int) -> tuple[int, Entry | None] | None:
        for last, match in self._likely_matches(parse, first, limit):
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


def _among(options: Sequence[Option]) -> list[Option]:
    """The options, given that one of them is right."""
    total = sum(option.prior for option in options)
    return [option._replace(prior=option.prior / total) for option in options]


def _with_rivals(options: Sequence[Option], rivals: Sequence[Option]) -> list[Option]:
    """`options` share what probability the `rivals` leave."""
    rest = 1 - sum(rival.prior for rival in rivals)
    return [*(option._replace(prior=option.prior * rest) for option in options), *rivals]


def _pruned(unit: Unit) -> Unit:
    """The unit with its likeliest entry, and without hopeless options. One that is left with no choice has none."""
    options = unit.options
    if len(options) > 1:
        own = max((o for o in options if (o.first, o.last) == unit[:2]), key=lambda option: option.prior)
        options = tuple([option for option in options if option.prior >= _HOPELESS or option is own])
    else:
        (own,) = options
    return Unit(unit.first, unit.last, own.entry, options if len(options) > 1 else (), unit.shape)
