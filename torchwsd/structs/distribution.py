"""A distribution over the labellings of a lattice."""

from functools import cached_property

import torch
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.structs.lattice import Lattice, Restriction
from torchwsd.structs.semirings import log_sum, maximum
from torchwsd.structs.sum_product import LogPartition, downward, upward


class LatticeDistribution:
    """p(labelling) ∝ exp(the scores of its candidates + the scores of its pairs), for each of B forests.

    This is equation 10 of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective".
    Results are exact, computed when first asked for, differentiable, and on the scores' device and dtype.
    A score of -inf forbids a candidate or a pair; a forest with no labelling left has marginals of 0.

    Args:
        node_scores: [C]
        edge_scores: [P], in the order of `lattice.pair_child`; None for zeros.
    """

    def __init__(self, lattice: Lattice, node_scores: Tensor, edge_scores: Tensor | None = None) -> None:
        if edge_scores is None:
            edge_scores = node_scores.new_zeros(len(lattice.pair_child))
        expected = tuple(lattice.candidate_node.shape), tuple(lattice.pair_child.shape)
        given = tuple(node_scores.shape), tuple(edge_scores.shape)
        if given != expected:
            raise UsageError(f"this lattice needs node and edge scores of shapes {expected}, not {given}")
        if not node_scores.is_floating_point() or edge_scores.dtype != node_scores.dtype:
            raise UsageError(f"scores need one floating dtype, not {node_scores.dtype} and {edge_scores.dtype}")
        self.lattice = lattice if lattice.widths.device == node_scores.device else lattice.to(node_scores.device)
        self.node_scores, self.edge_scores = node_scores, edge_scores

    @cached_property
    def log_partition(self) -> Tensor:
        """[B]"""
        return LogPartition.apply(self.node_scores, self.edge_scores, self.lattice)

    @cached_property
    def _all_marginals(self) -> tuple[Tensor, Tensor]:
        inside = upward(self.lattice, self.node_scores, self.edge_scores, log_sum)
        return downward(self.lattice, inside, torch.ones_like(inside.totals))

    @property
    def marginals(self) -> Tensor:
        """[C], the probability of each candidate."""
        return self._all_marginals[0]

    @property
    def edge_marginals(self) -> Tensor:
        """[P], the probability of each pair."""
        return self._all_marginals[1]

    @cached_property
    def argmax(self) -> Tensor:
        """[N], the most probable labelling (Viterbi), as a position among each node's candidates."""
        inside = upward(self.lattice, self.node_scores.detach(), self.edge_scores.detach(), maximum)
        return self.lattice.best_candidates(downward(self.lattice, inside, torch.ones_like(inside.totals))[0])

    def log_prob(self, allowed: Tensor | Restriction) -> Tensor:
        """[B], the log-probability of all labellings that use only `allowed` [C] candidates.

        Allow one candidate of a node whose label is known and all of one whose label is not. For repeated calls
        pass `lattice.restrict(allowed)`.
        """
        part = allowed if isinstance(allowed, Restriction) else self.lattice.restrict(allowed.to(self.device))
        node_scores = self.node_scores.index_select(0, part.candidates.to(self.device))
        edge_scores = self.edge_scores.index_select(0, part.pairs.to(self.device))
        kept = LatticeDistribution(part.lattice, node_scores, edge_scores).log_partition
        return kept - self.log_partition.masked_fill(self.log_partition == -torch.inf, 0.0)

    @property
    def device(self) -> torch.device:
        return self.node_scores.device

    def tempered(self, temperature: float) -> "LatticeDistribution":
        """The distribution with every score divided by `temperature`: flatter above 1, sharper below."""
        return LatticeDistribution(self.lattice, self.node_scores / temperature, self.edge_scores / temperature)
