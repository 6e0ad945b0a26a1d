"""Corpora are labelled differently, so each trains under a prior of its own, which the network then need not learn."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import NO_SENSE, Sentence, Token
from torchwsd.features.hashing import hash_text
from torchwsd.models.base import Gather
from torchwsd.models.neural.batch import NeuralBatch
from torchwsd.models.neural.settings import NeuralSettings

_ENOUGH_EXAMPLES = 20  # each further example of a sense teaches less
_SMOOTHING = 0.5
_SOFT_LABEL = 0.05  # what a teacher's answer for a word is worth, beside a label


def teaches(token: Token) -> bool:
    return 0 < len(token.gold) < len(token.candidates)


def _label(token: Token) -> int:
    """Having no sense is a label of each word's own."""
    return token.gold[0] if NO_SENSE not in token.gold else -abs(hash_text(token.lemma))


class Sources:
    """What all processes have counted in the training sentences.

    Attributes:
        seen: how often each sense is the label of an ambiguous word.
    """

    def __init__(self, sentences: Sequence[Sentence], senses: int, settings: NeuralSettings, gather: Gather) -> None:
        self._settings, self._weights = settings, settings.weights_by_source()
        labels = [_label(token) for sentence in sentences for token in sentence.tokens if teaches(token)]
        self.seen = Counter(gather(torch.tensor(labels, dtype=torch.long)).tolist())
        self._counts: dict[str, np.ndarray] = {}
        for name in settings.counted_sources:
            own = [t.gold for s in sentences if self._name(s) == name for t in s.tokens if teaches(t)]
            gold = gather(torch.tensor([sense for senses in own for sense in senses], dtype=torch.long))
            shares = gather(torch.tensor([1 / len(senses) for senses in own for _ in senses], dtype=torch.double))
            # The last place is that of NO_SENSE.
            self._counts[name] = np.bincount(gold % (senses + 1), shares, senses + 1) + _SMOOTHING

    @staticmethod
    def _name(sentence: Sentence) -> str:
        return PurePath(sentence.source).name

    def is_natural(self, sentence: Sentence) -> bool:
        """Whether it is running text, and was not picked to show a sense."""
        return {sentence.source, self._name(sentence)}.isdisjoint(self._settings.uniform_sources)

    def prior(self, sentences: Sequence[Sentence], batch: NeuralBatch) -> Tensor:
        """[C], for a batch whose prior is -log(rank)."""
        owner = batch.lattice.node_forest[batch.lattice.candidate_node]
        prior = self._settings.training_prior * batch.prior * torch.tensor(list(map(self.is_natural, sentences)))[owner]
        for name, counts in self._counts.items():
            is_own = torch.tensor([self._name(sentence) == name for sentence in sentences])[owner]
            prior = torch.from_numpy(counts[batch.senses]).log().float().where(is_own, prior)
        return prior

    def worth(self, sentence: Sentence) -> float:
        """Its ambiguous labels, of which those that are frequent or that the prior foretells count for less."""
        name, total = self._name(sentence), 0.0
        for token in filter(teaches, sentence.tokens):
            surprise = 1.0
            if name in self._counts:
                counts = self._counts[name]
                surprise -= counts[list(token.gold)].sum() / counts[list(token.candidates)].sum()
            elif len(token.gold) == 1:
                surprise -= sum(r.prior for r, own in token.by_reading() if token.candidates[own] == token.gold)
            total += surprise * min(1.0, _ENOUGH_EXAMPLES / self.seen[_label(token)]) ** 0.5
        if self._settings.teacher:
            total += _SOFT_LABEL * sum(len(token.candidates) > 1 for token in sentence.tokens)
        return total * self._weights.get(name, 1.0)
