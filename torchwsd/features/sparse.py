"""Sparse linear scores: which weights count towards which score, and the weights themselves."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from torchwsd.features.hashing import Ints
from torchwsd.features.index import KeyIndex, truncate
from torchwsd.features.tables import LearnedTable

_NOTHING = np.zeros(0, np.int64)
# About how much one sighting of a feature bends the loss; it only affects the speed of convergence.
_CURVATURE = 0.1
_AT_ONCE = 1 << 20  # cells; temporary copies of them all would take more memory than the matrices


class Incidence:
    """A matrix [scores, weights] that counts how often each weight adds to each score.

    Args:
        entries: pieces of (rows, columns).
        repeated: whether it will be multiplied often, which pays for compressing it and its transpose.
    """

    def __init__(self, entries: Iterable[tuple[Ints, Ints]], shape: tuple[int, int], repeated: bool = False) -> None:
        self.shape = shape
        buffer = bytearray()  # it grows in place, where joining the pieces would hold them all twice
        for rows, columns in entries:
            buffer += ((rows << 32) | columns).data
        cells = np.frombuffer(buffer, np.int64)
        self.matrix = self.transpose = None
        if repeated:
            self.matrix = _compress(cells, shape)
            for part in np.array_split(cells, len(cells) // _AT_ONCE + 1):
                part[:] = ((part & 0xFFFFFFFF) << 32) | (part >> 32)
            self.transpose = _compress(cells, shape[::-1])
        else:
            self._rows, self._columns = torch.from_numpy(cells >> 32), torch.from_numpy(cells & 0xFFFFFFFF)

    def __matmul__(self, weights: Tensor) -> Tensor:
        """[scores], differentiable in `weights`."""
        if self.matrix is not None:
            return _Product.apply(weights, self.matrix, self.transpose)
        return weights.new_zeros(self.shape[0]).scatter_add_(0, self._rows, weights.index_select(0, self._columns))


def _compress(cells: Ints, shape: tuple[int, int]) -> Tensor:
    """A CSR matrix from `row << 32 | column`, which it sorts in place. Repeated cells add up."""
    cells.sort()
    row_starts, filled = np.zeros(shape[0] + 1, np.int32), 0
    columns, counts = np.empty(len(cells), np.int32), np.empty(len(cells), np.float32)
    # The cuts never part equal cells.
    for part in np.split(cells, np.searchsorted(cells, cells[_AT_ONCE::_AT_ONCE])):
        firsts = np.flatnonzero(np.diff(part, prepend=-1))
        own = slice(filled, filled := filled + len(firsts))
        columns[own], counts[own] = part[firsts] & 0xFFFFFFFF, np.diff(firsts, append=len(part))
        np.add.at(row_starts, (part[firsts] >> 32) + 1, np.int32(1))
    starts = torch.from_numpy(row_starts.cumsum(dtype=np.int32))
    indices, values = torch.from_numpy(columns[:filled]), torch.from_numpy(counts[:filled])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta")
        return torch.sparse_csr_tensor(starts, indices, values, size=shape, check_invariants=False)


class _Product(torch.autograd.Function):
    """Autograd would transpose the matrix on every backward pass."""

    @staticmethod
    def forward(ctx: Any, vector: Tensor, matrix: Tensor, transpose: Tensor) -> Tensor:
        ctx.matrices = transpose, matrix
        return matrix.to(vector.dtype) @ vector

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return _Product.apply(gradient.contiguous(), *ctx.matrices), None, None


class SparseWeights(LearnedTable):
    """One weight for each key seen in training, with a Gaussian prior.

    The optimiser moves `free`, and the weights are `free * unit`. A frequent feature gets a small unit, which
    evens out the curvature, so L-BFGS reaches the same optimum in far fewer iterations.
    """

    unit: Tensor
    stiffness: Tensor

    def __init__(self) -> None:
        super().__init__()
        self._hold(KeyIndex(_NOTHING), torch.zeros(0))

    def _hold(self, index: KeyIndex, weights: Tensor) -> None:
        self.index, self.free = index, nn.Parameter(weights)
        self.register_buffer("unit", torch.ones(()), persistent=False)
        self.register_buffer("stiffness", torch.zeros(()), persistent=False)

    def allocate(self, seen: Iterable[tuple[Ints, float]], l2: float, gather: Callable[[Tensor], Tensor]) -> None:
        """Make a zero weight for each hash that any process has seen.

        Args:
            seen: groups of hashes, with repeats, and the value v of the group's features. A weight here is v times
                the textbook one, so its penalty is `l2 / 2 * (weight / v) ** 2`. All processes list the same groups.
        """
        keys, counts, precisions = [_NOTHING], [_NOTHING], [np.zeros(0)]
        for hashes, value in seen:
            local_keys, local_counts = np.unique(truncate(hashes), return_counts=True)
            keys.append(gather(torch.from_numpy(local_keys)).numpy())
            counts.append(gather(torch.from_numpy(local_counts)).numpy())
            precisions.append(np.full(len(keys[-1]), l2 / value**2))
        distinct, first, inverse = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
        precision = np.concatenate(precisions)[first]
        curvature = precision + _CURVATURE * np.bincount(inverse, np.concatenate(counts), len(distinct))
        self._hold(KeyIndex(distinct), torch.zeros(len(distinct)))
        self.unit = torch.from_numpy(curvature**-0.5).float()
        self.stiffness = torch.from_numpy(precision / curvature).float()

    def incidence(self, pieces: Iterable[tuple[Ints, Ints]], scores: int, repeated: bool = False) -> Incidence:
        """The matrix for pieces of (score's row, hash). Hashes without a weight are dropped."""
        found = ((rows, *self.index.find(hashes)) for rows, hashes in pieces)
        return Incidence(((rows[at], columns) for rows, at, columns in found), (scores, len(self.index)), repeated)

    @property
    def values(self) -> Tensor:
        """[weights], in the order of `index`, on the CPU where the matrices are."""
        return (self.free * self.unit if self.unit.dim() else self.free).cpu()

    def forward(self, incidence: Incidence) -> Tensor:
        return incidence @ self.values

    def penalty(self) -> Tensor:
        return _Penalty.apply(self.free, self.stiffness)

    def add(self, hashes: Ints, amounts: np.ndarray) -> None:
        """After training, add fixed amounts to the weights of these hashes, which may be new."""
        keys, inverse = np.unique(np.concatenate([self.index.keys, truncate(hashes)]), return_inverse=True)
        sums = np.bincount(inverse, np.concatenate([self.values.detach().numpy(), amounts]), len(keys))
        self._hold(KeyIndex(keys), torch.from_numpy(sums).float())

    def freeze(self, max_weights: int | None = None) -> None:
        """Keep the largest weights, rounded as they will be stored, so that a saved model answers as this one."""
        weights = self.values.detach().half()
        keep = weights != 0
        if max_weights is not None and int(keep.sum()) > max_weights:
            keep &= weights.abs() > weights.abs().float().kthvalue(len(weights) - max_weights).values
        self._hold(KeyIndex(self.index.keys[keep.numpy()]), weights[keep].float())

    def _tensors(self, prefix: str) -> dict[str, Tensor]:
        own = {"free": self.free, "unit": self.unit, "stiffness": self.stiffness}
        return {prefix + name: tensor for name, tensor in own.items()} | {
            f"{prefix}keys": torch.tensor(self.index.keys)
        }

    def _take(self, tensors: Mapping[str, Tensor], prefix: str) -> None:
        free = tensors[f"{prefix}free"].detach()
        # The first release's `state_dict` held only `free`, which fits the model that it came from.
        if f"{prefix}keys" in tensors or free.shape != self.free.shape:
            keys, unit, stiffness = (tensors[prefix + name] for name in ("keys", "unit", "stiffness"))
            self.index = KeyIndex(keys.cpu().numpy())
            self.unit, self.stiffness = unit.to(self.unit, copy=True), stiffness.to(self.stiffness, copy=True)
        self.free.data = free.to(self.free, copy=True)  # the same parameter, which an optimiser may hold
        self.free.grad = None

    def export(self, prefix: str) -> dict[str, Tensor]:
        """The compact form that a model file holds."""
        return {f"{prefix}.values": self.values.detach().half(), **self.index.export(f"{prefix}.keys")}

    def restore(self, tensors: Mapping[str, Tensor], prefix: str) -> None:
        self._hold(KeyIndex.restore(tensors, f"{prefix}.keys"), tensors[f"{prefix}.values"].float())


class _Penalty(torch.autograd.Function):
    """Half the sum of `stiffness * free ** 2`, in a third of autograd's passes over millions of weights."""

    @staticmethod
    def forward(ctx: Any, free: Tensor, stiffness: Tensor) -> Tensor:
        ctx.slope = free * stiffness
        return ctx.slope.dot(free).double() / 2

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return ctx.slope * gradient.item(), None
