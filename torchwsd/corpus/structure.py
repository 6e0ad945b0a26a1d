"""Telling prose from structured text that is in no corpus format."""

import csv
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from torchwsd.io.json_lines import is_json
from torchwsd.io.records import DELIMITERS

_JSON = re.compile(r'\[\s*(?:\[\s*)*(?:"(?:[^"\\\n]|\\.)*+"\s*[,\]]|-?[0-9.]+\s*,\s*["\[{])')
_HTML_ROOTS = re.compile(
    r"html|head|body|div|span|p|a|b|i|u|em|strong|h[1-6]|[uod]l|li|table|article|section|main|header|footer|nav|aside"
    r"|blockquote|pre|code|script|style|title|meta|link|img|br|hr|figure|details|form|center|font|picture|small",
    re.I,
)
_ROWS = 20


def element_names(start: str) -> list[str]:
    return re.findall(r"<([A-Za-z][\w.:-]*)", re.sub(r"<!--.*?(?:-->|\Z)", "", start, flags=re.S))


def sample_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """The first rows that are not empty, if these lines are a table."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        parsed = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice((row for row in parsed if "".join(row).strip()), _ROWS))
    return rows


def structure_of(start: str) -> str | None:
    """What the start of a file looks like, as in "looks like ...", or None for prose, HTML and Markdown."""
    start = start.lstrip()
    if start.startswith("<") and (names := element_names(start)):
        if names[0] == "LexicalResource":
            return "a wordnet in WN-LMF"
        closed = start.startswith(("<?xml", "<!DOCTYPE")) or "/>" in start or any(f"</{n}>" in start for n in names[:9])
        return "XML" if closed and not _HTML_ROOTS.fullmatch(names[0]) else None
    if is_json(start) or _JSON.match(start):
        return "JSON"
    lines = [line for line in re.split("\r\n|\r|\n", start) if not line.startswith("#")]
    return "a table" if any(_is_table(lines, delimiter) for delimiter in DELIMITERS) else None


def _is_table(lines: list[str], delimiter: str) -> bool:
    """Whether rows have one width. Prose has commas too, but a space follows them and short names do not head it."""
    if delimiter == "\t":
        rows = [line.lstrip("\t").split("\t") for line in lines if line.strip()][:_ROWS]
    else:
        rows = sample_rows(lines, delimiter)
    if len(rows) < 2:
        return False
    ((width, count),) = Counter(map(len, rows)).most_common(1)
    if width < 2 or count < max(2, 0.7 * len(rows)):
        return False
    if delimiter == "\t":
        return True
    if delimiter == "|" and not rows[0][0]:  # Markdown's
        return False
    first = next(row for row in rows if len(row) == width)
    top = "\n".join(lines[:_ROWS])
    tight = len(re.findall(rf"{re.escape(delimiter)}(?:\"|(?!\d{{3}}\b)\S)", top)) >= count * (width - 1) / 2
    names = all(len(cell.split()) <= 3 and not cell.endswith((".", "?", "!")) for cell in first)
    return tight or (names and count >= 4 and count == len(rows))
