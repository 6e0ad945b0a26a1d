"""Methods and inventories from outside the package."""

import importlib
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pytest
import torch

import torchwsd
from tests.test_api import with_header
from tests.training.toy import OPTIONS, assert_same_model, write_corpus
from torchwsd import plugins
from torchwsd.corpus import Sentence, Token
from torchwsd.errors import ModelError, ResourceError, UsageError
from torchwsd.inventory import Inventory, inventory_forms, load_inventory, specs
from torchwsd.inventory.table import Table
from torchwsd.models import ChainCRF, Model, Settings, make_settings, method_names, register_method, registry
from torchwsd.models.modelfile import outside_modules, read_metadata

METHOD, INVENTORY = re.findall(
    "```python\n(.*?)```", (Path(__file__).parents[1] / "docs/extending.md").read_text(encoding="utf-8"), re.S
)
APPLES = [Sentence([Token("an"), Token("apple", senses=("fruit",))])]


@pytest.fixture
def corpus(tmp_path):
    return write_corpus(tmp_path / "train.conllu", sentences=20)


@pytest.fixture
def forget(monkeypatch):
    """Makes this process know no outside class that it has met so far, as a new one would not."""
    tables = [(each, dict(each._classes)) for each in (registry._REGISTRY, specs._KINDS)]
    subclasses = plugins._subclasses

    def forget():
        sys.modules.pop("my_senses", None)
        for each, classes in tables:
            each._classes.clear()
            each._classes.update(classes)
            each._seen.clear()
        old = {*subclasses(Model), *subclasses(Inventory)}
        monkeypatch.setattr(plugins, "_subclasses", lambda base: [cls for cls in subclasses(base) if cls not in old])

    yield forget
    forget()


@pytest.fixture
def package(tmp_path, monkeypatch, forget):
    """The two classes of the docs in an importable module, which registers nothing."""
    definitions = METHOD.partition("torchwsd.train(")[0] + INVENTORY.partition("labelled = ")[0]
    (tmp_path / "site").mkdir()
    (tmp_path / "site/my_senses.py").write_text(re.sub("@register.*\n", "", definitions))
    monkeypatch.syspath_prepend(tmp_path / "site")
    return importlib.import_module("my_senses")


def install(site, method="my_senses:HashedCRF"):
    (folder := site / "my_senses-1.0.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: my-senses\nVersion: 1.0\n")
    (folder / "entry_points.txt").write_text(
        f"[torchwsd.methods]\nhashed = {method}\n[torchwsd.inventories]\ntickers = my_senses:Tickers\n"
    )


def test_the_method_of_the_docs_is_short_and_learns(package, corpus):
    assert len(METHOD.splitlines()) < 40
    hashed, baseline = (torchwsd.train(method, corpus, **OPTIONS) for method in (package.HashedCRF, "mfs"))
    assert torchwsd.evaluate(corpus, hashed).overall.f1 > torchwsd.evaluate(corpus, baseline).overall.f1 + 20


def test_a_subclass_comes_back_as_itself_with_its_own_tensors(corpus, tmp_path):
    class Scaled(ChainCRF):
        def __init__(self, inventory, settings=None):
            super().__init__(inventory, settings)
            self.register_buffer("sentences", torch.zeros(()))

        def build(self, sentences, gather):
            super().build(sentences, gather)
            self.sentences += len(sentences)

    trained = torchwsd.train(Scaled, corpus, tmp_path / "m", max_iter=2, **OPTIONS)
    loaded = torchwsd.load(tmp_path / "m")
    assert (type(loaded.model), loaded.model.sentences, loaded.metadata["method"]) == (Scaled, 20, "Scaled")
    assert_same_model(loaded, trained, corpus, tolerance=0)
    with pytest.raises(UsageError, match="move it to the top level of a module"):
        outside_modules(loaded.model)
    with pytest.raises(UsageError, match="move it to the top level of a module"):
        torchwsd.train(Scaled, corpus, workers=2, **OPTIONS)


def test_a_file_imports_nothing_and_names_the_missing_package(package, corpus, tmp_path, forget):
    torchwsd.train(package.HashedCRF, corpus, tmp_path / "m", max_iter=1, **OPTIONS)
    forget()
    with pytest.raises(ModelError, match="method hashed, whose class is HashedCRF; install the package my_senses"):
        torchwsd.load(tmp_path / "m")
    assert "my_senses" not in sys.modules
    imported = importlib.import_module("my_senses")
    assert type(torchwsd.load(tmp_path / "m").model) is imported.HashedCRF


