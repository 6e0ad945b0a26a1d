"""The field's other formats, what is not used of a file, and limits."""

import json
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from tests.saving import write, write_workbook
from torchwsd.cli.inputs import Corpus, RawText, open_input
from torchwsd.corpus import NO_SENSE_LABEL, conllu, detect_format, markup, read_corpus, source
from torchwsd.corpus.entities import named_character
from torchwsd.errors import DataError, TorchWSDError

SAMPLES = Path(__file__).parent / "samples"


def read(tmp_path, text):
    return list(read_corpus(write(tmp_path / "a.xml", text)))


def words(sentences):
    return ["|".join(token.text for token in sentence.tokens) for sentence in sentences]


def targets(sentences):
    return [(t.id, t.text, t.lemma, t.pos, *t.senses) for s in sentences for t in s.tokens if t.id]


def for_tagging(tmp_path, text):
    return open_input(None, str(write(tmp_path / "a", text)), None, False)


def test_bare_words_around_instances_are_their_context(caplog):
    sentences = list(read_corpus(SAMPLES / "bare.xml"))
    assert words(sentences) == ["Mr.|Quill|will|report|on|the|flood plain|.", "Yes|,|Dr.|Ames|said|(|twice|)|."]
    assert targets(sentences) == [
        ("d1.s1.t1", "report", "report", "VERB"),
        ("d1.s1.t2", "flood plain", "flood_plain", "NOUN"),
        ("d1.s2.t1", "said", "say", "VERB"),
    ]
    assert not caplog.messages


def test_heads_and_their_satellites(tmp_path, caplog):
    write(tmp_path / "a.key", "d0 d0.s0.t1 x\nd0 d0.s0.t2 y\nd0 d0.s1.t1 z\nd0 d0.s3.t1 w\n")
    sentences = read(tmp_path, (SAMPLES / "heads.xml").read_text())
    assert words(sentences) == ['"|The|warden|locked|it|up|.|"', "Keep|in check|.", "Why|?", "The|Church of England"]
    assert targets(sentences) == [
        ("d0.s0.t1", "warden", "", "", "x"),
        ("d0.s0.t2", "locked", "locked_up", "", "y"),
        ("d0.s1.t1", "in check", "", "", "z"),
        ("d0.s3.t1", "Church of England", "", "", "w"),
    ]
    assert "traces: 1" in caplog.text and "satellites" not in caplog.text


def test_ufsac(caplog):
    sentences = list(read_corpus(SAMPLES / "ufsac.xml"))
    assert [(s.doc, *words([s])) for s in sentences] == [("d1", "Ada Quill|swims|."), ("d2", "sea otters|dive")]
    assert targets(sentences) == [
        ("d1.s1.t1", "swims", "swim", "VERB", "swim%2:38:00::", "swim%2:38:01::"),
        ("x7", "sea otters", "sea_otter", "NOUN", "sea_otter%1:05:00::"),
    ]
    assert "class: 1" in caplog.text and "without a wn30_key: 1" in caplog.text


def test_named_characters_in_text_and_attributes_however_the_file_is_cut(tmp_path):
    word = '<wf lemma="caf&eacute;">&bquo;&agr;&rehy;&frac19;&equo; R&D <![CDATA[&x; &]]><!-- &y; --></wf>'
    sentences = read(tmp_path, f"<corpus>{f'<sentence>{word}</sentence>' * 1500}</corpus>")
    assert {(s.tokens[0].text, s.tokens[0].lemma) for s in sentences} == {("“α-1/9” R&D &x; &", "café")}
    names = "mgr Ggr ohgr sfgr eeacgr idigr frac12 ft b.alpha unheard"
    assert list(map(named_character, names.split())) == [*"μΓωςήϊ½′α", None]


def test_a_lexical_samples_satellite_names_its_multiword(tmp_path):
    context = 'They <head sats="call_off.018:0">called</head> it <sat id="call_off.018:0">off</sat>.'
    xml = f'<lexelt item="call.v"><instance id="call.018"><context>{context}</context></instance></lexelt>'
    assert targets(read(tmp_path, xml)) == [("call.018", "called", "call_off", "VERB")]


