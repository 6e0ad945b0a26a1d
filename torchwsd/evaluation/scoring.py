"""Precision, recall and F1 by the rule of the official Senseval and SemEval scorers."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from math import fsum
from pathlib import Path
from statistics import fmean
from typing import Any

from torchwsd.io.escaping import escaped
from torchwsd.io.files import PathLike

_ID_WITH_DATASET = re.compile(r"([^.]+)\.d\d+\.s\d+\.t\d+")
_ID_WITH_WORD = re.compile(r"([^.]*[^.\d](?:\.[nvajr])?)\.(?:[a-z]+\.)?\d+")


@dataclass(frozen=True, slots=True)
class Instance:
    """A labelled word with a system's answers; none if it abstained."""

    id: str
    gold: tuple[str, ...]
    answers: tuple[str, ...]
    dataset: str = ""
    pos: str = ""
    weights: tuple[float, ...] = ()  # one for each answer, or none for equal shares

    @property
    def credit(self) -> float:
        """The share of the answers that are among the gold keys. Weights that sum to more than 1 are scaled to 1."""
        if self.weights:
            right = fsum(w for answer, w in zip(self.answers, self.weights, strict=True) if answer in self.gold)
            return right / max(1.0, fsum(self.weights))
        answers = set(self.answers)
        return len(answers.intersection(self.gold)) / len(answers) if answers else 0.0

    @property
    def attempted(self) -> float:
        """How much of the instance counts towards precision: what weights leave of 1 is an abstention."""
        return min(1.0, fsum(self.weights)) if self.weights else float(bool(self.answers))


@dataclass(frozen=True, slots=True)
class Score:
    """Percentages: precision over the answered instances, recall over all of them."""

    precision: float
    recall: float
    f1: float
    total: int
    answered: int


@dataclass(frozen=True, slots=True)
class Report:
    """Scores of all instances and of their groups. `macro`, for a lexical sample only, is the mean recall of words."""

    overall: Score
    by_dataset: dict[str, Score]
    by_pos: dict[str, Score]
    macro: float | None = None

    def to_json(self) -> dict[str, Any]:
        """The report as plain dicts and numbers, ready for `json.dumps`."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def to_table(self) -> str:
        # A single group would only repeat the last row.
        groups = [row for group in (self.by_dataset, self.by_pos) if len(group) > 1 for row in group.items()]
        rows = [*((escaped(name), row) for name, row in groups), ("overall", self.overall)]
        width = max(_width(name) for name, _ in rows)
        lines = [f"{'':{width}}  instances  answered  precision  recall     F1"]
        lines += [
            f"{name}{' ' * (width - _width(name))}  {row.total:9,}  {row.answered:8,}"
            f"  {row.precision:9.1f}  {row.recall:6.1f}  {row.f1:5.1f}"
            for name, row in rows
        ]
        if self.macro is not None:
            lines.append(f"macro average over words: {self.macro:.1f}")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.to_table()


def score(instances: Iterable[Instance]) -> Report:
    """Score the instances that have a gold key."""
    labelled = [instance for instance in instances if instance.gold]
    by_pos = dict(sorted(_grouped(labelled, lambda instance: instance.pos).items()))
    macro = None
    if labelled and all(map(_sampled_word, labelled)):
        by_word = _grouped(labelled, _sampled_word)
        macro = fmean(word.recall for word in by_word.values()) if len(by_word) > 1 else None
    return Report(_score(labelled), _grouped(labelled, lambda instance: instance.dataset), by_pos, macro)


def dataset_of(instance_id: str, source: PathLike) -> str:
    """The data set that an id such as `senseval2.d000.s000.t000` names, or else the one its file is named after."""
    if match := _ID_WITH_DATASET.fullmatch(instance_id):
        return match[1]
    path = Path(source)
    if path.parent.name == "tagfiles":
        return path.parent.parent.name or path.parent.name
    return re.sub(r"(\.(data|gold|key|txt|xml|conllu|jsonl?))+$", "", path.name, flags=re.I)


def _sampled_word(instance: Instance) -> str:
    """The word of a lexical sample's id, such as `bank.n.12`; else ""."""
    match = _ID_WITH_WORD.fullmatch(instance.id)
    return match[1] if match else ""


def _score(instances: Sequence[Instance]) -> Score:
    credit = 100 * fsum(instance.credit for instance in instances)
    total, answered = len(instances), sum(bool(instance.answers) for instance in instances)
    attempted = fsum(instance.attempted for instance in instances)
    if not attempted:
        return Score(0.0, 0.0, 0.0, total, answered)
    return Score(credit / attempted, credit / total, 2 * credit / (attempted + total), total, answered)


def _grouped(instances: Sequence[Instance], name_of: Callable[[Instance], str]) -> dict[str, Score]:
    groups = defaultdict(list)
    for instance in instances:
        groups[name_of(instance)].append(instance)
    return {name: _score(members) for name, members in groups.items() if name}


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, wcswidth(text))
