"""What example sentences add to a glossary: each sense's mean context, and a correction that was fitted to labels."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from torchwsd.models.neural.contexts import Context

# Each pair is for the surroundings and for the word's own vector.
_MEAN_WEIGHTS = (13.0, 15.0)  # of the nearness to a sense's mean example
_VARIANCES = (3.0, 6.0)  # of the Gaussian prior on a correction
_CORRECTION_WEIGHT = 0.8  # it was fitted without the means, which say much the same
_HALF_TRUSTED = 2  # the mean of so many examples has half its weight
_ALIKE = 0.6  # hardly any two uses in different senses have surroundings with a higher cosine
_ALIKE_WEIGHT = 30.0


class Examples(nn.Module):
    """For E senses, in terms of `Context.features`."""

    keys: Tensor  # [E], rising
    counts: Tensor  # [E]
    sums: Tensor  # [E, 4 * width]
    corrections: Tensor  # [E, 4 * width]

    def __init__(self, tensors: Mapping[str, Tensor]) -> None:
        """Rows with one key are added up."""
        super().__init__()
        keys, rows = tensors["keys"].unique(return_inverse=True)
        self.register_buffer("keys", keys)
        for name in ("counts", "sums", "corrections"):
            values = tensors[name]
            self.register_buffer(name, values.new_zeros(len(keys), *values.shape[1:]).index_add_(0, rows, values))

    @classmethod
    def of(cls, keys: Tensor, features: Tensor) -> Self:
        """From the sense [n] and the features [n, 4 * width] of each example."""
        return cls({"keys": keys, "counts": torch.ones(len(keys)), "sums": features, "corrections": 0 * features})

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> Self:
        states = [part.state_dict() for part in parts]
        return cls({name: torch.cat([state[name].cpu() for state in states]) for name in states[0]})

    def select(self, keys: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The counts, sums and corrections of these senses; zeros for one without examples."""
        parts = self.counts, self.sums, self.corrections
        if len(self.keys):
            rows = torch.searchsorted(self.keys, keys).clamp(max=len(self.keys) - 1)
            found = self.keys[rows] == keys
            return self.counts[rows] * found, self.sums[rows] * found[:, None], self.corrections[rows] * found[:, None]
        counts, sums, corrections = (part.new_zeros(len(keys), *part.shape[1:]) for part in parts)
        return counts, sums, corrections


def adjusted(scores: Tensor, context: Context, counts: Tensor, sums: Tensor, corrections: Tensor) -> Tensor:
    """The `scores` [K] that glosses give a word's senses, after their examples have been heard.

    Examples are all sentences with the word, so any use of it is nearer to them than to a gloss. The senses that have
    some therefore only share out anew what they hold together, unless the sentence is much like their examples.
    """
    known = counts > 0
    if not known.any():
        return scores
    features, width = context.features(), context.pieces.shape[1]
    around, words = normalize(sums[:, :width]), normalize(sums[:, width:])
    scores = scores + _ALIKE_WEIGHT * (around @ features[:width] - _ALIKE).clamp(min=0)
    nearness = (_MEAN_WEIGHTS[0] * context.nearness(around) + _MEAN_WEIGHTS[1] * words @ features[width:])[known]
    trust = counts[known] / (counts[known] + _HALF_TRUSTED)
    own = scores[known] + trust * (nearness - nearness.mean()) + _CORRECTION_WEIGHT * corrections[known] @ features
    return scores.masked_scatter(known, own.log_softmax(0) + scores[known].logsumexp(0))


def fit_corrections(features: Tensor, scores: Tensor, gold: Tensor) -> Tensor:
    """[K, 4 * width], by a logistic regression on top of the glosses' `scores` [n, K], for one word.

    Labels that the glosses already get right ask for no correction.

    Args:
        features: [n, 4 * width]
        scores: -inf for a sense that is no candidate.
        gold: [n, K], true for each acceptable sense.
    """
    width = features.shape[1] // 4
    scales = torch.tensor(_VARIANCES).sqrt().repeat_interleave(torch.tensor([width, 3 * width]))
    inputs, wanted = features * scales, gold / gold.sum(1, keepdim=True)
    # Nesterov's method. The prior bounds the curvature from below by 1, and the inputs' lengths bound it from above.
    curvature = 1 + len(inputs) * sum(_VARIANCES) / 2
    momentum = (math.sqrt(curvature) - 1) / (math.sqrt(curvature) + 1)
    weights = ahead = torch.zeros(gold.shape[1], inputs.shape[1])
    for _ in range(math.ceil(6 * math.sqrt(curvature))):
        gradient = ((scores + inputs @ ahead.T).softmax(1) - wanted).T @ inputs + ahead
        earlier, weights = weights, ahead - gradient / curvature
        ahead = weights + momentum * (weights - earlier)
    return weights * scales
