"""The steps of a chain from one sense to the next, for the methods that give each step a probability."""

import numpy as np
import torch
from torch import Tensor

from torchwsd.features.hashing import Ints, hash_text
from torchwsd.models.counts import Floats
from torchwsd.structs import Lattice, LatticeDistribution
from torchwsd.structs.semirings import log_sum

_BEGIN = hash_text("<before the sentence>")


class Transitions:
    """A chain's T steps: its P pairs, then those from the start of a sentence to its first word's candidates.

    Attributes:
        source, target: [T], candidates; the source is -1 at the start.
        row: [T], rising from 0. The steps of a row lead from one source to each candidate of the next word.
    """

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._firsts = (lattice.heads < 0)[lattice.candidate_node].nonzero().squeeze(1)
        self.source = np.concatenate([lattice.pair_head.numpy(), np.full(len(self._firsts), -1)])
        self.target = np.concatenate([lattice.pair_child.numpy(), self._firsts.numpy()])

    @property
    def row(self) -> Ints:
        return np.cumsum((self.lattice.ranks == 0).numpy()[self.target]) - 1

    def amounts(self, evidence: Floats) -> Floats:
        """[T], what each step counts for, given what each candidate does [C]."""
        return np.append(evidence, 1)[self.source] * evidence[self.target]

    def restrict(self, allowed: Tensor) -> tuple["Transitions", Ints]:
        """The steps between `allowed` [C] candidates, and where each of them stands among these."""
        part = self.lattice.restrict(allowed)
        starts = len(self.lattice.pair_child) + np.flatnonzero(allowed[self._firsts].numpy())
        return Transitions(part.lattice), np.concatenate([part.pairs.numpy(), starts])

    def distribution(self, step_scores: Tensor, node_scores: Tensor | None = None) -> LatticeDistribution:
        """From log scores [T] and [C]."""
        edges, starts = step_scores.split([len(self.lattice.pair_child), len(self._firsts)])
        if node_scores is None:
            node_scores = step_scores.new_zeros(len(self.lattice.candidate_node))
        return LatticeDistribution(self.lattice, node_scores.index_add(0, self._firsts, starts), edges)

    def marginals(self, distribution: LatticeDistribution) -> Tensor:
        """[T], the probability of each step."""
        return torch.cat([distribution.edge_marginals, distribution.marginals[self._firsts]])


def with_begin(states: Ints) -> Ints:
    """[C + 1] from [C]: source -1 finds the state before the sentence."""
    return np.append(states, _BEGIN)


def group_count(group: Tensor) -> int:
    return int(group.max()) + 1 if len(group) else 0


def log_softmax(scores: Tensor, group: Tensor) -> Tensor:
    """[K], log-probabilities that add up to one within each `group` [K]."""
    return scores - log_sum(scores, group, group_count(group)).totals.index_select(0, group)


def back_off(row: Ints, seen: np.ndarray, gamma: float) -> tuple[Tensor, Tensor]:
    """Cut each row in two, as equations 5 and 9 of Zhou, Wang and Wang do: its `seen` [T] steps and the others.

    Returns each step's part [T], and the log of that part's mass [T]: gamma and 1 - gamma, or 1 if it stands alone.
    """
    part = 2 * row + seen
    sizes = np.bincount(part, minlength=2 * row.max(initial=0) + 2)
    masses = np.where(sizes[part ^ 1] > 0, np.where(seen, gamma, 1 - gamma), 1)
    return torch.from_numpy(part), torch.from_numpy(np.log(masses))
