"""What is written reads back the same, and a failed write says why."""

import errno
import io
import json
import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.saving import write
from torchwsd import Annotation
from torchwsd.cli import main
from torchwsd.cli.inputs import open_input
from torchwsd.corpus import Sentence, Token, read_corpus, read_keys
from torchwsd.errors import OutputError
from torchwsd.io.files import cache_home, replacing
from torchwsd.output import conllu, key

TREEBANK = """\
# newdoc
# text = Cafés  shut.
1-2\tCafés\t_\t_\t_\t_\t_\t_\t_\t_\tmore
1\tCafé\tCafé\tPROPN\tNN\tNumber=Sing\t3\tnsubj\t3:nsubj\tNumber[psor]=Sing|Sense=old\tmore
2\ts\tbe\tAUX\t_\t_\t3\tcop\t_\t_\tmore
3\tshut\tshut\tVERB\t_\t_\t0\troot\t_\tSpaceAfter=No\tmore
3.1\tis\t_\t_\t_\t_\t_\t_\t3:cop\t_\tmore

# alone

1\tGo\t_\t_\t_\t_\t_\t_\t_\t_\tmore

# the end
"""


def written(writer, sentences, sense="x", skipped=("s",)):
    out = io.StringIO()
    answer = Annotation("", 0, 0, "", "", sense, "y", "", 0.5)
    writer.write(((s, [None if t.text in skipped else answer for t in s.tokens]) for s in sentences), out)
    return out.getvalue()


def test_conllu_passes_through_and_only_misc_gains(tmp_path):
    def tagged(text, **options):
        return written(conllu, open_input(None, str(write(tmp_path / "a", text)), None, False).sentences, **options)

    assert tagged(TREEBANK, skipped=("Café", "s", "shut", "Go")) == TREEBANK
    answer = "Sense=x|Synset=y|Probability=0.5000"
    expected = TREEBANK.replace("Sense=old", f"GoldSense=old|{answer}").replace("=No", f"=No|{answer}")
    expected = expected.replace("_\tmore\n\n# the", f"{answer}\tmore\n\n# the")
    assert tagged(TREEBANK) == tagged(expected) == tagged(TREEBANK.replace("\n", "\r\n")) == expected


@given(st.lists(st.sampled_from([*"a1_;|=\\/.!#中 \x1b\x7f\x9b\xa0", "\\u0041", "\\p"]), min_size=1).map("".join))
@example("shore;edge")
@example("1/0.5")
@example("a!!!b")
@example("_")
def test_any_sense_reads_back_the_same_without_control_characters(tmp_path_factory, sense):
    path = tmp_path_factory.getbasetemp() / "senses"
    sentences = [Sentence([Token("a\x1b", id="d.1")], source="a")]
    outputs = written(conllu, sentences, sense), written(key, sentences, sense)
    assert not re.search("[\x1b\x7f\x9b]", "".join(outputs))
    assert next(read_corpus(write(path, outputs[0]))).tokens[0].senses == (sense,)
    if sense.strip():
        assert read_keys(write(path, outputs[1])) == {"d.1": ("_".join(sense.split()),)}


@pytest.mark.parametrize(
    ("answers", "precision", "recall"),
    [
        ("a x/0.9 y/0.1\nb 24/7", 95, 95),
        ("a x/30 y/10\nb 24/7/1", 87.5, 87.5),
        ("a x/0.5", 100, 25),
        ("a x/0.9 y", 50, 25),
        ("a x/0", 0, 0),
    ],
)
def test_weighted_answers_are_scored_by_sensevals_rule(tmp_path, capsys, answers, precision, recall):
    files = write(tmp_path / "gold", "a x\nb 24/7\n"), write(tmp_path / "answers", answers)
    assert main(["score", "--json", *map(str, files)]) == 0
    overall = json.loads(capsys.readouterr().out)["overall"]
    assert (overall["precision"], overall["recall"]) == pytest.approx((precision, recall))


def test_a_failed_write_names_the_output_and_its_cause(tmp_path):
    in_the_way = write(tmp_path / "file", "")
    with pytest.raises(OutputError, match=r"file.out: .*file is a file, not a folder"), replacing(in_the_way / "out"):
        pass
    for number, mend in ((errno.ENOSPC, "free space"), (errno.EACCES, "pick a place where you may write")):
        with pytest.raises(OutputError, match=f"out: why; {mend}"), replacing(tmp_path / "out"):
            raise OSError(number, "why")


def test_an_earlier_releases_cache_is_found_on_any_system(tmp_path, monkeypatch):
    for name in ("TORCHWSD_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "Caches")
    assert cache_home() == tmp_path / "Caches"
    (tmp_path / ".cache" / "torchwsd").mkdir(parents=True)
    assert cache_home() == tmp_path / ".cache" / "torchwsd"


def test_raw_texts_keys_name_their_document():
    sentences = [Sentence([Token("a")], doc=doc) for doc in ("2", "2", "7")]
    assert written(key, sentences).split()[::2] == ["d002.s000.t000", "d002.s001.t000", "d007.s000.t000"]
