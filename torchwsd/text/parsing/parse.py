"""What a pipeline is asked, and what it answers, as plain lists."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from torchwsd.corpus import ROOT

if TYPE_CHECKING:
    from spacy.tokens import Doc


class Passage(NamedTuple):
    """Normalised text to parse. No word may straddle one of the offsets in `cuts`."""

    text: str
    cuts: tuple[int, ...] = ()
    one_sentence: bool = False


@dataclass(slots=True)
class Parse:
    """A pipeline's view of each word of `text`. What the pipeline cannot tell is "", and `heads` is then None."""

    text: str
    starts: list[int]
    ends: list[int]
    tags: list[str]
    pos: list[str]
    lemmas: list[str]
    relations: list[str]
    heads: list[int] | None
    sentence_starts: list[int]

    def __len__(self) -> int:
        return len(self.starts)

    def form(self, first: int, last: int) -> str:
        """The text of the words from `first` up to but not including `last`."""
        return self.text[self.starts[first] : self.ends[last - 1]]

    def head_word(self, first: int, last: int) -> int:
        """The word that stands for a range of words: the one nearest the root.

        Its own head is nearer the root than every word of the range, so merging ranges can make no cycle.
        """
        if last - first == 1 or self.heads is None:
            return last - 1
        exits = [word for word in range(first, last) if not first <= self.heads[word] < last]
        if len(exits) == 1:
            return exits[0]
        return min(exits, key=lambda word: (self._depth(word), self.pos[word] == "PUNCT", -word))

    def _depth(self, word: int) -> int:
        assert self.heads is not None
        depth = 0
        while (word := self.heads[word]) != ROOT and depth < len(self.heads):
            depth += 1
        return depth

    def sentences(self) -> list[tuple[int, int]]:
        """The range of words of each sentence."""
        return list(zip(self.sentence_starts, [*self.sentence_starts[1:], len(self)], strict=False))


class _Strings(dict[int, str]):
    """spaCy's hashes as strings, each decoded once."""

    def __init__(self, doc: "Doc") -> None:
        self.store = doc.vocab.strings

    def __missing__(self, key: int) -> str:
        self[key] = value = self.store[key]
        return value


def read_docs(docs: Sequence["Doc"], texts: Sequence[str]) -> list[Parse]:
    """Copy the annotations out of documents of one vocabulary."""
    if not docs:
        return []
    name = _Strings(docs[0]).__getitem__
    parses = []
    for doc, text in zip(docs, texts, strict=True):
        table = doc.to_array(["IDX", "LENGTH", "HEAD", "SENT_START", "TAG", "POS", "LEMMA", "DEP"]).reshape(-1, 8)
        starts, lengths, steps, opens = table[:, :4].astype(np.int64).T
        tags, pos, lemmas, relations = (list(map(name, column)) for column in table[:, 4:].T.tolist())
        heads = np.where(steps == 0, ROOT, steps + np.arange(len(steps))).tolist() if any(relations) else None
        opens[:1] = 1
        sentence_starts = np.flatnonzero(opens == 1).tolist()
        ends = (starts + lengths).tolist()
        parses.append(Parse(text, starts.tolist(), ends, tags, pos, lemmas, relations, heads, sentence_starts))
    return parses
