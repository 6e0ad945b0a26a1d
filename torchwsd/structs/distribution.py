"""A distribution over the labellings of a lattice."""

from collections.abc import Sequence
from math import prod
from typing import Any

import torch
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.structs import information, labellings
from torchwsd.structs.lattice import Lattice, Restriction
from torchwsd.structs.modes import cached, cached_constant, in_transform
from torchwsd.structs.precision import at_most, summing_dtype
from torchwsd.structs.semirings import log_shares, log_sum, maximum
from torchwsd.structs.sum_product import Scores, conditionals, downward, log_partition, precise_upward, upward

# Above this score for each node, rounding shows in the difference of two log partitions.
_LARGE_SCORE = {torch.float32: 32, torch.float64: 65_536}


class LatticeDistribution:
    """p(labelling) ∝ exp(the scores of its candidates + the scores of its pairs), for each of B forests.

    This is equation 10 of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective".
    Results are exact, computed when asked for, differentiable, on the scores' device, and in float32 unless a score is
    float64. A score of -inf forbids a candidate or a pair; a forest with no labelling left has marginals of 0.
    A labelling [N] gives each node a position among its candidates.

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
        self.dtype = summing_dtype(node_scores, edge_scores)
        self.lattice = lattice if lattice.widths.device == node_scores.device else lattice.to(node_scores.device)
        self.node_scores, self.edge_scores = node_scores, edge_scores
        self._cache: dict[str, Any] = {}

    @property
    def device(self) -> torch.device:
        return self.node_scores.device

    @property
    def _scores(self) -> Scores:
        return self.node_scores, self.edge_scores

    @property
    def _summands(self) -> Scores:
        return self.node_scores.to(self.dtype), self.edge_scores.to(self.dtype)

    @cached
    def log_partition(self) -> Tensor:
        """[B]"""
        return log_partition(self.lattice, *self._summands)

    @cached
    def _all_marginals(self) -> tuple[Tensor, Tensor]:
        inside = upward(self.lattice, *self._summands, log_sum)
        return downward(self.lattice, inside, torch.ones_like(inside.totals))

    @property
    def marginals(self) -> Tensor:
        """[C], the probability of each candidate."""
        return self._all_marginals[0]

    @property
    def edge_marginals(self) -> Tensor:
        """[P], the probability of each pair."""
        return self._all_marginals[1]

    @cached_constant
    def argmax(self) -> Tensor:
        """[N], the most probable labelling (Viterbi)."""
        nodes, edges = self._summands
        inside = upward(self.lattice, nodes.detach(), edges.detach(), maximum)
        return self.lattice.best_candidates(downward(self.lattice, inside, torch.ones_like(inside.totals))[0])

    def log_prob(self, allowed: Tensor | Restriction) -> Tensor:
        """[..., B], the log-probability of all labellings that use only `allowed` [..., C] candidates.

        Allow one candidate of a node whose label is known and all of one whose label is not. For repeated calls
        pass `lattice.restrict(allowed)`.
        """
        part = allowed if isinstance(allowed, Restriction) else self.lattice.restrict(allowed.to(self.device))
        if in_transform():  # vmap cannot branch on the size of the scores
            return self._log_prob_by_conditionals(part)
        total, kept = self.log_partition, self._restricted(part, self._summands)
        if self._are_large(total, *kept._scores):
            return self._log_prob_by_conditionals(part)
        kept_total = log_partition(kept.lattice, *kept._scores).view(*part.sample_shape, len(total))
        return at_most(kept_total - total.where(kept_total != -torch.inf, 0.0), 0.0)

    def _restricted(self, part: Restriction, scores: Scores) -> "LatticeDistribution":
        nodes = scores[0].index_select(0, part.candidates.to(self.device))
        return LatticeDistribution(part.lattice, nodes, scores[1].index_select(0, part.pairs.to(self.device)))

    def _are_large(self, *scores: Tensor) -> bool:
        if not len(self.lattice.lengths):
            return False
        largest = torch.cat([each.detach() for each in scores]).nan_to_num_(0.0, neginf=0.0).abs_().max()
        return float(largest) > _LARGE_SCORE[self.dtype] * int(self.lattice.lengths.max())

    def _log_prob_by_conditionals(self, part: Restriction) -> Tensor:
        """Slower, but it only adds log-probabilities, so nothing cancels."""
        normalised = conditionals(self.lattice, precise_upward(self.lattice, *self._scores, log_shares))
        log_probs = self._restricted(part, normalised).log_partition
        return at_most(log_probs, 0.0).view(*part.sample_shape, len(self.lattice.lengths)).to(self.dtype)

    def entropy(self) -> Tensor:
        """[B], in nats."""
        return information.entropy(self.lattice, self._scores).to(self.dtype)

    def kl_divergence(self, other: "LatticeDistribution") -> Tensor:
        """[B], KL(self ‖ other); inf where `other` forbids a labelling that this allows."""
        shapes = ((each.widths, each.heads, each.lengths) for each in (self.lattice, other.lattice))
        if not all(map(torch.equal, *shapes)):
            raise UsageError("a KL divergence needs two distributions over the same nodes, with the same heads")
        divergence = information.kl_divergence(self.lattice, self._scores, other._scores)
        return (0.0 - at_most(-divergence, 0.0)).to(torch.promote_types(self.dtype, other.dtype))

    def sample(self, sample_shape: Sequence[int] = (), *, generator: torch.Generator | None = None) -> Tensor:
        """[*sample_shape, N], independent exact samples; -1 in a forest that has no labelling."""
        samples = labellings.sample(self.lattice, self._scores, prod(sample_shape), generator)
        return samples.view(*sample_shape, len(self.lattice.widths))

    def topk(self, k: int) -> tuple[Tensor, Tensor]:
        """The log-probabilities [k, B] of the k best labellings [k, N], best first; -inf and -1 where they run out."""
        if k < 0:
            raise UsageError(f"k must be at least 0, not {k}")
        lattice = self.lattice
        best, exists = labellings.k_best(lattice, self._scores, k)
        part = lattice.restrict(best[:, lattice.candidate_node] == lattice.ranks)
        log_probs = self._log_prob_by_conditionals(part).masked_fill(~exists, -torch.inf)
        in_order = at_most(log_probs, log_probs.detach().cummin(0).values)
        return in_order, best.where(exists[:, lattice.node_forest], -1)

    def tempered(self, temperature: float) -> "LatticeDistribution":
        """The distribution with every score divided by `temperature`: flatter above 1, sharper below."""
        nodes, edges = self._summands
        return LatticeDistribution(self.lattice, nodes / temperature, edges / temperature)
