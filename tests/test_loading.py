"""The default model, its fallback, glossaries and devices."""

import pytest

import torchwsd
from tests.training.toy import OPTIONS, write_corpus
from torchwsd.errors import OutputError, ResourceError, UsageError
from torchwsd.inventory import parse_spec
from torchwsd.models import model_class, modelfile


class Glossed(model_class("first-sense")):
    """Stands in for the neural model."""

    reads_glosses = True
    has_encoder = True

    def restore(self, tensors):
        if not self.has_encoder:
            raise ResourceError("the encoder is not here")


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    corpus = write_corpus(tmp_path / "train.conllu", sentences=5)
    bundled = {name: tmp_path / name for name in (modelfile.DEFAULT_MODEL, modelfile.FALLBACK_MODEL)}
    for method, path in zip((Glossed, "mfs"), bundled.values(), strict=True):
        torchwsd.train(method, corpus, path, **OPTIONS)
    monkeypatch.setattr(modelfile, "bundled_models", lambda: bundled)
    return corpus


@pytest.fixture
def glossary(tmp_path):
    (tmp_path / "terms.csv").write_text("lemma,sense,gloss\nmole,spy,a secret agent\n")
    return tmp_path / "terms.csv"


def test_without_the_encoder_the_fallback_answers_unless_a_model_was_named(corpus, monkeypatch, caplog):
    assert type(torchwsd.load().model) is Glossed and not caplog.messages
    monkeypatch.setattr(Glossed, "has_encoder", False)
    assert torchwsd.load().model.method == "mfs"
    assert torchwsd.evaluate(corpus).overall == torchwsd.evaluate(corpus, "en-tcrf").overall
    assert ["using en-tcrf" in message and "not here" in message for message in caplog.messages] == [True, True]
    with pytest.raises(ResourceError, match="not here"):
        torchwsd.load("en-neural")


def test_a_glossary_needs_a_model_that_reads_glosses(corpus, glossary, tmp_path, monkeypatch):
    torchwsd.load(inventory=glossary).save(tmp_path / "saved")
    assert torchwsd.load(tmp_path / "saved")("a mole")[0].gloss == "a secret agent"
    with pytest.raises(UsageError, match="use a neural model such as en-neural"):
        torchwsd.load("en-tcrf", inventory=f"table:{glossary}")
    monkeypatch.setattr(Glossed, "has_encoder", False)
    with pytest.raises(ResourceError, match="a glossary needs the encoder of en-neural"):
        torchwsd.load(inventory=glossary)


def test_a_glossary_is_read_in_the_given_encoding(corpus, glossary):
    glossary.write_text("lemma,sense,gloss\nmole,animal,두더지\n", encoding="cp949")
    assert torchwsd.load(inventory=glossary, encoding="cp949")("a mole")[0].gloss == "두더지"


@pytest.mark.parametrize("model", [None, "en-tcrf"])
def test_a_device_that_is_not_used_gets_a_notice(corpus, model, caplog):
    torchwsd.load(model, device="cpu")
    assert not caplog.messages
    assert torchwsd.load(model, device="cuda:99")("a run")
    assert ["cuda:99" in message and "CPU" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("path", ["terms.csv", "a/b.TSV", r"C:\my terms.xlsx", "corpus.jsonl", "at 12:30.csv"])
def test_a_tables_path_needs_no_prefix(path):
    assert parse_spec(path) == parse_spec(f"table:{path}") == ("table", path)
    assert parse_spec(f"Cilin:{path}") == ("cilin", path)


def test_training_refuses_to_overwrite_its_dictionary(corpus, glossary):
    with pytest.raises(OutputError, match="part of the data"):
        torchwsd.train("mfs", corpus, glossary, inventory=glossary)