def test_conllu_with_more_columns_and_layered_attributes(tmp_path, caplog):
    line = "1\tOtters\totter\tNOUN\tNNS\t_\t0\troot\t_\tSense=a|Number[psor]=Sing|词性=n\tN\tn.ANIMAL\n"
    assert targets(read(tmp_path, line)) == [("a.s1.t0", "Otters", "otter", "NOUN", "a")]
    assert "columns after the tenth: 2" in caplog.text
    with pytest.raises(DataError, match="first ten columns"):
        read(tmp_path, "# global.columns = ID FORM MISC\n1\ta\t_\n")


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ({"tokens": ["a", "bank", "by", "a", "bank"], "index": 4}, ("bank", 12)),
        ({"tokens": ["New York", "wine", "bar"], "token_index": [1, 2], "text": "ignored"}, ("wine bar", 9)),
        ({"text": ["a", "wine", "bar"], "word": "bar"}, ("bar", 7)),
        ({"text": "a bank, a (bank).", "index": 3}, ("bank", 11)),
        ({"text": "a bank, a bank", "word": "bank", "index": 1}, ("bank", 2)),
        ({"text": "a bank", "word": "bank", "index": 17}, ("bank", 2)),
        ({"text": "two banks", "word": "bank", "token_index": 1}, ("banks", 4)),
    ],
)
def test_a_target_by_its_token_index(tmp_path, record, expected):
    (sentence,) = read(tmp_path, json.dumps({**record, "sense": "x"}))
    assert [(token.text, token.start) for token in sentence.tokens if token.senses] == [expected]
    if sentence.tokenized:
        assert " ".join(token.text for token in sentence.tokens) == sentence.text


@pytest.mark.parametrize(
    "marks", [{"index": 2}, {"index": -1}, {"start": 0, "end": 1}, {"index": [1, 0]}, {"index": 0, "word": "bank"}]
)
def test_a_wrong_token_index(tmp_path, marks):
    with pytest.raises(DataError, match=r"line 1: .*from 0"):
        read(tmp_path, json.dumps({"tokens": ["a", "bank"], "sense": "x", **marks}))


@pytest.mark.parametrize(
    "text",
    [
        "text,token index,sense\nsee Bill,1,-\n",
        '{"text": "see Bill", "label": [[4, 8, "-"]]}',
        "see/see.v.01 Bill/-\n",
        "1\tBill\t_\t_\t_\t_\t0\troot\t_\tSense=-\n",
    ],
)
def test_the_label_for_no_sense_survives(tmp_path, text):
    assert read(tmp_path, text)[0].tokens[-1].senses == (NO_SENSE_LABEL,)


def test_labelled_text_in_a_workbook(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", [["Text", "Word", "Sense"], ["a\nbank", "bank", 1]])
    assert detect_format(path) == "xlsx"
    assert targets(open_input(None, str(path), None, False).sentences) == [("a.s2.t0", "bank", "", "", "1")]
    with pytest.raises(DataError, match="row 2: 'bar' is not a word"):
        list(read_corpus(write_workbook(path, [["text", "word", "sense"], ["a bank", "bar", 1]])))
    with pytest.raises(TorchWSDError, match="--column"):
        open_input(None, str(write_workbook(path, [["id", "body"], [1, "a bank"]])), None, False)


@pytest.mark.parametrize(
    "text",
    ['text,word,sense\n"Seen.\nHer\nMS is quiet.",MS,a\n', "text,word\nHer MS.,MS\n", "n;text;term\n1;Her MS.;MS"],
)
def test_a_table_that_marks_words_is_a_corpus_for_every_command(tmp_path, text):
    opened = for_tagging(tmp_path, text)
    assert isinstance(opened, Corpus) and words(opened.sentences) == ["MS"]
    assert detect_format(tmp_path / "a") == "csv"


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("<notes><note>A bank.</note></notes>", "--markup"),
        ('{"body": "A bank."}', "--column"),
        ('["A bank.", "A bar."]', "--column"),
        ("index,text\n0,A bank.\n1,A bar.\n", "--column"),
        ("1\tA bank.\n2\tA bar.\n", "--column"),
        ("her MS/a flared\nmild MS/b on echo\nno new MS/a lesions\n", "--plain"),
    ],
)
def test_structured_text_in_no_format_gets_a_notice(tmp_path, caplog, text, option):
    assert "".join(for_tagging(tmp_path, text).pieces) == text
    (message,) = caplog.messages
    assert option in message and "--plain" in message


