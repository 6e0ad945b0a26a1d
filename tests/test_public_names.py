"""What the docs of a release give stays. Add to these lists; never take from them."""

import ast
import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import torchwsd
from tests.training.toy import OPTIONS, write_corpus
from torchwsd.cli import _parser
from torchwsd.models import ChainCRF, make_settings, model_class
from torchwsd.plugins import resolve

ROOT = Path(__file__).parents[1]

NAMES = {
    "torchwsd": "load train evaluate Tagger Annotation Annotations Alternative TorchWSDError __version__",
    "torchwsd.api": "load train evaluate",
    "torchwsd.tagger": "Tagger",
    "torchwsd.component": "add_extensions make_component",
    "torchwsd.corpus": "read_corpus detect_format read_keys Sentence Token",
    "torchwsd.corpus.source": "Source",
    "torchwsd.errors": "TorchWSDError",
    "torchwsd.evaluation": "score compare calibration_error",
    "torchwsd.features": "PAPER_FAMILIES FAMILIES",
    "torchwsd.inventory": "Inventory load_inventory",
    "torchwsd.models": "Model Settings METHODS",
    "torchwsd.models.registry": "METHODS",
    "torchwsd.structs": "Chain Forest Lattice LatticeDistribution",
    **dict.fromkeys(f"torchwsd.{name}" for name in ("cli", "decoding", "files", "output", "resources", "text")),
    **dict.fromkeys(f"torchwsd.{name}" for name in ("training", "workers", "corpus.formats", "inventory.specs")),
    "torchwsd.features.families": "FAMILIES",
}
_QUERIES = "log_partition marginals edge_marginals argmax log_prob"
MEMBERS = {
    "torchwsd:Tagger": "__call__ pipe word stream save",
    "torchwsd:Annotation": "text start end lemma pos sense synset gloss probability alternatives to_nltk",
    "torchwsd:Alternative": "sense synset gloss probability",
    "torchwsd.evaluation:Report": "overall by_dataset by_pos",
    "torchwsd.evaluation:Score": "precision recall f1 total answered",
    "torchwsd.models:Model": "build prepare forward trainer prepare_training loss penalty export restore "
    "recast reviser",
    "torchwsd.structs:Chain": _QUERIES,
    "torchwsd.structs:Forest": _QUERIES,
}
# Those before the star may be given by position.
PARAMETERS = {
    "torchwsd:load": "model * inventory device",
    "torchwsd:train": "method train output * dev inventory max_iter pipeline keys encoding resume workers save_every",
    "torchwsd:evaluate": "data model * keys encoding",
    "torchwsd:Tagger.__call__": "self text * top_k min_probability",
    "torchwsd:Tagger.pipe": "self texts * top_k min_probability workers",
    "torchwsd:Tagger.word": "self text word * top_k",
    "torchwsd:Tagger.save": "self path *",
    "torchwsd.component:make_component": "* model inventory device top_k min_probability",
    "torchwsd.corpus:read_corpus": "paths * encoding keys",
    "torchwsd.models:Model.build": "self sentences gather *",
    "torchwsd.structs:Chain": "node_scores edge_scores mask *",
    "torchwsd.structs:Forest": "node_scores edge_scores heads mask *",
}
_CRF = "features shared_features edge_value l2 rank_prior gloss_weight max_iter patience max_weights"
SETTINGS = {
    **dict.fromkeys(("first-sense", "mfs"), ""),
    **dict.fromkeys(("maxent", "crf", "tcrf"), _CRF),
    "hmm": "smoothing interpolation dictionary_weight gamma",
    "specialized-hmm": "variant threshold interpolation dictionary_weight",
    "memm": f"{_CRF} smoothing gamma optimizer",
    "mlcrf": "structure space hypernyms window features l2 edge_value rank_prior max_iter patience",
    "cilin-hmm": "context levels smoothing divide_prior",
    "naive-bayes": "features smoothing",
    "neural": "encoder start device trained_layers window dimensions edges edge_rank rank_prior count_prior "
    "topic_weight repeat_weight training_prior uniform_sources unseen_count epochs max_iter batch_size encoder_rate "
    "head_rate sense_rate adam_epsilon masking dropout edge_dropout snapshots kept_change seed",
}
OPTIONS_OF_COMMANDS = {
    "tag": "-i --input --plain -o --output -f --format -k --top-k --min-probability --word -m --model "
    "--inventory --device --encoding --workers",
    "train": "--method --train -o --output --dev --inventory --max-iter --pipeline --resume --save-every --keys "
    "--encoding --workers --l2 --features --encoder --device --set",
    "evaluate": "-m --model --inventory --device --keys --encoding --json",
    "score": "--encoding --json",
    "senses": "--pos --inventory -m --model --encoding --json",
    "info": "--json",
    "download": "--all",
}
# It rebuilds a table that only the package's own code reads.
REBUILDING_INTERNALS = ("reading_counts.py",)


