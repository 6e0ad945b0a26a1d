import json
import re
from pathlib import Path

import pytest

from tests.saving import any_saving, resave, write
from torchwsd.corpus import ROOT, detect_format, read_corpus
from torchwsd.errors import DataError

SAMPLES = Path(__file__).parent / "samples"
FORMATS = {
    "br-x01": "semcor",
    "tiny.data.xml": "unified",
    "bare.xml": "unified",
    "heads.xml": "all-words",
    "ufsac.xml": "ufsac",
    "chinese.xml": "lexical-sample",
    "english.xml": "lexical-sample",
    "trees.conllu": "conllu",
    "spans.jsonl": "jsonl",
    "spans.csv": "csv",
    "coded.txt": "word-code",
}


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def read(path):
    return list(read_corpus(path))


def content(path):
    return [[(t.text, t.lemma, t.pos, t.head, t.senses, t.start) for t in s.tokens] for s in read_corpus(path)]


def spans_of(tmp_path, record):
    (sentence,) = read(write(tmp_path / "one.jsonl", json.dumps(record)))
    return [(token.start, token.end, token.senses) for token in sentence.tokens]


@any_saving
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_reads_alike_however_it_is_saved(tmp_path, name, saving):
    resave(SAMPLES / "tiny.gold.key.txt", tmp_path, saving)
    path = resave(SAMPLES / name, tmp_path, saving)
    assert detect_format(path) == FORMATS[name]
    assert content(path) == content(SAMPLES / name)


def test_semcor(caplog):
    first, second = read(SAMPLES / "br-x01")
    assert [(t.text, t.lemma, t.pos, t.tag, t.id, t.senses, t.line) for t in first.tokens] == [
        ("Ada Quill", "", "PROPN", "NNP", "", (), 5),
        ("shut", "shut_down", "VERB", "VB", "br-x01.s1.t1", ("shut_down%2:41:00::",), 6),
        ('"', "", "PUNCT", "", "", (), 7),
        ("steel mills", "steel_mill", "NOUN", "NN", "br-x01.s1.t3", ("steel_mill%1:06:00::",), 8),
        ('"', "", "PUNCT", "", "", (), 9),
        ("down", "", "ADV", "RB", "", (), 10),
    ]
    senses = [token.senses for token in second.tokens]
    assert senses == [("play%1:04:05::", "play%1:04:04::"), (), ("process%1:04:00::",), (), (), ()]
    assert (second.doc, second.source) == ("br-x01", str(SAMPLES / "br-x01"))
    (message,) = caplog.messages
    assert "class: 2" in message and "(wnsn=0): 1" in message


def test_semcor_in_nltks_edition(tmp_path):
    xml = re.sub(r"=([^\s>]+)", r'="\1"', sample("br-x01")).replace("&", "&amp;").replace("'", "&apos;")
    path = write(tmp_path / "br-x01.xml", xml)
    assert [s.tokens for s in read(path)] == [s.tokens for s in read(SAMPLES / "br-x01")]


def test_unified():
    first, second = read(SAMPLES / "tiny.data.xml")
    assert [(t.text, t.lemma, t.pos, t.id, t.senses) for t in first.tokens] == [
        ('"', '"', "PUNCT", "", ()),
        ("Cafés", "cafe", "NOUN", "d000.s000.t000", ("cafe%1:06:00::",)),
        ("&", "&", "CCONJ", "", ()),
        ("wine bars", "wine_bar", "NOUN", "d000.s000.t001", ("wine_bar%1:06:00::",)),
    ]
    close, bracket = second.tokens
    assert (second.doc, close.senses, close.line) == ("d001", ("close%2:35:00::", "close%2:41:00::"), 13)
    assert bracket.text == "("


@pytest.mark.parametrize("subwords", [True, False])
def test_lexical_sample_finds_the_head_among_its_tokens(tmp_path, subwords):
    xml = sample("chinese.xml") if subwords else re.sub("<subword.*", "", sample("chinese.xml"))
    first, second = read(write(tmp_path / "a.xml", xml))
    assert [(t.text, t.tag, t.id, t.senses) for t in first.tokens[1:3]] == [
        ("花", "n", "", ()),
        ("花", "v", "花.1", ("spend",)),
    ]
    assert [token.text for token in second.tokens] == ["小镕", "去", "东城", "花", "市场"]
    target = second.tokens[3]
    assert (target.id, target.lemma, target.tag, target.line) == ("花.2", "花", "n" if subwords else "nt", 20)


def test_lexical_sample_falls_back_on_the_context_when_tags_disagree(tmp_path, caplog):
    first, _ = read(write(tmp_path / "a.xml", sample("chinese.xml").replace("<token>买", "<token>卖")))
    assert (first.tokenized, first.text, first.tokens[0].start) == (False, "买花花了十元。", 2)
    assert "do not spell their context: 1" in caplog.text


