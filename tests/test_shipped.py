"""The bundled models."""

import json

import pytest

import torchwsd
from torchwsd.models.modelfile import bundled_models, read_metadata

MEGABYTES = {"en-neural": 45, "en-tcrf": 25}


@pytest.fixture(scope="module", params=MEGABYTES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def wsd(name):
    return torchwsd.load(name)


def test_it_fits_and_has_a_card_and_names_no_folder(name):
    path = bundled_models()[name]
    assert path.stat().st_size <= MEGABYTES[name] * 1e6
    metadata = read_metadata(name)
    assert str(metadata["scores"]["ALL"]) in path.with_suffix(".md").read_text(encoding="utf-8")
    assert '"/' not in json.dumps(metadata)


def test_context_decides(wsd):
    assert wsd.word("She sat on the bank of the river.", "bank").synset == "bank.n.01"
    assert wsd.word("The bank lent us money.", "bank").synset == "depository_financial_institution.n.01"


def test_it_scores_what_its_card_says(wsd, shared_data):
    report = torchwsd.evaluate(shared_data / "en/unified/semeval2007", wsd)
    assert report.overall.f1 == pytest.approx(wsd.metadata["scores"]["semeval2007"], abs=0.5)
