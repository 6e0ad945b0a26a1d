"""An HMM whose states are shared among words, except those of frequent words.

Molina, Pla and Segarra, "A Hidden Markov Model Approach to Word Sense Disambiguation".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence, Token
from torchwsd.features import lattice_of
from torchwsd.features.hashing import Ints, combine, hash_texts
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather
from torchwsd.models.bigrams import Levels
from torchwsd.models.candidates import Candidates
from torchwsd.models.counts import Counts, Floats
from torchwsd.models.hmm import InterpolatedHMM, InterpolationSettings
from torchwsd.models.transitions import Transitions
from torchwsd.structs import LatticeDistribution

VARIANTS = ("UNI", "UNIpos", "UNIesp", "BIG", "BIGpos", "BIGesp")

# Where the held-out tenth cannot tell two thresholds apart, the earlier wins; the first is the paper's.
_THRESHOLDS = (20, 10, 50, 5, 100, 0, 200, 500, 1000)
_HELD_OUT_EVERY = 10
_FEWEST_DOCUMENTS = 20  # with fewer, sentences are held out


@dataclass
class SpecializedSettings(InterpolationSettings):
    variant: str = "BIGesp"
    threshold: int | None = None  # lemmas labelled more often get their own states; None tunes it for BIGesp

    def __post_init__(self) -> None:
        super().__post_init__()
        self.variant = self.variant[:3].upper() + self.variant[3:].lower()
        self.require_choice("variant", VARIANTS)
        self.require_at_least_zero("threshold")


class SpecializedHMM(InterpolatedHMM):
    """A state is a sense's id less its lemma, which for WordNet is the lex_sense.

    UNI variants have no transitions, and BIG ones bigrams. The selection criterion is the lemma, or with "pos" the
    lemma and its part of speech. "esp" adds the specialisation criterion: frequent lemmas, and words without
    senses, have their lemma in their states.

    Attributes:
        sweep: the held-out accuracy in percent of each threshold that was tried.
    """

    method, settings_type, level_count = "specialized-hmm", SpecializedSettings, 3

    def __init__(self, inventory: Inventory, settings: SpecializedSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.sweep: dict[int, float] = {}
        if self._has_bigrams:
            self.lemmas = Counts()

    @property
    def _has_bigrams(self) -> bool:
        return self.settings.variant.startswith("BIG")

    def select_candidates(self, sentences: Sequence[Sentence]) -> Sequence[Sentence]:
        if self.settings.variant not in ("UNI", "BIG"):
            return sentences
        return [replace(s, tokens=[self._without_pos(token) for token in s.tokens]) for s in sentences]

    def _without_pos(self, token: Token) -> Token:
        return replace(token, candidates=_all_senses(self.inventory, token.candidates)) if token.candidates else token

    def _levels(self, candidates: Candidates) -> Levels:
        tags = states = candidates.sense_tag
        if self.settings.variant.endswith("esp"):
            own = ~candidates.has_senses | (self.lemmas[candidates.lemma] > self.settings.threshold)
            states = combine("specialised", (candidates.lemma * own)[candidates.candidate_node], tags)
        return (tags, tags), (states, tags), (states, states)

    def _count(self, candidates: Candidates, steps: Transitions, evidence: Floats, gather: Gather) -> None:
        self.lemmas = Counts.tally(candidates.lemma[candidates.candidate_node], evidence * candidates.gold, gather)
        super()._count(candidates, steps, evidence, gather)

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        candidates, steps = self._read(self.select_candidates(sentences))
        if not self._has_bigrams:
            # Without transitions a state is chosen by its word's counts alone, whatever it is called.
            return self._count_senses(candidates, candidates.evidence, gather)
        if self.settings.variant == "BIGesp" and self.settings.threshold is None:
            self._tune_threshold(candidates, steps, gather)
        self._count(candidates, steps, candidates.evidence, gather)

    def _tune_threshold(self, candidates: Candidates, steps: Transitions, gather: Gather) -> None:
        sentences = candidates.sentences
        held_out = _held_out(sentences, gather)
        lengths = np.array([len(sentence.tokens) for sentence in sentences], np.int64)
        evidence = candidates.evidence * ~np.repeat(held_out, lengths)[candidates.candidate_node]
        dev, dev_steps = self._read([sentence for sentence, held in zip(sentences, held_out, strict=True) if held])
        total = int(gather(torch.tensor([int(dev.labelled.sum())])).sum())
        for threshold in _THRESHOLDS if total else ():
            self.settings.threshold = threshold
            self._count(candidates, steps, evidence, gather)
            best = self.predict(self._distribution(dev, dev_steps)).best.numpy()
            correct = int(dev.gold[dev.first_candidate + best].sum())
            self.sweep[threshold] = 100 * int(gather(torch.tensor([correct])).sum()) / total
        self._choose_threshold()

    def _choose_threshold(self) -> None:
        self.settings.threshold = max(self.sweep, key=self.sweep.__getitem__, default=_THRESHOLDS[0])

    def prepare(self, sentences: Sequence[Sentence]) -> LatticeDistribution:
        if self._has_bigrams:
            return super().prepare(sentences)
        scores = self._sense_given_word(Candidates(sentences, self.inventory))
        return LatticeDistribution(lattice_of(sentences, "none"), scores)

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        if self._has_bigrams:
            destination[f"{prefix}sweep"] = torch.tensor(list(self.sweep.items()), dtype=torch.double)

    def _load_from_state_dict(self, state_dict: dict[str, Tensor], prefix: str, *rest: Any, **options: Any) -> None:
        if (sweep := state_dict.pop(f"{prefix}sweep", None)) is not None:
            self.sweep = {int(threshold): score for threshold, score in sweep.tolist()}
            if self.settings.threshold is None and self.settings.variant == "BIGesp":
                self._choose_threshold()
        super()._load_from_state_dict(state_dict, prefix, *rest, **options)


@lru_cache(maxsize=1 << 16)
def _all_senses(inventory: Inventory, senses: tuple[int, ...]) -> tuple[int, ...]:
    """The word's senses of every part of speech, the most frequent first."""
    joined = dict.fromkeys([*inventory.candidates(inventory.lemma(senses[0])), *senses])
    return tuple(sorted(joined, key=inventory.count, reverse=True))


def _held_out(sentences: Sequence[Sentence], gather: Gather) -> np.ndarray:
    """[B], a tenth of the documents, or of the sentences. It depends on neither their order nor the processes."""

    def everyones(hashes: Ints) -> Ints:
        return np.unique(gather(torch.from_numpy(np.unique(hashes))).numpy())

    units = hash_texts(f"{Path(sentence.source).name} {sentence.doc}" for sentence in sentences)
    if len(distinct := everyones(units)) < _FEWEST_DOCUMENTS:
        units = hash_texts(" ".join(token.text for token in sentence.tokens) for sentence in sentences)
        distinct = everyones(units)
    return np.isin(units, distinct[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY])
