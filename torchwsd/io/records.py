"""Records with named fields, from JSON Lines and from spreadsheets saved as text."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from torchwsd.errors import DataError
from torchwsd.io.decoding import join_text
from torchwsd.io.files import PathLike

Lines = Iterable[tuple[int, str]]
Records = Iterator[tuple[int, dict[str, Any]]]

MAX_JSON_DEPTH = 100
_TITLE_LINES = 30  # how far down the header may stand
_DELIMITERS = "\t,;|"
_COMMENTS = ("#", "//", "```")
_JSON_START = re.compile(r'\s*+(?:(?:#|//|```)[^\r\n]*+\s*+)*+(\[\s*)?\{\s*"')
_JSON_BRACKETS = re.compile(r'"(?:[^"\\]|\\.)*+"?|([\[{])|([\]}])')
_BETWEEN_OBJECTS = re.compile(r"[\s,]*")


class Fields:
    """The fields that a reader wants, each with the names people give it, best name first."""

    def __init__(self, required: Sequence[str], **names: str) -> None:
        self.required = required
        self._names = {field: (field, *others.split()) for field, others in names.items()}

    def find(self, written: Iterable[str]) -> dict[str, str]:
        """Which of these column names stands for each field. Case, spaces and notes in brackets do not count."""
        plain = {re.sub(r"\(.*?\)|[\W_]", "", name[:200].casefold()): name for name in reversed(list(written))}
        found = {}
        for field, names in self._names.items():
            if name := next((name for name in names if name in plain), None):
                found[field] = plain[name]
        return found

    def unknown(self, written: Iterable[str]) -> list[str]:
        """The names that stand for no field."""
        return [name for name in written if name.strip() and not self.find([name])]

    def advice(self, written: Sequence[str]) -> str:
        """How to mend names among which a required field is missing; empty if none is."""
        lacking = [field for field in self.required if field not in self.find(written)]
        if not lacking:
            return ""
        found = ", ".join(repr(name.strip()[:30]) for name in written[:8])
        return f"none of {found} is named {' or '.join(map(repr, lacking))}; rename or add what is missing"

    def pick(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """The wanted fields of an object, without the empty ones."""
        return {field: record[name] for field, name in self.find(record).items() if record[name] not in (None, "")}


def whole_number(written: str) -> int | None:
    """A number from 0 as spreadsheets write it: `1200`, `1,200`, `1.200`, `1200.0` or `1.2E+03`."""
    # The number is whole, so a point or comma before three digits can only be grouping.
    if digits := re.fullmatch(r"([1-9]\d{0,2}(?:[,.'’\s]\d{3}){1,5}|\d{1,18})(?:[.,]0+)?", written):
        return int(re.sub(r"\D", "", digits[1]))
    if re.fullmatch(r"\d(?:[.,]\d{1,17})?[eE]\+?[01]?\d", written):
        value = float(written.replace(",", "."))
        return int(value) if value.is_integer() else None
    return None


def is_json(start: str) -> bool:
    return bool(_JSON_START.match(start))


def json_records(lines: Lines, path: PathLike) -> Records:
    """(line, object) from JSON Lines. An array of objects and indented objects are read too, but all at once."""
    remaining = iter(lines)
    for number, line in remaining:
        if line.strip().startswith("{") and line.rstrip(", \t").endswith("}"):
            yield from _objects(line, number, path)
        elif line.strip() and not line.lstrip().startswith(_COMMENTS):
            rest = chain([line], ("\n" + following for _, following in remaining))
            yield from _objects(join_text(rest, path), number, path)


def _objects(text: str, first_line: int, path: PathLike) -> Records:
    _check_depth(text, first_line, path)
    text = text.rstrip()
    if text.lstrip().startswith("[") and text.endswith("]"):
        text = text.replace("[", " ", 1)[:-1]
    decoder = json.JSONDecoder(strict=False, object_pairs_hook=_without_repeats)
    line, counted, end = first_line, 0, 0
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", counted, gap.end())
        counted = gap.end()
        try:
            record, end = decoder.raw_decode(text, counted)
            json.dumps(record, ensure_ascii=False).encode()  # half a surrogate pair would fail far from here
        except json.JSONDecodeError as error:
            # An unclosed object is noticed only on the line after it, so name where it began.
            raise DataError(f"{path}, line {line}: malformed JSON ({error.msg}); mend that object") from None
        except ValueError as error:
            raise DataError(f"{path}, line {line}: unusable JSON ({error}); mend that object") from None
        if not isinstance(record, dict):
            raise DataError(f"{path}, line {line}: not a JSON object; write one {{...}} on each line")
        yield line, record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, value in pairs:
        if record.setdefault(name, value) != value:
            raise ValueError(f"{name!r} has two values")
    return record


def _check_depth(text: str, line: int, path: PathLike) -> None:
    if text.count("[") + text.count("{") <= MAX_JSON_DEPTH:
        return
    depth = 0
    for match in _JSON_BRACKETS.finditer(text):
        depth += bool(match[1]) - bool(match[2])
        if depth > MAX_JSON_DEPTH:
            line += text.count("\n", 0, match.start())
            raise DataError(f"{path}, line {line}: JSON nested more than {MAX_JSON_DEPTH} deep; flatten it")


def find_header(lines: Sequence[str], fields: Fields) -> tuple[int, str, list[str]] | None:
    """(index, delimiter, cells) of the first line that names the required columns. Titles may stand above it."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = _header_cells(line, delimiter)
            if set(fields.required) <= fields.find(cells).keys():
                return index, delimiter, cells
    return None


