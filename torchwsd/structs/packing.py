"""Moving between padded tensors and a lattice."""

from collections.abc import Sequence
from math import prod

import torch
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.structs.lattice import Lattice
from torchwsd.structs.sum_product import Scores


class Packing:
    """The lattice of the real candidates, and where they and their pairs stand in padded tensors.

    Args:
        mask: [B, T, R], true for real candidates. B may be several dimensions.
        heads: [B, T]
        first_child: the position whose edge comes first in padded edge scores.

    Attributes:
        present: [B, T], true where a position has a candidate.
        candidates: [C], indices into the flattened mask.
        edge_shape: that of edge scores that do not broadcast.
    """

    def __init__(self, mask: Tensor, heads: Tensor, first_child: int) -> None:
        *batch, length, width = mask.shape
        widths = mask.sum(-1)
        self.present = present = widths > 0
        heads = heads.long().where(present, -1)
        if ((heads < -1) | (heads >= length)).any():
            raise UsageError(f"a head must be -1 or a position below {length}")
        node_at = (present.flatten().cumsum(0).view(present.shape) - 1).where(present, -1)
        head_nodes = node_at.gather(-1, heads.clamp(min=0)).where(heads >= 0, -1)
        self.lattice = Lattice(widths[present], head_nodes[present], present.sum(-1).flatten())

        self.candidates = mask.flatten().nonzero().squeeze(1)
        self.edge_shape = (*batch, max(length - first_child, 0), width, width)
        self._node_shape, self._first_child = mask.shape, first_child
        self._position, self._slot = self.candidates // width, self.candidates % width

    def _pairs(self, shape: Sequence[int]) -> Tensor:
        """[P], indices into flattened edge scores of this `shape`. What broadcasts is never expanded."""
        *leading, rows, columns = (1, 1, *shape)[-max(len(shape), 2) :]
        matrices = torch.arange(prod(leading), device=self._slot.device).view(leading).expand(self.edge_shape[:-2])
        matrix = torch.nn.functional.pad(matrices, (self._first_child, 0)).flatten()[self._position]
        as_child = matrix * (rows * columns) + self._slot * (columns > 1)
        as_head = self._slot * (columns if rows > 1 else 0)
        return as_child.index_select(0, self.lattice.pair_child) + as_head.index_select(0, self.lattice.pair_head)

    def pack(self, node_scores: Tensor, edge_scores: Tensor) -> Scores:
        """[C] and [P]"""
        return _take(node_scores, self.candidates), _take(edge_scores, self._pairs(edge_scores.shape))

    def pad_candidates(self, values: Tensor) -> Tensor:
        """[B, T, R] from [C]."""
        return _put(values, self.candidates, self._node_shape)

    def pad_pairs(self, values: Tensor) -> Tensor:
        """`edge_shape` from [P]."""
        return _put(values, self._pairs(self.edge_shape), self.edge_shape)

    def pad_labellings(self, labellings: Tensor) -> Tensor:
        """Slots [..., B, T] from positions among the real candidates [..., N]; -1 stays, and fills the padding."""
        slots = self._slot[self.lattice.offsets[:-1] + labellings].where(labellings >= 0, -1)
        padded = slots.new_full((*slots.shape[:-1], *self.present.shape), -1)
        return padded.masked_scatter(self.present, slots)


def _take(padded: Tensor, indices: Tensor) -> Tensor:
    # Flattening is faster, but would copy a tensor that the caller has expanded.
    return padded.flatten().index_select(0, indices) if padded.is_contiguous() else padded.take(indices)


def _put(values: Tensor, indices: Tensor, shape: Sequence[int]) -> Tensor:
    return values.new_zeros(prod(shape)).index_put_((indices,), values).view(shape)
