"""What the counting methods read from each candidate: its names, its dictionary frequency and its label."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from torchwsd.features import Columns, allowed_candidates
from torchwsd.features.hashing import Ints, combine, hash_texts
from torchwsd.inventory import Inventory
from torchwsd.models.counts import Floats


class _Entry(NamedTuple):
    names: Ints  # [width, 2]: the lemma, and the rest of the sense's id
    frequencies: Floats  # [width]


_NO_SENSES = _Entry(np.zeros((1, 2), np.int64), np.ones(1))


@lru_cache(maxsize=1 << 16)
def _entry(inventory: Inventory, senses: tuple[int, ...]) -> _Entry:
    lemmas = map(inventory.lemma, senses)
    names = [(lemma, inventory.sense_id(s).removeprefix(lemma)) for lemma, s in zip(lemmas, senses, strict=True)]
    counts = np.array([inventory.count(sense) for sense in senses], float)
    return _Entry(hash_texts(name for pair in names for name in pair).reshape(-1, 2), counts)


class Candidates(Columns):
    """More columns [C] of a batch's candidates."""

    @cached_property
    def _entries(self) -> _Entry:
        entries = [_entry(self.inventory, t.candidates) if t.candidates else _NO_SENSES for t in self.tokens]
        names = np.concatenate([_NO_SENSES.names[:0], *(entry.names for entry in entries)])
        return _Entry(names, np.concatenate([np.zeros(0), *(entry.frequencies for entry in entries)]))

    @cached_property
    def sense(self) -> Ints:
        """Unlike the synset, this tells synonyms apart."""
        return combine("sense", self._entries.names[:, 0], self.synset)

    @property
    def sense_tag(self) -> Ints:
        """The sense's id less its lemma, which many words share; 0 for a word without senses."""
        return self._entries.names[:, 1]

    @cached_property
    def rank(self) -> Ints:
        """From 0."""
        return np.arange(len(self.candidate_node)) - self.first_candidate[self.candidate_node]

    @cached_property
    def dictionary_count(self) -> Floats:
        """How often the dictionary's makers saw the sense, plus 1 / rank.

        The ranks are trusted over the counts, which are dealt out in falling order, so the first sense always leads.
        """
        counts = self._entries.frequencies
        return counts[np.lexsort((-counts, self.candidate_node))] + 1 / (self.rank + 1)

    @property
    def dictionary_share(self) -> Floats:
        """The sense's probability by the dictionary alone."""
        return self.dictionary_count / self.word_total(self.dictionary_count)

    @property
    def offensive(self) -> np.ndarray:
        is_offensive = self.inventory.is_offensive
        return np.array([flag for t in self.tokens for flag in list(map(is_offensive, t.candidates)) or [False]], bool)

    @cached_property
    def gold(self) -> np.ndarray:
        """Whether the corpus gives this label."""
        return allowed_candidates(self.sentences).numpy() & self.labelled[self.candidate_node]

    @cached_property
    def evidence(self) -> Floats:
        """What the candidate counts for: a word's labels share 1, and a word with one candidate needs no label."""
        known = (self.gold | (self.widths == 1)[self.candidate_node]).astype(float)
        return known / self.word_total(known).clip(min=1)

    def word_total(self, values: Floats) -> Floats:
        """[C], the sum of `values` [C] over the candidates of the same token."""
        return np.bincount(self.candidate_node, values, len(self.tokens)).astype(float)[self.candidate_node]
