"""Records with named fields, as a stream: from CSV, TSV, JSON Lines and Excel workbooks."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import IO, Any, NamedTuple

from torchwsd.errors import DataError
from torchwsd.io.decoding import split_lines
from torchwsd.io.files import PathLike
from torchwsd.io.json_lines import COMMENTS, Records, is_json, json_records
from torchwsd.io.opening import Opened, open_file
from torchwsd.io.progress import notice
from torchwsd.io.workbook import Cells, Workbook

DELIMITERS = "\t,;|"
_TITLE_LINES = 30  # how far down the header may stand


class MissingColumn(DataError):
    """No header row names the required columns."""


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return re.sub(r"\(.*?\)|[\W_]", "", name.casefold())


class Fields:
    """The fields that a reader wants, each with the names people give it, best name first.

    A required "a|b" asks for either field.
    """

    def __init__(self, required: Sequence[str], **names: str) -> None:
        self.required = required
        self._names = {field: (field, *others.split()) for field, others in names.items()}

    def find(self, written: Iterable[str]) -> dict[str, str]:
        """Which of these column names stands for each field. Case, spaces and notes in brackets do not count."""
        plain = {_plain(name[:200]): name for name in reversed(list(written))}
        found = {}
        for field, names in self._names.items():
            if name := next((name for name in names if name in plain), None):
                found[field] = plain[name]
        return found

    def unknown(self, written: Iterable[str]) -> list[str]:
        """The names that stand for no field."""
        return [name for name in written if name.strip() and not self.find([name])]

    def lacking(self, written: Iterable[str]) -> list[str]:
        found = self.find(written).keys()
        return [needed.partition("|")[0] for needed in self.required if found.isdisjoint(needed.split("|"))]

    def advice(self, written: Sequence[str]) -> str:
        """How to mend names among which a required field is missing; empty if none is."""
        lacking = self.lacking(written)
        return missing_column(written, lacking) if lacking else ""

    def pick(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """The wanted fields of an object, without the empty ones."""
        return {field: record[name] for field, name in self.find(record).items() if record[name] not in (None, "")}


class _Column(Fields):
    """The one field "text", under a name that the user gives."""

    def __init__(self, name: str) -> None:
        super().__init__(("text",))
        self.name = name

    def find(self, written: Iterable[str]) -> dict[str, str]:
        wanted = _plain(self.name)
        alike = [name for name in written if name == self.name or (wanted and _plain(name[:200]) == wanted)]
        return {"text": self.name if self.name in alike else alike[0]} if alike else {}

    def lacking(self, written: Iterable[str]) -> list[str]:
        return [] if self.find(written) else [self.name]


def missing_column(written: Sequence[str], lacking: Sequence[str]) -> str:
    found = ", ".join(repr(name.strip()[:30]) for name in written[:12])
    return f"none of {found} is named {' or '.join(map(repr, lacking))}; rename or add what is missing"


def whole_number(written: str) -> int | None:
    """A number from 0 as spreadsheets write it: `1200`, `1,200`, `1.200`, `1200.0` or `1.2E+03`."""
    # The number is whole, so a point or comma before three digits can only be grouping.
    if digits := re.fullmatch(r"([1-9]\d{0,2}(?:[,.'’\s]\d{3}){1,5}|\d{1,18})(?:[.,]0+)?", written):
        return int(re.sub(r"\D", "", digits[1]))
    if re.fullmatch(r"\d(?:[.,]\d{1,17})?[eE]\+?[01]?\d", written):
        value = float(written.replace(",", "."))
        return int(value) if value.is_integer() else None
    return None


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    line: int  # where it starts in a text file; its number in a workbook
    cells: Sequence[str | None]


class Sheet(NamedTuple):
    """A header, and the rows under it."""

    name: str  # of the file
    header: list[str]
    header_line: int
    rows: Iterator[Row]
    delimiter: str  # empty for a workbook

    def place(self, line: int) -> str:
        return f"{self.name}, {'line' if self.delimiter else 'row'} {line}"

    def picked(self, fields: Fields) -> Iterator[tuple[Row, dict[str, str]]]:
        """Each row that is not empty, with its wanted cells that are not."""
        columns = {field: self.header.index(name) for field, name in fields.find(self.header).items()}
        for column in columns.values():
            if self.header.count(name := self.header[column]) > 1:
                raise DataError(f"{self.place(self.header_line)}: two columns are named {name!r}; rename one")
        for row in self.rows:
            if self.delimiter and _filled(row.cells[len(self.header) :]):
                mend = f"quote the text that holds {self.delimiter!r}"
                raise DataError(f"{self.place(row.line)}: more cells than the header has; {mend}")
            wanted = {field: row.cells[column] for field, column in columns.items() if column < len(row.cells)}
            if None in wanted.values():
                raise DataError(f"{self.place(row.line)}: a formula has no saved value; open the workbook and save it")
            if _filled(row.cells):
                yield row, {field: cell for field, cell in wanted.items() if cell and cell.strip()}

    def records(self, fields: Fields) -> Records:
        """(line, non-empty wanted cells) for each row but comments and repeats of the header."""
        header = _filled(self.header)
        for row, wanted in self.picked(fields):
            filled = _filled(row.cells)
            if filled != header and not (len(filled) == 1 and filled[0].startswith(COMMENTS)):
                yield row.line, wanted


def _filled(cells: Sequence[str | None]) -> list[str]:
    return [cell.strip() for cell in cells if cell and not cell.isspace()]


def read_column(source: PathLike | IO[bytes], name: str, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """(row number, text) for each cell of a column that is not empty, lazily. A missing column is refused at once.

    Rows are numbered as a spreadsheet shows them, so the first under a header is 2. An object of JSON Lines has the
    number of its line, and one of a JSON array its place from 1.
    """
    opened, column = open_file(source, encoding), _Column(name)
    if is_json(opened.start):
        texts = _json_column(opened, column)
        return chain(list(islice(texts, 1)), texts)
    if not (opened.workbook or opened.start.strip()):
        return iter(())
    return ((row.number, cells["text"]) for row, cells in open_sheet(opened, column, True).picked(column) if cells)


def _json_column(opened: Opened, column: _Column) -> Iterator[tuple[int, str]]:
    is_array = opened.start.lstrip().startswith("[")
    for place, (line, record) in enumerate(json_records(split_lines(opened.pieces, opened.name), opened.name), 1):
        if advice := column.advice(list(record)):
            raise DataError(f"{opened.name}, line {line}: {advice}")
        text = column.pick(record).get("text", "")
        if isinstance(text, list | dict):
            raise DataError(
                f"{opened.name}, line {line}: {column.name!r} is not text; name a field that holds a string"
            )
        if str(text).strip():
            yield place if is_array else line, str(text)


def open_sheet(opened: Opened, fields: Fields, verbatim: bool = False) -> Sheet:
    """The table that has the required columns. `verbatim` keeps cells' line ends and leading spaces, for offsets."""
    if opened.workbook:
        return _workbook_sheet(opened.workbook, fields)
    lines = (line if verbatim else line + "\n" for _, line in split_lines(opened.pieces, opened.name, verbatim))
    top = list(islice(lines, _TITLE_LINES))
    header = find_header(top, fields)
    if not header:
        raise _no_header(opened.name, _possible_headers(top), fields)
    index, delimiter, names = header
    skip_spaces = not verbatim or f"{delimiter} " in top[index]
    rows = _rows(chain(top[index + 1 :], lines), index + 2, delimiter, skip_spaces, opened.name)
    return Sheet(opened.name, names, index + 1, rows, delimiter)


