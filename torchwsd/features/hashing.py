"""Strings and their combinations as 64-bit numbers, so that feature extraction is array arithmetic.

Stored models hold these numbers: any change to a result here is a new model format.
"""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

_MULTIPLIER = np.int64(0x2545F4914F6CDD1D)


@lru_cache(maxsize=1 << 17)
def hash_text(text: str) -> int:
    return int.from_bytes(blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest(), "little", signed=True)


def hash_texts(texts: Iterable[str]) -> Ints:
    return np.fromiter(map(hash_text, texts), np.int64)


def combine(template: str, *parts: Ints) -> Ints:
    """One hash for each row of `parts` (which broadcast); it depends on their order and on the template's name."""
    combined = np.array([hash_text(template)])
    for part in parts:
        combined = (combined ^ part) * _MULTIPLIER
        combined ^= (combined.view(np.uint64) >> np.uint64(32)).view(np.int64)
    return combined


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """`arange(start, start + size)` for each start and size, joined."""
    ends = np.cumsum(sizes)
    joined = np.repeat(starts - (ends - sizes), sizes)
    joined += np.arange(len(joined))
    return joined
