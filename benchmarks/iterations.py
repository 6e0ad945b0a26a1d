"""Contestants: L-BFGS iterations of a chain CRF, ours and CRFsuite's, on the same features and labels."""

from itertools import islice, pairwise
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.passes import load
from benchmarks.timing import Tasks, clock
from torchwsd.corpus import read_corpus
from torchwsd.features import FAMILIES, PAPER_FAMILIES, Columns, allowed_candidates
from torchwsd.models import Model
from torchwsd.parallel.sharding import Shard
from torchwsd.training.optimizers.lbfgs import LBFGS

_L2 = 3.0


def _sample(files: list[str], sentences: int) -> tuple[Model, Shard]:
    """CRFsuite needs one label on every word, so a word without one gets its first sense."""
    model, shard = load("crf", islice(read_corpus(files), sentences), features=PAPER_FAMILIES, l2=_L2)
    for sentence in shard.sentences:
        for token in sentence.tokens:
            token.gold = (token.gold or token.candidates)[:1]
    return model, shard


def _gaps(ends: list[float]) -> list[float]:
    """The first iteration, which evaluates twice and warms up, is left out."""
    return [later - earlier for earlier, later in pairwise(ends)]


def ours(files: list[str], sentences: int, iterations: int) -> Tasks:
    model, shard = _sample(files, sentences)
    model.build(shard.sentences, shard.world.gather)

    def train() -> dict[str, Any]:
        routine, ends = LBFGS(model, shard), []
        for number in range(3 * iterations + 1):
            routine.step(number)
            ends.append(clock())
        return {"iterations": _gaps(ends)}

    return {"train": train}


def crfsuite(files: list[str], sentences: int, iterations: int) -> Tasks:
    import pycrfsuite

    model, shard = _sample(files, sentences)
    columns, ends = Columns(shard.sentences, model.inventory), []

    class Trainer(pycrfsuite.Trainer):
        def message(self, message: str) -> None:
            if message.startswith("***** Iteration"):
                ends.append(clock())

    # As in our model, only words with a choice of senses have features.
    nodes, features = np.flatnonzero(columns.widths > 1), [[] for _ in columns.tokens]
    for family in ("bias", *PAPER_FAMILIES):
        lists = FAMILIES[family](columns, nodes)
        for node, hashes in zip(nodes, np.split(lists.values, np.cumsum(lists.sizes)[:-1]), strict=True):
            features[node] += map(str, hashes)
    labels = list(map(str, columns.synset[allowed_candidates(shard.sentences).numpy()]))
    trainer = Trainer("lbfgs", {"c2": _L2 / 2, "max_iterations": iterations + 1})
    for start, end in pairwise([0, *np.unique(columns.sentence_end)]):
        trainer.append(features[start:end], labels[start:end])

    def train() -> dict[str, Any]:
        with TemporaryDirectory() as folder:
            trainer.train(f"{folder}/model")
        return {"iterations": _gaps(ends), "labels": len(set(labels))}

    return {"train": train}
