"""Rebuild checkpoints/en-large.safetensors, and print the figures of its card.

DATA holds en/semcor3.0, en/masc, en/glosses, en/unified and en/original. The model is written to
en-large.safetensors in the output folder. After a stop, the same command goes on. The output of the encoder's
lower layers takes about 9 GB of the cache.
"""

from common import Recipe, running
from english_data import named, other_corpora, semcor, with_stray_capitals, written_examples
from neural_models import CHOICE, SOURCE_PRIORS, TAGGING, add_model_argument, for_readings, for_tagging, publish, stage

from torchwsd.corpus import Sentence, read_corpus
from torchwsd.tagger import Tagger

# The first pass tunes three layers, so the nine below them read each sentence only once.
FIRST = SOURCE_PRIORS | {
    "encoder": "sentence-transformers/all-mpnet-base-v2",
    "readings": True,
    "trained_layers": 3,
    "change_rank": 32,
    "cache_frozen": True,
    "encoder_rate": 1.2e-4,
    "kept_change": 1.0,
    "unseen_count": 0.0,
    "source_weights": (
        *("semcor:2", "verbs:3.2", "examples:2", "glosses:1.5", "masc:3"),
        *("written:8", "compounds:24", "headings:0.5"),
    ),
    "epochs": 1.0,
    "snapshots": (1950,),
}
# The second tunes six, more gently, and mostly on SemCor. It overfits, so half of it is undone.
SECOND = FIRST | {
    "trained_layers": 6,
    "start_share": 0.5,
    "encoder_rate": 8e-5,
    "head_rate": 4e-4,
    "reading_rate": 4e-4,
    "sense_rate": 0.03,
    "source_weights": (
        *("semcor:2", "verbs:0.7", "examples:0.55", "glosses:1.5", "masc:0.8"),
        *("written:0.7", "compounds:4", "headings:0.05"),
    ),
    "snapshots": (1400,),
    "seed": 1,
}
OWN_TAGGING = TAGGING | {"topic_weight": 1.5, "temperature": 1.35}


def training_data(recipe: Recipe) -> list[Sentence]:
    """One pass reads Brown1 and Brown2 twice, and the most telling part of the rest."""
    return [
        *semcor(recipe.data).train * 2,
        *named("verbs", read_corpus(recipe.path("en/semcor3.0/brownv"))),
        *with_stray_capitals(list(written_examples())),
        *other_corpora(recipe.data),
    ]


def build(recipe: Recipe) -> Tagger:
    start = stage(recipe, "first", lambda: training_data(recipe), **FIRST)
    start = stage(recipe, "second", lambda: training_data(recipe), start=str(start), **SECOND)
    chosen = stage(recipe, "choice", lambda: for_readings(recipe), start=str(start), max_iter=180, **CHOICE)
    return for_tagging(chosen, OWN_TAGGING)


if __name__ == "__main__":
    with running("en-large", __doc__, add_model_argument) as recipe:
        publish(recipe, "en-large", build)
