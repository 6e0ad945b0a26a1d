import json
import os
import subprocess
import sys

import pytest

import torchwsd
from tests.output.pages import Page
from torchwsd.corpus import read_corpus

TEXT = "They bent the iron bars.\n\nA “café” stood on the river bank.\n"


@pytest.fixture(scope="module")
def tagger(cli_model):
    return torchwsd.load(cli_model)


@pytest.fixture
def tag(cli, tagger, cli_model, monkeypatch):
    monkeypatch.setattr(torchwsd, "load", lambda *_, **__: tagger, raising=False)  # loading spaCy takes a second
    return lambda *arguments, **options: cli("tag", "--model", cli_model, *arguments, **options)


def records(result):
    assert result.status == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def test_the_table_gives_sense_gloss_and_probability(cli, cli_model, tagger):
    status, out, _ = cli("tag", TEXT, "--model", cli_model)
    rows = out.splitlines()[1:]
    assert status == 0
    assert len(rows) == len(tagger(TEXT)) > 3
    for row, a in zip(rows, tagger(TEXT), strict=True):
        assert row.split() == f"{a.text} {a.sense} {a.synset} {a.probability:.2f} {a.gloss}".split()
    assert "bar.n.03" in out


def test_jsonl_holds_what_the_api_gives(tag, tagger):
    for record, annotation in zip(records(tag(TEXT, "--format", "jsonl")), tagger(TEXT), strict=True):
        assert record.pop("doc") == "0"
        assert record.pop("alternatives") == [other._asdict() for other in annotation.alternatives]
        assert record == {name: getattr(annotation, name) for name in record}
        assert " ".join(record) == "text start end lemma pos sense synset gloss probability"


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_files_and_stdin_give_the_senses_of_the_text(tag, tagger, tmp_path, encoding, newline):
    text = TEXT.replace("\n", newline)
    (tmp_path / "in.txt").write_bytes(text.encode(encoding))
    found = records(tag("-i", tmp_path / "in.txt", "-f", "jsonl"))
    assert [(text[r["start"] : r["end"]], r["sense"]) for r in found] == [(a.text, a.sense) for a in tagger(TEXT)]
    for way in (["-i", "-"], ["-"], []):
        assert records(tag(*way, "-f", "jsonl", stdin=text.encode(encoding))) == found


def test_a_corpus_from_a_file_a_folder_or_stdin_gives_keys_for_its_targets(tag, cli_corpus):
    gold = cli_corpus.with_name("toy.gold.key.txt").read_text()
    for place in (cli_corpus, cli_corpus.parent, "-"):
        assert tag("-i", place, "--format", "key", stdin=cli_corpus.read_bytes()).out == gold
    assert "sentence" in [record["text"] for record in records(tag("-i", cli_corpus, "--plain", "-f", "jsonl"))]


def test_top_k_and_min_probability(tag):
    everything = records(tag(TEXT, "-f", "jsonl"))
    two = records(tag(TEXT, "-f", "jsonl", "--top-k", 2))
    assert [record["alternatives"] for record in two] == [record["alternatives"][:1] for record in everything]
    assert len(tag(TEXT, "-k", 2).out.splitlines()) == 1 + sum(1 + len(record["alternatives"]) for record in two)
    sure = records(tag(TEXT, "-f", "jsonl", "--min-probability", 0.9))
    assert sure == [record for record in everything if record["probability"] >= 0.9]
    assert 0 < len(sure) < len(everything)


def test_one_word_by_name_or_span(tag, caplog):
    (record,) = records(tag(TEXT, "-f", "jsonl", "--word", "bars"))
    assert (record["start"], record["synset"]) == (19, "bar.n.03")
    assert records(tag(TEXT, "-f", "jsonl", "--word", "19:23")) == [record]
    assert records(tag("A zzyzxq fell.", "-f", "jsonl", "--word", "zzyzxq")) == []
    assert "'zzyzxq' has no sense" in caplog.text


def test_the_extension_picks_the_format_and_the_page_holds_the_exact_text(tag, tagger, tmp_path):
    text = "  <b>Iron</b> bars & 😀 banks</div>\n\n\n" + TEXT + " \n"
    assert tag(text, "-o", tmp_path / "page.html") == (0, "", "")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert (page.text, page.words) == (text, [annotation.text for annotation in tagger(text)])
    assert Page(tagger(text)._repr_html_()).text == text


def test_conllu_reads_back_with_its_senses(tag, tagger, tmp_path):
    tag(TEXT, "-o", tmp_path / "out.conllu")
    tokens = [token for sentence in read_corpus(tmp_path / "out.conllu") for token in sentence.tokens]
    assert [(t.text, *t.senses) for t in tokens if t.senses] == [(a.text, a.sense) for a in tagger(TEXT)]


@pytest.mark.parametrize("name", ["table", "jsonl", "key", "conllu"])
@pytest.mark.parametrize("text", ["", " \n\t"])
def test_no_words_give_no_output(tag, text, name):
    assert tag(text, "-f", name) == (0, "", "")


def test_a_failure_leaves_the_old_output_and_the_input(tag, cli_corpus, tmp_path):
    broken, output = tmp_path / "broken.xml", tmp_path / "out.key"
    broken.write_text(cli_corpus.read_text()[:-40])
    output.write_text("old")
    assert "broken.xml" in tag("-i", broken, "-o", output).err
    assert "overwrite" in tag("-i", output, "-o", output).err
    assert output.read_text() == "old"
    assert sorted(tmp_path.iterdir()) == [broken, output]


@pytest.mark.skipif(not os.path.exists("/dev/fd"), reason="needs /dev/fd")
def test_output_to_a_pipe_is_written_in_place(tag):
    reader, writer = os.pipe()
    with open(reader) as received:
        status = tag("iron", "-f", "key", "-o", f"/dev/fd/{writer}").status
        os.close(writer)
        assert (status, received.read().partition("%")[0]) == (0, "d000.s000.t000 iron")


def test_a_real_process_on_an_ascii_console_ends_quietly_when_the_pipe_closes(cli_model):
    command = [sys.executable, "-m", "torchwsd", "tag", "-m", cli_model, "-k", "40", "They took the bars. " * 200]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment) as process:
        assert process.stdout.readline().startswith(b"word")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
