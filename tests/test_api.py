import json
import shutil
from pathlib import Path

import pytest
import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file

import torchwsd
from torchwsd.errors import DataError, ModelError, OutputError, UsageError

LINES = [
    {"text": "He swung the bat at the ball", "spans": [{"start": 13, "end": 16, "sense": "club"}]},
    {"text": "A bat flew out of the cave", "spans": [{"start": 2, "end": 5, "sense": "animal"}]},
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    (folder / "bats.jsonl").write_text("".join(json.dumps(line) + "\n" for line in LINES))
    return folder


@pytest.fixture(scope="module")
def tagger(folder):
    return torchwsd.train("crf", folder / "bats.jsonl", folder / "model", inventory="corpus", pipeline="blank:en")


@pytest.fixture
def model_file(folder, tagger, tmp_path):
    return Path(shutil.copy(folder / "model", tmp_path))


def test_a_loaded_model_answers_exactly_as_the_trained_one(folder, tagger):
    text = "A bat flew by. He swung a bat at it."
    assert torchwsd.load(folder / "model")(text) == tagger(text)
    assert [(a.text, a.start, a.sense) for a in tagger("The bat flew")] == [("bat", 4, "animal")]
    assert torchwsd.evaluate(folder / "bats.jsonl", folder / "model").overall.f1 == 100


def test_the_metadata_names_no_folder(folder, tagger):
    assert tagger.metadata["training"]["data"] == ["bats.jsonl"]
    assert str(folder) not in json.dumps(tagger.metadata)


def test_pipe_keeps_order_and_blank_texts(tagger):
    texts = ["", "bat", " \n", "no sense", "a bat and a bat", ""]
    assert [(found.text, len(found)) for found in tagger.pipe(texts)] == list(
        zip(texts, [0, 1, 0, 0, 2, 0], strict=True)
    )
    assert list(tagger.pipe([])) == []


@pytest.mark.parametrize("text", ["the bat flew", ""])
def test_pipe_is_lazy(tagger, text):
    texts = iter([text] * 200_000)
    assert next(tagger.pipe(texts)).text == text
    assert next(texts, None) is not None


def test_top_k_and_the_minimum_probability(tagger):
    (found,) = tagger("The bat flew")
    assert found.probability + sum(other.probability for other in found.alternatives) == pytest.approx(1)
    assert tagger("The bat flew", top_k=1)[0].alternatives == ()
    assert tagger("The bat flew", min_probability=found.probability) == [found]
    assert tagger("The bat flew", min_probability=found.probability + 1e-6) == []


def test_one_word_in_its_context(tagger):
    text = "In combat the Bat flew"
    assert tagger.word(text, "bat").start == tagger.word(text, (14, 17)).start == 14
    assert tagger.word(text, "flew") is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda tagger: tagger(b"bat"), "must be a str"),
        (lambda tagger: tagger.pipe("bat"), "several texts"),
        (lambda tagger: tagger("bat", top_k=0), "1 or more"),
        (lambda tagger: tagger("bat", top_k=1.5), "whole number"),
        (lambda tagger: tagger.word("a bat", 2), r"its \(start, end\)"),
        (lambda tagger: tagger("bat", min_probability=80), "from 0 to 1"),
        (lambda tagger: tagger.word("combat", "bat"), "not in the text"),
        (lambda tagger: tagger.word("bat", (1, 9)), "not inside"),
    ],
)
def test_wrong_arguments_are_named(tagger, call, message):
    with pytest.raises(UsageError, match=message):
        call(tagger)


def test_training_refuses_to_overwrite_its_data_or_a_folder(folder):
    data = folder / "bats.jsonl"
    for output, message in (data, "part of the data"), (folder, "is a folder"), (data / "model", "not a writable"):
        with pytest.raises(OutputError, match=message):
            torchwsd.train("mfs", data, output, inventory="corpus")


def test_labels_of_another_inventory_are_refused_with_their_place(folder):
    with pytest.raises(DataError, match=r"'club'.*bats.jsonl, line 1.*--inventory"):
        torchwsd.train("mfs", folder / "bats.jsonl", pipeline="blank:en")


def test_evaluating_reports_labels_that_the_inventory_lacks(folder, tagger, tmp_path, caplog):
    torchwsd.evaluate(folder / "bats.jsonl", tagger)
    assert not caplog.messages
    test = tmp_path / "test.jsonl"
    test.write_text((folder / "bats.jsonl").read_text().replace("animal", "aminal"))
    assert torchwsd.evaluate(test, tagger).overall.f1 == 50
    assert f"1, such as 'aminal' for 'bat' ({test}, line 2)" in caplog.text


def with_header(path, **changes):
    with safe_open(path, "pt") as file:
        header = json.loads(file.metadata()["torchwsd"])
    tensors = {name: tensor.clone() for name, tensor in load_file(path).items()}
    save_file(tensors, path, {"torchwsd": json.dumps(header | changes)})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "there is no model"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:-10]), "truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4] + b"oops"), "checksum"),
        (lambda path: save_file({"w": torch.zeros(1)}, path), "not a torchwsd model"),
        (lambda path: with_header(path, format_version=99), "upgrade torchwsd"),
        (lambda path: with_header(path, method="oracle"), "upgrade torchwsd"),
        (lambda path: with_header(path, settings={"telepathy": 1}), "upgrade torchwsd"),
    ],
)
def test_a_bad_model_file_is_one_line(model_file, spoil, message):
    spoil(model_file)
    with pytest.raises(ModelError, match=message) as caught:
        torchwsd.load(model_file)
    assert "\n" not in str(caught.value)
