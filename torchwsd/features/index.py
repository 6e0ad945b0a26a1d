"""A set of hashes that finds millions of them in a few array operations."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from torchwsd.features.hashing import Ints

# With some millions of keys, 48 bits confuse about one look-up in fifty million, and store in half the room.
_KEY_BITS = 48
_LOW_BITS = 32


def truncate(hashes: Ints) -> Ints:
    """The keys of these hashes."""
    return hashes & ((1 << _KEY_BITS) - 1)


class KeyIndex:
    """Numbers some distinct keys from 0, in sorted order."""

    def __init__(self, sorted_keys: Ints) -> None:
        # The last key is above all others, so every scan ends.
        self._keys = np.append(sorted_keys, 1 << _KEY_BITS)
        bits = len(sorted_keys).bit_length()
        self._bucket_shift, self._filter_shift = _KEY_BITS - bits, _KEY_BITS - bits - 2
        sizes = np.bincount(sorted_keys >> self._bucket_shift, minlength=1 << bits).astype(np.int32)
        self._bucket_start = np.cumsum(sizes, dtype=np.int32) - sizes
        # Most look-ups miss, and most misses end at this one read.
        self._filter = np.zeros(4 << bits, bool)
        self._filter[sorted_keys >> self._filter_shift] = True

    def __len__(self) -> int:
        return len(self._keys) - 1

    @property
    def keys(self) -> Ints:
        return self._keys[:-1]

    def find(self, hashes: Ints) -> tuple[Ints, Ints]:
        """Which of `hashes` [K] are here, as ascending indices, and the number of each."""
        keys = truncate(hashes)
        likely = np.flatnonzero(self._filter.take(keys >> self._filter_shift))
        keys = keys.take(likely)
        places = self._bucket_start.take(keys >> self._bucket_shift).astype(np.int64)
        behind = np.flatnonzero(self._keys.take(places) < keys)
        while len(behind):
            places[behind] += 1
            behind = behind[self._keys.take(places.take(behind)) < keys.take(behind)]
        found = np.flatnonzero(self._keys.take(places) == keys)
        return likely.take(found), places.take(found)

    def export(self, prefix: str) -> dict[str, Tensor]:
        """Each key's low bits, and the high bits run-length coded."""
        high, runs = np.unique(self.keys >> _LOW_BITS, return_counts=True)
        parts = {"low": self.keys.astype(np.uint32).view(np.int32), "high": high, "runs": runs}
        return {f"{prefix}.{name}": torch.from_numpy(part.astype(np.int32)) for name, part in parts.items()}

    @classmethod
    def restore(cls, tensors: Mapping[str, Tensor], prefix: str) -> "KeyIndex":
        low, high, runs = (tensors[f"{prefix}.{name}"].cpu().numpy() for name in ("low", "high", "runs"))
        keys = np.repeat(high.astype(np.int64) << _LOW_BITS, runs)
        keys |= low.view(np.uint32)
        return cls(keys)