def _workbook_sheet(workbook: Workbook, fields: Fields) -> Sheet:
    sheets = workbook.sheets()
    seen: list[list[str]] = []

    def find(rows: Iterator[Cells]) -> tuple[int, list[str]] | None:
        for number, cells in enumerate(islice(rows, _TITLE_LINES), 1):
            seen.append([cell or "" for cell in cells])
            if not fields.lacking(seen[-1]):
                return number, seen[-1]
        return None

    def rest(title: str, rows: Iterator[Cells], first: int) -> Iterator[Row]:
        yield from (Row(number, number, cells) for number, cells in enumerate(rows, first))
        if others := [repr(other) for other, more in sheets if find(more)]:
            notice(f"{workbook.name}: only the sheet {title!r} was read, not {', '.join(others)}")

    for title, rows in sheets:
        if header := find(rows):
            return Sheet(workbook.name, header[1], header[0], rest(title, rows, header[0] + 1), "")
    raise _no_header(workbook.name, seen, fields)


def _no_header(name: str, rows: Sequence[list[str]], fields: Fields) -> DataError:
    if isinstance(fields, _Column):
        names = ", ".join(repr(cell[:30]) for cell in max(map(_filled, rows), key=len, default=[])[:12])
        return MissingColumn(f"{name} has no column {fields.name!r}; name one of its header row: {names}")
    if advice := _nearest_advice(rows, fields):
        return MissingColumn(f"{name} lacks a column: {advice}")
    return MissingColumn(f"{name} has no header row with the columns {', '.join(fields.lacking([]))}; add one")


def find_header(lines: Sequence[str], fields: Fields) -> tuple[int, str, list[str]] | None:
    """(index, delimiter, cells) of the first line that names the required columns. Titles may stand above it."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        splits = [(delimiter, _header_cells(line, delimiter)) for delimiter in DELIMITERS]
        if fitting := [(delimiter, cells) for delimiter, cells in splits if not fields.lacking(cells)]:
            return index, *max(fitting, key=lambda split: len(split[1]))
    return None


def header_advice(lines: Sequence[str], fields: Fields) -> str:
    """What the line that comes nearest to a header lacks; empty if no line names a required column."""
    return _nearest_advice(_possible_headers(lines), fields)


def _nearest_advice(rows: Sequence[list[str]], fields: Fields) -> str:
    nearest = min((cells for cells in rows if cells[1:]), key=lambda cells: len(fields.lacking(cells)), default=[])
    return fields.advice(nearest) if len(fields.lacking(nearest)) < len(fields.required) else ""


def _possible_headers(lines: Sequence[str]) -> list[list[str]]:
    return [_header_cells(line, delimiter) for line in lines[:_TITLE_LINES] for delimiter in DELIMITERS]


def _header_cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000].rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True), [])


def _rows(lines: Iterator[str], first_line: int, delimiter: str, skip_spaces: bool, name: str) -> Iterator[Row]:
    dialect: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": skip_spaces, "strict": True}
    for number, (line_number, line) in enumerate(numbered := enumerate(lines, first_line), first_line):
        following = (later for _, later in numbered)  # drawn on only by a cell that holds line breaks
        reader = csv.reader(chain([line], following), **dialect)
        try:
            cells = next(reader, [])
        except csv.Error as error:
            if reader.line_num > 1 or "expected after" not in str(error):
                cause = "a cell over 131,072 characters" if "limit" in str(error) else "a quote that is not closed"
                row = "that row" if number == line_number else f"row {number}"
                raise DataError(f"{name}, line {line_number}: {cause}; mend {row}") from None
            # Typed by hand: spaces after a closing quote, or TSV whose quotes are part of the text.
            line = line.rstrip("\r\n")
            try:
                cells = next(csv.reader([re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', line)], **dialect))
            except csv.Error:
                cells = line.split(delimiter)
        yield Row(number, line_number, cells)
