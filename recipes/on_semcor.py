"""The part of the two Chinese recipes that runs their methods on English, through WordNet's layers."""

import argparse
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

from common import Recipe, table

import torchwsd
from torchwsd.corpus import read_corpus

Systems = Mapping[str, tuple[str, dict[str, Any]]]  # a name for each method with its settings

SETS = {"senseval2": "SE2", "senseval3": "SE3", "semeval2007": "SE07", "semeval2013": "SE13", "semeval2015": "SE15"}
BASELINES: Systems = {"first sense": ("first-sense", {}), "most frequent sense": ("mfs", {})}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("chinese", "semcor"), help="run one half, which needs only its own data")


def semcor_results(recipe: Recipe, systems: Systems) -> list[str]:
    """A heading and a table of F1 on the unified sets, after training on Brown1 and Brown2."""
    folders = [recipe.path(f"en/semcor3.0/{part}") for part in ("brown1", "brown2")]
    test = recipe.path("en/unified/ALL/ALL.data.xml")
    semcor = cache(lambda: list(read_corpus(folders)))

    def scores(name: str, method: str, settings: dict[str, Any]) -> list[float | None]:
        report = torchwsd.evaluate(test, recipe.train(name, method, semcor(), **settings))
        return [score and score.f1 for score in (*map(report.by_dataset.get, SETS), report.overall)]

    rows = [
        [name, *recipe.step(f"SemCor {name}", partial(scores, f"SemCor {name}", *system), system)]
        for name, system in {**BASELINES, **systems}.items()
    ]
    return ["## F1 after training on SemCor (ALL includes SE07)", table(["", *SETS.values(), "ALL"], rows)]
