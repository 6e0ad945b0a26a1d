import json
import subprocess
import sys

import pytest

import torchwsd
from torchwsd.cli import senses
from torchwsd.models import METHODS, modelfile
from torchwsd.resources import RESOURCES


@pytest.mark.slow
def test_help_and_the_commands_without_a_model_import_neither_torch_nor_spacy(cli_corpus, cli_model):
    keys = str(cli_corpus.with_name("toy.gold.key.txt"))
    commands = [["--help"], ["tag", "--help"], ["train", "--help"], ["--version"]]
    commands += [["score", keys, keys], ["senses", "bar"], ["info", str(cli_model)]]
    script = f"""
import sys
from torchwsd.cli import main
for command in {commands!r}:
    try:
        assert main(command) == 0
    except SystemExit as stop:
        assert stop.code == 0
print([name for name in ("torch", "spacy", "nltk") if name in sys.modules])
"""
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert f"torchwsd {torchwsd.__version__}\n" in out
    assert out.endswith("\n[]\n")


def test_the_methods_in_the_help_exist(cli, capsys):
    with pytest.raises(SystemExit):
        cli("train", "--help")
    shown = "".join(capsys.readouterr().out.split())
    assert ",".join(METHODS) in shown and "hownet:DIR" in shown


def test_train_passes_on_its_settings_and_info_shows_them(cli, cli_model):
    facts = json.loads(cli("info", cli_model, "--json").out)
    assert (facts["method"], facts["inventory"]["version"]) == ("crf", "3.0")
    assert [facts["settings"][name] for name in ("l2", "decoder", "max_iter")] == [0.01, "viterbi", 15]
    assert "{" not in cli("info", cli_model).out
    assert {"method: crf", "  l2: 0.01", "  data: toy.data.xml"} <= set(cli("info", cli_model).out.splitlines())


def test_info_alone_describes_the_default_model_and_the_installation(cli, cli_model, monkeypatch):
    monkeypatch.setattr(modelfile, "bundled_models", lambda: {modelfile.DEFAULT_MODEL: cli_model})
    assert {"method: crf", "  models: en-neural"} <= set(cli("info").out.splitlines())


def test_evaluate(cli, cli_model, cli_corpus):
    overall = json.loads(cli("evaluate", cli_corpus, "--model", cli_model, "--json").out)["overall"]
    assert (overall["f1"], overall["total"]) == (100, 5)
    assert cli("evaluate", cli_corpus, "--model", cli_model).out.split()[-6:] == ["overall", "5", "5", *["100.0"] * 3]


def test_score_follows_the_official_rule_and_compares_two_systems(cli, tmp_path, caplog):
    gold, first, second = (tmp_path / name for name in ("gold", "first", "second"))
    gold.write_text("a x%1:01:00:: x%1:01:01::\nb y%2:30:00::\nc z%5:00:00:w:00\nd z%3:00:00::\n")
    first.write_text("a x%1:01:01::\nb y%2:30:00:: y%2:30:01::\nc wrong\nstray x%1:01:00::\n")
    second.write_text("a wrong\nb wrong\nc wrong\nd wrong\n")
    report = json.loads(cli("score", gold, first, "--json").out)
    assert (report["overall"]["precision"], report["overall"]["recall"]) == (50, 37.5)
    assert {pos: score["recall"] for pos, score in report["by_pos"].items()} == {"NOUN": 100, "VERB": 50, "ADJ": 0}
    assert "ignored 1 answers" in caplog.text
    comparison = json.loads(cli("score", gold, first, second, "--json").out)["comparison"]
    assert comparison["difference"] == pytest.approx(300 / 7)
    assert "paired t-test: t = 1.57" in cli("score", gold, first, second).out


def test_senses_lists_a_forms_own_senses_and_then_its_bases(cli):
    found = json.loads(cli("senses", "Glasses", "--pos", "noun", "--json").out)
    assert [record["synset"] for record in found[:2]] == ["spectacles.n.01", "glass.n.01"]
    assert {record["pos"] for record in found} == {"NOUN"}
    assert "interest_rate%1:21:00::" in cli("senses", "interest", "rate").out


@pytest.mark.parametrize("name", ["dog.n.01", "dog%1:05:00::", "02084071-n", "i46360"])
def test_senses_looks_up_any_id(cli, name):
    (record,) = json.loads(cli("senses", name, "--json").out)
    assert [record[field] for field in ("sense", "offset", "ili")] == ["dog%1:05:00::", "02084071-n", "i46360"]


def test_senses_looks_up_a_tables_ids_and_prints_no_control_character(cli, tmp_path):
    (tmp_path / "t.csv").write_text("word,sense,gloss\nbank,1,\x1b[2Jshore\nbank,2,firm\nbar,1,rod\n")
    table = ["--inventory", tmp_path / "t.csv"]
    found = json.loads(cli("senses", "1", *table, "--json").out)
    assert [record["lemma"] for record in found] == ["bank", "bar"]
    assert json.loads(cli("senses", found[1]["synset"], *table, "--json").out) == found[1:]
    assert "\x1b" not in cli("senses", "bank", *table).out + cli("tag", "-i", "\x1b[2J").err