@pytest.mark.parametrize("module", NAMES)
def test_names(module):
    imported = import_module(module)
    assert [name for name in (NAMES[module] or "").split() if not hasattr(imported, name)] == []


@pytest.mark.parametrize("owner", MEMBERS)
def test_members(owner):
    cls = resolve(owner)
    assert set(MEMBERS[owner].split()) <= {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}


@pytest.mark.parametrize("function", PARAMETERS)
def test_parameters(function):
    positional, keywords = map(str.split, PARAMETERS[function].split("*"))
    signature = inspect.signature(resolve(function))
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(keywords) <= set(signature.parameters)


@pytest.mark.parametrize("method", SETTINGS)
def test_settings(method):
    names = {field.name for field in dataclasses.fields(make_settings(method, {}))}
    assert {"decoder", "temperature", *SETTINGS[method].split()} <= names


def test_neural_settings_keep_their_positions():
    settings = type(make_settings("neural", {}))("marginal", 1.0, "some/encoder", "cpu", 2, 64)
    assert (settings.encoder, settings.trained_layers, settings.window) == ("some/encoder", 2, 64)


@pytest.mark.parametrize("command", OPTIONS_OF_COMMANDS)
def test_options(command, capsys):
    with pytest.raises(SystemExit):
        _parser().parse_args([command, "--help"])
    assert set(OPTIONS_OF_COMMANDS[command].split()) <= set(re.findall(r"--?[\w-]+", capsys.readouterr().out))


def test_overrides_of_the_released_members_take_effect(tmp_path):
    class Last:
        def reviser(self):
            return lambda sentences, probabilities, topics: (
                probabilities,
                [max(len(token.candidates) - 1, 0) for sentence in sentences for token in sentence.tokens],
            )

    class Released(Last, ChainCRF):
        trainer = "counting"

        def recast(self, sentences):
            for token in (token for sentence in sentences for token in sentence.tokens):
                token.candidates = token.candidates[:3]
            return super().recast(sentences)

    wsd = torchwsd.train(Released, write_corpus(tmp_path / "train.conllu"), **OPTIONS)
    assert wsd.metadata["training"]["history"] == []
    (found,) = wsd("run")
    assert (found.sense, len(found.alternatives)) == (wsd.inventory.sense_id(wsd.inventory.candidates("run")[2]), 2)


def test_a_released_name_reaches_a_built_in_override():
    cls = model_class("specialized-hmm")
    assert cls.recast is cls.select_candidates is not ChainCRF.recast
    assert ChainCRF(None).trainer == "lbfgs"


def documented():
    """(module, name) for each name in the table of docs/extending.md, and each that `torchwsd` exports."""
    rows = re.findall(r"^\| `(torchwsd\..*?)` \| (.*?) \|", (ROOT / "docs/extending.md").read_text("utf-8"), re.M)
    listed = {(module, name) for module, names in rows for name in re.findall("`(.*?)`", names)}
    return listed | {("torchwsd", name) for name in torchwsd.__all__}


def test_the_documented_names_exist():
    assert [(module, name) for module, name in documented() if not hasattr(import_module(module), name)] == []


def test_recipes_import_only_documented_names():
    imported = {
        (path.name, node.module, alias.name)
        for path in ROOT.glob("recipes/**/*.py")
        if path.name not in REBUILDING_INTERNALS
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "torchwsd"
        for alias in node.names
    }
    public = documented()
    assert imported and sorted(each for each in imported if each[1:] not in public) == []
