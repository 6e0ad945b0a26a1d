import csv
import io
import json
import os
import subprocess
import sys

import pytest

import torchwsd
from tests.output.pages import Page
from torchwsd.cli.tag import MARKUPS
from torchwsd.corpus import read_corpus

TEXT = "They bent the iron bars.\n\nA “café” stood on the river bank.\n"
SENSE_FIELDS = "sense synset gloss probability offset ili supersense synonyms"
LINES = ["They bent the iron bars.", "", "The meeting took place in a bar.", "...", "=The river bank"]


@pytest.fixture(scope="module")
def tagger(cli_model):
    return torchwsd.load(cli_model)


@pytest.fixture
def tag(cli, tagger, cli_model, monkeypatch):
    monkeypatch.setattr(torchwsd, "load", lambda *_, **__: tagger, raising=False)  # loading spaCy takes a second
    return lambda *arguments, **options: cli("tag", "--model", cli_model, *arguments, **options)


def as_json(sense, fields):
    return json.loads(json.dumps({name: getattr(sense, name) for name in fields.split()}))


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
        assert record.pop("alternatives") == [as_json(other, SENSE_FIELDS) for other in annotation.alternatives]
        assert record == as_json(annotation, f"text start end lemma pos {SENSE_FIELDS}")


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
    as_prose = records(tag("-i", cli_corpus, "--plain", "--markup", "none", "-f", "jsonl"))
    assert "sentence" in [record["text"] for record in as_prose]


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


@pytest.mark.slow
def test_a_real_process_on_an_ascii_console_ends_quietly_when_the_pipe_closes(cli_model):
    command = [sys.executable, "-m", "torchwsd", "tag", "-m", cli_model, "-k", "40", "They took the bars. " * 200]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment) as process:
        assert process.stdout.readline().startswith(b"word")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def senses_by_document(found):
    return [(int(r["doc"]), r["start"], r["end"], r["sense"]) for r in found]


def expected_by_document(tagger, texts, first):
    return [(doc, a.start, a.end, a.sense) for doc, text in enumerate(texts, first) for a in tagger(text)]


@pytest.mark.parametrize("options", [[], ["--workers", 2]])
def test_each_line_is_a_document(tag, tagger, options):
    found = records(tag("--lines", "-f", "jsonl", *options, stdin="\r\n".join(LINES).encode("utf-8-sig")))
    assert senses_by_document(found) == expected_by_document(tagger, LINES, 1)


def test_each_cell_of_a_column_is_a_document(tag, tagger, tmp_path):
    texts = ["Iron bars,\nand a bank.", *LINES]
    with open(tmp_path / "in.csv", "w", newline="") as file:
        csv.writer(file).writerows([("id", "review"), *enumerate(texts)])
    found = records(tag("-i", tmp_path / "in.csv", "--column", "review", "-f", "jsonl"))
    assert senses_by_document(found) == expected_by_document(tagger, texts, 2)
    lines = "".join(json.dumps({"review": text}) + "\n" for text in texts).encode()
    found = records(tag("--column", "review", "-f", "jsonl", stdin=lines))
    assert senses_by_document(found) == expected_by_document(tagger, texts, 1)
    faulty = tag("--column", "review", "-f", "jsonl", stdin=lines + b'{"other": 1}\n')
    assert "line 7" in faulty.err and list(map(json.loads, faulty.out.splitlines())) == found
    assert "'review'" in tag("-i", tmp_path / "in.csv", "--column", "body").err


def test_the_table_and_the_page_name_each_document(tag):
    rows = [row.split()[:2] for row in tag("\n".join(LINES), "--lines").out.splitlines()]
    assert (rows[0], rows[1], rows[-1]) == (["doc", "word"], ["1", "bent"], ["5", "bank"])
    page = Page(tag("\n".join(LINES), "--lines", "-f", "html").out)
    assert page.text == "".join(f"{number}{line}\n" for number, line in enumerate(LINES, 1) if line)


def test_one_word_of_each_line(tag, caplog):
    found = records(tag("A bar.\nNothing here.\nIt is a steel bar.", "--lines", "--word", "bar", "-f", "jsonl"))
    assert [(record["doc"], record["start"]) for record in found] == [("1", 2), ("3", 14)]
    assert "without 'bar': 1, of which the first is number 2" in caplog.text


def test_one_word_of_a_long_file_parses_little_and_the_page_still_shows_all(tag, tagger, monkeypatch):
    filler, parsed, parse = "Nothing is here.\n\n" * 2000, [], tagger.analyzer.pipeline.parse
    text = filler + TEXT + filler * 12

    def counted(passages, *others, **options):
        parsed.extend(passage.text for passage in passages)
        return parse(passages, *others, **options)

    monkeypatch.setattr(tagger.analyzer.pipeline, "parse", counted)
    page = Page(tag("--word", "bars", "-f", "html", stdin=text.encode()).out)
    assert page.words == ["bars"] and page.text == text
    assert sum(map(len, parsed)) < 10_000


def test_csv_has_a_row_for_each_sense(tag, tagger, tmp_path):
    assert tag(TEXT, "-k", 2, "-o", tmp_path / "out.csv").status == 0
    rows = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text(encoding="utf-8")))
    assert [(row["text"], row["rank"], row["sense"], row["ili"]) for row in rows] == [
        (a.text, str(rank), sense.sense, sense.ili)
        for a in tagger(TEXT, top_k=2)
        for rank, sense in enumerate([a, *a.alternatives], 1)
    ]


def test_multiwords_can_be_left_out(tag):
    assert "take_place" in tag(LINES[2]).out
    assert "take_place" not in tag(LINES[2], "--no-multiwords").out


def test_markup_is_not_tagged_and_a_page_shows_it_as_text(tag):
    text = '<p class="bank">The <b>river</b> bank</p><script>var table = 1</script>'
    page = Page(tag(text, "--markup", "html", "-f", "html").out)
    assert (page.text, page.words) == (text, ["river", "bank"])
    assert not page.tags & {"p", "b", "script"}
    assert "table" in [record["text"] for record in records(tag(text, "--markup", "none", "-f", "jsonl"))]
    assert records(tag(text, "--word", "bank", "-f", "jsonl"))[0]["start"] == text.index("bank</p>")
    assert MARKUPS == torchwsd.text.MARKUPS


def test_the_model_and_a_glossary_reach_load_and_the_glossary_is_not_overwritten(cli, tagger, tmp_path, monkeypatch):
    calls, terms = [], tmp_path / "terms.csv"
    terms.write_text("word,sense,gloss\nbar,pub,a place to drink\n")
    monkeypatch.setattr(torchwsd, "load", lambda model, **o: calls.append((model, o["inventory"])) or tagger, False)
    assert cli("tag", "A bar.", "--inventory", terms).status == 0
    assert calls == [(None, str(terms))]
    assert "overwrite" in cli("tag", "A bar.", "--inventory", terms, "-o", terms).err
