"""Writing test files, also in the ways that people really save them."""

import pytest

SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16-unmarked": lambda text: text.encode("utf-16-be"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "padded": lambda text: ("\n" + text + "\n \n").encode(),
    "unterminated": lambda text: text.rstrip("\n").encode(),
    "code-page": lambda text: text.encode("gbk" if max(text) > "\u3000" else "cp1252"),
}
any_saving = pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    return path


def resave(sample, folder, saving):
    (folder / sample.name).write_bytes(saving(sample.read_text(encoding="utf-8")))
    return folder / sample.name


def write_workbook(path, rows):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path
