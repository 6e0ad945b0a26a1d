"""Entropy and KL divergence by the chain rule: each is a sum over choices, weighted by their marginals.

No two totals are subtracted, so neither loses precision to large scores.
"""

import torch
from torch import Tensor

from torchwsd.structs.lattice import Lattice
from torchwsd.structs.semirings import Totals, log_shares, maximum
from torchwsd.structs.sum_product import Inside, Scores, conditionals, downward, precise_upward, upward


def entropy(lattice: Lattice, scores: Scores) -> Tensor:
    """[B]"""
    inside = precise_upward(lattice, *scores, log_shares)
    return _expectation(lattice, inside, [-_finite(own) for own in conditionals(lattice, inside)])


def kl_divergence(lattice: Lattice, p: Scores, q: Scores) -> Tensor:
    """[B], KL(p ‖ q)."""
    inside, other = precise_upward(lattice, *p, log_shares), precise_upward(lattice, *q, log_shares)
    both = zip(conditionals(lattice, inside), conditionals(lattice, other), strict=True)
    divergence = _expectation(lattice, inside, [_finite(own) - _finite(theirs) for own, theirs in both])
    return divergence.masked_fill(_leaves_support(lattice, p, q), torch.inf)


def _finite(log_probs: Tensor) -> Tensor:
    """0 for what cannot happen, since 0 * -inf would be NaN."""
    return log_probs.masked_fill(log_probs == -torch.inf, 0.0)


def _expectation(lattice: Lattice, inside: Inside, values: list[Tensor]) -> Tensor:
    """[B], the expected sum of the `values` [C] and [P] that a labelling uses. `inside` holds log shares."""

    def shares(totals: Totals) -> Totals:
        return totals._replace(weights=totals.weights.exp())

    inside = Inside(inside.totals, shares(inside.roots), [shares(level) for level in inside.levels])
    nodes, edges = downward(lattice, inside, torch.ones_like(inside.totals))
    by_candidate = (nodes * values[0]).index_add(0, lattice.pair_child, edges * values[1])
    return torch.zeros_like(inside.totals).index_add(0, lattice.node_forest[lattice.candidate_node], by_candidate)


def _leaves_support(lattice: Lattice, p: Scores, q: Scores) -> Tensor:
    """[B], whether p allows a labelling that q forbids. Marginals cannot tell, since they underflow."""
    nodes, edges = (
        (theirs == -torch.inf).float().masked_fill(own == -torch.inf, -torch.inf)
        for own, theirs in zip(p, q, strict=True)
    )
    return upward(lattice, nodes, edges, maximum).totals > 0