@pytest.mark.parametrize("rootless", [False, True])
def test_english_lexical_sample(tmp_path, rootless):
    xml = sample("english.xml").replace("river", "R&D river")
    (sentence,) = read(write(tmp_path / "a.xml", re.sub("</?corpus.*", "", xml) if rootless else xml))
    (target,) = sentence.tokens
    assert (sentence.tokenized, sentence.text) == (False, "The café stood on the banks of a slow R&D river.")
    assert (sentence.text[target.start : target.end], target.lemma, target.pos) == ("banks", "bank", "NOUN")
    assert target.senses == ("bank%1:17:01::", "bank%1:17:00::")


def test_conllu():
    first, second = read(SAMPLES / "trees.conllu")
    assert [(t.text, t.tag, t.head, t.relation, t.id, t.senses) for t in first.tokens] == [
        ("Café", "NN", 2, "nsubj", "n1.t0", ("cafe%1:06:00::",)),
        ("'s", "VBZ", 2, "cop", "", ()),
        ("open", "JJ", ROOT, "root", "x7", ("a", "b")),
    ]
    assert (second.doc, second.has_tree, second.tokens[0].senses) == ("notes", False, ("go|gehen",))


def test_conllu_keeps_bars_in_definitions_and_drops_half_a_tree(tmp_path, caplog):
    text = sample("trees.conllu").replace("cafe%1:06:00::", "shop|店,patient=tea|茶").replace("3\tcop", "_\t_")
    first, _ = read(write(tmp_path / "a.conllu", text))
    assert first.tokens[0].senses == ("shop|店,patient=tea|茶",)
    assert [token.head for token in first.tokens] == [None] * 3
    assert "incomplete trees: 1" in caplog.text


def test_word_code():
    first, second = read(SAMPLES / "coded.txt")
    assert [(t.text, t.id, t.senses) for t in first.tokens if t.id] == [("补", "coded.s1.t3", ("Hj41",))]
    assert [(t.text, t.senses) for t in second.tokens[3:7]] == [
        ("1/2", ()),
        ("斤", ()),
        ("菜", ("Bh06", "Br06")),
        ("和/或", ()),
    ]


def test_minus_one_is_no_label_among_cilin_codes(tmp_path):
    (tmp_path / "coded.txt").write_text("小王/-1 补/Hj41 。/-1\nsign/-1\n", encoding="utf-8")
    assert [t.senses for s in read(tmp_path / "coded.txt") for t in s.tokens] == [(), ("Hj41",), (), ("-1",)]


def test_word_code_with_a_users_own_labels(tmp_path):
    path = write(tmp_path / "own.txt", "her MS/a flared\nmild MS/b on echo\nno new MS/a lesions\n")
    assert detect_format(path) is None
    assert [t.senses for s in read(path) for t in s.tokens if t.id] == [("a",), ("b",), ("a",)]


def test_spans():
    first, second, third = read(SAMPLES / "spans.jsonl")
    assert [(t.text, t.start, t.id, t.senses) for t in first.tokens] == [("MS", 4, "spans.s1.t0", ("sclerosis",))]
    assert [(t.start, t.id, t.senses, t.line) for t in second.tokens] == [
        (0, "n2.t0", ("therapist",), 2),
        (11, "n2.t1", ("patient",), 2),
    ]
    assert (third.tokens, third.tokenized, third.text) == ([], False, "Nothing is marked here.")
    assert [(s.tokens[0].start, s.tokens[0].line) for s in read(SAMPLES / "spans.csv")] == [(4, 2), (24, 3), (16, 4)]


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ({"text": "RMS or ms or MS", "word": "MS", "sense": 1}, (13, 15, ("1",))),
        ({"Sentence": "🙂 Banks", "Word": "banks", "Senses": ["a", "b"]}, (2, 7, ("a", "b"))),
        ({"text": "a cafe\u0301", "word": "café", "label": "x"}, (2, 7, ("x",))),
        ({"text": "做MS检查", "word": "MS"}, (1, 3, ())),
        ({"text": "他补衣服", "word": "补", "sense": "x"}, (1, 2, ("x",))),
        ({"text": "a bar", "word": "bar", "sense": "x", "annotations": []}, (2, 5, ("x",))),
        ({"text": "a bar b", "label": [[1, 6, "x"]]}, (2, 5, ("x",))),
        ({"text": "a bar", "spans": [{"start": 2, "end": 5, "text": "bar", "label": "x"}]}, (2, 5, ("x",))),
    ],
)
def test_ways_to_mark_a_span(tmp_path, record, expected):
    assert spans_of(tmp_path, record) == [expected]


@pytest.mark.parametrize("name", ["spans", "label", "senses"])
def test_an_empty_list_marks_nothing(tmp_path, name):
    assert spans_of(tmp_path, {"text": "a bar", name: []}) == []


@pytest.mark.parametrize(
    "marks", [{"word": "bar", "kind": "x"}, {"kind": [[2, 5, "x"]]}, {"spans": [{"word": "bar", "kind": "x"}]}]
)
def test_labels_under_an_unknown_name_are_pointed_out(tmp_path, caplog, marks):
    spans_of(tmp_path, {"text": "a bar", **marks})
    assert "values of 'kind'" in caplog.text


def test_other_fields_beside_labels_pass_in_silence(tmp_path, caplog):
    assert spans_of(tmp_path, {"text": "a bar", "word": "bar", "sense": "x", "kind": "news"}) == [(2, 5, ("x",))]
    assert not caplog.messages


