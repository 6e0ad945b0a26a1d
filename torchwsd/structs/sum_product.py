"""Message passing on a lattice (Pearl, "Probabilistic Reasoning in Intelligent Systems"), a level at a time."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from torchwsd.structs.lattice import Lattice
from torchwsd.structs.semirings import Semiring, Totals, log_sum


class Inside(NamedTuple):
    """What the upward pass learns: each forest's total [B], and the shares that made it up."""

    totals: Tensor
    roots: Totals
    levels: list[Totals]


def upward(lattice: Lattice, node_scores: Tensor, edge_scores: Tensor, semiring: Semiring) -> Inside:
    """Add up the scores [C] and [P] of all labellings, from the leaves to the roots."""
    inside = node_scores.scatter_add(0, lattice.folded_into, edge_scores[: len(lattice.folded_into)])
    levels = []
    for pairs, message, receiver in lattice.levels:
        scores = inside.index_select(0, lattice.pair_child[pairs]).add_(edge_scores[pairs])
        levels.append(semiring(scores, message, len(receiver)))
        inside.index_add_(0, receiver, levels[-1].totals)
    roots = semiring(inside[lattice.root_candidates], lattice.root_of_candidate, len(lattice.roots))
    totals = inside.new_zeros(len(lattice.lengths)).index_add_(0, lattice.node_forest[lattice.roots], roots.totals)
    return Inside(totals, roots, levels)


def downward(lattice: Lattice, inside: Inside, masses: Tensor) -> tuple[Tensor, Tensor]:
    """Hand each forest's mass [B] down by the shares. Returns what each candidate [C] and each pair [P] gets.

    With masses of 1 these are the marginals under `log_sum`, and mark the best labelling under `maximum`.
    """
    masses = masses.masked_fill(inside.totals == -torch.inf, 0.0)
    root_masses = masses[lattice.node_forest[lattice.roots]] / inside.roots.norms
    nodes = masses.new_zeros(len(lattice.candidate_node))
    nodes.index_copy_(0, lattice.root_candidates, inside.roots.weights * root_masses[lattice.root_of_candidate])
    edges = []
    for (pairs, message, receiver), shares in zip(reversed(lattice.levels), reversed(inside.levels), strict=True):
        edges.append((nodes.index_select(0, receiver) / shares.norms).index_select(0, message) * shares.weights)
        nodes.index_add_(0, lattice.pair_child[pairs], edges[-1])
    return nodes, torch.cat([nodes.index_select(0, lattice.folded_into), *reversed(edges)])


class LogPartition(torch.autograd.Function):
    """log Z [B]. Its gradient is the marginals, so the downward pass replaces autograd's far slower replay."""

    @staticmethod
    def forward(ctx: Any, node_scores: Tensor, edge_scores: Tensor, lattice: Lattice) -> Tensor:
        ctx.lattice, ctx.inside = lattice, upward(lattice, node_scores, edge_scores, log_sum)
        ctx.save_for_backward(node_scores, edge_scores)
        return ctx.inside.totals.clone()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        node_scores, edge_scores = ctx.saved_tensors
        # A second derivative needs shares that autograd has seen being made.
        inside = upward(ctx.lattice, node_scores, edge_scores, log_sum) if torch.is_grad_enabled() else ctx.inside
        return *downward(ctx.lattice, inside, gradient), None
