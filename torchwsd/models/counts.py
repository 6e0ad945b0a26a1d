"""Tables of counts, for the methods that are trained by counting."""

from collections.abc import Mapping

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from torchwsd.features import KeyIndex
from torchwsd.features.hashing import Ints
from torchwsd.features.index import truncate
from torchwsd.models.base import Gather

Floats = NDArray[np.float64]


class Counts:
    """A total for each hash; 0 for those never seen. Totals are rounded as they will be stored."""

    def __init__(self, index: KeyIndex, totals: NDArray[np.floating]) -> None:
        self.index, self.totals = index, totals.astype(np.float32)

    @classmethod
    def tally(cls, hashes: Ints, amounts: Floats, gather: Gather) -> "Counts":
        """Add up the `amounts` [K] of `hashes` [K] over all processes."""
        counted = amounts > 0
        local = _add_up(truncate(hashes[counted]), amounts[counted])
        keys, totals = _add_up(*(gather(torch.from_numpy(part)).numpy() for part in local))
        return cls(KeyIndex(keys), totals)

    def __getitem__(self, hashes: Ints) -> Floats:
        totals = np.zeros(len(hashes))
        found, places = self.index.find(hashes)
        totals[found] = self.totals[places]
        return totals

    def export(self, prefix: str) -> dict[str, Tensor]:
        return {f"{prefix}.totals": torch.from_numpy(self.totals), **self.index.export(f"{prefix}.keys")}

    @classmethod
    def restore(cls, tensors: Mapping[str, Tensor], prefix: str) -> "Counts":
        return cls(KeyIndex.restore(tensors, f"{prefix}.keys"), tensors[f"{prefix}.totals"].numpy())


def _add_up(keys: Ints, amounts: Floats) -> tuple[Ints, Floats]:
    distinct, inverse = np.unique(keys, return_inverse=True)
    # Without keys, bincount would answer in integers, which other processes could not join to their floats.
    return distinct, np.bincount(inverse, amounts, len(distinct)).astype(np.float64)
