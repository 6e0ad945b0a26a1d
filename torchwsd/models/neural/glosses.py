"""What the untrained encoder makes of each concept's definition. Each is computed once, and cached by its content."""

from collections.abc import Sequence

import torch
from torch import Tensor

from torchwsd.inventory import Inventory
from torchwsd.io.files import cache_home
from torchwsd.io.progress import progress
from torchwsd.models.base import Gather
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.pieces import Window
from torchwsd.models.neural.vector_cache import AT_ONCE, content_keys, read_vectors, write_vectors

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
    keys = content_keys([window.pieces for window in windows])
    vectors = torch.zeros(len(windows), encoder.width, dtype=torch.half)
    # The processes may be on machines with different caches.
    found = gather(read_vectors(folder, keys, vectors).to(torch.uint8)).view(-1, len(windows))
    processes, rank = len(found), torch.distributed.get_rank() if len(found) > 1 else 0
    missing = sorted((~found.bool().all(0)).nonzero().flatten().tolist(), key=lambda row: len(windows[row].pieces))
    own = missing[rank::processes]
    for start in progress(range(0, len(own), AT_ONCE), "encoding glosses"):
        rows = own[start : start + AT_ONCE]
        vectors[rows] = encode_windows(encoder, [windows[row] for row in rows])
        if len(missing) >= _FEWEST_CACHED:
            write_vectors(folder, keys[rows], vectors[rows])
    dealt = [row for process in range(processes) for row in missing[process::processes]]
    vectors[dealt] = gather(vectors[own].float().flatten()).view(-1, encoder.width).half()
    return vectors.float()
