import re
import shutil
from pathlib import Path

import pytest

from tests.saving import write
from torchwsd.corpus import detect_format, read_corpus, read_keys
from torchwsd.errors import DataError

SAMPLES = Path(__file__).parent / "samples"


def labels(paths, **options):
    return {t.id: t.senses for s in read_corpus(paths, **options) for t in s.tokens if t.id}


@pytest.fixture
def unanswered(tmp_path):
    xml = (SAMPLES / "chinese.xml").read_text(encoding="utf-8")
    return write(tmp_path / "test.xml", re.sub('senseid="\\w+"', 'senseid=""', xml))


@pytest.mark.parametrize(
    "prose",
    [
        "",
        "The man saw me looking at the iron bars.",
        "他在家里补衣服。",
        "and/or he/she his/her",
        "src/a.py src/b.py\ndocs/c.md\nlib/d2.c",
        "1/2 cup, 12/05/2020, 24/7",
        "See https://example.org/Ab12 today",
        "The form, which is filed under annex/Ab12 in the archive, must be signed by both of the parties.",
        "1 The first of ten words is 7 in this line",
        "1\t2\t3\t4\t5\t6\t7\t8\t9\t10",
        "# A heading\n\n1. An item",
        "<html><body><p>A corpus</p></body></html>",
        "<corpus> is the root element, and <b>bold</b> is not.",
        "<context>You are reading a prompt.</context>",
        "<3 you",
        '{"name": "x"}',
        "{curly} braces open this",
        "Text, word, sense\nThese are the three things that this chapter is about.",
    ],
)
def test_prose_is_no_corpus(tmp_path, prose):
    assert detect_format(write(tmp_path / "a.txt", prose)) is None


def test_detection_looks_at_the_start_only(tmp_path):
    (tmp_path / "big").write_bytes((SAMPLES / "trees.conllu").read_bytes() * 2000 + b"\0\xff")
    assert detect_format(tmp_path / "big") == "conllu"


def test_folders_are_read_in_order_without_their_companions(tmp_path, caplog):
    for name in ("b/tiny.data.xml", "b/tiny.gold.key.txt", "a/deep/coded.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(SAMPLES / Path(name).name, tmp_path / name)
    for name in ("README.txt", "LICENSE", "b/x.dtd", ".DS_Store", "__MACOSX/x", "notes.txt"):
        write(tmp_path / name, "words")
    assert [sentence.doc for sentence in read_corpus(tmp_path)] == ["coded", "coded", "d000", "d001"]
    assert caplog.messages == [f"not used from {tmp_path}: files in no corpus format: 1"]


def test_what_is_no_corpus_is_refused(tmp_path):
    for path, message in [
        (tmp_path / "absent", "no such file"),
        (write(tmp_path / "empty", ""), "is empty"),
        (write(tmp_path / "prose", "Just and/or words here."), "in no corpus format"),
        (tmp_path, "holds no corpus"),
    ]:
        with pytest.raises(DataError, match=message):
            list(read_corpus(path))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("d0.t1 a b\n\nd0.t2\tc\nd0.t1 d a\n", {"d0.t1": ("a", "b", "d"), "d0.t2": ("c",)}),
        ("花 花.01 spend\n花 花.10 flower !! unsure\n", {"花.1": ("spend",), "花.10": ("flower",)}),
        ("花.01 spend\n", {"花.1": ("spend",)}),
        ("x.01 a\nx.1 b\n", {"x.01": ("a",), "x.1": ("b",)}),
        ("art.n art.40001 art%1:06:00:: P\n", {"art.40001": ("art%1:06:00::", "P")}),
        ("bank.1 bank.n.01 bank.n.02\n", {"bank.1": ("bank.n.01", "bank.n.02")}),
    ],
)
def test_key_layouts(tmp_path, text, expected):
    assert read_keys(write(tmp_path / "a.key", text)) == expected


def test_faulty_key_files(tmp_path):
    with pytest.raises(DataError, match="line 2: 'd0' has no sense"):
        read_keys(write(tmp_path / "a.key", "d1 a\nd0\n"))
    with pytest.raises(DataError, match="not a key file"):
        read_keys(SAMPLES / "tiny.data.xml")


def test_a_test_set_finds_its_keys_but_not_the_training_keys_that_reuse_its_ids(tmp_path, unanswered):
    train = write(tmp_path / "train.key", "花 花.01 x\n花 花.02 x\n花 花.03 x\n")
    assert labels(unanswered) == {"花.1": (), "花.2": ()}
    write(tmp_path / "gold.key", "花 花.01 a\n花 花.02 b\n")
    assert labels(unanswered) == {"花.1": ("a",), "花.2": ("b",)}
    assert labels(unanswered, keys=train) == {"花.1": ("x",), "花.2": ("x",)}


def test_keys_that_do_not_fit_are_reported(tmp_path, unanswered, caplog):
    keys = write(tmp_path / "some.txt", "花.1 a\n草.1 b\n")
    assert labels(unanswered, keys=keys) == {"花.1": ("a",), "花.2": ()}
    assert "instances without a key: 1; keys without an instance: 1" in caplog.text
    with pytest.raises(DataError, match="no id in"):
        labels(SAMPLES / "tiny.data.xml", keys=keys)
    with pytest.raises(DataError, match="cannot label both"):
        labels([unanswered, SAMPLES / "chinese.xml"], keys=keys)


def test_the_real_test_sets(shared_data):
    english = labels(shared_data / "en/unified/ALL")
    assert len(english) == 7253 and all(english.values())
    task = shared_data / "zh/semeval2007_task5"
    chinese = labels(task / "Chinese_test_pos.xml")
    assert len(chinese) == 935 and chinese == read_keys(task / "ChineseLS.test.key")
