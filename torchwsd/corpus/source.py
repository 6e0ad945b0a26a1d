"""What a reader is handed: one file's text, and a tally of what could not be used."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from torchwsd.errors import DataError
from torchwsd.io.decoding import split_lines
from torchwsd.io.opening import Opened

MAX_WORDS = 1_000_000  # of one line or element, which is held whole


@dataclass
class Source:
    file: Opened
    unused: Counter[str] = field(default_factory=Counter)  # by a plural phrase, such as "empty words"
    needs_labels: bool = False

    @cached_property
    def path(self) -> Path:
        return Path(self.file.name)

    @cached_property
    def name(self) -> str:
        """The file's name without its extension, fit to start an instance id."""
        return "_".join(self.path.stem.split())

    @property
    def pieces(self) -> Iterator[str]:
        return self.file.pieces

    def lines(self) -> Iterator[tuple[int, str]]:
        return split_lines(self.pieces, self.path)

    def error(self, line: int, message: str) -> DataError:
        return DataError(f"{self.path}, {'row' if self.file.workbook else 'line'} {line}: {message}")

    def ignored(self, what: str, text: str) -> None:
        """Count the words of a text that the format has no place for."""
        if words := len(text.split()):
            self.unused[what] += words

    def check_words(self, count: int, line: int) -> None:
        if count > MAX_WORDS:
            raise self.error(line, f"more than {MAX_WORDS:,} words in one piece; split it into sentences")
