"""What the recipes of the two English papers share: train on Brown1 and Brown2, then answer the test sets."""

from dataclasses import asdict, astuple, dataclass
from functools import cached_property
from typing import Any

from common import Recipe

from torchwsd.api import answers
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.evaluation import Instance, compare, score
from torchwsd.models import make_settings

LAYOUT = """
DATA holds en/semcor3.0/brown1 and brown2 (SemCor 3.0), en/unified/ALL (Raganato et al.'s evaluation framework), and
en/original/senseval2-original and senseval3-original (the tests of 2001 and 2004 in that framework's XML).
"""
ALL, ORIGINAL_SE2, ORIGINAL_SE3 = "ALL", "original SE2", "original SE3"
_FILES = {ALL: "unified/ALL", ORIGINAL_SE2: "original/senseval2-original", ORIGINAL_SE3: "original/senseval3-original"}
UNIFIED = {"SE2": "senseval2", "SE3": "senseval3", "SE07": "semeval2007", "SE13": "semeval2013", "SE15": "semeval2015"}


@dataclass
class Run:
    """One trained model's answers."""

    instances: dict[str, list[Instance]]  # by test set
    supersenses: list[Instance]  # those of ALL, with each sense replaced by its supersense
    settings: dict[str, Any]
    sweep: list[tuple[int, float]]  # the specialised HMM's thresholds with their held-out scores
    seconds: float

    def recall(self, test: str) -> float:
        return score(self.instances[test]).overall.recall

    def cell(self, test: str, baseline: "Run") -> str:
        return with_gain(self.recall(test), None if self is baseline else baseline.recall(test))


def with_gain(figure: float, baseline: float | None) -> str:
    """The gain is that of the figures as printed."""
    return f"{figure:.1f}" + ("" if baseline is None else f" ({round(figure, 1) - round(baseline, 1):+.1f})")


def difference(first: Run, second: Run, test: str) -> str:
    """In F1, with its 95% bootstrap interval and the paired t-test."""
    result = compare(first.instances[test], second.instances[test])
    chance = "p < 0.001" if result.p_value < 0.001 else f"p = {result.p_value:.3f}"
    return f"{result.difference:+z.1f} ({result.interval[0]:+z.1f} to {result.interval[1]:+z.1f}), {chance}"


class Runs:
    """Trains each distinct model once, whatever it is called and however often the recipe is started."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self._training = [recipe.path(f"en/semcor3.0/{part}") for part in ("brown1", "brown2")]
        self._tests = {name: recipe.path(f"en/{file}") for name, file in _FILES.items()}

    @cached_property
    def semcor(self) -> list[Sentence]:
        return list(read_corpus(self._training))

    def __call__(self, method: str, **settings: Any) -> Run:
        complete = asdict(make_settings(method, settings))
        result = self.recipe.step(method, lambda: self._compute(method, complete), complete)
        instances = {name: list(map(_instance, rows)) for name, rows in result["answers"].items()}
        for name, dataset in UNIFIED.items():
            instances[name] = [instance for instance in instances[ALL] if instance.dataset == dataset]
        supersenses = list(map(_instance, result["supersenses"]))
        return Run(instances, supersenses, result["settings"], result["sweep"], self.recipe.seconds[method])

    def _compute(self, method: str, settings: dict[str, Any]) -> dict[str, Any]:
        tagger = self.recipe.train(method, method, self.semcor, **settings)
        found = {name: [instance for instance, _, _ in answers(path, tagger)] for name, path in self._tests.items()}

        def coarse(labels: tuple[str, ...]) -> list[str]:
            senses = map(tagger.inventory.resolve, labels)
            return [tagger.inventory.supersense(sense) for sense in senses if sense is not None]

        return {
            "answers": {name: list(map(astuple, instances)) for name, instances in found.items()},
            "supersenses": [(i.id, coarse(i.gold), coarse(i.answers), i.dataset, i.pos) for i in found[ALL]],
            "settings": asdict(tagger.model.settings),
            "sweep": sorted(getattr(tagger.model, "sweep", {}).items()),
        }

    def write_keys(self, name: str, run: Run) -> None:
        """The answers as `torchwsd score` reads them."""
        for test in self._tests:
            lines = (f"{i.id} {' '.join(i.answers)}\n" for i in run.instances[test] if i.answers)
            self.recipe.write(f"answers/{slug(name)}.{slug(test)}.key", "".join(lines))


def slug(name: str) -> str:
    return "-".join("".join(character if character.isalnum() else " " for character in name).lower().split())


def _instance(row: list[Any]) -> Instance:
    return Instance(*(tuple(value) if isinstance(value, list) else value for value in row))
