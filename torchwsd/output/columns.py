"""Aligned columns that fit a terminal, measured in its cells: a Chinese character takes two, an accent none."""

import os
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, islice
from typing import TextIO

from torchwsd.output.tagged import one_line, visible

_GAP = 2
_INDENT = 4  # of what goes on in the next line
_SAMPLE_ROWS = 500  # widths come from the first rows, so that a table can stream
_LAST_COLUMN = 20  # the least room for the last column, which holds prose; with less, it goes under the others
_MOST_MARKS = 16  # code points in one cell of the terminal


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(wcswidth(text), 0)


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


def write_columns(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    out: TextIO,
    width: int | None,
    unbroken: Collection[str] = (),
) -> None:
    """Write the rows under the header, or nothing if there are none.

    The last column wraps to fit `width`. Any other cell that does not fit moves to the next line whole, and is broken
    only if it is longer than a line and its column is not among the `unbroken`.
    """
    encoding = getattr(out, "encoding", None) or "utf-8"
    printable = ([_printable(cell, encoding) for cell in row] for row in rows)
    sample = list(islice(printable, _SAMPLE_ROWS))
    if not sample:
        return
    sample.insert(0, list(header))
    widths = [max(map(width_of, column)) for column in zip(*sample, strict=True)]
    starts, breakable = _starts(widths, width), [name not in unbroken for name in header]
    for row in chain(sample, printable):
        lines = [_aligned(row, widths)] if width is None else _fitted(row, starts, breakable, width)
        out.write("\n".join(lines) + "\n")


def _printable(cell: str, encoding: str) -> str:
    if cell.isascii() and cell.isprintable():
        return cell
    return visible(one_line(cell)).encode(encoding, "backslashreplace").decode(encoding)


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    padded = (cell + " " * (width - width_of(cell)) for cell, width in zip(cells, widths, strict=True))
    return (" " * _GAP).join(padded).rstrip()


def _starts(widths: Sequence[int], total: int | None) -> list[int]:
    """Where each column begins. A cell that is wider than its column pushes the next ones along."""
    *leading, last = widths
    if total is not None:
        leading = [min(width, total) for width in leading]
        while any(leading) and sum(leading) + _GAP * (len(leading) - 1) > total:
            leading[leading.index(max(leading))] -= 1
    starts = list(accumulate((width + _GAP for width in leading), initial=0))
    if total is not None and starts[-1] + min(last, _LAST_COLUMN) > total:
        starts[-1] = _INDENT if total >= _INDENT + _LAST_COLUMN else 0
    return starts


def _fitted(row: Sequence[str], starts: Sequence[int], breakable: Sequence[bool], total: int) -> Iterator[str]:
    line = ""
    for place, (cell, start) in enumerate(zip(row, starts, strict=True)):
        if not cell:
            continue
        used, width = width_of(line), width_of(cell)
        free = used + _GAP if line else 0
        if place == len(row) - 1:
            fits, parts = free <= start, list(_wrap(cell, total - start))
        else:
            start = max(start, free)
            fits = start + width <= total
            if not fits:
                start = _INDENT if _INDENT + width <= total else 0
            parts = list(_wrap(cell, total - start)) if breakable[place] else [cell]
        for part in parts:
            if line and not fits:
                yield line
                line, used = "", 0
            line, fits = line + " " * (start - used) + part, False
    yield line


def _fitting(text: str, width: int) -> int:
    """How many characters fit; at least one."""
    return bisect_right(range(1, len(text) + 1), width, key=lambda end: width_of(text[:end])) or 1


def _wrap(text: str, width: int) -> Iterator[str]:
    """Lines of at most `width` cells, broken at a space where there is one."""
    start = 0
    while start < len(text):
        rest = text[start : start + _MOST_MARKS * width + 1]
        length = _fitting(rest, width)
        space = rest.rfind(" ", 1, length + 1) if start + length < len(text) else -1
        yield rest[: length if space < 0 else space]
        start += length if space < 0 else space + 1
