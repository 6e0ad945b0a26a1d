"""Rebuild checkpoints/en-neural.safetensors, and print the figures of its card.

DATA holds en/semcor3.0, en/masc, en/glosses, en/unified and en/original. The model is written to
en-neural.safetensors in the output folder. After a stop, the same command goes on.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

from common import Recipe, running
from english_data import other_corpora, semcor, things, with_stray_capitals, written_examples
from neural_models import CHOICE, SOURCE_PRIORS, TAGGING, add_model_argument, for_readings, for_tagging, publish, stage

from torchwsd.corpus import Sentence, read_corpus
from torchwsd.inventory import load_inventory
from torchwsd.tagger import Tagger
from torchwsd.text import example_sentences

# The first stage learns senses on SemCor's own tokens, in 4.2 epochs. SemCor is large enough that a sense's absence
# from it is evidence, so nothing is set aside for unseen senses.
SENSES = {"max_iter": 3640, "snapshots": (1812, 2424), "trained_layers": 6, "unseen_count": 0.0}
# The second adds readings and the other corpora. It reads the written examples twice, and the rest once or less.
READINGS = SOURCE_PRIORS | {
    "max_iter": 2300,
    "readings": True,
    "start_share": 0.4,
    "trained_layers": 3,
    "unseen_count": 0.0,
    "source_weights": ("written:6", "compounds:6", "examples:0.9", "glosses:1.7", "masc:2"),
}
# The third learns a teacher's probabilities for all words, labelled or not, and draws on its sense vectors.
TAUGHT = SOURCE_PRIORS | {
    "readings": True,
    "teacher_weight": 2.0,
    "trained_layers": 4,
    "change_rank": 64,
    "kept_change": 1.0,
    "masking": 0.0,
    "dropout": 0.05,
    "unseen_count": 0.0,
    "source_weights": (
        *("semcor:0.3", "examples:0.25", "glosses:0.25", "masc:1.2"),
        *("written:2", "compounds:6", "headings:0.1"),
    ),
    "epochs": 1.0,
    "snapshots": (1100,),
}
# The fourth reads the examples of things once, and enough of the rest not to forget it.
THINGS = TAUGHT | {
    "teacher_weight": 1.0,
    "start_share": 0.35,
    "encoder_rate": 1.2e-4,
    "head_rate": 4e-4,
    "reading_rate": 4e-4,
    "sense_rate": 0.04,
    "source_weights": (
        *("semcor:0.12", "examples:0.08", "glosses:0.1", "masc:0.3"),
        *("written:0.08", "things:4", "compounds:3", "headings:0.02"),
    ),
    "snapshots": (600,),
    "seed": 1,
}
# The fifth lets every layer learn from the teacher, on all the data.
ALL_LAYERS = TAUGHT | {
    "teacher_weight": 3.0,
    "trained_layers": 6,
    "change_rank": 32,
    "encoder_rate": 2e-4,
    "masking": 0.05,
    "batch_size": 2048,
    "source_weights": (
        *("semcor:0.6", "examples:0.4", "glosses:0.6", "masc:1.6"),
        *("written:0.6", "things:3", "compounds:6", "headings:0.1"),
    ),
    "max_iter": 1600,
    "snapshots": (1200, 1400),
    "seed": 2,
}
# Without the rank it loses 0.7 on held-out SemCor, and gains 1.2 to 1.7 on the dev sets of rare and modern senses.
OWN_TAGGING = TAGGING | {"rank_prior": 0.0, "temperature": 1.2, "bare_name_bias": -1.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    parser.add_argument("--start", type=Path, help="a model of the first stage, which is then skipped")
    parser.add_argument("--teacher", default="en-large", help="a neural model with readings; default: %(default)s")


def build(recipe: Recipe) -> Tagger:
    def given_tokens() -> list[Sentence]:
        verbs = read_corpus(recipe.path("en/semcor3.0/brownv"))
        return [*semcor(recipe.data, lower_some=False).train, *verbs, *example_sentences(load_inventory())]

    def everything(written: Iterable[Sentence]) -> list[Sentence]:
        return [*semcor(recipe.data).train, *written, *other_corpora(recipe.data)]

    def with_capitals() -> list[Sentence]:
        return everything(with_stray_capitals(list(written_examples())))

    def with_things() -> list[Sentence]:
        return with_capitals() + things()

    teacher = recipe.arguments.teacher
    start = recipe.arguments.start or stage(recipe, "senses", given_tokens, **SENSES)
    start = stage(recipe, "readings", lambda: everything(written_examples()), start=str(start), **READINGS)
    start = stage(recipe, "taught", with_capitals, start=str(start), teacher=teacher, **TAUGHT)
    start = stage(recipe, "things", with_things, start=str(start), teacher=teacher, **THINGS)
    start = stage(recipe, "layers", with_things, start=str(start), teacher=teacher, **ALL_LAYERS)
    chosen = stage(recipe, "choice", lambda: for_readings(recipe), start=str(start), max_iter=600, **CHOICE)
    return for_tagging(chosen, OWN_TAGGING)


if __name__ == "__main__":
    with running("en-neural", __doc__, add_arguments) as recipe:
        publish(recipe, "en-neural", build)
