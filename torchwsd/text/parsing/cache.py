"""Parses of corpus documents on disk, under a hash of what was parsed and by what.

A file is zlib over a line of JSON (the strings, and each passage's size) and a matrix of 32-bit integers.
"""

import hashlib
import json
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from torchwsd.errors import OutputError
from torchwsd.io.files import cache_home, replacing
from torchwsd.text.parsing.parse import Parse, Passage

_FORMAT = 1
_COLUMNS = 7


def cache_path(fingerprint: str, passages: Sequence[Passage]) -> Path:
    digest = hashlib.sha256(json.dumps([_FORMAT, fingerprint, passages]).encode()).hexdigest()
    return cache_home() / "parses" / f"{digest[:32]}.z"


def load_parses(path: Path, passages: Sequence[Passage]) -> list[Parse] | None:
    """The stored parses, or None if the file is missing or damaged."""
    try:
        header, _, body = zlib.decompress(path.read_bytes()).partition(b"\n")
        strings, shapes = json.loads(header)
        table = np.frombuffer(body, "<i4").reshape(_COLUMNS, -1)
        starts, ends, heads = table[:3].tolist()
        labels = np.array(strings, dtype=object)[table[3:]].tolist()
        parses, done = [], 0
        for passage, (size, has_tree, sentence_starts) in zip(passages, shapes, strict=True):
            rows = slice(done, done + size)
            tags, pos, lemmas, relations = (column[rows] for column in labels)
            tree = heads[rows] if has_tree else None
            parse = Parse(passage.text, starts[rows], ends[rows], tags, pos, lemmas, relations, tree, sentence_starts)
            parses.append(parse)
            done += size
    except (OSError, zlib.error, ValueError, TypeError, IndexError):
        return None
    return parses if done == len(starts) else None


def store_parses(path: Path, parses: Sequence[Parse]) -> None:
    """Keep parses for next time, if the cache can be written."""
    strings: dict[str, int] = {}
    columns: list[list[int]] = [[] for _ in range(_COLUMNS)]
    for parse in parses:
        labels = (parse.tags, parse.pos, parse.lemmas, parse.relations)
        numbered = [[strings.setdefault(label, len(strings)) for label in column] for column in labels]
        values = [parse.starts, parse.ends, parse.heads or [0] * len(parse), *numbered]
        for column, more in zip(columns, values, strict=True):
            column.extend(more)
    shapes = [(len(parse), parse.heads is not None, parse.sentence_starts) for parse in parses]
    content = json.dumps([list(strings), shapes]).encode() + b"\n" + np.array(columns, "<i4").tobytes()
    with suppress(OutputError), replacing(path) as temporary:
        temporary.write_bytes(zlib.compress(content))
