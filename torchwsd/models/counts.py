"""Tables of counts, for the methods that are trained by counting."""

from collections.abc import Mapping

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from torchwsd.features import KeyIndex
from torchwsd.features.hashing import Ints
from torchwsd.features.index import truncate
from torchwsd.features.tables import LearnedTable
from torchwsd.models.base import Gather

Floats = NDArray[np.float64]


class Counts(LearnedTable):
    """A total for each hash; 0 for those never seen. Totals are rounded as they will be stored."""

    def __init__(self, keys: Ints | None = None, totals: Floats | None = None) -> None:
        super().__init__()
        self.index = KeyIndex(np.zeros(0, np.int64) if keys is None else keys)
        self.totals = np.array(() if totals is None else totals, np.float32)

    @classmethod
    def tally(cls, hashes: Ints, amounts: Floats, gather: Gather) -> "Counts":
        """Add up the `amounts` [K] of `hashes` [K] over all processes."""
        counted = amounts > 0
        local = _add_up(truncate(hashes[counted]), amounts[counted])
        keys, totals = _add_up(*(gather(torch.from_numpy(part)).numpy() for part in local))
        return cls(keys, totals)

    def __getitem__(self, hashes: Ints) -> Floats:
        totals = np.zeros(len(hashes))
        found, places = self.index.find(hashes)
        totals[found] = self.totals[places]
        return totals

    def _tensors(self, prefix: str) -> dict[str, Tensor]:
        return {f"{prefix}totals": torch.from_numpy(self.totals), **self.index.export(f"{prefix}keys")}

    def _take(self, tensors: Mapping[str, Tensor], prefix: str) -> None:
        totals = tensors[f"{prefix}totals"].to("cpu", torch.float32, copy=True).numpy()
        self.index, self.totals = KeyIndex.restore(tensors, f"{prefix}keys"), totals


def _add_up(keys: Ints, amounts: Floats) -> tuple[Ints, Floats]:
    distinct, inverse = np.unique(keys, return_inverse=True)
    # Without keys, bincount would answer in integers, which other processes could not join to their floats.
    return distinct, np.bincount(inverse, amounts, len(distinct)).astype(np.float64)
