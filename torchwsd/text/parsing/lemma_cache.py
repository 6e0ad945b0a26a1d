"""The English pipeline's attribute ruler and lemmatizer, run once for each distinct word.

Run on every word they cost two thirds as much as tagging and parsing. Their answers depend only on a word's form,
tag and relation, but for a few pairs such as "gon na" and "there is".
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from torchwsd.text.parsing.parse import Parse

if TYPE_CHECKING:
    from spacy.language import Language

COMPONENTS = ("attribute_ruler", "lemmatizer")

_TELLING_RELATIONS = {
    relation: relation
    for relation in (
        *("ROOT", "advcl", "ccomp", "conj", "relcl", "xcomp"),
        *("advmod", "aux", "auxpass", "det", "expl", "mark", "quantmod"),
    )
}
_PAIR_OPENERS = frozenset(["ai", "gon", "got", "let", "c'm", "y", "y'"])

_Word = tuple[str, str, str]  # form, tag, relation


class LemmaCache:
    def __init__(self, nlp: "Language") -> None:
        self._nlp = nlp
        self._known: dict[tuple[_Word, ...], tuple[str, str]] = {}
        # The lemmatizer searches these lists from the top for every word.
        index = nlp.get_pipe("lemmatizer").lookups.get_table("lemma_index")  # type: ignore[attr-defined]
        for pos in list(index):
            index[pos] = frozenset(index[pos])

    def complete(self, parses: Sequence[Parse], texts: Sequence[str]) -> None:
        """Fill in `pos` and `lemmas`. `texts` are what the pipeline saw."""
        keys = [self._keys(parse, text) for parse, text in zip(parses, texts, strict=True)]
        self._learn(list({key: None for some in keys for key in some if key not in self._known}))
        for parse, some in zip(parses, keys, strict=True):
            if some:
                parse.pos, parse.lemmas = map(list, zip(*map(self._known.__getitem__, some), strict=True))

    @staticmethod
    def _keys(parse: Parse, text: str) -> list[tuple[_Word, ...]]:
        """For each word, the word alone; or, in a pair, the word and then both words of the pair."""
        forms = [text[start:end] for start, end in zip(parse.starts, parse.ends, strict=True)]
        relations = [_TELLING_RELATIONS.get(relation, "dep") for relation in parse.relations]
        words = list(zip(forms, parse.tags, relations, strict=True))
        keys: list[tuple[_Word, ...]] = list(zip(words, strict=True))
        for place, (form, _, relation) in enumerate(words[:-1]):
            if relation == "expl" or form.lower() in _PAIR_OPENERS:
                pair = words[place : place + 2]
                keys[place : place + 2] = [(word, *pair) for word in pair]
        return keys

    def _learn(self, keys: Sequence[tuple[_Word, ...]]) -> None:
        from spacy.tokens import Doc

        if not keys:
            return
        words: list[_Word] = []
        places = []
        for key in keys:
            context = key[1:] or key
            places.append(len(words) + context.index(key[0]))
            words += context
            if words[-1][2] == "expl" or words[-1][0].lower() in _PAIR_OPENERS:
                words.append((".", ".", "dep"))
        strings = self._nlp.vocab.strings
        doc = Doc(self._nlp.vocab, words=[form for form, _, _ in words])
        labels = [(strings.add(tag), strings.add(relation)) for _, tag, relation in words]
        doc.from_array(["TAG", "DEP"], cast(Any, np.array(labels, dtype=np.uint64)))
        for name in COMPONENTS:
            doc = self._nlp.get_pipe(name)(doc)
        for key, (pos, lemma) in zip(keys, doc.to_array(["POS", "LEMMA"])[places].tolist(), strict=True):
            self._known[key] = strings[pos], strings[lemma]
