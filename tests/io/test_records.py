import io
import zipfile

import openpyxl
import pytest

from tests.saving import write, write_workbook
from torchwsd.errors import DataError
from torchwsd.inventory.table import Table
from torchwsd.inventory.table_rows import read_rows
from torchwsd.io import workbook
from torchwsd.io.records import read_column


def column(tmp_path, text, name="text"):
    return list(read_column(write(tmp_path / "a", text), name))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('id,text\r\n1,"a\r\nb"\r\n2,\r\n\r\n3, c\r\n', [(2, "a\r\nb"), (5, " c")]),
        ("Notes\n\nID; Text \n1; #one, two", [(4, "#one, two")]),
        ("text\n#tag, and more\ntext\n", [(2, "#tag, and more"), (3, "text")]),
        ("text,\na,\n", [(2, "a")]),
        ('Text\ttext\nx\t"So" he said\n', [(2, '"So" he said')]),
        ('{"text": "a"}\n\n{"text": null}\n{"Text": "b"}', [(1, "a"), (4, "b")]),
        ('[{"text": "a"}, {"text": "b"}]', [(1, "a"), (2, "b")]),
        ("", []),
    ],
)
def test_a_column_has_the_cells_as_written_and_a_spreadsheets_row_numbers(tmp_path, text, expected):
    assert column(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,body\n1,a\n", "no column 'text'.*'id', 'body'"),
        ('{"text": "a"}\n{"body": "b"}', "line 2: none of 'body' is named 'text'"),
        ('{"text": ["a"]}', "line 1: 'text' is not text"),
        ('id,text\n1,"a\nb"\n2,"c\n', "line 4: a quote that is not closed; mend row 3"),
    ],
)
def test_faults_of_a_column(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        column(tmp_path, text)


def test_a_workbook_from_a_file_or_a_pipe(tmp_path):
    path = write_workbook(tmp_path / "a", [["Notes"], [], ["id", "Text"], [1, "a\nb_x000D_"], [2], [3, 7.0, "aside"]])
    piped = io.BufferedReader(io.BytesIO(path.read_bytes()))
    assert list(read_column(path, "text")) == list(read_column(piped, "text")) == [(4, "a\nb\r"), (6, "7")]


def test_the_first_sheet_with_the_columns_is_read_and_later_ones_are_named(tmp_path, caplog):
    book = openpyxl.Workbook()
    for title in ("Terms", "More"):
        sheet = book.create_sheet(title)
        sheet.append(["word", "sense"])
        sheet.append([title, 7])
        sheet["B2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    table = Table.load(tmp_path / "a.xlsx")
    assert (len(table), table.lemma(0), table.sense_id(0)) == (1, "Terms", "007")
    assert "only the sheet 'Terms' was read, not 'More'" in caplog.text


def test_a_formula_gives_its_saved_value_or_is_named(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", [["text", "other"], ["a", "=1+1"]])
    assert list(read_column(path, "text")) == [(2, "a")]
    with pytest.raises(DataError, match="row 2: a formula has no saved value"):
        list(read_column(path, "other"))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", b"<v>2</v>").replace(b"<v></v>", b"<v>2</v>"))
    assert list(read_column(tmp_path / "b.xlsx", "other")) == [(2, "2")]


def test_damaged_and_oversized_workbooks(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "a.xlsx", [["text"], ["a"]])
    (tmp_path / "b.xlsx").write_bytes(path.read_bytes()[:-100])
    with pytest.raises(DataError, match="damaged"):
        read_column(tmp_path / "b.xlsx", "text")
    monkeypatch.setattr(workbook, "MAX_PART", 100)
    with pytest.raises(DataError, match="unpacks to too much"):
        read_column(path, "text")


@pytest.mark.parametrize("rows", ["ms,a\nMS,b", "ＭＳ,a\nMS,b", "approx,a\napprox.,b", "MS,valve\nMS,Valve."])
def test_table_rows_that_are_nearly_alike_get_a_notice(tmp_path, caplog, rows):
    assert len(Table.load(write(tmp_path / "a.csv", f"word,sense\n{rows}"))) == 2
    (message,) = caplog.messages
    assert "line 2" in message and "line 3" in message


def test_a_glossary_needs_no_ids_and_gathers_its_examples(tmp_path):
    text = 'term,expansion,definition,examples,Example 2\nMS,a,b,"one|two\nn/a",three\nMS,,c,,\nMS,a,b,four,\n'
    assert [(row.sense, row.gloss, row.examples) for row in read_rows(write(tmp_path / "a", text), None)] == [
        ("MS.1", "a: b", ("one", "two", "three", "four")),
        ("MS.2", "c", ()),
    ]
    (row,) = read_rows(write(tmp_path / "a", '{"word": "MS", "sense": "x", "examples": ["a|b", "c"]}'), None)
    assert row.examples == ("a|b", "c")
