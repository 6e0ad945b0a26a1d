import csv as csv_module
import io
import json
import re
from itertools import count

import conllu as conllu_package
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.output.pages import Page
from torchwsd import Alternative, Annotation
from torchwsd.corpus import ROOT, Sentence, Token, read_corpus
from torchwsd.io.escaping import unescaped
from torchwsd.output import conllu, csv, html, jsonl, key, table
from torchwsd.output.columns import width_of, write_columns

TEXT = "It took\n  place, <i>中医"
HOSTILE = '</span><script>alert("&amp;")</script>\u2028'


def example(source=""):
    tokens = [
        Token("It", "it", "PRON", "PRP", 1, "nsubj", start=0, end=2),
        Token("took\n  place", "take_place", "VERB", "VBD", ROOT, "ROOT", start=3, end=15),
        Token(",", ",", "PUNCT", ",", 1, "punct", start=15, end=16),
        Token("<i>中医", "中医", "n", "", 1, "dep", id="中医.1", start=17, end=22),
    ]
    other = Alternative("knowledge|知识", "<b>", HOSTILE, 0.3)
    annotations = [
        None,
        Annotation(tokens[1].text, 3, 15, "take_place", "VERB", "take_place%2:30:00::", "happen.v.01", "occur", 0.9),
        None,
        Annotation(tokens[3].text, 17, 22, "中医", "n", "human|人 a\\p", "human", "医生" * 30, 0.4, (other,), "中医.1"),
    ]
    return Sentence(tokens, doc="0", source=source), annotations


def written(writer, tagged, **options):
    out = io.StringIO()
    writer.write(tagged, out, **options)
    return out.getvalue()


@pytest.mark.parametrize("writer", [table, jsonl, csv, key, conllu, html])
def test_writers_stream(writer):
    out = io.StringIO()

    def until_written():
        for number in count():
            assert number < 1000
            if "took" in out.getvalue() or "take_place" in out.getvalue():
                return
            yield example()

    writer.write(until_written(), out)
    assert out.getvalue().endswith("\n")


def test_jsonl_keeps_a_record_on_one_line():
    first, second = map(json.loads, written(jsonl, [example()]).splitlines())
    assert (first["text"], "id" in first) == ("took\n  place", False)
    assert (second["id"], second["alternatives"][0]["gloss"]) == ("中医.1", HOSTILE)


def test_keys_are_a_corpus_targets_or_numbered_words():
    assert written(key, [example("corpus.xml")]) == "中医.1 human|人_a\\p\n"
    assert written(key, [example()] * 2).split()[::2] == [f"d000.s00{s}.t00{t}" for s in (0, 1) for t in (0, 1)]


def test_conllu_parses_and_reads_back(tmp_path):
    text = written(conllu, [example(), (Sentence(), []), (Sentence([Token("#")], doc="0"), [None])])
    parsed, unparsed = conllu_package.parse(text)
    assert parsed.metadata == {"newdoc id": "0", "sent_id": "1", "text": "It took place, <i>中医"}
    assert parsed.to_tree().token["form"] == "took place"
    assert (parsed[1]["misc"]["Sense"], parsed[1]["misc"]["SpaceAfter"]) == ("take_place%2:30:00::", "No")
    assert (unparsed[0]["form"], unparsed[0]["head"]) == ("#", None)
    (tmp_path / "out.conllu").write_text(text, encoding="utf-8")
    tokens = next(read_corpus(tmp_path / "out.conllu")).tokens
    assert [token.head for token in tokens] == [1, ROOT, 1, 1]
    assert (tokens[3].id, tokens[3].senses) == ("中医.1", ("human|人 a\\p",))


@given(st.lists(st.integers(0, len(TEXT) + 2)))
def test_the_page_shows_the_text_however_it_was_cut(cuts):
    text, edges = TEXT + " \n", [0, *sorted(cuts), None]
    transcript = html.Transcript(text[edges[at] : edges[at + 1]] for at in range(len(edges) - 1))
    assert "".join(transcript) == text
    assert Page(written(html, [example()], transcript=transcript)).text == text


