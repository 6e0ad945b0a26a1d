"""The two ways to add up alternatives: all of them (sum-product) or only the best (Viterbi).

A semiring takes log scores [K] that fall into G groups. It returns each group's total [G], and each score's
share of that total as `weights [K] / norms [G]`; the division is left for later, where it is cheaper.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor


class Totals(NamedTuple):
    totals: Tensor
    weights: Tensor
    norms: Tensor


Semiring = Callable[[Tensor, Tensor, int], Totals]


def _maxima(scores: Tensor, group: Tensor, groups: int) -> Tensor:
    return scores.new_full((groups,), -torch.inf).scatter_reduce_(0, group, scores.detach(), "amax")


def first_maximum(scores: Tensor, group: Tensor, groups: int) -> tuple[Tensor, Tensor]:
    """Each group's highest score [G], and the index in `scores` where it first stands [G]."""
    maxima = _maxima(scores, group, groups)
    # "Not below" rather than "equal", so that a group with a NaN still has a winner.
    winners = (~(scores < maxima[group])).nonzero().squeeze(1)
    return maxima, group.new_full((groups,), len(scores)).scatter_reduce_(0, group[winners], winners, "amin")


def log_sum(scores: Tensor, group: Tensor, groups: int) -> Totals:
    """Log-sum-exp by group. A group of nothing but -inf totals -inf, with zero shares and no NaN gradient."""
    maxima = _maxima(scores, group, groups)
    weights = (scores - maxima.nan_to_num(neginf=0.0).index_select(0, group)).exp_()
    sums = scores.new_zeros(groups).scatter_add_(0, group, weights)
    norms = sums.masked_fill(sums == 0, 1.0)
    return Totals(maxima + norms.log(), weights, norms)


def maximum(scores: Tensor, group: Tensor, groups: int) -> Totals:
    """The best score of each group, which takes the whole share."""
    maxima, winners = first_maximum(scores, group, groups)
    return Totals(maxima, torch.zeros_like(scores).index_fill_(0, winners, 1.0), torch.ones_like(maxima))
