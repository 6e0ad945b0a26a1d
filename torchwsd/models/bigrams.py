"""Smoothed probabilities of one state after another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from torch import nn

from torchwsd.features.hashing import Ints, combine
from torchwsd.models.base import Gather
from torchwsd.models.counts import Counts, Floats
from torchwsd.models.transitions import Transitions, with_begin

# For each level of detail, coarsest first: the names [C] of the candidates as a step's source and as its target.
Levels = Sequence[tuple[Ints, Ints]]


def pair_hashes(before: Ints, after: Ints, source: Ints, target: Ints) -> Ints:
    """[T], for the steps from `source` to `target` [T] between candidates named `before` and `after` [C]."""
    return combine("before", with_begin(before))[source] + combine("after", after)[target]


class _Level(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.pairs = Counts()
        self.before = Counts()  # how many steps leave a name
        self.after = Counts()  # how many reach it
        self.followers = Counts()  # how many different names follow it


class Bigrams(nn.Module):
    """Witten and Bell's interpolation, from the finest names down to the states' overall frequencies.

    With C counting steps, T(a) the number of different names after a, and k = strength * T(a), a level has

        P(b | a) = (C(a, b) + k * P_coarser(b | a)) / (C(a) + k).

    A level that names only the target's class shares the class out by the frequencies of its states.
    """

    def __init__(self, levels: int) -> None:
        super().__init__()
        for number in range(levels):
            self.add_module(str(number), _Level())

    @property
    def _levels(self) -> list[Any]:
        return list(self.children())

    @classmethod
    def tally(cls, levels: Levels, steps: Transitions, amounts: Floats, gather: Gather) -> "Bigrams":
        """Count the steps, each for its `amounts` [T]."""
        counted = np.flatnonzero(amounts)
        source, target, amounts = steps.source[counted], steps.target[counted], amounts[counted]
        bigrams = cls(len(levels))
        for table, (before, after) in zip(bigrams._levels, levels, strict=True):
            hashes, leaving = pair_hashes(before, after, source, target), with_begin(before)[source]
            table.pairs = Counts.tally(hashes, amounts, gather)
            # Each step holds a part of its pair, so that a pair counts once however many processes saw it.
            table.followers = Counts.tally(leaving, amounts / table.pairs[hashes], gather)
            table.before = Counts.tally(leaving, amounts, gather)
            table.after = Counts.tally(after[target], amounts, gather)
        return bigrams

    def ratios(self, levels: Levels, steps: Transitions, strength: float) -> Floats:
        """[T], P(target | source) / P(target): 1 where the source says nothing."""
        ratios = np.ones(len(steps.source))
        for table, (before, after) in zip(self._levels, levels, strict=True):
            leaving = with_begin(before)
            weight = strength * table.followers[leaving]
            total = table.before[leaving] + weight
            ratios *= np.divide(weight, total, out=np.ones_like(total), where=total > 0)[steps.source]
            counts = table.pairs[pair_hashes(before, after, steps.source, steps.target)]
            frequency = table.after[after] / max(table.after.totals.sum(dtype=float), 1)
            seen = np.flatnonzero(counts)
            expected = total[steps.source[seen]] * frequency[steps.target[seen]]
            # Hashes that collide may find a pair without its ends.
            ratios[seen] += np.divide(counts[seen], expected, out=np.zeros(len(seen)), where=expected > 0)
        return ratios
