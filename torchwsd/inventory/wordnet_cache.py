"""Keeps the compiled WordNet in the cache."""

import gc
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from torchwsd.errors import OutputError
from torchwsd.inventory.wordnet_compile import LAYOUT, compile_wordnet
from torchwsd.io.files import cache_home, replacing
from torchwsd.io.progress import notice
from torchwsd.resources.locations import WORDNET, fingerprint


def compiled_file(folder: Path) -> Path:
    source = fingerprint([folder / name for name in WORDNET.required])
    return cache_home() / "compiled" / f"wordnet-{LAYOUT}-{source}.safetensors"


def compiled_arrays(folder: Path) -> dict[str, np.ndarray]:
    """The arrays for this folder, compiled now if the cache lacks them or holds a damaged file."""
    file = compiled_file(folder)
    with suppress(OSError, SafetensorError):
        return load_file(file)
    from filelock import FileLock  # imports asyncio, which a warm start can do without

    with ExitStack() as stack:
        with suppress(OSError, SafetensorError):
            file.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(file.with_suffix(".lock")))
            return load_file(file)  # another process was first
        notice(f"compiling the WordNet in {folder} (once)")
        if gc.isenabled():  # millions of small objects and no cycles: collecting would double the time
            gc.disable()
            stack.callback(gc.enable)
        arrays = compile_wordnet(folder)
        try:
            with replacing(file) as temporary:
                temporary.write_bytes(save(arrays))
        except OutputError:
            notice(f"cannot write to {file.parent}, so WordNet is compiled at every start; set TORCHWSD_HOME")
        return arrays
