"""CSV for spreadsheets and data frames: one row for each word, and after it one for each alternative."""

import csv
import re
from typing import TextIO

from torchwsd.annotation import CONCEPT_FIELDS, Alternative, Annotation
from torchwsd.output.tagged import Tagged, annotations_of, one_line, visible

_WORD_FIELDS = ("doc", "text", "start", "end", "lemma", "pos")
_HEADER = (*_WORD_FIELDS, "sense", "synset", "gloss", "probability", *CONCEPT_FIELDS, "rank", "id")
# Quotes that already stand before the sign get another, so that taking one off always gives the text back.
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]")


def write(tagged: Tagged, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_HEADER)
    for sentence, a in annotations_of(tagged):
        word = _cell(sentence.doc), _cell(one_line(a.text)), a.start, a.end, _cell(a.lemma), _cell(a.pos)
        senses: list[Annotation | Alternative] = [a, *a.alternatives]
        writer.writerows((*word, *_sense_cells(sense), rank, _cell(a.id)) for rank, sense in enumerate(senses, 1))


def _sense_cells(sense: Annotation | Alternative) -> list[str]:
    names = sense.sense, sense.synset, one_line(sense.gloss)
    concept = sense.offset or "", sense.ili or "", sense.supersense or "", ", ".join(sense.synonyms)
    return [*map(_cell, names), f"{sense.probability:.4f}", *map(_cell, concept)]


def _cell(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    text = visible(text)
    return "'" + text if _FORMULA.match(text) else text