def test_a_sheet_is_told_which_column_it_lacks(tmp_path):
    with pytest.raises(DataError, match="none of 'text', 'word', 'kind' is named 'sense'"):
        read(write(tmp_path / "a.csv", "text,word,kind\na bar,bar,x\n"))


def test_spans_as_an_indented_array(tmp_path):
    records = [json.loads(line) for line in sample("spans.jsonl").splitlines()]
    assert content(write(tmp_path / "a.json", json.dumps(records, indent=2))) == content(SAMPLES / "spans.jsonl")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("br-x01", "</p>\n</context>", "", "cut short"),
        ("br-x01", "shut</wf>", "shut", "line 6: <wf> is unclosed"),
        ("br-x01", "</s>\n<s snum=2>", "<s snum=2>", "line 11: <s> and </s>"),
        ("tiny.data.xml", "</corpus>", "", "ends early"),
        ("tiny.data.xml", "Close</instance>", "Close</wf>", "line 13: malformed XML"),
        ("tiny.data.xml", ' id="d001.s000.t000"', "", "line 13: an <instance> lacks its id"),
        ("english.xml", "head>", "b>", "line 3: .*<head>"),
        ("trees.conllu", "0\troot", "1\troot", "line 4: .*circle"),
        ("trees.conllu", "0\troot", "9\troot", "line 6: the head 9"),
        ("trees.conllu", "0\troot", "-1\troot", "line 6: the head '-1'"),
        ("trees.conllu", "\n\n1\tGo", "\n1\tGo", "line 8: .*blank line"),
        ("trees.conllu", "\tcop", "", "line 5: not a CoNLL-U"),
        ("spans.jsonl", '"occurrence": 2, ', "", "line 2: 'PT' is in the text 2 times"),
        ("spans.jsonl", '"occurrence": 2', '"occurrence": 1', "line 2: .*overlap"),
        ("spans.jsonl", '"occurrence": 2', '"occurrence": 3', "line 2: .*no occurrence 3"),
        ("spans.jsonl", '"end": 2', '"end": 99', "line 2: 0 to 99 is no span"),
        ("spans.jsonl", '"word": "MS"', '"word": "MS", "start": 5, "end": 7', "line 1: .*count characters from 0"),
        ("spans.jsonl", '"word": "MS"', '"word": "M"', "line 1: 'M' is not a word"),
        ("spans.jsonl", '"sclerosis"}', '"sclerosis"', "line 1: malformed JSON"),
        ("spans.jsonl", "Nothing", "\\ud83d", "line 3: unusable JSON"),
        ("spans.jsonl", '"sclerosis"', "[" * 500 + "]" * 500, "line 1: JSON nested more than 100"),
        ("spans.csv", "Echo shows", "Echo, as before, shows", "line 4: more cells"),
        ("spans.csv", "Echo", '"Echo', "line 4: a quote that is not closed"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named_with_file_and_line(tmp_path, name, old, new, message):
    with pytest.raises(DataError, match=f"{name}, .*{message}"):
        read(write(tmp_path / name, sample(name).replace(old, new)))


@pytest.mark.parametrize(
    ("declarations", "word", "message"),
    [
        ('<!ENTITY a "ha"><!ENTITY b "&a;&a;">', "&b;", "entity 'b'"),
        (f'<!ENTITY a "{"ha" * 60}">', "&a;", "entity 'a'"),
        ('<!ENTITY a SYSTEM "other.txt">', "&a;", "entity 'a'"),
        ('<!ENTITY % a SYSTEM "other.txt">%a;', "x", "entity 'a'"),
        ("", "&unheard;", "not defined"),
        ("", "<b>" * 200 + "</b>" * 200, "nested more than 100"),
    ],
    ids=["nested", "long", "external", "parameter", "undefined", "deep"],
)
def test_xml_is_never_expanded_or_fetched(tmp_path, declarations, word, message):
    write(tmp_path / "other.txt", "private")
    xml = f"<!DOCTYPE corpus [{declarations}]><corpus><sentence><wf>{word}</wf></sentence></corpus>"
    with pytest.raises(DataError, match=message):
        read(write(tmp_path / "a.xml", xml))


def test_a_dtd_is_not_opened(tmp_path):
    write(tmp_path / "my.dtd", '<!ENTITY a "private">')
    xml = '<!DOCTYPE corpus SYSTEM "my.dtd"><corpus><sentence><wf>&a;</wf></sentence></corpus>'
    with pytest.raises(DataError, match="not defined"):
        read(write(tmp_path / "a.xml", xml))


def test_the_manuals_examples(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/formats.md").read_text(encoding="utf-8")
    examples = re.findall("```(?:json|text)\n(.*?)```", manual, re.S)
    found = [
        (t.text, *t.senses) for text in examples for s in read(write(tmp_path / "a", text)) for t in s.tokens if t.id
    ]
    assert found == [("MS", "sclerosis"), ("PT", "therapist"), ("PT", "patient"), ("MS", "stenosis"), ("补", "Hj41")]
