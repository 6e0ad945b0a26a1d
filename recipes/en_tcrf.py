"""Rebuild the bundled model en-tcrf, and print its scores.

DATA holds en/semcor3.0 (brown1, brown2 and brownv), en/masc, en/glosses, en/original and en/unified (the evaluation
sets of Raganato, Camacho-Collados and Navigli). The model is written to en-tcrf.safetensors in the output folder.
After a stop, the same command has the teacher label again, and then goes on.
"""

import argparse
from dataclasses import replace

from common import Recipe, original_scores, running, table
from english_data import read_examples
from teaching import taught, unlabelled

import torchwsd
from torchwsd.api import answers
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.evaluation import calibration_error, score
from torchwsd.inventory import load_inventory
from torchwsd.text import example_sentences
from torchwsd.training.dev import DevSet

# Chosen on the dev mix. Dropping the teacher's doubtful labels did harm, and a bias for each corpus gained nothing.
# The weights fill the file to just under 25 MB.
SETTINGS = {
    "shared_features": ("pos", "window", "dependencies"),
    "gloss_weight": 1.1,
    "max_weights": 4_000_000,
    "max_iter": 30,
}
DATA = ["SemCor 3.0", "WordNet 3.0 example sentences and gloss corpus", "MASC's text", "model-labelled examples"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--teacher", default="en-neural", help="a neural model; default: %(default)s")


def training_data(recipe: Recipe) -> list[Sentence]:
    """MASC's own labels are left out: they never have the senses that its dictionary lacks."""
    teacher = torchwsd.load(recipe.arguments.teacher)
    masc = unlabelled(read_corpus(recipe.path("en/masc/masc-train.data.xml")))
    documents = list(taught(teacher, [*read_corpus(recipe.path("en/semcor3.0/brownv")), *masc]))
    # An example has nothing to do with the one before.
    teacher.model.settings = replace(teacher.model.settings, topic_weight=0.0, repeat_weight=0.0)
    examples = [*example_sentences(load_inventory("wordnet")), *read_examples("words"), *read_examples("things")]
    labelled = read_corpus([recipe.path(f"en/{name}") for name in ("semcor3.0/brown1", "semcor3.0/brown2", "glosses")])
    return [*labelled, *documents, *taught(teacher, examples)]


def build(recipe: Recipe) -> dict[str, float]:
    dev, test = recipe.path("en/unified/semeval2007"), recipe.path("en/unified/ALL")
    tagger: torchwsd.Tagger = recipe.train("en-tcrf", "tcrf", training_data(recipe), **SETTINGS)
    # The dev set is too small to say when to stop.
    analysed = tagger.analyzer.analyze(read_corpus(dev))
    tagger.model.settings.temperature = DevSet(tagger.model, analysed).fit_temperature()
    found = [(instance, annotation) for instance, _, annotation in answers(test, tagger)]
    report = score(instance for instance, _ in found)
    scores = {name: part.f1 for name, part in {**report.by_dataset, "ALL": report.overall, **report.by_pos}.items()}
    scores = {name: round(f1, 1) for name, f1 in scores.items()}
    stated, right = zip(*[(answer.probability, instance.credit) for instance, answer in found if answer], strict=True)
    scores["calibration error on ALL"] = round(calibration_error(stated, right), 3)
    tagger.metadata["scores"] = scores
    tagger.metadata["training"] |= {"data": DATA, "dev": ["SemEval-2007"]}
    if recipe.is_writer:
        tagger.save(recipe.output / "en-tcrf.safetensors")
    return scores | {f"the original {task}": round(f1, 1) for task, f1 in original_scores(recipe, tagger)}


if __name__ == "__main__":
    with running("en-tcrf", __doc__, add_arguments) as recipe:
        scores = recipe.step("en-tcrf", lambda: build(recipe), [SETTINGS, recipe.arguments.teacher])
        recipe.report(table(["data", "score"], [(name, str(value)) for name, value in scores.items()]))
