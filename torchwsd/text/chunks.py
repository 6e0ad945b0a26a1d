"""Cutting streams of text into chunks at places that depend on the text alone, not on how it arrived."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from torchwsd.text.markup import check_markup

# Parsing needs memory in proportion to a chunk, so longer paragraphs are cut, at a sentence's end if there is one.
LONGEST_CHUNK = 5_000

_LINE_END = r"(?:\r\n|\r(?!\n)|[\n\x85\u2028])"
_PARAGRAPH_END = re.compile(rf"{_LINE_END}[^\S\r\n]*[\r\n\x85\u2028]|[\f\u2029]")
_LAST_PLACES = [
    re.compile(r"(?s).*(?:[^\W\d_A-Z]{3}[.?!][\"'”’)]*(?=\s+[\"'“‘(]?[A-Z])|[。！？][”’」]*)"),
    re.compile(r"(?s).*[.?!;](?=\s)"),
    re.compile(r"(?s).*\S(?=\s)"),
    re.compile(r"(?s).*[,，、；]"),
]
_VISIBLE = re.compile(r"\S")


class Chunk(NamedTuple):
    document: int
    offset: int
    text: str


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


def _cut(document: int, texts: Iterable[str]) -> Iterator[Chunk]:
    pieces = iter(texts)
    text, offset, complete = "", 0, False
    while not complete:
        piece = next(pieces, None)
        complete = piece is None
        text, start = text + (piece or ""), 0
        while visible := _VISIBLE.search(text, start):
            start = visible.start()
            end = _end_of_chunk(text, start, complete)
            if end is None:
                break
            yield Chunk(document, offset + start, text[start:end])
            start = end
        else:
            start = len(text)
        text, offset = text[start:], offset + start


def chunks(pieces: Iterable[tuple[int, str]], markup: str = "auto") -> Iterator[Chunk]:
    """The paragraphs of each document. Consecutive pieces with one number are one document."""
    check_markup(markup)
    for document, group in groupby(pieces, key=itemgetter(0)):
        yield from _cut(document, map(itemgetter(1), group))