def header_advice(lines: Sequence[str], fields: Fields) -> str:
    """What the line that comes nearest to a header lacks; empty if no line names a required column."""
    rows = (_header_cells(line, delimiter) for line in lines[:_TITLE_LINES] for delimiter in _DELIMITERS)
    nearest = max(rows, key=lambda cells: len(fields.find(cells).keys() & set(fields.required)), default=[])
    return fields.advice(nearest) if nearest[1:] and fields.find(nearest).keys() & set(fields.required) else ""


def _header_cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])


def sheet_records(lines: Lines, path: PathLike, fields: Fields) -> Records:
    """(line, non-empty wanted cells) for each row of a CSV or TSV file."""
    remaining = (line for _, line in lines)
    top = list(islice(remaining, _TITLE_LINES))
    header = find_header(top, fields)
    if not header:
        if advice := header_advice(top, fields):
            raise DataError(f"{path} lacks a column: {advice}")
        names = ", ".join(fields.required)
        raise DataError(f"{path} has no header row with the columns {names}; add one, in a CSV or TSV file")
    index, delimiter, names_written = header
    columns = {field: names_written.index(name) for field, name in fields.find(names_written).items()}
    for column in columns.values():
        if names_written.count(names_written[column]) > 1:
            raise DataError(f"{path}, line {index + 1}: two columns are named {names_written[column]!r}; rename one")
    width = max(column for column, name in enumerate(names_written) if name.strip()) + 1
    for number, cells in _rows(chain(top[index + 1 :], remaining), index + 2, delimiter, path):
        if any(cell.strip() for cell in cells[max(width, len(names_written)) :]):
            raise DataError(
                f"{path}, line {number}: more cells than the header has; quote the text that holds {delimiter!r}"
            )
        filled = [cell.strip() for cell in cells if cell.strip()]
        repeats_header = filled == [name.strip() for name in names_written if name.strip()]
        is_comment = len(filled) == 1 and filled[0].startswith(_COMMENTS)
        if filled and not (repeats_header or is_comment):
            wanted = {field: cells[column] for field, column in columns.items() if column < len(cells)}
            yield number, {field: cell for field, cell in wanted.items() if cell.strip()}


def _rows(lines: Iterator[str], first_line: int, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    for number, line in (numbered := enumerate(lines, first_line)):
        following = (later + "\n" for _, later in numbered)  # drawn on only by a cell that holds line breaks
        reader = csv.reader(chain([line + "\n"], following), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            yield number, next(reader)
        except csv.Error as error:
            if reader.line_num > 1 or "expected after" not in str(error):
                cause = "a cell over 131,072 characters" if "limit" in str(error) else "a quote that is not closed"
                raise DataError(f"{path}, line {number}: {cause}; mend that row") from None
            # Typed by hand: spaces after a closing quote, or TSV whose quotes are part of the text.
            padded = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', line)
            try:
                yield number, next(csv.reader([padded], delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                yield number, line.split(delimiter)
