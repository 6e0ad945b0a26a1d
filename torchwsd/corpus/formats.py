"""The corpus formats, and telling them from each other and from prose by the start of a file."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from torchwsd.corpus import all_words, conllu, lexical_sample, semcor, spans, ufsac, unified, word_code
from torchwsd.corpus.sentence import Sentence
from torchwsd.corpus.source import Source
from torchwsd.corpus.structure import element_names, sample_rows
from torchwsd.io.files import PathLike
from torchwsd.io.json_lines import is_json
from torchwsd.io.opening import START, Opened, open_file
from torchwsd.io.records import find_header

READERS: dict[str, Callable[[Source], Iterator[Sentence]]] = {
    "semcor": semcor.read,
    "unified": unified.read,
    "all-words": all_words.read,
    "ufsac": ufsac.read,
    "lexical-sample": lexical_sample.read,
    "conllu": conllu.read,
    "jsonl": spans.read_json,
    "csv": spans.read_sheet,
    "xlsx": spans.read_sheet,
    "word-code": word_code.read,
}


def detect_format(path: PathLike, encoding: str | None = None) -> str | None:
    """The name of a file's corpus format, or None for plain text. A pipe counts as text: looking would drain it."""
    if Path(path).is_fifo() or Path(path).is_char_device():
        return None
    return format_of(open_file(path, encoding))


def format_of(file: Opened, *, is_corpus: bool = False) -> str | None:
    """`is_corpus` says that the text cannot be prose, so weaker signs will do."""
    if file.workbook:
        return "xlsx"
    start = file.start[:START].lstrip()
    if start.startswith("<") and (kind := _markup_format(start)):
        return kind
    if is_json(start):
        named = re.search(
            r'"\s*(?:(?:text|sentence|context)\s*"\s*:|(?:tokens|words)\s*"\s*:\s*\[\s*")', start, re.IGNORECASE
        )
        return "jsonl" if named or is_corpus else None
    lines = re.split("\r\n|\r|\n", start)
    if conllu.recognises(lines):
        return "conllu"
    header = find_header(lines, spans.FIELDS)
    if header and spans.is_header(header[2]) and (is_corpus or _is_sheet(lines, *header)):
        return "csv"
    return "word-code" if word_code.recognises(lines[:500], any_label=is_corpus) else None


def _is_sheet(lines: list[str], index: int, delimiter: str, cells: list[str]) -> bool:
    """A line of prose may list the columns' names too, but it is not followed by rows."""
    rows = sample_rows(lines[index + 1 :], delimiter)
    short_names = all(len(cell.split()) <= 3 for cell in spans.FIELDS.find(cells).values())
    if not rows:
        return short_names and f"{delimiter} " not in lines[index]
    return short_names and 2 * sum(len(row) >= min(len(cells), 3) for row in rows) > len(rows)


def _markup_format(start: str) -> str | None:
    names = element_names(start)
    root = names[0] if names else ""
    if root == "contextfile" or (root == "context" and "wf" in names):
        return "semcor"
    if root == "lexelt" or (root == "corpus" and "lexelt" in names):
        return "lexical-sample"
    if root in ("corpus", "document") and "word" in names and "surface_form" in start:
        return "ufsac"
    if root == "corpus" and "instance" not in names and re.search(r"<head\s[^<>]*\bid\s*=", start):
        return "all-words"
    if root == "corpus" and (len(names) == 1 or names[1] in ("text", "sentence")):
        return "unified"
    return None
