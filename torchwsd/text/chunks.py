"""Cutting streams of text into chunks at places that depend on the text alone, not on how it arrived."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from torchwsd.text.cleaning import Span
from torchwsd.text.markup import BREAK, Edit, covered, scan

# Parsing needs memory in proportion to a chunk, so longer paragraphs are cut, at a sentence's end if there is one.
LONGEST_CHUNK = 5_000

_HIDDEN = "\x1f"  # a blank that does not make its line a blank one
_LINE_END = r"(?:\r\n|\r(?!\n)|[\n\x85\u2028])"
_PARAGRAPH_END = re.compile(rf"{_LINE_END}[^\S\r\n{_HIDDEN}]*[\r\n\x85\u2028]|[\f\u2029]")
_LAST_PLACES = [
    re.compile(r"(?s).*(?:[^\W\d_A-Z]{3}[.?!][\"'”’)]*(?=\s+[\"'“‘(]?[A-Z])|[。！？][”’」]*)"),
    re.compile(r"(?s).*[.?!;](?=\s)"),
    re.compile(r"(?s).*\S(?=\s)"),
    re.compile(r"(?s).*[,，、；]"),
]
_VISIBLE = re.compile(r"\S")


class Chunk(NamedTuple):
    """A paragraph as it stands in its document. Its `edits` say how to read its markup."""

    document: int
    offset: int
    text: str
    edits: tuple[Edit, ...] = ()

    @property
    def end(self) -> int:
        return self.offset + len(self.text)


def _end_of_chunk(text: str, start: int, complete: bool) -> int | None:
    """Where the chunk that begins at `start` ends, or None if that depends on text yet to come."""
    limit = start + LONGEST_CHUNK
    if paragraph := _PARAGRAPH_END.search(text, start, limit):
        return paragraph.end()
    if len(text) <= limit:
        return len(text) if complete else None
    for place in _LAST_PLACES:
        if found := place.match(text, start + LONGEST_CHUNK // 4, limit):
            return found.end()
    return limit


def _cover(replacement: str) -> str:
    if replacement == BREAK:
        return BREAK
    return "x" if replacement.strip() else _HIDDEN


def _cut(document: int, parts: Iterator[tuple[str, list[Edit]]]) -> Iterator[Chunk]:
    """The places are looked for in `shown`, a copy of the text in which markup is covered up."""
    text, shown, offset, complete = "", "", 0, False
    edits: deque[Edit] = deque()
    while not complete:
        part = next(parts, None)
        complete = part is None
        more, new_edits = part or ("", [])
        text, shown, start = text + more, shown + covered(more, offset + len(text), new_edits, _cover), 0
        edits += new_edits
        while visible := _VISIBLE.search(shown, start):
            start = visible.start()
            end = _end_of_chunk(shown, start, complete)
            if end is None:
                break
            inside, length = _take(edits, offset + start, offset + end)
            yield Chunk(document, offset + start, text[start : start + length], inside)
            start += length
        else:
            start = len(text)
            edits.clear()
        text, shown, offset = text[start:], shown[start:], offset + start


def _take(edits: deque[Edit], start: int, end: int) -> tuple[tuple[Edit, ...], int]:
    """The edits of a chunk, counted from its start; and its length, now that it cuts none of them in two."""
    inside = []
    while edits and (edit := edits[0]).start < end:
        if edit.start > start and (edit.end > end or edit.replacement == BREAK):
            end = edit.start
            break
        edits.popleft()
        if edit.start >= start:
            inside.append(Edit(edit.start - start, edit.end - start, edit.replacement))
            end = max(end, edit.end)
    return tuple(inside), end - start


def chunks(pieces: Iterable[tuple[int, str]], markup: str = "auto") -> Iterator[Chunk]:
    """The paragraphs of each document, less what is no prose. Consecutive pieces with one number are one document."""
    for document, group in groupby(pieces, key=itemgetter(0)):
        yield from _cut(document, scan(map(itemgetter(1), group), markup))


def around(text: str, span: Span, markup: str, context: int) -> tuple[list[Chunk], Chunk | None]:
    """The chunks of about `context` characters before a span, and those that the span touches, as one."""
    before: deque[Chunk] = deque()
    size, touched = 0, None
    for chunk in chunks([(0, text)], markup):
        if chunk.offset >= span[1]:
            break
        if chunk.end > span[0]:
            touched = _joined(touched, chunk, text) if touched else chunk
        else:
            before.append(chunk)
            size += len(chunk.text)
            while size > context and len(before) > 1:
                size -= len(before.popleft().text)
    return list(before), touched


def _joined(left: Chunk, right: Chunk, text: str) -> Chunk:
    shift = right.offset - left.offset
    gap = [Edit(len(left.text), shift, " ")] if left.end < right.offset else []
    moved = [Edit(start + shift, end + shift, replacement) for start, end, replacement in right.edits]
    return left._replace(text=text[left.offset : right.end], edits=(*left.edits, *gap, *moved))