def test_a_file_cannot_name_what_is_no_model(package, corpus, tmp_path):
    torchwsd.train(package.HashedCRF, corpus, tmp_path / "m", max_iter=1, **OPTIONS)
    with_header(tmp_path / "m", **{"class": {"module": "my_senses", "name": "HashedSettings"}})
    with pytest.raises(ModelError, match="whose class is HashedSettings"):
        torchwsd.load(tmp_path / "m")


def test_a_class_that_has_changed_is_one_line(package, corpus, tmp_path):
    torchwsd.train(package.HashedCRF, corpus, tmp_path / "m", max_iter=1, **OPTIONS)
    with_header(tmp_path / "m", settings={"buckets": 7})
    with pytest.raises(ModelError, match=r"does not fit the class of hashed .* version of my_senses"):
        torchwsd.load(tmp_path / "m")


def test_entry_points_are_listed_unimported_and_serve_training_and_loading(package, tmp_path, forget):
    install(tmp_path / "site")
    forget()
    assert "hashed" in method_names() and "tickers[:LOCATION]" in inventory_forms()
    assert "my_senses" not in sys.modules
    torchwsd.train("hashed", APPLES, tmp_path / "m", inventory="tickers:list.csv", pipeline="blank:en")
    forget()
    loaded = torchwsd.load(tmp_path / "m")
    assert (type(loaded.model).__name__, type(loaded.inventory).__name__) == ("HashedCRF", "Tickers")
    assert outside_modules(loaded.model) == ["my_senses", "my_senses"]
    assert loaded("an apple")[0].sense == "fruit"


def test_a_broken_entry_point_names_its_package(package, tmp_path):
    install(tmp_path / "site", method="my_senses:Gone")
    with pytest.raises(ResourceError, match="reinstall my-senses"):
        torchwsd.train("hashed", APPLES)


def test_registering_by_a_call(package, corpus, tmp_path):
    register_method(package.HashedCRF, "mine")
    torchwsd.train("mine", corpus, tmp_path / "m", max_iter=1, buckets="64", **OPTIONS)
    assert read_metadata(tmp_path / "m")["method"] == "mine"
    assert torchwsd.load(tmp_path / "m").model.weights.shape == (2, 64)
    with pytest.raises(UsageError, match="built-in"):
        register_method(package.HashedCRF, "crf")
    with pytest.raises(UsageError, match="subclass of"):
        torchwsd.train(package.HashedSettings, corpus)


def test_an_inventory_without_restore_is_given_again(package, tmp_path):
    del package.Tickers.restore
    torchwsd.train("mfs", APPLES, tmp_path / "m", inventory=package.Tickers(), pipeline="blank:en")
    with pytest.raises(ModelError, match="inventory=dictionary"):
        torchwsd.load(tmp_path / "m")
    assert torchwsd.load(tmp_path / "m", inventory=package.Tickers())("an apple")[0].sense == "fruit"
    other = package.Tickers()
    other.rows = [*other.rows, ("apple", "tree")]
    with pytest.raises(ModelError, match="is not the tickers one"):
        torchwsd.load(tmp_path / "m", inventory=other)


def test_a_subclass_of_a_built_in_inventory_comes_back_as_itself(tmp_path):
    class Shouting(Table):
        def gloss(self, sense):
            return super().gloss(sense).upper()

    (tmp_path / "t.csv").write_text("lemma,sense,gloss\napple,fruit,a pome\n")
    torchwsd.train("mfs", APPLES, tmp_path / "m", inventory=Shouting.load(tmp_path / "t.csv"), pipeline="blank:en")
    assert torchwsd.load(tmp_path / "m")("an apple")[0].gloss == "A POME"
    with pytest.raises(UsageError, match="Inventory object"):
        load_inventory(Shouting)


def test_settings_of_other_types():
    @dataclass
    class Varied(Settings):
        pooling: Literal["mean", "max"] = "mean"
        sizes: list[int] = field(default_factory=list)
        extras: dict | None = None

    class Pooled(Model):
        settings_type = Varied

    settings = make_settings(Pooled, {"pooling": "max", "sizes": "3, 4", "extras": {"a": 1}})
    assert (settings.pooling, settings.sizes, settings.extras) == ("max", [3, 4], {"a": 1})
    with pytest.raises(UsageError, match="choose from mean, max"):
        make_settings(Pooled, {"pooling": "sum"})


@pytest.mark.slow
def test_workers_train_outside_classes(package, tmp_path):
    register_method(package.HashedCRF, "mine")
    trained = torchwsd.train("mine", APPLES, inventory=package.Tickers(), pipeline="blank:en", workers=2)
    assert (type(trained.model), trained.metadata["method"]) == (package.HashedCRF, "mine")
    texts = ["an apple " * 3000] * 3
    assert {found.sense for each in trained.pipe(texts, workers=2) for found in each} == {"fruit"}
