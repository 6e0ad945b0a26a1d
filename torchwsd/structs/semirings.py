"""The two ways to add up alternatives: all of them (sum-product) or only the best (Viterbi).

A semiring takes log scores [K] that fall into G groups. It returns each group's total [G], and each score's
share of that total as `weights [K] / norms [G]`; the division is left for later, where it is cheaper.
Each has a twin whose weights are logs instead, which never underflow.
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
    winners = (~(scores < maxima.index_select(0, group))).nonzero().squeeze(1)
    return maxima, group.new_full((groups,), len(scores)).scatter_reduce_(0, group[winners], winners, "amin")


def centred(scores: Tensor, group: Tensor, groups: int) -> tuple[Tensor, Tensor]:
    """Each group's highest score [G], and the scores less that [K]. The gradient treats it as a constant."""
    maxima = _maxima(scores, group, groups)
    return maxima, maxima.nan_to_num(neginf=0.0).neg_().index_select(0, group).add_(scores)


def _norms(weights: Tensor, group: Tensor, groups: int) -> Tensor:
    sums = weights.new_zeros(groups).scatter_add_(0, group, weights)
    return sums.masked_fill_(sums.logical_not(), 1.0)


def log_sum(scores: Tensor, group: Tensor, groups: int) -> Totals:
    """Log-sum-exp by group. A group of nothing but -inf totals -inf, with zero shares and no NaN gradient."""
    maxima, weights = centred(scores, group, groups)
    norms = _norms(weights.exp_(), group, groups)
    return Totals(maxima + norms.log(), weights, norms)


def log_shares(scores: Tensor, group: Tensor, groups: int) -> Totals:
    """Like `log_sum`, with each score's log-probability within its group as its weight."""
    maxima, scores = centred(scores, group, groups)
    log_norms = _norms(scores.exp(), group, groups).log()
    return Totals(maxima + log_norms, scores - log_norms.index_select(0, group), torch.ones_like(maxima))


def maximum(scores: Tensor, group: Tensor, groups: int) -> Totals:
    """The best score of each group, which takes the whole share."""
    maxima, winners = first_maximum(scores, group, groups)
    return Totals(maxima, torch.zeros_like(scores).index_fill_(0, winners, 1.0), torch.ones_like(maxima))


def regrets(scores: Tensor, group: Tensor, groups: int) -> Totals:
    """Like `maximum`, with each score less the best of its group as its weight."""
    maxima, scores = centred(scores, group, groups)
    return Totals(maxima, scores, torch.ones_like(maxima))
