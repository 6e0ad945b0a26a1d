"""A table for people: one row for each word, and under it one for each alternative."""

from collections.abc import Iterator
from typing import TextIO

from torchwsd.output.columns import terminal_width, write_columns
from torchwsd.output.tagged import Tagged, annotations_of

_HEADER = ("doc", "word", "sense", "synset", "prob", "gloss")


def write(tagged: Tagged, out: TextIO, documents: bool = False) -> None:
    """With `documents`, the first column says which one a word is in."""
    first = 0 if documents else 1
    rows = (row[first:] for row in _rows(tagged))
    write_columns(_HEADER[first:], rows, out, terminal_width(out), unbroken=("sense", "synset"))


def _rows(tagged: Tagged) -> Iterator[tuple[str, ...]]:
    for sentence, a in annotations_of(tagged):
        yield sentence.doc, a.text, a.sense, a.synset, f"{a.probability:.2f}", a.gloss
        for other in a.alternatives:
            yield "", "", other.sense, other.synset, f"{other.probability:.2f}", other.gloss
