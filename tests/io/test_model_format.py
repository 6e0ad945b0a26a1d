"""Model files of format 2. Never regenerate the fixture: add a folder for a new format."""

import json
from pathlib import Path

import pytest

import torchwsd
from torchwsd.errors import ModelError

FOLDER = Path(__file__).parents[1] / "fixtures" / "model-2"


def test_a_model_of_format_2_gives_the_answers_that_it_gave():
    record = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"))
    tagger = torchwsd.load(FOLDER / "crf.safetensors")
    senses, probabilities = record["answers"]["crf"]
    assert tagger.metadata["format_version"] == 2
    assert [annotation.sense for annotation in tagger(record["text"])] == senses
    assert [annotation.probability for annotation in tagger(record["text"])] == pytest.approx(probabilities, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new"), [(b"shore", b"chore"), (b"blank:en", b"blank:de"), (b'"dtype":"F16"', b'"dtype":"I16"')]
)
def test_an_edit_to_the_header_is_caught(tmp_path, old, new):
    (tmp_path / "edited").write_bytes((FOLDER / "crf.safetensors").read_bytes().replace(old, new))
    with pytest.raises(ModelError, match="checksum"):
        torchwsd.load(tmp_path / "edited")
