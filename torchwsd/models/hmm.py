"""Hidden Markov models over each word's own senses.

Section 5 of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.features import lattice_of
from torchwsd.features.hashing import Ints, combine
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather, Settings
from torchwsd.models.baselines import CountingModel
from torchwsd.models.bigrams import Bigrams, Levels, pair_hashes
from torchwsd.models.candidates import Candidates
from torchwsd.models.counts import Counts, Floats
from torchwsd.models.transitions import Transitions, back_off, log_softmax
from torchwsd.structs import LatticeDistribution


def require_gamma(gamma: float) -> None:
    if not 0 < gamma < 1:
        raise UsageError(f"gamma must be above 0 and below 1, not {gamma}")


@dataclass
class InterpolationSettings(Settings):
    decoder: str = "viterbi"
    interpolation: float = 20.0  # how much transitions lean on coarser ones; 1 is Witten and Bell's estimate
    dictionary_weight: float = 1.0  # of the dictionary's counts, against those of the training data

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_above_zero("interpolation", "dictionary_weight")


@dataclass
class HMMSettings(InterpolationSettings):
    smoothing: str = "interpolated"  # or "backoff", the paper's equation 5
    gamma: float = 0.999  # under "backoff", the mass of the transitions seen in training

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("smoothing", ("interpolated", "backoff"))
        require_gamma(self.gamma)


class InterpolatedHMM(CountingModel):
    """A first-order HMM whose subclasses name the states.

    By Bayes' rule P(state | previous) * P(word | state) is P(state | word) * P(state | previous) / P(state), up to a
    factor that all candidates share. In that form the dictionary can smooth the emissions of senses never seen.
    """

    level_count: ClassVar[int]

    def __init__(self, inventory: Inventory, settings: InterpolationSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.senses = Counts()
        self.bigrams = Bigrams(self.level_count if self._has_bigrams else 0)

    @property
    def _has_bigrams(self) -> bool:
        return True

    def _levels(self, candidates: Candidates) -> Levels:
        raise NotImplementedError

    def _count_senses(self, candidates: Candidates, evidence: Floats, gather: Gather) -> None:
        self.senses = Counts.tally(
            candidates.sense, evidence * candidates.has_senses[candidates.candidate_node], gather
        )

    def _count(self, candidates: Candidates, steps: Transitions, evidence: Floats, gather: Gather) -> None:
        self._count_senses(candidates, evidence, gather)
        self.bigrams = Bigrams.tally(self._levels(candidates), steps, steps.amounts(evidence), gather)

    def _sense_given_word(self, candidates: Candidates) -> Tensor:
        """[C], log P(sense | word)."""
        weights = self.senses[candidates.sense] + self.settings.dictionary_weight * candidates.dictionary_count
        return torch.from_numpy(weights / candidates.word_total(weights)).log()

    def _unseen(self, candidates: Candidates) -> tuple[np.ndarray, Ints]:
        """Whether training never labelled the candidate's word [C], and the candidate whose state it takes [C].

        To its neighbours such a word is its first sense, so they cannot move it, and it keeps the dictionary's odds.
        """
        unseen = candidates.word_total(self.senses[candidates.sense]) == 0
        return unseen, np.arange(len(unseen)) - unseen * candidates.rank

    def _distribution(self, candidates: Candidates, steps: Transitions) -> LatticeDistribution:
        stand_in = self._unseen(candidates)[1]
        levels = [(before[stand_in], after[stand_in]) for before, after in self._levels(candidates)]
        ratios = self.bigrams.ratios(levels, steps, self.settings.interpolation)
        return steps.distribution(torch.from_numpy(ratios).log(), self._sense_given_word(candidates))

    def _read(self, sentences: Sequence[Sentence]) -> tuple[Candidates, Transitions]:
        return Candidates(sentences, self.inventory), Transitions(lattice_of(sentences, "chain"))

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        candidates, steps = self._read(sentences)
        self._count(candidates, steps, candidates.evidence, gather)

    def prepare(self, sentences: Sequence[Sentence]) -> LatticeDistribution:
        return self._distribution(*self._read(sentences))


class HMM(InterpolatedHMM):
    """States are synsets, and emit a lemma with its part of speech. A word without senses has a state of its own."""

    method, settings_type, level_count = "hmm", HMMSettings, 3

    def __init__(self, inventory: Inventory, settings: HMMSettings | None = None) -> None:
        super().__init__(inventory, settings)
        if not self._has_bigrams:
            self.states, self.pairs = Counts(), Counts()

    @property
    def _has_bigrams(self) -> bool:
        return self.settings.smoothing == "interpolated"

    def _levels(self, candidates: Candidates) -> Levels:
        coarse, states = candidates.supersense, _states(candidates)
        return (coarse, coarse), (states, coarse), (states, states)

    def _count(self, candidates: Candidates, steps: Transitions, evidence: Floats, gather: Gather) -> None:
        if self._has_bigrams:
            return super()._count(candidates, steps, evidence, gather)
        self._count_senses(candidates, evidence, gather)
        states = _states(candidates)
        self.states = Counts.tally(states, evidence, gather)
        self.pairs = Counts.tally(
            pair_hashes(states, states, steps.source, steps.target), steps.amounts(evidence), gather
        )

    def _distribution(self, candidates: Candidates, steps: Transitions) -> LatticeDistribution:
        if self._has_bigrams:
            return super()._distribution(candidates, steps)
        unseen, stand_in = self._unseen(candidates)
        states = _states(candidates)[stand_in]
        sizes, frequencies = _synset_figures(candidates)
        counts = self.pairs[pair_hashes(states, states, steps.source, steps.target)] * ~unseen[steps.target]
        fallback = np.where(unseen, candidates.dictionary_share, frequencies + 1)
        weights = torch.from_numpy(np.where(counts > 0, counts, fallback[steps.target]))
        part, log_mass = back_off(steps.row, counts > 0, self.settings.gamma)
        # One more sighting of each of a synset's words, or most senses could not be chosen at all.
        emissions = np.where(unseen, 1, (self.senses[candidates.sense] + 1) / (self.states[states] + sizes))
        return steps.distribution(log_mass + log_softmax(weights.log(), part), torch.from_numpy(emissions).log())


def _states(candidates: Candidates) -> Ints:
    """[C]. With the supersense, which is a pseudo sense's tag, each state lies in exactly one class."""
    return combine("state", candidates.synset, candidates.supersense)


def _synset_figures(candidates: Candidates) -> Floats:
    """[2, C]: how many words each candidate's synset has, and how often the dictionary's makers saw it."""
    figures = [row for token in candidates.tokens for row in _word_figures(candidates.inventory, token.candidates)]
    return np.array(figures, float).reshape(-1, 2).T


@lru_cache(maxsize=1 << 16)
def _word_figures(inventory: Inventory, senses: tuple[int, ...]) -> list[tuple[int, int]]:
    return [(len(synset), sum(map(inventory.count, synset))) for synset in map(inventory.synonyms, senses)] or [(1, 0)]
