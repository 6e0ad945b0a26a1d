"""Rebuild checkpoints/en-neural.safetensors, and print the figures of its card.

DATA holds en/semcor3.0 (brown1, brown2 and brownv) and en/unified (semeval2007 and ALL).
The model is written to en-neural.safetensors in the output folder.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from common import Recipe, running, table

import torchwsd
from torchwsd.api import answers
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.evaluation import Instance, calibration_error, compare, score
from torchwsd.inventory import load_inventory
from torchwsd.tagger import Tagger
from torchwsd.text import example_sentences
from torchwsd.training.dev import DevSet

# 4.2 epochs. SemCor is large enough that a sense's absence from it is evidence, so nothing is set aside for those.
TRAINING = {"max_iter": 3640, "snapshots": (1812, 2424), "trained_layers": 6, "unseen_count": 0.0}
HELD_OUT_EVERY = 31  # of the 186 fully tagged documents
# These act only in tagging. They were chosen on the dev set, with its documents taken out of WordNet's counts.
TAGGING = {"rank_prior": 0.25, "count_prior": 0.35, "topic_weight": 2.5, "repeat_weight": 0.55}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", help="only score this model, such as en-neural")


def split(recipe: Recipe) -> tuple[list[Sentence], list[Sentence]]:
    """SemCor and WordNet's examples to train on; SemEval-2007 and six SemCor documents to choose on."""
    tagged = list(read_corpus([recipe.path("en/semcor3.0/brown1"), recipe.path("en/semcor3.0/brown2")]))
    held_out = set(sorted({sentence.doc for sentence in tagged})[HELD_OUT_EVERY // 2 :: HELD_OUT_EVERY])
    train = [sentence for sentence in tagged if sentence.doc not in held_out]
    train += [*read_corpus(recipe.path("en/semcor3.0/brownv")), *example_sentences(load_inventory())]
    dev = [*read_corpus(recipe.path("en/unified/semeval2007")), *(s for s in tagged if s.doc in held_out)]
    return train, dev


def build(recipe: Recipe) -> Tagger:
    """Train, then set what acts only in tagging and fit the temperature on the dev set."""
    train, dev = split(recipe)
    trained = recipe.output / "untuned.safetensors"

    def fit() -> None:
        tagger = recipe.train("en-neural", "neural", train, dev=dev, **TRAINING)
        if recipe.is_writer:
            tagger.save(trained)
        recipe.world.wait()

    recipe.step("training", fit, TRAINING)
    tagger = torchwsd.load(trained)
    model = tagger.model
    model.settings = replace(model.settings, **TAGGING)
    model.settings.temperature = DevSet(model, tagger.analyzer.analyze(dev)).fit_temperature()
    tagger.metadata["training"]["data"] = ["SemCor 3.0 less six documents", "WordNet 3.0 example sentences"]
    tagger.metadata["training"]["dev"] = ["SemEval-2007", "six documents of SemCor 3.0"]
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
        tagger.model.settings = replace(settings, edges=False)
        edgeless, without_edges = measure(tagger, test, in_semcor)
        tagger.model.settings = replace(settings, topic_weight=0.0, repeat_weight=0.0)
        alone, _ = measure(tagger, test, in_semcor)
        rows = [(name, *(str(column[name]) for column in (scores, edgeless, alone))) for name in scores]
        recipe.report(
            table(["instances", "as shipped", "without edges", "each sentence alone"], rows),
            f"Without edges (A) against with them (B):\n\n{compare(without_edges, with_edges)}",
        )


if __name__ == "__main__":
    main()
