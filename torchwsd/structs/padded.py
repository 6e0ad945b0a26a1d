"""Chains and forests over masked, padded tensors: B sequences, T positions, at most R candidates each."""

from functools import cached_property

import torch
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.structs.distribution import LatticeDistribution
from torchwsd.structs.lattice import Lattice


class Forest:
    """A distribution over the labellings of B forests.

    The real candidates are packed before inference, so padding costs no arithmetic and may hold anything, even NaN.
    A position without a real candidate is absent, and so are its edges.

    Args:
        node_scores: [B, T, R]
        edge_scores: [B, T, R, R]; `[b, t, i, j]` scores candidate i of t's head with candidate j of t.
        heads: [B, T], a position or -1 for a root.
        mask: [B, T, R], true for real candidates; None if all are.
    """

    _first_child = 0  # the position whose edge is at index 0 of `edge_scores`

    def __init__(self, node_scores: Tensor, edge_scores: Tensor, heads: Tensor, mask: Tensor | None = None) -> None:
        batch, length, width = _node_shape(node_scores)
        mask = torch.ones_like(node_scores, dtype=torch.bool) if mask is None else mask.bool()
        _require_shape("mask", mask, (batch, length, width))
        _require_shape("heads", heads, (batch, length))
        _require_shape("edge_scores", edge_scores, (batch, max(length - self._first_child, 0), width, width))
        present = mask.any(2)
        heads = heads.long().where(present, -1)
        if ((heads < -1) | (heads >= length)).any():
            raise UsageError(f"a head must be -1 or a position below {length}")
        node_at = (present.flatten().cumsum(0).view(batch, length) - 1).where(present, -1)
        head_nodes = node_at.gather(1, heads.clamp(min=0)).where(heads >= 0, -1)
        lattice = Lattice(mask.sum(2)[present], head_nodes[present], present.sum(1))

        self.mask, self._present, self._edge_shape = mask, present, edge_scores.shape
        self._candidates = row, position, self._slot = mask.nonzero(as_tuple=True)
        child, head = lattice.pair_child, lattice.pair_head
        self._pairs = row[child], position[child] - self._first_child, self._slot[head], self._slot[child]
        self.packed = LatticeDistribution(lattice, node_scores[self._candidates], edge_scores[self._pairs])

    @property
    def log_partition(self) -> Tensor:
        """[B]"""
        return self.packed.log_partition

    @cached_property
    def marginals(self) -> Tensor:
        """[B, T, R], 0 in the padding."""
        return self.packed.marginals.new_zeros(self.mask.shape).index_put(self._candidates, self.packed.marginals)

    @cached_property
    def edge_marginals(self) -> Tensor:
        """Shaped like `edge_scores`, 0 in the padding."""
        return self.packed.marginals.new_zeros(self._edge_shape).index_put(self._pairs, self.packed.edge_marginals)

    @cached_property
    def argmax(self) -> Tensor:
        """[B, T], the most probable labelling (Viterbi); -1 at absent positions."""
        best = self._slot[self.packed.lattice.offsets[:-1] + self.packed.argmax]
        return best.new_full(self._present.shape, -1).masked_scatter(self._present, best)

    def log_prob(self, labels: Tensor) -> Tensor:
        """[B], the log-probability of a fully or partly known labelling.

        Args:
            labels: [B, T] candidates, negative where unknown; or [B, T, R], true for each acceptable candidate.
        """
        if labels.dtype == torch.bool:
            _require_shape("labels", labels, tuple(self.mask.shape))
            allowed = labels
        else:
            _require_shape("labels", labels, tuple(self._present.shape))
            slots = torch.arange(self.mask.shape[2], device=labels.device)
            allowed = (labels.unsqueeze(2) == slots) | (labels.unsqueeze(2) < 0)
        stranded = (self._present & ~(allowed & self.mask).any(2)).nonzero().tolist()
        if stranded:
            raise UsageError(f"the label at {stranded[0]} is none of that position's real candidates")
        return self.packed.log_prob(allowed[self._candidates])


class Chain(Forest):
    """A distribution over the labellings of B sequences: a forest in which each position hangs on the one before.

    Args:
        node_scores: [B, T, R]
        edge_scores: [B, T - 1, R, R]; `[b, t, i, j]` scores candidate i of t with candidate j of t + 1.
        mask: [B, T, R], true for real candidates; None if all are.
    """

    _first_child = 1

    def __init__(self, node_scores: Tensor, edge_scores: Tensor, mask: Tensor | None = None) -> None:
        batch, length, _ = _node_shape(node_scores)
        heads = torch.arange(-1, length - 1, device=node_scores.device).expand(batch, length)
        super().__init__(node_scores, edge_scores, heads, mask)


def _node_shape(node_scores: Tensor) -> torch.Size:
    if node_scores.dim() != 3:
        raise UsageError(f"node_scores must have shape [B, T, R], not {tuple(node_scores.shape)}")
    return node_scores.shape


def _require_shape(name: str, tensor: Tensor, shape: tuple[int, ...]) -> None:
    if tuple(tensor.shape) != shape:
        raise UsageError(f"{name} must have shape {shape} to go with node_scores, not {tuple(tensor.shape)}")
