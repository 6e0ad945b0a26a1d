"""The two baselines, which ignore the context."""

from collections.abc import Sequence

import torch

from torchwsd.corpus import Sentence
from torchwsd.features import lattice_of
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather, Model, Settings
from torchwsd.models.candidates import Candidates
from torchwsd.models.counts import Counts, Floats
from torchwsd.structs import LatticeDistribution


class CountingModel(Model):
    """A method without trainable parameters, so that preparing a batch already gives its distribution."""

    def forward(self, batch: LatticeDistribution) -> LatticeDistribution:
        return batch


class FirstSense(CountingModel):
    """The dictionary's first sense. It learns nothing from the training data."""

    method = "first-sense"

    def _weights(self, candidates: Candidates) -> Floats:
        return candidates.dictionary_share

    def prepare(self, sentences: Sequence[Sentence]) -> LatticeDistribution:
        weights = self._weights(Candidates(sentences, self.inventory))
        return LatticeDistribution(lattice_of(sentences, "none"), torch.from_numpy(weights).log())


class MostFrequentSense(FirstSense):
    """The word's most frequent sense in the training data. The dictionary settles ties and unseen words.

    An offensive sense is never chosen for its count.
    """

    method = "mfs"

    def __init__(self, inventory: Inventory, settings: Settings | None = None) -> None:
        super().__init__(inventory, settings)
        self.senses = Counts()

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        candidates = Candidates(sentences, self.inventory)
        self.senses = Counts.tally(candidates.sense, candidates.gold.astype(float), gather)

    def _weights(self, candidates: Candidates) -> Floats:
        # The dictionary's shares add up to one sighting, so they never outvote the counts.
        return self.senses[candidates.sense] * ~candidates.offensive + candidates.dictionary_share
