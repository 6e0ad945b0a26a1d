"""What a reader is handed: one file's text, and a tally of what could not be used."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from torchwsd.errors import DataError
from torchwsd.io.decoding import split_lines


@dataclass
class Source:
    path: Path
    pieces: Iterator[str]
    unused: Counter[str] = field(default_factory=Counter)  # by a plural phrase, such as "empty words"

    @property
    def name(self) -> str:
        """The file's name without its extension, fit to start an instance id."""
        return "_".join(self.path.stem.split())

    def lines(self) -> Iterator[tuple[int, str]]:
        return split_lines(self.pieces, self.path)

    def error(self, line: int, message: str) -> DataError:
        return DataError(f"{self.path}, line {line}: {message}")
