"""Held-out sentences: the score that stops training, and the temperature that calibrates probabilities."""

import math
from collections.abc import Sequence
from functools import cache

import torch

from torchwsd.corpus import Sentence
from torchwsd.features import allowed_candidates
from torchwsd.models import Model

_BATCH_SENTENCES = 256


class DevSet:
    def __init__(self, model: Model, sentences: Sequence[Sentence]) -> None:
        self.model, sentences = model, model.select_candidates(sentences)
        self.instances = sum(bool(token.senses) for sentence in sentences for token in sentence.tokens)
        parts = [sentences[at : at + _BATCH_SENTENCES] for at in range(0, len(sentences), _BATCH_SENTENCES)]
        self._batches = [model.prepare(part) for part in parts]
        self._allowed = [allowed_candidates(part) for part in parts]
        self._labelled = [torch.tensor([bool(t.gold) for s in part for t in s.tokens]).bool() for part in parts]

    def accuracy(self) -> float:
        """In percent of all labelled words."""
        was_training = self.model.training
        self.model.eval()
        correct = 0
        for batch, allowed, labelled in zip(self._batches, self._allowed, self._labelled, strict=True):
            prediction = self.model.predict(batch)
            correct += int(allowed[prediction.offsets[:-1] + prediction.best][labelled].sum())
        self.model.train(was_training)
        return 100 * correct / self.instances

    @torch.no_grad()
    def fit_temperature(self) -> float:
        """The temperature under which the gold senses are most probable, by golden-section search."""
        distributions = [self.model(batch) for batch in self._batches]

        @cache
        def loss(log_temperature: float) -> float:
            # A weak pull towards 1, or a few easy sentences would make the model sure of everything.
            total = 2 * log_temperature**2
            for distribution, allowed, labelled in zip(distributions, self._allowed, self._labelled, strict=True):
                marginals = distribution.tempered(math.exp(log_temperature)).marginals.cpu()
                nodes = distribution.lattice.candidate_node.cpu()
                gold_mass = marginals.new_zeros(len(labelled)).index_add_(0, nodes[allowed], marginals[allowed])
                total -= gold_mass[labelled].clamp(min=1e-12).log().sum().item()
            return total

        low, high, golden = math.log(0.25), math.log(16), (math.sqrt(5) - 1) / 2
        left, right = high - golden * (high - low), low + golden * (high - low)
        # The inner point that survives a step is an inner point of the next, so each step costs one new loss.
        while high - low > 0.01:
            if loss(left) < loss(right):
                high, right, left = right, left, right - golden * (right - low)
            else:
                low, left, right = left, right, left + golden * (high - left)
        return round(math.exp((low + high) / 2), 2)
