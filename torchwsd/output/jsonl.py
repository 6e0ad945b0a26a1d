"""JSON Lines: one object for each annotation."""

import json
import re
from operator import attrgetter
from typing import TextIO

from torchwsd.annotation import CONCEPT_FIELDS
from torchwsd.io.escaping import escaped
from torchwsd.output.tagged import Tagged, annotations_of

_SENSE_FIELDS = ("sense", "synset", "gloss", "probability", *CONCEPT_FIELDS)
_FIELDS = ("text", "start", "end", "lemma", "pos", *_SENSE_FIELDS)
_sense_values, _values = attrgetter(*_SENSE_FIELDS), attrgetter(*_FIELDS)
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
# JSON lets these stand, but they act on a terminal, or end a line for some readers.
_UNSAFE = re.compile("[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def write(tagged: Tagged, out: TextIO) -> None:
    for sentence, annotation in annotations_of(tagged):
        record = {"doc": sentence.doc, **dict(zip(_FIELDS, _values(annotation), strict=True))}
        others = [dict(zip(_SENSE_FIELDS, _sense_values(other), strict=True)) for other in annotation.alternatives]
        line = _encode({**record, "alternatives": others, **({"id": annotation.id} if annotation.id else {})})
        out.write((line if line.isascii() and "\x7f" not in line else escaped(line, _UNSAFE)) + "\n")