@pytest.mark.parametrize(
    "text",
    [
        "Well, it rained.\nSo, we left.\nThen, it cleared.\nAt last, we ate.",
        "It cost 1,200 pounds.\nIt weighs 3,400 tons.",
        "\tAn indented line.\n\tAnother.",
        "<p>A <b>bank</b>.</p>",
        "| a | b |\n|---|---|\n| c | d |",
        "[1] A note.",
        "<3 you",
    ],
)
def test_prose_gets_no_notice(tmp_path, caplog, text):
    assert isinstance(for_tagging(tmp_path, text), RawText) and not caplog.messages


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<corpus><text>Only prose.</text></corpus>", "words outside any <sentence>: 2; files without sentences: 1"),
        ('<corpus><sentence><instance id="a" pos="Zq">a</instance></sentence></corpus>', "unknown part-of-speech"),
        ("<context><s>stray <wf pos=NN>a</wf></s></context>", "words outside <wf> and <punc>: 1"),
    ],
)
def test_tagging_says_what_it_does_not_use(tmp_path, caplog, text, message):
    list(for_tagging(tmp_path, text).sentences)
    assert message in caplog.text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"<sentence><wf>{'&a;' * 200}</wf></sentence>", "entities expanded"),
        (f'<sentence><wf lemma="{"&a;" * 200}"/></sentence>', "entities expanded"),
        (f"<sentence><wf>{'&a;' * 20}</wf></sentence>" * 50, "5 times as long"),
    ],
    ids=["text", "attribute", "spread"],
)
def test_entities_count_as_what_they_expand_to(tmp_path, monkeypatch, body, message):
    monkeypatch.setattr(markup, "MAX_RECORD", 10_000)
    with pytest.raises(DataError, match=message):
        read(tmp_path, f'<!DOCTYPE corpus [<!ENTITY a "{"ha" * 50}">]><corpus>{body}</corpus>')


def test_long_sentences_are_cut_at_full_stops_or_refused(tmp_path, monkeypatch):
    line = "a/Ab01 b/Ab02 . " * 500
    assert [len(sentence.tokens) for sentence in read(tmp_path, line)] == [999, 501]
    monkeypatch.setattr(source, "MAX_WORDS", 100)
    with pytest.raises(DataError, match="line 1: more than 100 words"):
        read(tmp_path, line)
    monkeypatch.setattr(conllu, "MAX_WORDS", 2)
    with pytest.raises(DataError, match="over 2 words"):
        list(read_corpus(SAMPLES / "trees.conllu"))


def test_a_records_text_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr("torchwsd.corpus.spans.MAX_TEXT", 5)
    with pytest.raises(DataError, match="line 1: the text has over 5 characters"):
        read(tmp_path, '{"text": "a bank"}')


def test_html_is_no_word_code_corpus(tmp_path):
    with pytest.raises(DataError, match="in no corpus format"):
        read(tmp_path, "<p>A <b>bank</b>.</p><br/>")


@pytest.mark.parametrize("ending", ["_\tPromoted", "_\t", "\t", "_\t_\t"])
def test_conllu_with_a_free_or_empty_last_column(tmp_path, ending):
    text = f"1\tDogs\tdog\tNOUN\t_\t_\t2\tnsubj\t{ending}\n2\tbark\tbark\tVERB\t_\t_\t0\troot\t{ending}\n\n"
    assert words(for_tagging(tmp_path, text).sentences) == ["Dogs|bark"]


@pytest.mark.parametrize(
    "text", ["idx,sentence,label\n7,a fine film,1\n8,dull plot,0\n", '{\n"reviews": [\n{"text": "a fine film"}\n]\n}\n']
)
def test_data_that_only_resembles_a_corpus_is_told_of_column(tmp_path, text):
    with pytest.raises(DataError, match="--column"):
        list(for_tagging(tmp_path, text).sentences)


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_a_damaged_file_is_read_or_refused(tmp_path, sample):
    strays = rb'< > " , / = _ % [] {} null -1 1e999 &#0; &#xD800; \ud800 </ <head>'.split()
    strays += [b"\t", b"\n", b"\xff", b""]
    chance, file, read_whole = random.Random(0), tmp_path / "damaged", 0
    for _ in range(20):
        parts = re.findall(rb"\w+|.", sample.read_bytes(), re.S)
        parts[chance.randrange(len(parts))] = chance.choice(strays)
        file.write_bytes(b"".join(parts))
        with suppress(TorchWSDError):
            read_whole += bool(list(read_corpus(file)))
    assert read_whole or "key" in sample.name
