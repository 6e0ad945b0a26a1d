"""Chains and forests over masked, padded tensors: B sequences, T positions, at most R candidates each."""

import copy
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.distributions import Distribution, constraints, register_kl

from torchwsd.errors import UsageError
from torchwsd.structs.distribution import LatticeDistribution
from torchwsd.structs.modes import cached, cached_constant
from torchwsd.structs.packing import Packing
from torchwsd.structs.precision import summing_dtype, widened
from torchwsd.structs.sum_product import Scores


class Forest(Distribution):
    """A distribution over the labellings of B forests. A labelling [T] gives each position a slot below R.

    The real candidates are packed before inference, so padding costs no arithmetic and may hold anything, even NaN.
    A position without a real candidate is absent, and so are its edges; labellings have -1 there. A score of -inf
    forbids a candidate or a pair. Results are exact, and in float32 unless a score is float64.

    A forest with no labelling left has a log partition of -inf, marginals and entropy of 0, and samples of -1. A query
    reads the scores as they are at that moment. `log_prob`, `entropy`, `kl_divergence`, `sample` and `topk` work in
    float64 inside (except on MPS), so they stay accurate for huge scores. `kl_divergence(p, q)` needs the same heads
    and absent positions, and is inf if q forbids what p allows.

    Args:
        node_scores: [B, T, R]. B may be several dimensions.
        edge_scores: [B, T, R, R], or what broadcasts to it; `[b, t, i, j]` scores candidate i of t's head with
            candidate j of t.
        heads: [B, T], a position or -1 for a root.
        mask: [B, T, R], true for real candidates, or [B, T, 1] for real positions; None if all are.
        validate_args: if False, a label that is no real candidate has probability 0 and raises no error.
    """

    _first_child = 0  # the position whose edge is at index 0 of `edge_scores`

    def __init__(
        self,
        node_scores: Tensor,
        edge_scores: Tensor,
        heads: Tensor,
        mask: Tensor | None = None,
        validate_args: bool | None = None,
    ) -> None:
        shape, device = _node_shape(node_scores), node_scores.device
        if mask is not None and mask.shape != (*shape[:-1], 1):
            _require_shape("mask", mask, shape)
        _require_shape("heads", heads, shape[:-1])
        self.node_scores, self.edge_scores, self.heads = node_scores, edge_scores, heads.to(device)
        self._dtype = summing_dtype(node_scores, edge_scores)
        # Autograd could not use indices that were made in inference mode.
        with torch.inference_mode(False) if torch.is_inference_mode_enabled() else nullcontext():
            self.mask = (torch.tensor(True) if mask is None else mask).to(device, torch.bool).expand(shape)
            self._packing = Packing(self.mask, self.heads, self._first_child)
        edge_shape = self._packing.edge_shape
        if _broadcast(edge_scores.shape, edge_shape) != edge_shape:
            expected = f"shape {edge_shape} to go with node_scores, or broadcast to it"
            raise UsageError(f"edge_scores must have {expected}, not {tuple(edge_scores.shape)}")
        self._refuses_strays = validate_args is not False
        self._cache: dict[str, Any] = {}
        super().__init__(shape[:-2], shape[-2:-1], validate_args)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(node_scores: {self.node_scores.shape}, edge_scores: {self.edge_scores.shape})"

    @property
    def arg_constraints(self) -> dict[str, constraints.Constraint]:
        return {}  # padding may hold anything

    @property
    def support(self) -> constraints.Constraint:
        return _RealCandidates(self.mask)

    def expand(self, batch_shape: Sequence[int], _instance: Any = None) -> Self:
        """The same distribution, repeated over a larger `batch_shape`."""
        if _broadcast(self.batch_shape, batch_shape) != tuple(batch_shape):
            raise UsageError(f"a batch of shape {tuple(self.batch_shape)} does not expand to {tuple(batch_shape)}")
        new = copy.copy(self) if _instance is None else _instance
        shape = (*batch_shape, *self.mask.shape[-2:])
        nodes, heads, mask = self.node_scores.expand(shape), self.heads.expand(shape[:-1]), self.mask.expand(shape)
        Forest.__init__(new, nodes, self.edge_scores, heads, mask, None if self._refuses_strays else False)
        return new

    @property
    def _scores(self) -> Scores:
        return self.node_scores, self.edge_scores

    def _pack(self, packing: Packing) -> Scores:
        # Cast first, so that the gradient of a shared bfloat16 matrix is summed in float32.
        return packing.pack(self.node_scores.to(self._dtype), self.edge_scores.to(self._dtype))

    @cached
    def packed(self) -> LatticeDistribution:
        """The same distribution without its padding."""
        return LatticeDistribution(self._packing.lattice, *self._pack(self._packing))

    @property
    def log_partition(self) -> Tensor:
        """[B]"""
        return self.packed.log_partition.view(self.batch_shape)

    @cached
    def marginals(self) -> Tensor:
        """[B, T, R], 0 in the padding."""
        return self._packing.pad_candidates(self.packed.marginals)

    @cached
    def edge_marginals(self) -> Tensor:
        """Shaped like `edge_scores` after broadcasting, 0 in the padding."""
        return self._packing.pad_pairs(self.packed.edge_marginals)

    @cached_constant
    def argmax(self) -> Tensor:
        """[B, T], the most probable labelling (Viterbi)."""
        with torch.no_grad():
            return self._packing.pad_labellings(self.packed.argmax)

    @property
    def mode(self) -> Tensor:
        """[B, T], the same as `argmax`."""
        return self.argmax

    def log_prob(self, labels: Tensor) -> Tensor:
        """[..., B], the log-probability of fully or partly known labellings.

        Args:
            labels: [..., B, T] slots, negative where unknown; or [..., B, T, R], true for each acceptable candidate.
        """
        allowed = self._allowed(labels.to(self.mask.device))
        strays = self._packing.present & ~allowed.any(-1)
        if self._refuses_strays and strays.any():
            raise UsageError(f"the label at {strays.nonzero()[0].tolist()} is none of that position's real candidates")
        allowed = (allowed | strays.unsqueeze(-1)).flatten(-self.mask.dim())[..., self._packing.candidates]
        packed = self.packed
        wide = LatticeDistribution(packed.lattice, widened(packed.node_scores), widened(packed.edge_scores))
        log_probs = wide.log_prob(allowed).view(strays.shape[:-1]).to(self._dtype)
        return log_probs.masked_fill(strays.any(-1), -torch.inf)

    def _allowed(self, labels: Tensor) -> Tensor:
        """[..., B, T, R], the real candidates that `labels` accept."""
        is_set = labels.dtype == torch.bool
        expected = tuple(self.mask.shape if is_set else self.mask.shape[:-1])
        event, shape = expected[len(self.batch_shape) :], _broadcast(labels.shape, expected)
        if shape is None or shape[-len(expected) :] != expected or labels.shape[-len(event) :] != event:
            raise UsageError(f"labels must end in shape {expected} to go with node_scores, not {tuple(labels.shape)}")
        return self.mask & (labels if is_set else _one_hot(labels, self.mask.shape[-1]) | (labels < 0).unsqueeze(-1))

    def entropy(self) -> Tensor:
        """[B], in nats."""
        return self.packed.entropy().view(self.batch_shape)

    def sample(self, sample_shape: Sequence[int] = (), *, generator: torch.Generator | None = None) -> Tensor:
        """[*sample_shape, B, T], independent exact samples; -1 in a row that has no labelling."""
        with torch.no_grad():
            return self._packing.pad_labellings(self.packed.sample(sample_shape, generator=generator))

    def topk(self, k: int) -> tuple[Tensor, Tensor]:
        """The log-probabilities [k, B] of the k best labellings [k, B, T], best first.

        A row with fewer than k labellings is filled up with log-probabilities of -inf and labels of -1.
        """
        log_probs, labellings = self.packed.topk(k)
        return log_probs.view(k, *self.batch_shape), self._packing.pad_labellings(labellings)

    def _packed_within(self, mask: Tensor) -> LatticeDistribution:
        """On the lattice of a wider `mask`, whose further candidates are forbidden."""
        if torch.equal(mask, self.mask):
            return self.packed
        packing = Packing(mask, self.heads, self._first_child)
        lattice, real = packing.lattice, self.mask.flatten()[packing.candidates]
        nodes, edges = self._pack(packing)
        real_pairs = real[lattice.pair_child] & real[lattice.pair_head]
        return LatticeDistribution(lattice, nodes.where(real, -torch.inf), edges.where(real_pairs, 0.0))


