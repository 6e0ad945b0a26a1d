"""JSON Lines: one object for each annotation."""

import json
from typing import TextIO

from torchwsd.output.tagged import Tagged, annotations_of

_FIELDS = ("text", "start", "end", "lemma", "pos", "sense", "synset", "gloss", "probability")
_ALTERNATIVE_FIELDS = ("sense", "synset", "gloss", "probability")
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


def write(tagged: Tagged, out: TextIO) -> None:
    for sentence, annotation in annotations_of(tagged):
        record = {"doc": sentence.doc, **{name: getattr(annotation, name) for name in _FIELDS}}
        record["alternatives"] = [
            {name: getattr(other, name) for name in _ALTERNATIVE_FIELDS} for other in annotation.alternatives
        ]
        if annotation.id:
            record["id"] = annotation.id
        line = _encode(record)
        if not line.isascii():  # some readers end a line at these
            line = line.replace("\x85", r"\u0085").replace("\u2028", r"\u2028").replace("\u2029", r"\u2029")
        out.write(line + "\n")
