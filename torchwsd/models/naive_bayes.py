"""The baseline of Zhang, Sun, Gao and Lu, "Chinese Word Sense Disambiguation Based on Hidden Markov Model"."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from torchwsd.corpus import Sentence
from torchwsd.features import FAMILIES, lattice_of, parse_families
from torchwsd.features.columns import Ragged
from torchwsd.features.hashing import Ints, combine
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather, Settings
from torchwsd.models.baselines import CountingModel
from torchwsd.models.candidates import Candidates
from torchwsd.models.counts import Counts
from torchwsd.structs import LatticeDistribution


@dataclass
class NaiveBayesSettings(Settings):
    features: tuple[str, ...] = ("bag",)  # families, as for crf; a value scales a family's log-probabilities
    smoothing: float = 30.0  # labelled examples' worth of back-off to the word's senses taken together

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_families(self.features)
        self.require_above_zero("smoothing")


class NaiveBayes(CountingModel):
    """p(sense | context) ∝ p(sense) times p(feature | sense) for each feature that was ever seen with the word."""

    method = "naive-bayes"
    settings_type = NaiveBayesSettings

    def __init__(self, inventory: Inventory, settings: NaiveBayesSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.senses = Counts()
        self.features = Counts()  # of each (feature, sense)

    def _keys(self, candidates: Candidates, rows: Ints) -> Iterator[tuple[Ints, Ints, Ints, float]]:
        """Pieces of (candidate, the feature's place among its word's, key, feature value) for the candidates `rows`."""
        nodes, owner = np.unique(candidates.candidate_node[rows], return_inverse=True)
        senses = combine("with sense", candidates.sense)
        for name, value in parse_families(self.settings.features).items():
            lists = FAMILIES[name](candidates, nodes)
            places = Ragged(np.arange(len(lists.values)), lists.sizes).take(owner)
            repeated = np.repeat(rows, places.sizes)
            yield repeated, places.values, lists.values[places.values] + senses[repeated], value

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        candidates = Candidates(sentences, self.inventory)
        rows = np.flatnonzero(candidates.gold & (candidates.widths > 1)[candidates.candidate_node])
        self.senses = Counts.tally(candidates.sense[rows], candidates.evidence[rows], gather)
        pieces = [(repeated, keys) for repeated, _, keys, _ in self._keys(candidates, rows)]
        owners, keys = map(np.concatenate, zip((rows[:0], rows[:0]), *pieces, strict=True))
        self.features = Counts.tally(keys, candidates.evidence[owners], gather)

    def prepare(self, sentences: Sequence[Sentence]) -> LatticeDistribution:
        candidates, smoothing = Candidates(sentences, self.inventory), self.settings.smoothing
        examples = self.senses[candidates.sense]
        word_examples = candidates.word_total(examples)
        scores = np.log(examples + candidates.dictionary_share)
        for rows, places, keys, value in self._keys(candidates, np.flatnonzero(word_examples)):
            counts = self.features[keys]
            back_off = np.bincount(places, counts)[places] / word_examples[rows]
            likelihoods = np.where(back_off > 0, (counts + smoothing * back_off) / (examples[rows] + smoothing), 1)
            scores += value * np.bincount(rows, np.log(likelihoods), len(scores))
        return LatticeDistribution(lattice_of(sentences, "none"), torch.from_numpy(scores))
