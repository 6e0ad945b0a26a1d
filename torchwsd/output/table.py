"""A table for people: one row for each word, and under it one for each alternative."""

from collections.abc import Iterator
from typing import TextIO

from torchwsd.output.columns import terminal_width, write_columns
from torchwsd.output.tagged import Tagged, annotations_of


def write(tagged: Tagged, out: TextIO) -> None:
    write_columns(("word", "sense", "synset", "prob", "gloss"), _rows(tagged), out, terminal_width(out))


def _rows(tagged: Tagged) -> Iterator[tuple[str, ...]]:
    for _, annotation in annotations_of(tagged):
        yield annotation.text, annotation.sense, annotation.synset, f"{annotation.probability:.2f}", annotation.gloss
        for other in annotation.alternatives:
            yield "", other.sense, other.synset, f"{other.probability:.2f}", other.gloss