class Chain(Forest):
    """A distribution over the labellings of B sequences: a forest in which each position hangs on the one before.

    Args:
        node_scores: [B, T, R]
        edge_scores: [B, T - 1, R, R], or what broadcasts to it, such as one [R, R] matrix; `[b, t, i, j]` scores
            candidate i of t with candidate j of t + 1.
        mask, validate_args: as for `Forest`.
    """

    _first_child = 1

    def __init__(
        self, node_scores: Tensor, edge_scores: Tensor, mask: Tensor | None = None, validate_args: bool | None = None
    ) -> None:
        shape = _node_shape(node_scores)
        heads = torch.arange(-1, shape[-2] - 1, device=node_scores.device).expand(shape[:-1])
        super().__init__(node_scores, edge_scores, heads, mask, validate_args)


@register_kl(Forest, Forest)
def _kl_divergence(p: Forest, q: Forest) -> Tensor:
    shape = _broadcast(p.batch_shape, q.batch_shape)
    if shape is None or p.mask.shape[-2:] != q.mask.shape[-2:]:
        raise UsageError(f"a KL divergence needs one shape, not {tuple(p.mask.shape)} and {tuple(q.mask.shape)}")
    p, q = (each if each.batch_shape == shape else each.expand(shape) for each in (p, q))
    if not torch.equal(p._packing.present, q._packing.present):
        raise UsageError("a KL divergence needs two distributions in which the same positions are absent")
    mask = p.mask | q.mask
    return p._packed_within(mask).kl_divergence(q._packed_within(mask)).view(shape)


class _RealCandidates(constraints.Constraint):
    """Labellings with a real candidate at every position that has one, and -1 at the others."""

    is_discrete = True
    event_dim = 1

    def __init__(self, mask: Tensor) -> None:
        self._mask = mask

    def check(self, value: Tensor) -> Tensor:
        is_real = (_one_hot(value, self._mask.shape[-1]) & self._mask).any(-1)
        return is_real.where(self._mask.any(-1), value == -1).all(-1)


def _one_hot(labels: Tensor, width: int) -> Tensor:
    return labels.unsqueeze(-1) == torch.arange(width, device=labels.device)


def _broadcast(first: Sequence[int], second: Sequence[int]) -> tuple[int, ...] | None:
    try:
        return np.broadcast_shapes(tuple(first), tuple(second))  # torch's own imports sympy, which takes a second
    except ValueError:
        return None


def _node_shape(node_scores: Tensor) -> torch.Size:
    if node_scores.dim() < 3:
        raise UsageError(f"node_scores must have shape [B, T, R], not {tuple(node_scores.shape)}")
    return node_scores.shape


def _require_shape(name: str, tensor: Tensor, shape: Sequence[int]) -> None:
    if tensor.shape != shape:
        raise UsageError(f"{name} must have shape {tuple(shape)} to go with node_scores, not {tuple(tensor.shape)}")
