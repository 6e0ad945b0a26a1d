"""The model of Zhang, Sun, Gao and Lu, "Chinese Word Sense Disambiguation Based on Hidden Markov Model".

Transitions join coarse codes, and a word is decided from the words to its left alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.features import lattice_of
from torchwsd.features.hashing import Ints, combine, hash_text, hash_texts
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather, Settings
from torchwsd.models.baselines import CountingModel
from torchwsd.models.candidates import Candidates
from torchwsd.models.counts import Counts, Floats
from torchwsd.structs import Lattice, LatticeDistribution
from torchwsd.structs.semirings import first_maximum, log_sum

_NO_CODE = hash_texts(["-1"])  # the paper's code for punctuation, names and unknown words
_ALL_CODES = np.array([hash_text("all codes")])
# Without smoothing, every path to a word may have an unseen step. The one with the fewest then wins.
_IMPOSSIBLE = 1e-30
_SETTLED = 1e-12


@dataclass
class CilinHMMSettings(Settings):
    context: int | None = 1  # how many words to the left are read; None for all
    levels: int = 2  # how many of a sense's layers make its code; the finest never counts, unless it stands alone
    smoothing: float = 5.0  # sentences' worth of back-off in equations 4 and 5; 0 takes them as printed
    divide_prior: bool = True  # both equations hold a code's prior; count it only once

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_above_zero("levels")
        self.require_at_least_zero("context", "smoothing")


@lru_cache(maxsize=1 << 16)
def _codes(inventory: Inventory, senses: tuple[int, ...], levels: int) -> Ints:
    paths = map(inventory.layers, senses)
    return hash_texts("\t".join((layers[:-1] or layers)[:levels]) for layers in paths)


class CilinHMM(CountingModel):
    """Counts come from labelled words and words with one sense. Any other word adds its expected counts."""

    method = "cilin-hmm"
    settings_type = CilinHMMSettings

    def __init__(self, inventory: Inventory, settings: CilinHMMSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.senses = Counts()  # Num(s, w), of the labelled words
        self.codes = Counts()  # Num(s), and their sum
        self.transitions = Counts()  # Num(s, s')

    def _codes(self, candidates: Candidates) -> Ints:
        """[C]"""
        words = (token.candidates for token in candidates.tokens)
        codes = (_codes(self.inventory, senses, self.settings.levels) if senses else _NO_CODE for senses in words)
        return np.concatenate([_NO_CODE[:0], *codes])

    def _smoothed(self, counts: Floats, totals: Floats, back_off: Floats) -> Floats:
        weight = np.where(totals > 0, self.settings.smoothing, 1.0)
        return (counts + weight * back_off) / (totals + weight)

    def _emissions(self, candidates: Candidates) -> Floats:
        """[C], equation 5: the probability of the sense given the word."""
        counts = self.senses[candidates.sense]
        return self._smoothed(counts, candidates.word_total(counts), candidates.dictionary_share)

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        candidates, chain = Candidates(sentences, self.inventory), lattice_of(sentences, "chain")
        sentence, codes = candidates.sentence_start[candidates.candidate_node], self._codes(candidates)
        labels = candidates.evidence * candidates.gold
        self.senses = Counts.tally(*_per_sentence(candidates.sense, labels, sentence), gather)

        # A word's senses exclude each other, so those with one code pool their shares in the first of them.
        labelled = candidates.labelled[candidates.candidate_node]
        word_codes = combine("word's code", candidates.candidate_node, codes)
        _, firsts, first = np.unique(word_codes, return_index=True, return_inverse=True)
        shares = np.bincount(firsts[first], np.where(labelled, labels, self._emissions(candidates)), len(codes))
        keys, amounts = _per_sentence(codes, shares.astype(float), sentence)
        self.codes = Counts.tally(np.append(keys, _ALL_CODES), np.append(amounts, amounts.sum()), gather)
        left, right = chain.pair_head.numpy(), chain.pair_child.numpy()
        steps = combine("transition", codes[left], codes[right])
        both = (shares[left] * shares[right]).astype(float)
        self.transitions = Counts.tally(*_per_sentence(steps, both, sentence[left]), gather)

    def prepare(self, sentences: Sequence[Sentence]) -> LatticeDistribution:
        candidates, chain = Candidates(sentences, self.inventory), lattice_of(sentences, "chain")
        codes, left, right = self._codes(candidates), chain.pair_head.numpy(), chain.pair_child.numpy()
        seen = self.codes[codes]
        # Each code gets one more sighting; the index's entry for the sum stands for the unseen ones.
        starts = (seen + 1) / (self.codes[_ALL_CODES] + len(self.codes.index))
        followed = self.transitions[combine("transition", codes[left], codes[right])]
        transitions = self._smoothed(followed, seen[left], starts[right])  # equation 4
        emissions = self._emissions(candidates) / (starts if self.settings.divide_prior else 1)
        scores = (torch.from_numpy(np.log(part.clip(min=_IMPOSSIBLE))) for part in (starts, transitions, emissions))
        return LatticeDistribution(lattice_of(sentences, "none"), self._from_the_left(chain, *scores))

    def _from_the_left(self, chain: Lattice, starts: Tensor, transitions: Tensor, emissions: Tensor) -> Tensor:
        """[C], equation 2 for the paths that end at each word: the best, or with the marginal decoder their sum.

        Each round lets all words see one word further to their left.
        """
        opens_sentence = (chain.heads < 0)[chain.candidate_node]
        scores = starts + emissions
        for _ in range(len(chain.widths) if self.settings.context is None else self.settings.context):
            steps = scores[chain.pair_head] + transitions
            if self.settings.decoder == "viterbi":
                arrivals = first_maximum(steps, chain.pair_child, len(scores))[0]
            else:
                arrivals = log_sum(steps, chain.pair_child, len(scores)).totals
            longer = starts.where(opens_sentence, arrivals) + emissions
            longer -= log_sum(longer, chain.candidate_node, len(chain.widths)).totals[chain.candidate_node]
            if torch.allclose(longer, scores, rtol=0, atol=_SETTLED):
                break
            scores = longer
        return scores


def _per_sentence(events: Ints, chances: Floats, sentence: Ints) -> tuple[Ints, Floats]:
    """Each sentence's distinct events, and the chance that each happens at all: the paper counts sentences."""
    possible = chances > 0
    events, chances, sentence = events[possible], chances[possible], sentence[possible]
    _, firsts, inverse = np.unique(combine("in sentence", sentence, events), return_index=True, return_inverse=True)
    never = np.ones(len(firsts))
    np.multiply.at(never, inverse, (1 - chances).clip(min=0))
    return events[firsts], 1 - never
