"""Models that a release wrote open in every later one. Never regenerate these files: add a folder for a new format."""

import json
from pathlib import Path

import pytest

import torchwsd

FOLDER = Path(__file__).parent / "fixtures" / "model-1"
RECORD = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("method", RECORD["answers"])
def test_a_model_of_format_1_gives_the_answers_that_it_gave(method):
    found = torchwsd.load(FOLDER / f"{method}.safetensors")(RECORD["text"])
    senses, probabilities = RECORD["answers"][method]
    assert [annotation.sense for annotation in found] == senses
    assert [annotation.probability for annotation in found] == pytest.approx(probabilities, abs=1e-3)


@pytest.mark.parametrize("version", [1, 2])
def test_a_neural_model_gives_the_answers_that_it_gave(version):
    folder = FOLDER.with_name(f"model-{version}")
    record = json.loads((folder / "neural.json").read_text(encoding="utf-8"))
    found = torchwsd.load(folder / "neural.safetensors")(record["text"])
    assert [annotation.sense for annotation in found] == record["answers"][0]
    assert [annotation.probability for annotation in found] == pytest.approx(record["answers"][1], abs=0.02)
