"""Aligned columns that fit a terminal, measured in its cells: a Chinese character takes two, an accent none."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, zip_longest
from typing import TextIO

_GAP = 2
_SAMPLE_ROWS = 500  # widths come from the first rows, so that a table can stream
_NARROWEST = 6  # below this a column is unreadable, and rows are stacked instead
_LAST_COLUMN = 24  # the room kept for the last column, which holds prose
# Escape sequences and direction overrides in a user's text would act on the terminal.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def width_of(text: str) -> int:
    return len(text) if text.isascii() else sum(map(_cells, text))


def _cells(character: str) -> int:
    if character == "\ufe0f":  # turns the symbol before it into a wide emoji
        return 1
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def terminal_width(out: TextIO) -> int | None:
    """The width to fit: COLUMNS if it is set, else the terminal's; None for a file or a pipe."""
    with suppress(ValueError):
        if (columns := int(os.environ.get("COLUMNS", ""))) > 0:
            return columns
    if not out.isatty():
        return None
    with suppress(OSError, ValueError):
        return os.get_terminal_size(out.fileno()).columns or 80
    return 80


def write_columns(header: Sequence[str], rows: Iterable[Sequence[str]], out: TextIO, width: int | None) -> None:
    """Write the rows under the header, or nothing if there are none. Cells wrap where `width` demands it."""
    encoding = getattr(out, "encoding", None) or "utf-8"
    printable = ([_printable(cell, encoding) for cell in row] for row in rows)
    sample = list(islice(printable, _SAMPLE_ROWS))
    if not sample:
        return
    sample.insert(0, list(header))
    widths = [max(map(width_of, column)) for column in zip(*sample, strict=True)]
    fitted = widths if width is None else _fit(widths, width)
    for row in chain(sample, printable):
        if width is None:
            lines = [_aligned(row, widths)]
        elif fitted:
            lines = [_aligned(cells, fitted) for cells in zip_longest(*map(_wrap, row, fitted), fillvalue="")]
        else:
            lines = [*_wrap(" ".join(filter(None, row)), width), ""]
        out.write("\n".join(lines) + "\n")


def _printable(cell: str, encoding: str) -> str:
    if cell.isascii() and cell.isprintable():
        return cell
    return _CONTROLS.sub("\ufffd", " ".join(cell.split())).encode(encoding, "backslashreplace").decode(encoding)


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    padded = (cell + " " * (width - width_of(cell)) for cell, width in zip(cells, widths, strict=True))
    return (" " * _GAP).join(padded).rstrip()


def _fit(widths: Sequence[int], total: int) -> list[int]:
    """Narrow the widest columns until the last has room, and give it the rest; empty if that cannot be done."""
    *leading, last = widths
    room = total - _GAP * len(leading)
    leading = [min(width, total) for width in leading]
    while sum(leading) + min(last, _LAST_COLUMN) > room:
        if max(leading, default=0) <= _NARROWEST:
            return []
        leading[leading.index(max(leading))] -= 1
    return [*leading, room - sum(leading)]


def _wrap(text: str, width: int) -> Iterator[str]:
    """Lines of at most `width` cells, broken at a space where there is one."""
    start = used = 0
    for at, character in enumerate(text if width_of(text) > width else ""):
        used += _cells(character)
        if used > width and at > start:
            space = text.rfind(" ", start + 1, at + 1)
            yield text[start : at if space < 0 else space]
            start = at if space < 0 else space + 1
            used = width_of(text[start : at + 1])
    yield text[start:]
