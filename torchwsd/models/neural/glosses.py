"""What the untrained encoder makes of each concept's definition. It is computed once and cached."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor

from torchwsd.errors import OutputError
from torchwsd.inventory import Inventory
from torchwsd.io.files import cache_home, replacing
from torchwsd.io.progress import progress
from torchwsd.models.base import Gather
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.pieces import Window

_AT_ONCE = 1024
_FEWEST_CACHED = 200  # fewer take under a second


def gloss_words(inventory: Inventory, sense: int) -> list[str]:
    """The synonyms, then the definition; a sense without one has only its name to go by.

    Examples are left out, because they may be training sentences too.
    """
    names = [word for other in inventory.synonyms(sense) for word in (inventory.lemma(other).replace("_", " "), ",")]
    return [*names[:-1], ":", *(inventory.gloss(sense) or inventory.synset(sense).replace("_", " ")).split()]


def cache_file(encoder: Encoder, windows: Sequence[Window]) -> Path:
    key = hashlib.sha256(encoder.digest + json.dumps([window.pieces for window in windows]).encode())
    return cache_home() / "glosses" / f"{key.hexdigest()[:32]}.safetensors"


def gloss_windows(encoder: Encoder, inventory: Inventory, senses: Sequence[int]) -> list[Window]:
    return [cut[0] for cut in encoder.splitter.windows([gloss_words(inventory, sense) for sense in senses])]


@torch.no_grad()
def encode_windows(encoder: Encoder, windows: Sequence[Window]) -> Tensor:
    """[windows, width], the mean of each window's pieces, in half precision."""
    vectors = torch.zeros(len(windows), encoder.width, dtype=torch.half)
    by_length = sorted(range(len(windows)), key=lambda row: len(windows[row].pieces))
    for start in progress(range(0, len(windows), _AT_ONCE), "encoding glosses"):
        rows = by_length[start : start + _AT_ONCE]
        part = [Window(windows[row].pieces, [(place, 0, 1)]) for place, row in enumerate(rows)]
        vectors[rows] = encoder(part, len(rows))[:, -1].half().cpu()
    return vectors


def encode_glosses(encoder: Encoder, inventory: Inventory, senses: Sequence[int], gather: Gather) -> Tensor:
    """[senses, width]. The processes share the work."""
    windows = gloss_windows(encoder, inventory, senses)
    file, vectors = cache_file(encoder, windows), None
    with suppress(OSError, SafetensorError, KeyError):
        vectors = load(file.read_bytes())["vectors"]
    # The processes may be on machines with different caches.
    cached = gather(torch.tensor([int(vectors is not None)]))
    if vectors is None or not cached.all():
        size = -(-len(windows) // len(cached))
        start = size * (torch.distributed.get_rank() if len(cached) > 1 else 0)
        own = encode_windows(encoder, windows[start : start + size])
        vectors = gather(own.float().flatten()).view(-1, encoder.width).half()
        if len(windows) >= _FEWEST_CACHED:
            with suppress(OutputError), replacing(file) as temporary:
                temporary.write_bytes(save({"vectors": vectors}))
    return vectors.float()
