"""The data of a call to `train` or `evaluate`: files, folders and sentences in memory."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, Self

from torchwsd.corpus.packing import pack, unpack
from torchwsd.corpus.reading import read_corpus
from torchwsd.corpus.sentence import Sentence
from torchwsd.errors import UsageError
from torchwsd.io.files import PathLike

# One path, or any mix of paths and sentences.
Data = PathLike | Iterable[PathLike | Sentence]


class Dataset:
    """The sentences of the paths, read anew in each iteration, then those that were given."""

    def __init__(self, data: Data, keys: PathLike | None = None, encoding: str | None = None) -> None:
        items = list(data) if isinstance(data, Iterable) and not isinstance(data, str) else [data]
        self.paths = [item for item in items if isinstance(item, str | os.PathLike)]
        self.sentences = [item for item in items if isinstance(item, Sentence)]
        self.keys, self.encoding = keys, encoding
        if len(self.paths) + len(self.sentences) < len(items):
            raise UsageError("data must be paths of files or folders, or torchwsd.corpus.Sentence objects")

    def __iter__(self) -> Iterator[Sentence]:
        read = read_corpus(self.paths, encoding=self.encoding, keys=self.keys) if self.paths else ()
        return chain(read, self.sentences)

    @property
    def files(self) -> list[PathLike]:
        """The paths and the key file."""
        return self.paths if self.keys is None else [*self.paths, self.keys]

    @property
    def names(self) -> list[str]:
        """File names without their folders, which would tell a model's users about its maker's machine."""
        names = [Path(os.path.abspath(path)).name for path in self.paths]
        return names + (["sentences in memory"] if self.sentences else [])

    def to_json(self) -> list[Any]:
        """For other processes, which read the files themselves."""
        for path in (os.fspath(file) for file in self.files if os.path.exists(file)):
            if path.startswith(("/dev/fd/", "/dev/stdin")) or not (os.path.isfile(path) or os.path.isdir(path)):
                raise UsageError(f"{path} is a stream, and every worker reads the data itself; save it as a file")
        keys = None if self.keys is None else os.fspath(self.keys)
        return [[os.fspath(path) for path in self.paths], list(map(pack, self.sentences)), keys, self.encoding]

    @classmethod
    def from_json(cls, values: list[Any]) -> Self:
        paths, sentences, keys, encoding = values
        return cls([*paths, *map(unpack, sentences)], keys, encoding)