def test_senses_knows_a_part_of_speech_by_any_usual_name(cli):
    listed = cli("senses", "good", "--pos", "ADJ").out
    assert "good.a.01" in listed and "good.n.01" not in listed
    assert [cli("senses", "good", "--pos", name).out for name in ("adjective", "a", "adj.")] == [listed] * 3


def test_a_users_own_senses_travel_in_the_model(cli, tmp_path):
    table, corpus, model = (tmp_path / name for name in ("senses.csv", "train.conllu", "own.safetensors"))
    table.write_text("lemma,sense,gloss\n补,repair,修理\n补,supply,补充\n", encoding="gbk")
    corpus.write_text("1\t补\t补\t_\t_\t_\t_\t_\t_\tSense=supply\n2\t货\t货\t_\t_\t_\t_\t_\t_\t_\n", encoding="gbk")
    options = ["--inventory", f"table:{table}", "--encoding", "gbk"]
    assert cli("train", "--method", "maxent", "--train", corpus, "--output", model, *options).status == 0
    listed = cli("senses", "补", *options).out
    table.unlink()
    assert "修理" in listed
    assert cli("senses", "补", "--model", model).out == listed
    assert "  rows: 2" in cli("info", model).out.splitlines()
    assert "补充" in cli("tag", "-i", corpus, "--encoding", "gbk", "--model", model).out


def test_download_gets_what_is_named(cli, monkeypatch):
    for name in RESOURCES:
        monkeypatch.setitem(RESOURCES, name, lambda name=name: f"/cache/{name}")
    for_the_default_model = ("wordnet", "en_core_web_sm", "all-MiniLM-L6-v2")
    assert cli("download").out == "".join(f"{name}: /cache/{name}\n" for name in for_the_default_model)
    assert cli("download", "encoder").out == "all-MiniLM-L6-v2: /cache/all-MiniLM-L6-v2\n"
    assert cli("download", "--all").out == cli("download").out + cli("download", "large-encoder").out
    assert cli("download", "large-encoder").out == "all-mpnet-base-v2: /cache/all-mpnet-base-v2\n"


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("", 2, "torchwsd --help"),
        ("tag two words", 2, "in quotes"),
        ("tag text --top-k 0", 2, "whole number from 1"),
        ("tag text --min-probability nan", 2, "from 0 to 1"),
        ("tag text --format xml", 2, "jsonl"),
        ("tag text -i CORPUS", 2, "give one"),
        ("tag text --lines --column a", 2, "not allowed with"),
        ("tag text --column a", 2, "with -i"),
        ("tag -i absent.txt", 1, "absent.txt"),
        ("tag -i MODEL", 1, "toy.safetensors is a binary file"),
        ("tag -i CORPUS --encoding klingon", 2, "unknown encoding"),
        ("tag -i CORPUS --word bar", 2, "raw text"),
        ("tag text --model absent", 1, "no model absent"),
        ("tag text --model cut.safetensors", 1, "cut.safetensors"),
        ("tag text --model MODEL --word other", 2, "not in the text"),
        ("tag text --model MODEL -o .", 1, "folder"),
        ("tag text --model MODEL -o cut.safetensors/out", 1, "cannot write"),
        ("tag caf\udce9", 1, "--encoding"),
        ("train --method svm --train CORPUS --output m", 2, "tcrf"),
        ("train --method crf --train CORPUS --output m --set l2", 2, "NAME=VALUE"),
        ("train --method crf --train CORPUS --output m --set workers=2", 2, "--workers"),
        ("train --method crf --train CORPUS --output m --l2 much", 2, "l2 must be a number"),
        ("train --method crf --train CORPUS --output CORPUS", 2, "overwrite"),
        ("score CORPUS CORPUS", 1, "not a key file"),
        ("senses zzyzxq", 1, "spelling"),
        ("senses mice --pos adv", 1, "NOUN"),
        ("senses bar --inventory corpus", 2, "--model"),
        ("info cut.safetensors", 1, "cut.safetensors"),
        ("download wordnet31", 2, "choose from wordnet"),
    ],
)
def test_a_mistake_is_one_line(cli, cli_model, cli_corpus, tmp_path, monkeypatch, command, status, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.safetensors").write_bytes(cli_model.read_bytes()[:-100])
    result = cli(*({"MODEL": cli_model, "CORPUS": cli_corpus}.get(word, word) for word in command.split()))
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)
    assert cause in result.err


def test_ctrl_c_ends_without_a_traceback(cli, monkeypatch):
    def interrupted(arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(senses, "run", interrupted)
    assert cli("senses", "bar") == (130, "", "torchwsd: interrupted\n")
