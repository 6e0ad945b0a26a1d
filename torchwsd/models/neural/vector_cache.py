"""Vectors on disk, found by a hash of the text that was encoded."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from torchwsd.errors import OutputError
from torchwsd.features.hashing import Ints, hash_text
from torchwsd.io.files import replacing
from torchwsd.io.progress import progress

AT_ONCE = 1024  # vectors in one file, so that a stopped run loses little
_FEWEST_KEPT = 32  # fewer are encoded faster than one more file is searched


def content_keys(contents: Sequence[object]) -> Ints:
    return np.array([hash_text.__wrapped__(str(content)) for content in contents], np.int64)


def cached_vectors(
    folder: Path, contents: Sequence[object], size: int, encode: Callable[[list[int]], Tensor]
) -> Tensor:
    """[contents, size]. `encode` is given the places of those that `folder` lacks."""
    keys, vectors = content_keys(contents), torch.zeros(len(contents), size, dtype=torch.half)
    missing = (~read_vectors(folder, keys, vectors)).nonzero().flatten().tolist()
    for start in progress(range(0, len(missing), AT_ONCE), f"encoding {folder.name}"):
        rows = missing[start : start + AT_ONCE]
        vectors[rows] = encode(rows).half().cpu()
        if len(missing) >= _FEWEST_KEPT:
            write_vectors(folder, keys[rows], vectors[rows])
    return vectors.float()


def read_vectors(folder: Path, keys: Ints, vectors: Tensor) -> Tensor:
    """Fill in the rows of `vectors` whose `keys` the cache has, and say which those are."""
    found = np.zeros(len(keys), bool)
    for path in sorted(folder.glob("*.safetensors")):
        with suppress(OSError, SafetensorError), safe_open(path, "numpy") as file:
            stored = file.get_tensor("keys")
            places = np.searchsorted(stored, keys).clip(max=len(stored) - 1)
            if (hits := stored[places] == keys).any():
                vectors[torch.from_numpy(hits)] = torch.from_numpy(file.get_tensor("vectors")[places[hits]])
                found |= hits
    return torch.from_numpy(found)


def write_vectors(folder: Path, keys: Ints, vectors: Tensor) -> None:
    order = keys.argsort()
    name = hashlib.sha256(keys.tobytes()).hexdigest()[:32]
    with suppress(OutputError), replacing(folder / f"{name}.safetensors") as temporary:
        temporary.write_bytes(save({"keys": torch.from_numpy(keys[order]), "vectors": vectors[order]}))
