"""Rebuild checkpoints/en-neural.safetensors, and print the figures of its card.

DATA holds en/semcor3.0, en/masc, en/glosses, en/unified and en/original. The model is written to
en-neural.safetensors in the output folder. After a stop, the same command goes on.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from common import Recipe, running, table
from english_data import one_in, other_corpora, reading_examples, semcor, written_examples

import torchwsd
from torchwsd.api import answers
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.evaluation import Instance, calibration_error, compare, score
from torchwsd.inventory import load_inventory
from torchwsd.tagger import Tagger
from torchwsd.text import example_sentences

# The first stage learns senses on SemCor's own tokens, in 4.2 epochs. SemCor is large enough that a sense's absence
# from it is evidence, so nothing is set aside for unseen senses.
SENSES = {"max_iter": 3640, "snapshots": (1812, 2424), "trained_layers": 6, "unseen_count": 0.0}
# The second adds readings and the other corpora. It reads the written examples twice, and the rest once or less.
READINGS = {
    "max_iter": 2300,
    "readings": True,
    "start_share": 0.4,
    "trained_layers": 3,
    "unseen_count": 0.0,
    "uniform_sources": ("examples", "written"),
    "counted_sources": ("masc", "glosses"),
    "source_weights": ("written:6", "examples:0.9", "glosses:1.7", "masc:2"),
}
# The third fits the choice among readings alone to the weights as they now are.
CHOICE = {
    "max_iter": 380,
    "readings": True,
    "trained_layers": 0,
    "head_rate": 0.0,
    "sense_rate": 0.0,
    "masking": 0.0,
    "unseen_count": 0.0,
    "uniform_sources": ("written", "compounds"),
    "source_weights": ("semcor:0.6", "compounds:2"),
}
# These act only in tagging. They were chosen on the dev mix, with SemCor's dev documents taken out of WordNet's counts.
TAGGING = {
    "rank_prior": 0.25,
    "count_prior": 0.2,
    "topic_weight": 2.5,
    "repeat_weight": 0.55,
    "temperature": 1.6,
    "reading_temperature": 1.3,
    "multiword_bias": -1.0,
    "no_sense_bias": -1.5,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", help="only score this model, such as en-neural")
    parser.add_argument("--start", type=Path, help="a model of the first stage, which is then skipped")


def stage(recipe: Recipe, name: str, data: Callable[[], list[Sentence]], **settings: Any) -> Path:
    """Train unless an earlier run has, and give the model's file."""
    file = recipe.output / f"{name}.safetensors"

    def fit() -> None:
        tagger = recipe.train(name, "neural", data(), dev=recipe.path("en/unified/semeval2007"), **settings)
        if recipe.is_writer:
            tagger.save(file)
        recipe.world.wait()

    recipe.step(name, fit, settings)
    return file


def for_readings(recipe: Recipe) -> list[Sentence]:
    return [*(s for s in semcor(recipe.data).train if one_in(3, s.doc[::-1])), *reading_examples()]


def build(recipe: Recipe) -> Tagger:
    def given_tokens() -> list[Sentence]:
        verbs = read_corpus(recipe.path("en/semcor3.0/brownv"))
        return [*semcor(recipe.data, lower_some=False).train, *verbs, *example_sentences(load_inventory())]

    def everything() -> list[Sentence]:
        return [*semcor(recipe.data).train, *written_examples(), *other_corpora(recipe.data)]

    start = recipe.arguments.start or stage(recipe, "senses", given_tokens, **SENSES)
    start = stage(recipe, "readings", everything, start=str(start), **READINGS)
    tagger = torchwsd.load(stage(recipe, "choice", lambda: for_readings(recipe), start=str(start), **CHOICE))
    tagger.model.settings = replace(tagger.model.settings, **TAGGING)
    tagger.metadata["training"]["data"] = [
        "SemCor 3.0 less six documents",
        "WordNet 3.0 example sentences and gloss corpus",
        "MASC",
        "model-labelled examples",
    ]
    tagger.metadata["training"]["dev"] = [
        "SemEval-2007",
        "six documents of SemCor 3.0",
        "MASC dev",
        "held-out model-labelled examples",
        "web text",
    ]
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


def main() -> None:
    with running("en-neural", __doc__, add_arguments) as recipe:
        test, model = recipe.path("en/unified/ALL"), recipe.arguments.model
        tagger = torchwsd.load(model) if model else build(recipe)
        inventory, settings = tagger.inventory, tagger.model.settings
        tokens = (token for sentence in read_corpus(recipe.path("en/semcor3.0")) for token in sentence.tokens)
        senses = {inventory.resolve(label) for label in {label for token in tokens for label in token.senses}}
        in_semcor = {inventory.sense_id(sense) for sense in senses if sense is not None}

        scores, with_edges = measure(tagger, test, in_semcor)
        if not model and recipe.is_writer:
            tagger.metadata["scores"] = {name.partition(" (")[0]: value for name, value in scores.items()}
            tagger.save(recipe.output / "en-neural.safetensors")
        originals = [
            (name, torchwsd.evaluate(recipe.path(f"en/original/{name}-original"), tagger).overall.f1)
            for name in ("senseval2", "senseval3")
        ]
        tagger.model.settings = replace(settings, edges=False)
        edgeless, without_edges = measure(tagger, test, in_semcor)
        tagger.model.settings = replace(settings, topic_weight=0.0, repeat_weight=0.0)
        alone, _ = measure(tagger, test, in_semcor)
        rows = [(name, *(str(column[name]) for column in (scores, edgeless, alone))) for name in scores]
        recipe.report(
            table(["instances", "as shipped", "without edges", "each sentence alone"], rows),
            f"Without edges (A) against with them (B):\n\n{compare(without_edges, with_edges)}",
            table(["original test", "F1"], originals),
        )


if __name__ == "__main__":
    main()
