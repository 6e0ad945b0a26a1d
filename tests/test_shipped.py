"""The bundled models."""

import importlib
import json
from pathlib import Path

import pytest

import torchwsd
from torchwsd.models.modelfile import bundled_models, read_metadata

MEGABYTES = {"en-large": 30, "en-neural": 35, "en-tcrf": 25}  # compressed, they keep the wheel under 95


@pytest.fixture(
    scope="module", params=[pytest.param(n, marks=[pytest.mark.slow] * (n == "en-large")) for n in MEGABYTES]
)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def wsd(name):
    return torchwsd.load(name)


@pytest.fixture(scope="module")
def default():
    return torchwsd.load()


def test_it_fits_and_has_a_card_and_names_no_folder(name):
    path = bundled_models()[name]
    assert path.stat().st_size <= MEGABYTES[name] * 1e6
    metadata = read_metadata(name)
    assert str(metadata["scores"]["ALL"]) in path.with_suffix(".md").read_text(encoding="utf-8")
    assert '"/' not in json.dumps(metadata)


def test_context_decides(wsd):
    assert wsd.word("She sat on the bank of the river.", "bank").synset == "bank.n.01"
    assert wsd.word("The bank lent us money.", "bank").synset == "depository_financial_institution.n.01"


def test_the_default_model_reads_raw_text_as_a_reader_would(default, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "recipes")
    web_text = importlib.import_module("web_text")
    assert list(web_text.failed_cases(default, web_text.read_rows(web_text.CASES))) == []
    texts = ["I paid for the ice cream by credit card.", "Click the left button on your mouse."]
    paid, clicked = default.pipe(texts)
    assert [a.lemma for a in paid] == ["pay", "ice_cream", "credit_card"]
    assert clicked[-1].synset == "mouse.n.04"


@pytest.mark.parametrize(
    ("text", "word", "lemma"),
    [
        ("The app crashed my laptop again.", "laptop", "laptop"),
        ("We moved the website to a new host.", "website", "website"),
        ("Friendly Staff", "Staff", "staff"),
        ("Holly Baker", "Baker", None),
        ("Anna Brown", "Anna", None),
    ],
)
def test_a_modern_word_and_a_heading_have_senses_and_a_signature_has_none(default, text, word, lemma):
    assert {a.text: a.lemma for a in default(text)}.get(word) == lemma


def test_it_scores_what_its_card_says(wsd, shared_data):
    report = torchwsd.evaluate(shared_data / "en/unified/semeval2007", wsd)
    assert report.overall.f1 == pytest.approx(wsd.metadata["scores"]["semeval2007"], abs=0.5)
