"""Rebuild checkpoints/en-neural.safetensors, and print the figures of its card.

DATA holds en/semcor3.0, en/masc, en/glosses, en/unified and en/original. The model is written to
en-neural.safetensors in the output folder. After a stop, the same command goes on.
"""

import argparse
from pathlib import Path

from common import Recipe, running
from english_data import other_corpora, semcor, written_examples
from neural_models import CHOICE, add_model_argument, for_readings, for_tagging, publish, stage

from torchwsd.corpus import Sentence, read_corpus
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
    "uniform_sources": ("examples", "written", "compounds"),
    "counted_sources": ("masc", "glosses"),
    "source_weights": ("written:6", "compounds:6", "examples:0.9", "glosses:1.7", "masc:2"),
}
# These act only in tagging. They were chosen on the dev mix, with SemCor's dev documents taken out of WordNet's counts.
TAGGING = {
    "rank_prior": 0.25,
    "count_prior": 0.2,
    "topic_weight": 2.5,
    "repeat_weight": 0.55,
    "temperature": 1.6,
    "reading_temperature": 1.4,
    "multiword_bias": -1.0,
    "compound_bias": -3.0,
    "retagging_bias": -1.5,
    "no_sense_bias": -1.5,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    parser.add_argument("--start", type=Path, help="a model of the first stage, which is then skipped")


def build(recipe: Recipe) -> Tagger:
    def given_tokens() -> list[Sentence]:
        verbs = read_corpus(recipe.path("en/semcor3.0/brownv"))
        return [*semcor(recipe.data, lower_some=False).train, *verbs, *example_sentences(load_inventory())]

    def everything() -> list[Sentence]:
        return [*semcor(recipe.data).train, *written_examples(), *other_corpora(recipe.data)]

    start = recipe.arguments.start or stage(recipe, "senses", given_tokens, **SENSES)
    start = stage(recipe, "readings", everything, start=str(start), **READINGS)
    chosen = stage(recipe, "choice", lambda: for_readings(recipe), start=str(start), max_iter=600, **CHOICE)
    return for_tagging(chosen, TAGGING)


if __name__ == "__main__":
    with running("en-neural", __doc__, add_arguments) as recipe:
        publish(recipe, "en-neural", build)
