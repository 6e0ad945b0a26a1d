"""Opening a file or a stream just far enough to tell what it holds."""

from collections.abc import Iterator
from itertools import chain
from typing import IO, NamedTuple

from torchwsd.io.decoding import iter_text, name_of
from torchwsd.io.files import PathLike
from torchwsd.io.workbook import Workbook

START = 60_000  # characters


class Opened(NamedTuple):
    name: str
    start: str  # enough of the text to tell its format
    pieces: Iterator[str]  # all of the text
    workbook: Workbook | None = None  # in place of text


def open_file(source: PathLike | IO[bytes], encoding: str | None = None) -> Opened:
    name = name_of(source)
    if workbook := Workbook.recognise(source, name):
        return Opened(name, "", iter(()), workbook)
    pieces = iter_text(source, encoding)
    start = take_start(pieces)
    return Opened(name, start, chain([start], pieces))


def take_start(pieces: Iterator[str]) -> str:
    """Enough of a text to tell its format; `pieces` goes on from there."""
    start = ""
    while len(start) < START and (piece := next(pieces, "")):
        start += piece
    return start
