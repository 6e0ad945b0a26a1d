"""Inference in two layers of labels, the second normalised anew for each labelling of the first.

The multi-layered Viterbi of Duan, Zhao and Xu, "Word Sense Disambiguation through Sememe Labeling".
"""

from typing import Any

import torch
from torch import Tensor

from torchwsd.structs.distribution import LatticeDistribution
from torchwsd.structs.modes import cached_constant
from torchwsd.structs.semirings import first_maximum, log_sum


class LayeredDistribution:
    """p(labelling) = p(first labels) * p(labelling | first labels), each factor a CRF on the same forests.

    The second factor's normaliser depends on all first labels at once, so neither result is exact in general.
    Nodes with one candidate cut a forest into independent pieces. `argmax` is exact on a piece that has at most two
    nodes, or no edge scores in the second layer, or one candidate for each first label, or one first label for each
    node. `marginals` add up to the exact marginal of each first label, and are exact in the last three cases.

    Elsewhere, on random pieces of four nodes, `argmax` is the best labelling of 195 in 200 chains and 192 in 200 trees.

    Args:
        first: the first layer, on a lattice whose candidates are the first labels.
        second: the finite scores of the second layer, on the lattice of all C candidates.
        group: [C], each candidate's first label, as a candidate of `first`.
    """

    def __init__(self, first: LatticeDistribution, second: LatticeDistribution, group: Tensor) -> None:
        self.first, self.lattice, self.group = first, second.lattice, group
        self._nodes, self._edges = second.node_scores.detach().double(), second.edge_scores.detach().double()
        self._scores = first.node_scores, first.edge_scores, self._nodes, self._edges
        self._cache: dict[str, Any] = {}

    def _folded(self, nodes: Tensor, edges: Tensor) -> Tensor:
        """[C], with the scores of the edges that have a one-candidate end."""
        return nodes.scatter_add(0, self.lattice.folded_into, edges[: len(self.lattice.folded_into)])

    @cached_constant
    def argmax(self) -> Tensor:
        """[N], the decoded labelling, as a position among each node's candidates.

        Each candidate keeps one labelling of the nodes below it: the most probable if the forest ended there. With
        it goes the second layer's forward vector under that labelling, over the candidate's siblings.
        """
        lattice, group = self.lattice, self.group
        siblings = _Siblings(group)
        first_pairs = self.first.lattice.pair_index(group[lattice.pair_child], group[lattice.pair_head])
        edges = self._edges + self.first.edge_scores.detach()[first_pairs]
        kept = self._folded(self._nodes + self.first.node_scores.detach()[group], edges)  # [C], not normalised
        own = self._folded(self._nodes, self._edges)
        forward = own[siblings.candidate]
        choices = []
        for pairs, message, receiver in lattice.levels:
            child, head = lattice.pair_child[pairs], lattice.pair_head[pairs]
            pair, slot = siblings.of(child)
            steps = forward[slot] + self._edges[lattice.pair_index(siblings.candidate[slot], head[pair])]
            sent = log_sum(steps, pair, len(child)).totals

            pair, slot = siblings.of(head)
            rival = siblings.candidate[slot]
            ends = own[rival] + sent[lattice.pair_index(child[pair], rival) - pairs.start]
            reached = kept[child] + edges[pairs]
            best = first_maximum(reached - log_sum(ends, pair, len(child)).totals, message, len(receiver))[1]

            kept.index_add_(0, receiver, reached[best])
            choice, slot = siblings.of(receiver)
            taken = lattice.pair_index(child[best][choice], siblings.candidate[slot])
            forward.index_add_(0, slot, sent[taken - pairs.start])
            choices.append((receiver, child[best]))

        normalised = kept - log_sum(forward, siblings.owner, len(group)).totals
        chosen = torch.zeros_like(kept)
        chosen[(lattice.offsets[:-1] + lattice.best_candidates(normalised))[lattice.roots]] = 1
        for receiver, sender in reversed(choices):
            chosen.index_add_(0, sender, chosen[receiver])
        return lattice.best_candidates(chosen)

    @cached_constant
    def marginals(self) -> Tensor:
        """[C], the first label's probability times the candidate's, given that label and the others' decoded ones."""
        lattice, group = self.lattice, self.group
        decoded = group == group[lattice.offsets[:-1] + self.argmax][lattice.candidate_node]
        given = LatticeDistribution(lattice, self._nodes.masked_fill(~decoded, -torch.inf), self._edges)
        # A pair's probability, less its own score, is the product of what its two sides of the forest believe.
        # Summing one side out leaves the other's belief, which holds for every first label across the edge.
        sides = given.edge_marginals.log() - self._edges
        opens_message = lattice.ranks[lattice.pair_child] == 0
        message, receiver = opens_message.cumsum(0) - 1, lattice.pair_head[opens_message]
        below = log_sum(sides, lattice.pair_child, len(group)).totals
        above = log_sum(sides, message, len(receiver)).totals
        upward = log_sum(below[lattice.pair_child] + self._edges, message, len(receiver)).totals
        downward = log_sum(above[message] + self._edges, lattice.pair_child, len(group)).totals
        has_head = (lattice.heads >= 0)[lattice.candidate_node]
        scores = (self._nodes + downward.where(has_head, 0.0)).index_add_(0, receiver, upward)
        first = self.first.marginals.detach()
        shares = log_sum(scores, group, len(first))
        return first[group] * shares.weights / shares.norms[group]


class _Siblings:
    """For each candidate a row of S slots in all: the candidates with its first label, itself included."""

    def __init__(self, group: Tensor) -> None:
        group_sizes = group.bincount()
        self._sizes = group_sizes[group]
        self._starts = self._sizes.cumsum(0) - self._sizes
        self.owner, places = _spread((group_sizes.cumsum(0) - group_sizes)[group], self._sizes)  # [S]
        self.candidate = group.argsort(stable=True)[places]  # [S]

    def of(self, candidates: Tensor) -> tuple[Tensor, Tensor]:
        """The rows of `candidates` [K], joined: for each slot an index into the K, and the slot."""
        return _spread(self._starts[candidates], self._sizes[candidates])


def _spread(starts: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
    """The ranges from each start, joined: for each element the number of its range, and the element."""
    number = torch.repeat_interleave(sizes)
    return number, (starts - (sizes.cumsum(0) - sizes))[number] + torch.arange(len(number), device=sizes.device)
