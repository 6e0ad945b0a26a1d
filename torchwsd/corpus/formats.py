"""The corpus formats, and telling them from each other and from prose by the start of a file."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from torchwsd.corpus import semcor, unified
from torchwsd.corpus.sentence import Sentence
from torchwsd.corpus.source import Source
from torchwsd.decoding import iter_text
from torchwsd.files import PathLike

READERS: dict[str, Callable[[Source], Iterator[Sentence]]] = {
    "semcor": semcor.read,
    "unified": unified.read,
}

_START = 60_000  # characters


def detect_format(path: PathLike, encoding: str | None = None) -> str | None:
    """The name of a file's corpus format, or None for plain text. A pipe counts as text: looking would drain it."""
    if Path(path).is_fifo() or Path(path).is_char_device():
        return None
    return format_of(take_start(iter_text(path, encoding)))


def take_start(pieces: Iterator[str]) -> str:
    """Enough of a text to tell its format; `pieces` goes on from there."""
    start = ""
    while len(start) < _START and (piece := next(pieces, "")):
        start += piece
    return start


def format_of(start: str) -> str | None:
    if start.lstrip().startswith("<"):
        return _markup_format(start)
    return None


def _markup_format(start: str) -> str | None:
    names = re.findall(r"<([A-Za-z][\w.:-]*)", re.sub(r"<!--.*?(?:-->|\Z)", "", start, flags=re.S))
    root = names[0] if names else ""
    if root in ("contextfile", "context"):
        return "semcor"
    if root == "corpus":
        return "unified"
    return None
