"""Choosing among the readings of a word or a multiword by how a corpus read it in like contexts."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from torchwsd.text.lexicon import Entry

# context -> reading -> how often
Counts = Mapping[str, Mapping[str, float]]

SHIPPED_COUNTS = Path(__file__).with_name("counts.json")
# The reading "no sense" of a word, and "no unit" of a multiword.
NEITHER = "-"

# How many occurrences the estimate from the wider context is worth.
_PRIOR_WEIGHT = 5.0
_NEXT_BEST_ODDS = 0.2


class Question(NamedTuple):
    """Possible readings, likeliest first, and the contexts that bear on them, from wide to narrow."""

    readings: dict[str, Entry | None]
    general: tuple[str, ...] = ()
    lexical: tuple[str, ...] = ()  # those that name the word
    borrowed: tuple[str, ...] = ()  # those that it draws on, but that its answer says nothing about

    def counted(self, lexical: bool) -> list[str]:
        """The general or the lexical contexts in which its answer is counted."""
        return [context for context in (self.lexical if lexical else self.general) if context not in self.borrowed]


def _normalized(weights: dict[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items()}


def estimate(question: Question, counts: Counts) -> dict[str, float]:
    """The probability of each reading: the counts of each context, smoothed towards those of the one before."""
    probabilities = _normalized({name: _NEXT_BEST_ODDS**rank for rank, name in enumerate(question.readings)})
    for context in (*question.general, *question.lexical):
        if seen := counts.get(context):
            weights = {name: seen.get(name, 0) + _PRIOR_WEIGHT * prior for name, prior in probabilities.items()}
            probabilities = _normalized(weights)
    return probabilities


def choose(question: Question, counts: Counts, allow_neither: bool = True) -> str:
    """The likeliest reading. NEITHER must outweigh all the others together."""
    if len(question.readings) == 1:
        return next(iter(question.readings))
    probabilities = estimate(question, counts)
    neither = probabilities.pop(NEITHER, 0.0)
    if allow_neither and neither > 0.5:
        return NEITHER
    return max(probabilities, key=probabilities.__getitem__)


@cache
def shipped_counts() -> Counts:
    return json.loads(SHIPPED_COUNTS.read_bytes())
