"""The guide docs/own-senses.md, run as it is written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from torchwsd.cli import main

DOCS = Path(__file__).parents[1] / "docs"
GUIDE = (DOCS / "own-senses.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", GUIDE, re.S)


def words(output):
    """Without the probabilities, whose last digit may differ between machines."""
    return re.sub(r"\b[01]\.\d\d\b", "", output).split()


@pytest.mark.slow
def test_the_guide_leads_to_a_working_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(DOCS / "examples", tmp_path / "examples"))
    monkeypatch.delenv("COLUMNS", raising=False)
    steps = re.findall(r"^\$ torchwsd (.*)\n((?:[^$].*\n)*)", "".join(blocks("console")), re.M)
    assert [command.split()[0] for command, _ in steps] == ["tag", "train", "evaluate"]
    for command, shown in steps:
        assert main(shlex.split(command)) == 0
        assert words(capsys.readouterr().out) == words(shown)

    first, last = blocks("python")
    exec(first, {})
    Path("abbreviations.csv").unlink()  # the model carries the table
    exec(last, {})
    assert capsys.readouterr().out == first.rpartition("# ")[2] + last.rpartition("# ")[2]


def test_the_guide_quotes_its_files():
    for block, name in zip(blocks("csv"), ("abbreviations.csv", "labelled.csv"), strict=True):
        assert set(block.splitlines()) <= set((DOCS / "examples" / name).read_text(encoding="utf-8").splitlines())
