"""Message passing on a lattice (Pearl, "Probabilistic Reasoning in Intelligent Systems"), a level at a time."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from torchwsd.structs.lattice import Lattice
from torchwsd.structs.modes import in_transform
from torchwsd.structs.precision import widened
from torchwsd.structs.semirings import Semiring, Totals, centred, log_sum

Scores = tuple[Tensor, Tensor]  # of the candidates [C] and of the pairs [P]


class Inside(NamedTuple):
    """What the upward pass learns: each forest's total [B], and the shares that made it up."""

    totals: Tensor
    roots: Totals
    levels: list[Totals]


def upward(lattice: Lattice, node_scores: Tensor, edge_scores: Tensor, semiring: Semiring) -> Inside:
    """Add up the scores [C] and [P] of all labellings, from the leaves to the roots."""
    # One split, because the gradient of every slice would be as large as all the scores.
    sizes = [pairs.stop - pairs.start for pairs, _, _ in lattice.levels]
    folded, *edges = edge_scores.split([len(lattice.folded_into), *sizes])
    inside = node_scores.scatter_add(0, lattice.folded_into, folded)
    levels = []
    for (_, message, receiver), child, own in zip(lattice.levels, lattice.level_children, edges, strict=True):
        scores = inside.index_select(0, child).add_(own)
        levels.append(semiring(scores, message, len(receiver)))
        inside.index_add_(0, receiver, levels[-1].totals)
    roots = semiring(inside.index_select(0, lattice.root_candidates), lattice.root_of_candidate, len(lattice.roots))
    totals = inside.new_zeros(len(lattice.lengths)).index_add_(0, lattice.root_forest, roots.totals)
    return Inside(totals, roots, levels)


def precise_upward(lattice: Lattice, node_scores: Tensor, edge_scores: Tensor, semiring: Semiring) -> Inside:
    """`upward` for the sake of its shares: in float64, and with the best score of each node and edge moved to 0."""
    node, nodes = lattice.candidate_node, len(lattice.widths)
    node_scores = centred(widened(node_scores), node, nodes)[1]
    edge_scores = centred(widened(edge_scores), node[lattice.pair_child], nodes)[1]
    return upward(lattice, node_scores, edge_scores, semiring)


def conditionals(lattice: Lattice, inside: Inside) -> Scores:
    """The weights of an upward pass, laid out as scores.

    Under `log_shares` these are log p(a root's candidate) and log p(a child's candidate | its head's): the same
    distribution, with a partition of 1.
    """
    roots = inside.roots.weights
    nodes = roots.new_zeros(len(lattice.candidate_node)).index_copy(0, lattice.root_candidates, roots)
    return nodes, torch.cat([roots.new_zeros(len(lattice.folded_into)), *(level.weights for level in inside.levels)])


def downward(lattice: Lattice, inside: Inside, masses: Tensor) -> tuple[Tensor, Tensor]:
    """Hand each forest's mass [B] down by the shares. Returns what each candidate [C] and each pair [P] gets.

    With masses of 1 these are the marginals under `log_sum`, and mark the best labelling under `maximum`.
    """
    masses = masses.masked_fill(inside.totals == -torch.inf, 0.0)
    root_masses = masses.index_select(0, lattice.root_forest) / inside.roots.norms
    nodes = masses.new_zeros(len(lattice.candidate_node))
    at_roots = inside.roots.weights * root_masses.index_select(0, lattice.root_of_candidate)
    nodes.index_copy_(0, lattice.root_candidates, at_roots)
    edges = []
    levels = list(zip(lattice.levels, lattice.level_children, inside.levels, strict=True))
    for (_, message, receiver), child, shares in reversed(levels):
        edges.append((nodes.index_select(0, receiver) / shares.norms).index_select(0, message).mul_(shares.weights))
        nodes.index_add_(0, child, edges[-1])
    return nodes, torch.cat([nodes.index_select(0, lattice.folded_into), *reversed(edges)])


def log_partition(lattice: Lattice, node_scores: Tensor, edge_scores: Tensor) -> Tensor:
    """log Z [B]. A forest with no labelling has -inf, and no gradient."""
    if not in_transform():
        return LogPartition.apply(node_scores, edge_scores, lattice)
    # Plain operations suit every transform, nested ones and forward mode too.
    totals = upward(lattice, node_scores, edge_scores, log_sum).totals
    return totals.masked_fill(totals == -torch.inf, -torch.inf)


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
