"""The corpus formats, and telling them from each other and from prose by the start of a file."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from torchwsd.corpus import conllu, lexical_sample, semcor, spans, unified, word_code
from torchwsd.corpus.sentence import Sentence
from torchwsd.corpus.source import Source
from torchwsd.io.decoding import iter_text
from torchwsd.io.files import PathLike
from torchwsd.io.json_lines import is_json
from torchwsd.io.records import find_header

READERS: dict[str, Callable[[Source], Iterator[Sentence]]] = {
    "semcor": semcor.read,
    "unified": unified.read,
    "lexical-sample": lexical_sample.read,
    "conllu": conllu.read,
    "jsonl": spans.read_json,
    "csv": spans.read_sheet,
    "word-code": word_code.read,
}

_START = 60_000  # characters


def detect_format(path: PathLike, encoding: str | None = None) -> str | None:
    """The name of a file's corpus format, or None for plain text. A pipe counts as text: looking would drain it."""
    if Path(path).is_fifo() or Path(path).is_char_device():
        return None
    return format_of(take_start(iter_text(path, encoding)))


def take_start(pieces: Iterator[str]) -> str:
    """Enough of a text to tell its format; `pieces` goes on from there."""
    start = ""
    while len(start) < _START and (piece := next(pieces, "")):
        start += piece
    return start


def format_of(start: str, *, is_corpus: bool = False) -> str | None:
    """`is_corpus` says that the text cannot be prose, so weaker signs will do."""
    start = start[:_START].lstrip()
    if start.startswith("<") and (kind := _markup_format(start)):
        return kind
    if is_json(start):
        named = re.search(r'"\s*(text|sentence|context)\s*"\s*:', start, re.IGNORECASE)
        return "jsonl" if named or is_corpus else None
    lines = re.split("\r\n|\r|\n", start)
    if conllu.recognises(lines):
        return "conllu"
    header = find_header(lines, spans.FIELDS)
    if header and (is_corpus or _is_sheet(lines, *header)):
        return "csv"
    return "word-code" if word_code.recognises(lines[:500], any_label=is_corpus) else None


def _is_sheet(lines: list[str], index: int, delimiter: str, cells: list[str]) -> bool:
    """A line of prose may list the columns' names too, but it is not followed by rows."""
    rows = [line for line in lines[index + 1 : index + 20] if line.strip()]
    short_names = all(len(cell.split()) <= 3 for cell in cells)
    return short_names and sum(row.count(delimiter) >= 2 for row in rows) > 0.7 * len(rows)


def _markup_format(start: str) -> str | None:
    names = re.findall(r"<([A-Za-z][\w.:-]*)", re.sub(r"<!--.*?(?:-->|\Z)", "", start, flags=re.S))
    root = names[0] if names else ""
    if root == "contextfile" or (root == "context" and "wf" in names):
        return "semcor"
    if root == "lexelt" or (root == "corpus" and "lexelt" in names):
        return "lexical-sample"
    if root == "corpus" and (len(names) == 1 or names[1] in ("text", "sentence")):
        return "unified"
    return None
