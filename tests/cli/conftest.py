import io
import sys
from typing import NamedTuple

import pytest

from torchwsd.cli import main

# Each line is a sentence; "word/lemma/key" is a labelled noun.
LINES = [
    "They bent the iron bars/bar/bar%1:06:00:: .",
    "The window has steel bars/bar/bar%1:06:00:: .",
    "We drank beer in a bar/bar/bar%1:06:04:: .",
    "She sat on the river bank/bank/bank%1:17:01:: .",
    "The bank/bank/bank%1:14:00:: lent money .",
]


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process."""
    monkeypatch.delenv("COLUMNS", raising=False)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        capsys.readouterr()
        return Result(main(list(map(str, arguments))), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def cli_corpus(tmp_path_factory):
    """A corpus in the unified XML, with its keys beside it."""
    sentences, keys = [], []
    for number, line in enumerate(LINES):
        elements = []
        for word in line.split():
            if "/" in word:
                text, lemma, key = word.split("/")
                keys.append(f"d000.s{number:03d}.t000 {key}\n")
                elements.append(f'<instance id="d000.s{number:03d}.t000" lemma="{lemma}" pos="NOUN">{text}</instance>')
            else:
                elements.append(f'<wf lemma="{word.lower()}" pos="X">{word}</wf>')
        sentences.append(f'<sentence id="d000.s{number:03d}">{"".join(elements)}</sentence>\n')
    folder = tmp_path_factory.mktemp("corpus")
    (folder / "toy.gold.key.txt").write_text("".join(keys))
    (folder / "toy.data.xml").write_text(f'<corpus lang="en"><text id="d000">\n{"".join(sentences)}</text></corpus>')
    return folder / "toy.data.xml"


@pytest.fixture(scope="session")
def cli_model(cli_corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "toy.safetensors"
    arguments = ["--method", "crf", "--train", str(cli_corpus), "--output", str(path), "--max-iter", "15"]
    assert main(["train", *arguments, "--l2", "0.01", "--set", "decoder=viterbi"]) == 0
    return path
