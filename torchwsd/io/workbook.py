"""The rows of an Excel workbook (.xlsx), as text."""

import datetime
import io
import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import IO, Any

from torchwsd.errors import DataError, TorchWSDError
from torchwsd.io.files import PathLike

MAX_ROWS = 1 << 20  # Excel's own
MAX_TEXT = 100_000_000  # bytes, unpacked, of the cells' text, which is held whole
MAX_PART = 10_000_000  # the same, of styles and other parts that become objects
_MAX_PACKING = 200  # spreadsheets pack about tenfold
_ZIP = b"PK\x03\x04"

# None stands for a formula that was saved without its value.
Cells = list[str | None]


class Workbook:
    def __init__(self, file: PathLike | bytes, name: str) -> None:
        self._file, self.name = file, name

    @classmethod
    def recognise(cls, source: PathLike | IO[bytes], name: str) -> "Workbook | None":
        """The workbook in a file or a buffered stream; for anything else None, and nothing is consumed."""
        file: PathLike | bytes
        if isinstance(source, str | os.PathLike):
            if not os.path.isfile(source):
                return None
            file = source
        elif hasattr(source, "peek") and source.peek(len(_ZIP)).startswith(_ZIP):
            file = source.read(MAX_TEXT)  # a zip archive is read from its end
        else:
            return None
        workbook = cls(file, name)
        with suppress(OSError), workbook._open() as stream:
            if stream.read(len(_ZIP)) == _ZIP:
                with workbook._reading(), zipfile.ZipFile(stream) as archive:
                    workbook._check(archive.infolist())
                return workbook
        return None

    def _open(self) -> IO[bytes]:
        return io.BytesIO(self._file) if isinstance(self._file, bytes) else open(self._file, "rb")

    def _check(self, parts: list[zipfile.ZipInfo]) -> None:
        if not any(part.filename == "xl/workbook.xml" for part in parts):
            raise DataError(
                f"{self.name} is a binary file, not text: it is a zip archive or a document that is no .xlsx workbook; "
                "unpack it, or save it as text, CSV or .xlsx"
            )
        for part in parts:
            streamed = part.filename.startswith(("xl/worksheets/", "xl/media/", "xl/calcChain", "xl/pivotCache/"))
            most = MAX_TEXT if "sharedstrings" in part.filename.lower() else MAX_PART
            inflated = part.file_size > max(MAX_PART, _MAX_PACKING * part.compress_size)
            if inflated or (part.file_size > most and not streamed):
                raise DataError(f"{self.name} unpacks to too much ({part.file_size:,} bytes); save it as CSV")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (TorchWSDError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets out whatever a damaged part causes
            raise DataError(
                f"{self.name} is a binary file that is damaged or no .xlsx workbook ({str(error)[:80]}); "
                "copy it again, or save it as CSV"
            ) from error

    def _load(self, stack: ExitStack, values: bool) -> Any:
        from openpyxl import load_workbook

        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and extensions
            return load_workbook(stack.enter_context(self._open()), read_only=True, data_only=values, keep_links=False)

    def sheets(self) -> Iterator[tuple[str, Iterator[Cells]]]:
        """The title and the rows of each visible sheet. The rows can be read until this iterator ends."""
        with ExitStack() as stack, self._reading():
            for sheet in self._load(stack, values=False).worksheets:
                if sheet.sheet_state == "visible":
                    yield sheet.title, self._rows(sheet)

    def _rows(self, sheet: Any) -> Iterator[Cells]:
        with ExitStack() as stack, self._reading():
            # A formula's saved value takes a second reading, which starts only if there is a formula.
            saved: Iterator[tuple[Any, ...]] | None = None
            for index, row in enumerate(_cells_of(sheet)):
                if index >= MAX_ROWS:
                    raise DataError(f"{self.name} has more than {MAX_ROWS:,} rows; save it as CSV")
                if saved is None and any(cell.data_type == "f" for cell in row):
                    saved = islice(_cells_of(self._load(stack, values=True)[sheet.title]), index, None)
                values = row if saved is None else next(saved)
                yield [
                    None if cell.data_type == "f" and value.value is None and value.data_type == "n" else _text(value)
                    for cell, value in zip(row, values, strict=True)
                ]


def _cells_of(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    rows = sheet.iter_rows()
    while True:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            some = list(islice(rows, 100))
        if not some:
            return
        yield from some


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        if "_x" not in value:
            return value
        from openpyxl.utils.escape import unescape

        return unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A code such as 007 is a number in a format that pads it.
        padding = cell.number_format or ""
        written = str(value) if isinstance(value, int) else f"{value:.15g}"
        return written.zfill(len(padding)) if set(padding) == {"0"} else written
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
