"""Which WordNet entry an English word is."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from torchwsd.text.lexicon import Entry, Lexicon
from torchwsd.text.parse import Parse
from torchwsd.text.phrases import Phrases, phrase_key

if TYPE_CHECKING:
    from torchwsd.inventory.wordnet import WordNet

CLASSES = ("NOUN", "VERB", "ADJ", "ADV")

_CLASS_OF_TAG = {"NN": "NOUN", "VB": "VERB", "JJ": "ADJ", "RB": "ADV"}
_INFLECTED = frozenset(["NNS", "NNPS", "VBD", "VBG", "VBN", "VBZ", "JJR", "JJS", "RBR", "RBS"])
_AUXILIARY = frozenset(["aux", "auxpass", "aux:pass"])
_NEXT_BEST = {
    "NOUN": ("NOUN", "ADJ", "VERB", "ADV"),
    "VERB": ("VERB", "ADJ", "NOUN", "ADV"),
    "ADJ": ("ADJ", "NOUN", "VERB", "ADV"),
    "ADV": ("ADV", "ADJ", "NOUN", "VERB"),
}
_MEMO_SIZE = 1 << 16


def _variants(form: str) -> Iterator[str]:
    """The ways in which WordNet may spell a form."""
    form = form.lower().replace(" ", "_")
    yield form
    if not form.isascii():
        form = "".join(c for c in unicodedata.normalize("NFD", form) if not unicodedata.combining(c))
        yield form
    if not form.isalpha():
        yield from (form.replace("-", "_"), form.replace("_", "-"), re.sub("[-_]", "", form))
        yield from (form.removesuffix("."), form + ".")


class EnglishLexicon(Lexicon):
    """Content words get WordNet's senses; function words, auxiliaries and names that WordNet lacks get none."""

    inventory: "WordNet"

    def __init__(self, inventory: "WordNet") -> None:
        super().__init__(inventory, "en")
        self._target = lru_cache(_MEMO_SIZE)(self._find_target)
        self._single = lru_cache(_MEMO_SIZE)(self._find_single)
        self._forms = lru_cache(_MEMO_SIZE)(self._find_forms)

    @cached_property
    def _phrases(self) -> Phrases:
        return Phrases(self.inventory.multiwords())

    def entry(self, lemma: str, pos: str) -> Entry | None:
        return super().entry(lemma, "NOUN" if pos == "PROPN" else pos)

    def target(self, lemma: str, pos: str) -> Entry | None:
        return self._target(lemma, "NOUN" if pos == "PROPN" else pos)

    def _find_target(self, lemma: str, pos: str) -> Entry | None:
        if not pos:
            return self.entry(lemma, "")
        return (self.entry(lemma, pos) if pos in CLASSES else None) or self._any_class(lemma, "", pos, False)

    def word(self, form: str, lemma: str, pos: str) -> Entry | None:
        if pos and pos not in (*CLASSES, "PROPN"):
            return None
        return self._any_class(form, lemma, pos, False)

    def _in_class(self, form: str, lemma: str, pos: str, inflected: bool) -> Entry | None:
        for spelling in _variants(form):
            bases = [base for base in self.inventory.base_forms(spelling, pos) if base != spelling]
            bases.sort(key=lambda base: base != lemma)
            for base in [*bases, spelling] if inflected else [spelling, *bases]:
                if entry := self.entry(base, pos):
                    return entry
        return None

    def _any_class(self, form: str, lemma: str, pos: str, inflected: bool) -> Entry | None:
        for other in _NEXT_BEST.get(pos, CLASSES):
            if entry := self._in_class(form, lemma, other, inflected and other == pos):
                return entry
        return None

    def _name(self, form: str) -> Entry | None:
        """Those senses of a word that WordNet writes with a capital."""
        for pos in ("NOUN", "ADJ"):
            if entry := self._in_class(form, "", pos, False):
                names = tuple(sense for sense in entry.candidates if not self.inventory.written_form(sense).islower())
                if names:
                    return entry._replace(candidates=names)
        return None

    def _find_single(self, form: str, tag: str, pos: str, lemma: str) -> Entry | None:
        word_class = _CLASS_OF_TAG.get(tag[:2])
        if word_class is None or pos == "PRON" or not any(map(str.isalnum, form)):
            return None
        if tag.startswith("NNP") and not form.islower():
            return self._name(form)
        if "'" in form[:2] and (entry := self.entry(lemma, word_class)):
            return entry
        return self._any_class(form, lemma.lower(), word_class, tag in _INFLECTED)

    def read(self, parse: Parse, first: int, last: int, head: int) -> Entry | None:
        form, tag = parse.form(first, last), parse.tags[head]
        if last - first == 1:
            if parse.relations[head] in _AUXILIARY:
                return None
            return self._single(form, tag, parse.pos[head], parse.lemmas[head])
        for end, key in self._phrases.matches(parse, first, last, self._spellings):
            if end == last and (entry := self._spelled(form, [key], _CLASS_OF_TAG.get(tag[:2], "ADV"))):
                return entry
        return self._single(form, tag, parse.pos[head], "")

    def insist(self, parse: Parse, first: int, last: int, head: int, pos: str = "") -> Entry | None:
        form, tag = parse.form(first, last), parse.tags[head]
        entry = self.read(parse, first, last, head)
        if entry and (entry.pos == pos or pos not in CLASSES):
            return entry
        pos = pos if pos in CLASSES else _CLASS_OF_TAG.get(tag[:2], "")
        return self._any_class(form, parse.lemmas[head].lower(), pos, tag in _INFLECTED) or entry

    def _spellings(self, parse: Parse, word: int) -> Sequence[str]:
        return self._forms(parse.text[parse.starts[word] : parse.ends[word]], parse.tags[word])

    def _find_forms(self, form: str, tag: str) -> tuple[str, ...]:
        form = form.lower()
        bases = self.inventory.base_forms(form, _CLASS_OF_TAG[tag[:2]]) if tag in _INFLECTED else ()
        return tuple(dict.fromkeys(map(phrase_key, (form, *bases))))

    def _spelled(self, form: str, keys: Sequence[str], pos: str) -> Entry | None:
        for other in _NEXT_BEST.get(pos, CLASSES):
            for key in keys:
                for lemma in self._phrases.lemmas(key):
                    if entry := self.entry(lemma, other):
                        return entry
        return None
