"""Train en-neural's CRF on the larger encoder all-mpnet-base-v2, and print its scores.

DATA holds en/semcor3.0, en/masc, en/glosses, en/unified and en/original. The model is written to
en-large.safetensors in the output folder. After a stop, the same command goes on. The output of the encoder's
lower layers takes about 6 GB of the cache.
"""

import en_neural
from common import Recipe, running
from english_data import named, other_corpora, semcor, with_stray_capitals, written_examples
from neural_models import CHOICE, add_model_argument, for_readings, for_tagging, publish, stage

from torchwsd.corpus import Sentence, read_corpus
from torchwsd.tagger import Tagger

TRAINING = {
    "encoder": "sentence-transformers/all-mpnet-base-v2",
    "readings": True,
    "trained_layers": 3,
    "change_rank": 32,
    "cache_frozen": True,
    "encoder_rate": 1.2e-4,
    "kept_change": 1.0,
    "unseen_count": 0.0,
    "uniform_sources": ("examples", "written", "compounds", "headings"),
    "counted_sources": ("masc", "glosses"),
    "source_weights": (
        *("semcor:2", "verbs:3.2", "examples:2", "glosses:1.5", "masc:3"),
        *("written:8", "compounds:24", "headings:0.5"),
    ),
    "epochs": 1.0,
    "snapshots": (1950,),
}
# The priors are en-neural's, which the dev mix found as good as any. These act only in tagging.
TAGGING = {**en_neural.TAGGING, "temperature": 1.3}


def training_data(recipe: Recipe) -> list[Sentence]:
    """One pass reads Brown1 and Brown2 twice, the written examples once, and the most telling part of the rest."""
    return [
        *semcor(recipe.data).train * 2,
        *named("verbs", read_corpus(recipe.path("en/semcor3.0/brownv"))),
        *with_stray_capitals(list(written_examples())),
        *other_corpora(recipe.data),
    ]


def build(recipe: Recipe) -> Tagger:
    start = stage(recipe, "trained", lambda: training_data(recipe), **TRAINING)
    chosen = stage(recipe, "choice", lambda: for_readings(recipe), start=str(start), max_iter=180, **CHOICE)
    return for_tagging(chosen, TAGGING)


if __name__ == "__main__":
    with running("en-large", __doc__, add_model_argument) as recipe:
        publish(recipe, "en-large", build)
