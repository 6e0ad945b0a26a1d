"""What the frozen lower layers make of each window, kept on disk so that training computes it once."""

import hashlib
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from torchwsd.io.progress import notice

_SPARE_BYTES = 1 << 31  # left free for the training state and the model
_WAIT_SECONDS = 60  # for other processes' writing


class LayerCache:
    """An SQLite file, which any number of processes fill as they go. Without it the results are the same, only slower.

    Args:
        shape: of one piece's states: the layers that are kept, and the width.
    """

    def __init__(self, path: Path, shape: tuple[int, int]) -> None:
        self.path, self._shape = path, shape
        self._has_complained = False

    def states(self, texts: Sequence[Sequence[int]], compute: Callable[[list[Sequence[int]]], Tensor]) -> Tensor:
        """[N, layers, width] for the pieces of all `texts`, rounded to half precision. `compute` gives new ones."""
        keys = [hashlib.blake2b(np.array(text, "<i4").tobytes(), digest_size=16).digest() for text in texts]
        by_key, found = dict(zip(keys, texts, strict=True)), {}
        with self._forgiving(), self._transaction() as database:
            for key, text in by_key.items():
                for (blob,) in database.execute("SELECT states FROM windows WHERE key = ?", (key,)):
                    if len(blob) == 2 * len(text) * self._shape[0] * self._shape[1]:
                        found[key] = torch.frombuffer(bytearray(blob), dtype=torch.half).view(-1, *self._shape)
        if missing := {key: text for key, text in by_key.items() if key not in found}:
            parts = compute(list(missing.values())).half().cpu().split(list(map(len, missing.values())))
            found |= dict(zip(missing, parts, strict=True))
            self._store({key: found[key].numpy().tobytes() for key in missing})
        return torch.cat([found[key] for key in keys]).float()

    def _store(self, blobs: dict[bytes, bytes]) -> None:
        with self._forgiving(), self._transaction() as database:
            if shutil.disk_usage(self.path.parent).free < _SPARE_BYTES:
                raise OSError("the disk is nearly full")
            database.executemany("INSERT OR REPLACE INTO windows VALUES (?, ?)", blobs.items())

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self.path, timeout=_WAIT_SECONDS)) as database, database:
            database.execute("CREATE TABLE IF NOT EXISTS windows (key BLOB PRIMARY KEY, states BLOB)")
            yield database

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        """No failure of the file stops the training."""
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            if not self._has_complained:
                notice(f"cannot keep the frozen layers' output in {self.path.parent}, so training is slower: {error}")
            self._has_complained = True
        except sqlite3.DatabaseError:  # damaged
            with suppress(OSError):
                self.path.unlink()
