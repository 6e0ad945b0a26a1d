"""A batch of sentences as arrays with one row per token or per candidate."""

import re
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import DataError
from torchwsd.features.hashing import Ints, hash_text, hash_texts, ranges
from torchwsd.inventory import Inventory
from torchwsd.structs import Lattice

_OUTSIDE = hash_text("<outside the sentence>")
_HAN = re.compile("[\\u3400-\\u9fff]")
_NOTHING = np.zeros(0, np.int64)


def _widths(sentences: Sequence[Sentence]) -> Ints:
    return np.array([len(token.candidates) or 1 for sentence in sentences for token in sentence.tokens], np.int64)


def _heads(sentences: Sequence[Sentence], structure: str) -> Ints:
    """[N], indices into the batch; -1 for roots and for tokens without a tree."""
    lengths = np.array([len(sentence.tokens) for sentence in sentences], np.int64)
    starts = np.repeat(np.cumsum(lengths) - lengths, lengths)
    if structure == "tree":
        heads = np.array([-1 if t.head is None else t.head for s in sentences for t in s.tokens], np.int64)
    elif structure == "chain":
        heads = np.arange(len(starts)) - starts - 1
    else:
        heads = np.full(len(starts), -1)
    return np.where(heads >= 0, heads + starts, -1)


def lattice_of(sentences: Sequence[Sentence], structure: str) -> Lattice:
    """One node per token, joined as a "chain", as the dependency "tree", or by "none".

    A token without senses has one pseudo candidate.
    """
    if structure == "tree" and (bare := next((s for s in sentences if not s.has_tree), None)):
        raise DataError(
            f"this method needs dependency trees, and {bare.source or 'the text'} has none; "
            "give CoNLL-U with heads, or train with a spaCy pipeline that has a parser (--pipeline) or --method crf"
        )
    lengths = torch.tensor([len(sentence.tokens) for sentence in sentences], dtype=torch.long)
    return Lattice(torch.from_numpy(_widths(sentences)), torch.from_numpy(_heads(sentences, structure)), lengths)


def allowed_candidates(sentences: Sequence[Sentence]) -> Tensor:
    """[C], true for the gold candidates of a labelled token and for all candidates of any other."""
    allowed: list[bool] = []
    for sentence in sentences:
        for token in sentence.tokens:
            if token.gold:
                allowed += [sense in token.gold for sense in token.candidates]
            else:
                allowed += [True] * (len(token.candidates) or 1)
    return torch.tensor(allowed, dtype=torch.bool)


class _Word(NamedTuple):
    """What features read from a word's candidates. The last two are of its first sense."""

    labels: Ints  # [width, 2]: synset and supersense
    hypernyms: Ints
    frames: Ints


_NO_SENSES = _Word(np.zeros((1, 2), np.int64), _NOTHING, _NOTHING)


@lru_cache(maxsize=1 << 16)
def _describe(inventory: Inventory, candidates: tuple[int, ...]) -> _Word:
    labels = hash_texts(name for sense in candidates for name in (inventory.synset(sense), inventory.supersense(sense)))
    first = candidates[0]
    hypernyms = hash_texts([inventory.synset(first), *inventory.hypernyms(first)])
    return _Word(labels.reshape(-1, 2), hypernyms, hash_texts(map(str, inventory.frames(first))))


class Ragged:
    """A list of values for each row."""

    def __init__(self, values: Ints, sizes: Ints) -> None:
        self.values, self.sizes, self.starts = values, sizes, np.cumsum(sizes) - sizes

    def take(self, rows: Ints) -> "Ragged":
        return Ragged(self.values.take(ranges(self.starts[rows], self.sizes[rows])), self.sizes[rows])


def _ragged(lists: Sequence[Ints]) -> Ragged:
    return Ragged(np.concatenate([_NOTHING, *lists]), np.fromiter(map(len, lists), np.int64))


class Columns:
    """The hashed attributes of N tokens and their C candidates. Each is computed when first read."""

    def __init__(self, sentences: Sequence[Sentence], inventory: Inventory) -> None:
        self.sentences, self.inventory = sentences, inventory
        self.tokens = [token for sentence in sentences for token in sentence.tokens]
        lengths = np.array([len(sentence.tokens) for sentence in sentences], np.int64)
        self.sentence_end = np.repeat(np.cumsum(lengths), lengths)
        self.sentence_start = self.sentence_end - np.repeat(lengths, lengths)
        self.widths = _widths(sentences)
        self.first_candidate = np.cumsum(self.widths) - self.widths
        self.candidate_node = np.repeat(np.arange(len(self.tokens)), self.widths)

    @cached_property
    def word(self) -> Ints:
        return hash_texts([token.text.lower() for token in self.tokens])

    @cached_property
    def lemma(self) -> Ints:
        return hash_texts([token.lemma or token.text.lower() for token in self.tokens])

    @cached_property
    def tag(self) -> Ints:
        return hash_texts([token.tag or token.pos for token in self.tokens])

    @cached_property
    def relation(self) -> Ints:
        return hash_texts([token.relation for token in self.tokens])

    @cached_property
    def head(self) -> Ints:
        """[N], the head's row, or -1."""
        return _heads(self.sentences, "tree")

    @cached_property
    def has_senses(self) -> np.ndarray:
        return np.array([bool(token.candidates) for token in self.tokens], bool)

    @cached_property
    def labelled(self) -> np.ndarray:
        return np.array([bool(token.gold) for token in self.tokens], bool)

    @cached_property
    def _words(self) -> list[_Word]:
        return [_describe(self.inventory, t.candidates) if t.candidates else _NO_SENSES for t in self.tokens]

    @cached_property
    def _labels(self) -> Ints:
        labels = np.concatenate([_NO_SENSES.labels[:0], *(word.labels for word in self._words)])
        pseudo = ~self.has_senses
        labels[self.first_candidate[pseudo]] = np.stack([self.lemma[pseudo], self.tag[pseudo]], 1)
        return np.ascontiguousarray(labels.T)

    @property
    def synset(self) -> Ints:
        """[C]; a word without senses has its lemma as a pseudo sense."""
        return self._labels[0]

    @property
    def supersense(self) -> Ints:
        """[C]; a word without senses has its tag."""
        return self._labels[1]

    @cached_property
    def hypernyms(self) -> Ragged:
        """Each token's first sense and all that is above it."""
        return _ragged([word.hypernyms for word in self._words])

    @cached_property
    def frames(self) -> Ragged:
        return _ragged([word.frames for word in self._words])

    @cached_property
    def characters(self) -> Ragged:
        """Each token's Chinese characters, as code points."""
        found = ["" if token.text.isascii() else "".join(_HAN.findall(token.text)) for token in self.tokens]
        points = np.frombuffer("".join(found).encode("utf-32-le"), "<u4")
        return Ragged(points.astype(np.int64), np.fromiter(map(len, found), np.int64))

    def neighbours(self, nodes: Ints, offsets: Sequence[int]) -> Ints:
        """[nodes, offsets], the rows that far from each node; -1 outside its sentence."""
        rows = nodes[:, None] + np.array(offsets)
        return np.where((rows >= self.sentence_start[nodes, None]) & (rows < self.sentence_end[nodes, None]), rows, -1)

    @staticmethod
    def at(column: Ints, rows: Ints) -> Ints:
        """`column[rows]`, with a value of its own for row -1."""
        return np.where(rows >= 0, column[rows], _OUTSIDE)
