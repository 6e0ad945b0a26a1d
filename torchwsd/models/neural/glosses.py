"""What the untrained encoder makes of each concept's definition. Each is computed once, and cached by its content."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from torchwsd.errors import OutputError
from torchwsd.features.hashing import Ints, hash_text
from torchwsd.inventory import Inventory
from torchwsd.io.files import cache_home, replacing
from torchwsd.io.progress import progress
from torchwsd.models.base import Gather
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.pieces import Window

_AT_ONCE = 1024  # and in one file, so that a stopped run loses little
_FEWEST_CACHED = 200  # fewer take under a second


def gloss_words(inventory: Inventory, sense: int) -> list[str]:
    """The synonyms, then the definition; a sense without one has only its name to go by.

    Examples are left out, because they may be training sentences too.
    """
    names = [word for other in inventory.synonyms(sense) for word in (inventory.lemma(other).replace("_", " "), ",")]
    return [*names[:-1], ":", *(inventory.gloss(sense) or inventory.synset(sense).replace("_", " ")).split()]


def gloss_windows(encoder: Encoder, inventory: Inventory, senses: Sequence[int]) -> list[Window]:
    return [cut[0] for cut in encoder.splitter.windows([gloss_words(inventory, sense) for sense in senses])]


@torch.no_grad()
def encode_windows(encoder: Encoder, windows: Sequence[Window]) -> Tensor:
    """[windows, width], the mean of each window's pieces, in half precision."""
    numbered = [Window(window.pieces, [(place, 0, 1)]) for place, window in enumerate(windows)]
    return encoder(numbered, len(windows))[:, -1].half().cpu()


def encode_glosses(encoder: Encoder, inventory: Inventory, senses: Sequence[int], gather: Gather) -> Tensor:
    """[senses, width]. The processes share the work."""
    windows = gloss_windows(encoder, inventory, senses)
    folder = cache_home() / "glosses" / encoder.digest.hex()[:16]
    keys = np.array([hash_text.__wrapped__(str(window.pieces)) for window in windows], np.int64)
    vectors = torch.zeros(len(windows), encoder.width, dtype=torch.half)
    # The processes may be on machines with different caches.
    found = gather(_read_cached(folder, keys, vectors).to(torch.uint8)).view(-1, len(windows))
    processes, rank = len(found), torch.distributed.get_rank() if len(found) > 1 else 0
    missing = sorted((~found.bool().all(0)).nonzero().flatten().tolist(), key=lambda row: len(windows[row].pieces))
    own = missing[rank::processes]
    for start in progress(range(0, len(own), _AT_ONCE), "encoding glosses"):
        rows = own[start : start + _AT_ONCE]
        vectors[rows] = encode_windows(encoder, [windows[row] for row in rows])
        if len(missing) >= _FEWEST_CACHED:
            _store(folder, keys[rows], vectors[rows])
    dealt = [row for process in range(processes) for row in missing[process::processes]]
    vectors[dealt] = gather(vectors[own].float().flatten()).view(-1, encoder.width).half()
    return vectors.float()


def _read_cached(folder: Path, keys: Ints, vectors: Tensor) -> Tensor:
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


def _store(folder: Path, keys: Ints, vectors: Tensor) -> None:
    order = keys.argsort()
    name = hashlib.sha256(keys.tobytes()).hexdigest()[:32]
    with suppress(OutputError), replacing(folder / f"{name}.safetensors") as temporary:
        temporary.write_bytes(save({"keys": torch.from_numpy(keys[order]), "vectors": vectors[order]}))