def test_users_text_stays_text_and_the_page_needs_nothing_else():
    sentence, annotations = example()
    sentence.doc = HOSTILE
    for view in (written(html, [(sentence, annotations)]), html.fragment(TEXT, filter(None, annotations))):
        page = Page(view)
        assert page.words == ["took\n  place", "<i>中医"]
        assert page.levels == ["wsd-high", "wsd-low"]
        assert page.cards[1][-4:] == ["30%", "<b>", "knowledge|知识", HOSTILE]
        assert not page.tags & {"script", "link", "i", "b"}
        assert not page.attributes & {"src", "href"}


def test_widths_are_terminal_cells():
    assert [width_of(text) for text in ("bar", "中医", "cafe\u0301", "😀", "，")] == [3, 4, 4, 2, 2]


@given(
    st.lists(st.tuples(*[st.text("ab 中\u0301😀", max_size=40)] * 3), min_size=1, max_size=4),
    st.integers(4, 100),
)
def test_columns_fit_and_lose_nothing(rows, width):
    out = io.StringIO()
    write_columns(("x", "y", "z"), rows, out, width)
    assert max(map(width_of, out.getvalue().splitlines())) <= width
    assert sorted("".join(out.getvalue().split())) == sorted("xyz" + "".join(map("".join, rows)).replace(" ", ""))


def test_the_table_aligns_chinese_and_wraps_to_the_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = written(table, [example()]).splitlines()
    assert len({width_of(line.partition(" 0.")[0]) for line in lines if " 0." in line}) == 1
    assert max(map(width_of, lines)) in (79, 80)
    assert "".join(lines).count("医") == 31


def test_a_console_gets_no_escape_sequences_and_nothing_it_cannot_encode():
    out = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="")
    write_columns(("a", "b"), [("中é", "x"), ("y", "\x1b[2J")], out, None)
    out.seek(0)
    assert out.read() == "a        b\n\\u4e2dé  x\ny        \\u001B[2J\n"


def test_a_notebook_can_save_a_text_with_half_a_surrogate_pair():
    assert rb"a \ud83d b" in html.fragment("a \ud83d b", []).encode()


def one_word(text, sense):
    other = Alternative(sense, sense, text, 0.1)
    found = Annotation(text, 0, 1, text, text, sense, sense, text, 0.9, (other,), text, None, None, text, (text,))
    return Sentence([Token(text)], doc=text), [found]


@pytest.mark.parametrize("writer", [table, jsonl, csv, html])
def test_no_control_character_gets_through(writer):
    controls = "".join(map(chr, [*range(9), 11, 12, *range(14, 32), *range(127, 160)]))
    assert not re.search(f"[{controls}]", written(writer, [one_word(f"a{controls}b", f"c{controls}d")]))


@given(st.text("=+-@'\",; a\t\n\r\x1b\x9b＝|", min_size=1, max_size=6))
def test_no_cell_is_a_formula_and_any_sense_reads_back(text):
    rows = list(csv_module.DictReader(io.StringIO(written(csv, [one_word(text, text)]))))
    assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for row in rows for cell in row.values())
    assert [unescaped(re.sub(r"^'(?=['\s]*[=+@＝-])", "", row["sense"])) for row in rows] == [text] * 2
    assert json.loads(written(jsonl, [one_word(text, text)]))["sense"] == text


@pytest.mark.parametrize("length", [10, 25, 40, 78])
@pytest.mark.parametrize("earlier", [0, 600])
def test_the_table_never_breaks_an_id(monkeypatch, length, earlier):
    monkeypatch.setenv("COLUMNS", "80")
    sense = "k" * length
    text = written(table, [one_word("a", "b")] * earlier + [one_word("internationalization and more", sense)])
    assert text.split().count(sense) == 4
    assert max(map(len, text.splitlines())) <= 80
