"""Which entry of a dictionary a word of a text is, for dictionaries of any language."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from torchwsd.inventory import Inventory
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.phrases import Phrases, phrase_key

_ACRONYM = re.compile(r"[^\W_]+[A-Z][^\W_]*")
_ENGLISH_ENDINGS = (
    *(("s", ""), ("es", ""), ("ies", "y")),
    *(("ed", "e"), ("ed", ""), ("ied", "y"), ("ing", "e"), ("ing", "")),
)


class Entry(NamedTuple):
    lemma: str
    pos: str
    candidates: tuple[int, ...]


class Option(NamedTuple):
    """A reading of the words from `first` up to `last`. Without an entry it leaves them with no sense."""

    first: int
    last: int
    entry: Entry | None
    prior: float
    kind: str


class Unit(NamedTuple):
    """A range of words that is one node, with its likeliest entry and, if a model is to choose, its `options`."""

    first: int
    last: int
    entry: Entry | None
    options: tuple[Option, ...] = ()
    shape: str = ""


class Lexicon:
    """Finds whatever the dictionary lists, function words and names too: its maker put them there for a reason."""

    def __init__(self, inventory: Inventory, language: str) -> None:
        self.inventory = inventory
        self.language = language

    @cached_property
    def _phrases(self) -> Phrases:
        return Phrases(dict.fromkeys(lemma for lemma, _ in self.inventory.entries()))

    def entry(self, lemma: str, pos: str) -> Entry | None:
        """The senses of exactly this lemma."""
        candidates = self.inventory.candidates(lemma, pos)
        if not candidates:
            return None
        return Entry(self.inventory.lemma(candidates[0]), pos or self.inventory.pos(candidates[0]), candidates)

    def target(self, lemma: str, pos: str) -> Entry | None:
        """The entry for the lemma and part of speech that a corpus gives."""
        keys = [phrase_key(lemma)]
        return self.entry(lemma, pos) or self._spelled(lemma, keys, pos) or self._spelled(None, keys, pos)

    def word(self, form: str, lemma: str, pos: str) -> Entry | None:
        """The entry for a word on its own."""
        return self.entry(form, pos) or self._spelled(form, self._keys(form, lemma), pos)

    def read(self, parse: Parse, first: int, last: int, head: int, multiwords: bool = True) -> Entry | None:
        """The entry for a range of words that is one node, if it should get a sense.

        Without `multiwords` it takes no meaning from words outside the range, as a verb does from its particle.
        """
        form, pos = parse.form(first, last), parse.pos[head]
        if last - first == 1:
            return self.word(form, parse.lemmas[first], pos)
        keys = [key for end, key in self._phrases.matches(parse, first, last, self._spellings) if end == last]
        return self.entry(form, pos) or self._spelled(form, keys, pos)

    def insist(self, parse: Parse, first: int, last: int, head: int, pos: str = "") -> Entry | None:
        """Like `read`, for words that someone asked about: any entry is better than none."""
        form = parse.form(first, last)
        if pos and (entry := self.word(form, parse.lemmas[first] if last - first == 1 else "", pos)):
            return entry
        return self.read(parse, first, last, head) or self.target(form, parse.pos[head])

    def unit(
        self, parse: Parse, first: int, last: int, choose: bool = False, insist: bool = False, multiwords: bool = True
    ) -> Unit:
        """The node for exactly these words. With `choose` it has the options among which a model chooses."""
        head = parse.head_word(first, last)
        return Unit(first, last, (self.insist if insist else self.read)(parse, first, last, head))

    def units(
        self, parse: Parse, first: int, limit: int, multiwords: bool = True, choose: bool = False
    ) -> Iterator[Unit]:
        """Cover a range of words with nodes. Without `multiwords`, none holds a space."""
        while first < limit:
            end = limit if multiwords else next_space(parse, first, limit)
            found = self._multiword(parse, first, end)
            last, entry = found or (first + 1, self.read(parse, first, first + 1, first, multiwords))
            yield Unit(first, last, entry)
            first = last

    def _multiword(self, parse: Parse, first: int, limit: int) -> tuple[int, Entry | None] | None:
        """The end and the entry of the node of several words that starts here, if there is one."""
        matches = self._phrases.matches(parse, first, limit, self._spellings)
        for last, key in sorted(matches, key=lambda match: -match[0]):
            if entry := self._spelled(parse.form(first, last), [key], parse.pos[parse.head_word(first, last)]):
                return last, entry
        return None

    def _spellings(self, parse: Parse, word: int) -> Sequence[str]:
        return self._keys(parse.form(word, word + 1), parse.lemmas[word])

    def _keys(self, form: str, lemma: str) -> list[str]:
        key = phrase_key(form)
        keys = [key, phrase_key(lemma or form)]
        if form.endswith(".") and len(form) > 1:  # a full stop that the tokenizer took for an abbreviation's
            keys.append(key[:-1])
        # A lemmatizer leaves "MRIs" and "Banks" alone, and without one the commonest endings must do.
        if self.language == "en" and (not lemma or form[:1].isupper()):
            shortest = 2 if form[:-1].isupper() else 3
            endings = _ENGLISH_ENDINGS[:1] if lemma else _ENGLISH_ENDINGS
            stems = [key.removesuffix(old) + new for old, new in endings if key.endswith(old)]
            keys += [stem for stem in stems if len(stem) >= shortest]
        return list(dict.fromkeys(keys))

    def _spelled(self, form: str | None, keys: Sequence[str], pos: str) -> Entry | None:
        """The first lemma with one of these keys. Given a form, acronyms must keep their capitals: "us" is not "US"."""
        for key in keys:
            for lemma in sorted(self._phrases.lemmas(key), key=lambda lemma: not (form or "").startswith(lemma)):
                if form and not all(acronym in form for acronym in _ACRONYM.findall(lemma)):
                    continue
                if entry := self.entry(lemma, pos) or self.entry(lemma, ""):
                    return entry._replace(pos=pos or entry.pos)
        return None


def next_space(parse: Parse, first: int, limit: int) -> int:
    """The first word after `first` that has a space before it, or `limit`."""
    return next((word for word in range(first + 1, limit) if parse.starts[word] > parse.ends[word - 1]), limit)
