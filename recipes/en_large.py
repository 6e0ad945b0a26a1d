"""Rebuild checkpoints/en-large.safetensors, and print the figures of its card.

DATA holds en/semcor3.0, en/masc, en/glosses, en/unified and en/original. The model is written to
en-large.safetensors in the output folder. After a stop, the same command goes on. What the encoder's frozen
layers give should take about 20 GB of the cache.
"""

from common import Recipe, running
from english_data import named, other_corpora, semcor, things, with_stray_capitals, written_examples
from neural_models import CHOICE, SOURCE_PRIORS, TAGGING, add_model_argument, for_readings, for_tagging, publish, stage

from torchwsd.corpus import Sentence, read_corpus
from torchwsd.tagger import Tagger

# The first stage fits the head and the senses to the encoder as it is.
HEAD = SOURCE_PRIORS | {
    "encoder": "sentence-transformers/all-mpnet-base-v2",
    "readings": True,
    "aligned_start": True,
    "trained_layers": 0,
    "cache_frozen": True,
    "batch_size": 2048,
    "head_rate": 4e-4,
    "sense_rate": 0.12,
    "dropout": 0.0,  # the aligned head leans on small differences, which its noise would drown
    "unseen_count": 0.0,
    "source_weights": (
        *("semcor:1", "verbs:3.2", "examples:2", "glosses:1.5", "masc:5"),
        *("written:8", "compounds:24", "headings:0.5"),
    ),
    "epochs": 1.0,
}
# The second tunes three layers, so the nine below them read each sentence only once.
TUNED = HEAD | {
    "aligned_start": False,
    "trained_layers": 3,
    "change_rank": 32,
    "batch_size": 1024,
    "encoder_rate": 1.2e-4,
    "head_rate": 2e-4,
    "sense_rate": 0.05,
    "kept_change": 1.0,
    "source_weights": (
        *("semcor:0.75", "verbs:1.3", "examples:1.3", "glosses:1.2", "masc:1.9"),
        *("written:1.2", "things:2.2", "compounds:60", "headings:0.2"),
    ),
    "max_iter": 1656,
    "snapshots": (1200,),
    "seed": 1,
}
OWN_CHOICE = CHOICE | {"max_iter": 300, "dropout": 0.0}
OWN_TAGGING = TAGGING | {"rank_prior": 0.4, "topic_weight": 1.5, "temperature": 1.25}


def training_data(recipe: Recipe) -> list[Sentence]:
    return [
        *semcor(recipe.data).train,
        *named("verbs", read_corpus(recipe.path("en/semcor3.0/brownv"))),
        *with_stray_capitals(list(written_examples())),
        *other_corpora(recipe.data),
    ]


def build(recipe: Recipe) -> Tagger:
    def for_tuning() -> list[Sentence]:
        """A sentence is drawn at most once, so SemCor is there twice."""
        return [*training_data(recipe), *semcor(recipe.data).train, *things()]

    start = stage(recipe, "head", lambda: training_data(recipe), **HEAD)
    start = stage(recipe, "tuned", for_tuning, start=str(start), **TUNED)
    chosen = stage(recipe, "choice", lambda: for_readings(recipe), start=str(start), **OWN_CHOICE)
    return for_tagging(chosen, OWN_TAGGING)


if __name__ == "__main__":
    with running("en-large", __doc__, add_model_argument) as recipe:
        publish(recipe, "en-large", build)
