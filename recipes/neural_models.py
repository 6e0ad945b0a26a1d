"""What the recipes of the neural models share: stages that are trained once, and the figures of a card."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from capitals import invented_people
from common import Recipe, original_scores, table
from english_data import one_in, semcor, with_stray_capitals, written_examples

import torchwsd
from torchwsd.api import answers
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.evaluation import Instance, calibration_error, compare, score
from torchwsd.inventory import load_inventory
from torchwsd.tagger import Tagger

DATA = [
    "SemCor 3.0 less six documents",
    "WordNet 3.0 example sentences and gloss corpus",
    "MASC",
    "model-labelled examples",
]
DEV = ["SemEval-2007", "six documents of SemCor 3.0", "MASC dev", "held-out model-labelled examples", "web text"]
# How each corpus was labelled, and so the prior that it trains under.
SOURCE_PRIORS = {
    "uniform_sources": ("examples", "written", "things", "compounds", "headings"),
    "counted_sources": ("masc", "glosses"),
}
# The last stage fits the choice among readings alone to the weights as they then are.
CHOICE = {
    "readings": True,
    "trained_layers": 0,
    "cache_frozen": True,
    "head_rate": 0.0,
    "sense_rate": 0.0,
    "unseen_count": 0.0,
    "uniform_sources": ("written", "compounds", "headings", "people"),
    "source_weights": ("semcor:0.6", "compounds:2", "headings:0.15", "people:0.3"),
}
INVENTED_PEOPLE = 6000
# These act only in tagging. They were chosen on the dev mix, with SemCor's dev documents taken out of WordNet's counts.
TAGGING = {
    "rank_prior": 0.25,
    "count_prior": 0.2,
    "topic_weight": 2.5,
    "repeat_weight": 0.55,
    "reading_temperature": 1.4,
    "multiword_bias": -1.0,
    "compound_bias": -3.0,
    "retagging_bias": -1.5,
    "no_sense_bias": -1.5,
}


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", help="only score this model, a bundled one or a file")


def stage(recipe: Recipe, name: str, data: Callable[[], list[Sentence]], **settings: Any) -> Path:
    """Train unless an earlier run has, and give the model's file."""
    file = recipe.output / f"{name}.safetensors"

    def fit() -> None:
        tagger = recipe.train(name, "neural", data(), **settings)
        if recipe.is_writer:
            tagger.save(file)
        recipe.world.wait()

    recipe.step(name, fit, settings)
    return file


def for_readings(recipe: Recipe) -> list[Sentence]:
    """Half of SemCor, and the examples that teach most about readings. The others favour rare parts of speech."""

    def is_ordinary(example: Sentence) -> bool:
        return example.source == "written" and example.doc.startswith("words")

    return [
        *(s for s in semcor(recipe.data).train if one_in(2, s.doc[::-1])),
        *(s for s in with_stray_capitals(list(written_examples())) if not is_ordinary(s) or one_in(10, s.doc)),
        *invented_people(load_inventory("wordnet"), INVENTED_PEOPLE),
    ]


def for_tagging(file: Path, settings: dict[str, float]) -> Tagger:
    """The last stage's model, with the settings that act only in tagging."""
    tagger = torchwsd.load(file)
    tagger.model.settings = replace(tagger.model.settings, **settings)
    tagger.metadata["training"] |= {"data": DATA, "dev": DEV}
    return tagger


def measure(tagger: Tagger, test: Path, in_semcor: set[str]) -> tuple[dict[str, float], list[Instance]]:
    """F1 on each part of the test set and the calibration error, and the answers."""
    found = list(answers(test, tagger))
    instances = [instance for instance, _, _ in found]
    report = score(instances)
    parts = {**report.by_dataset, "ALL": report.overall, **report.by_pos}
    parts["first sense"] = score(i for i, token, _ in found if set(token.candidates[:1]) & set(token.gold)).overall
    parts["not the first sense"] = score(i for i, t, _ in found if not set(t.candidates[:1]) & set(t.gold)).overall
    unseen = [(instance, token) for instance, token, _ in found if in_semcor.isdisjoint(instance.gold)]
    parts["sense absent from SemCor"] = score(instance for instance, _ in unseen).overall
    parts["the same, ambiguous words only"] = score(i for i, token in unseen if len(token.candidates) > 1).overall
    scores = {f"{name} ({part.total:,})": round(part.f1, 1) for name, part in parts.items()}
    stated, right = zip(*[(answer.probability, i.credit) for i, _, answer in found if answer], strict=True)
    return {**scores, "calibration error": round(calibration_error(stated, right), 3)}, instances


def publish(recipe: Recipe, name: str, build: Callable[[Recipe], Tagger]) -> None:
    """Build the model and write it with its scores, or load that of --model; then report the figures of its card."""
    test, model = recipe.path("en/unified/ALL"), recipe.arguments.model
    tagger = torchwsd.load(model) if model else build(recipe)
    inventory, settings = tagger.inventory, tagger.model.settings
    tokens = (token for sentence in read_corpus(recipe.path("en/semcor3.0")) for token in sentence.tokens)
    senses = {inventory.resolve(label) for label in {label for token in tokens for label in token.senses}}
    in_semcor = {inventory.sense_id(sense) for sense in senses if sense is not None}

    scores, with_edges = measure(tagger, test, in_semcor)
    if not model and recipe.is_writer:
        tagger.metadata["scores"] = {part.partition(" (")[0]: value for part, value in scores.items()}
        tagger.save(recipe.output / f"{name}.safetensors")
    originals = original_scores(recipe, tagger)
    tagger.model.settings = replace(settings, edges=False)
    edgeless, without_edges = measure(tagger, test, in_semcor)
    tagger.model.settings = replace(settings, topic_weight=0.0, repeat_weight=0.0)
    alone, _ = measure(tagger, test, in_semcor)
    rows = [(part, *(str(column[part]) for column in (scores, edgeless, alone))) for part in scores]
    recipe.report(
        table(["instances", "as shipped", "without edges", "each sentence alone"], rows),
        f"Without edges (A) against with them (B):\n\n{compare(without_edges, with_edges)}",
        table(["original test", "F1"], originals),
    )
