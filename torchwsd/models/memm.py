"""The maximum entropy Markov model: a locally normalised model of the next sense for each previous one.

Section 6 of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective". All those small
models are one sparse product and one grouped softmax.

With `smoothing="backoff"`, dictionary counts share what `gamma` leaves, and `edge_value` and `rank_prior` are ignored.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.features import FAMILIES, Incidence, allowed_candidates, lattice_of, parse_families
from torchwsd.features.hashing import Ints
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather
from torchwsd.models.bigrams import pair_hashes
from torchwsd.models.candidates import Candidates
from torchwsd.models.counts import Counts
from torchwsd.models.crf import CRFSettings, SparseCRF
from torchwsd.models.hmm import require_gamma
from torchwsd.models.transitions import Transitions, back_off, group_count, log_softmax
from torchwsd.structs import LatticeDistribution

_GIS_ITERATIONS = 100  # the paper's


@dataclass
class MEMMSettings(CRFSettings):
    decoder: str = "viterbi"
    smoothing: str = "shared"  # the models share their context weights; or "backoff", the paper's equation 9
    gamma: float = 0.999  # under "backoff", the mass of the transitions seen in training
    optimizer: str = "lbfgs"  # or "gis", generalised iterative scaling: the same optimum, more slowly
    max_iter: int | None = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("smoothing", ("shared", "backoff"))
        self.require_choice("optimizer", ("lbfgs", "gis"))
        require_gamma(self.gamma)
        if self.smoothing == "backoff" and (self.shared_features or self.gloss_weight):
            raise UsageError("under backoff no weight is shared; drop shared_features and gloss_weight")
        if self.max_iter is None:
            self.max_iter = _GIS_ITERATIONS if self.optimizer == "gis" else CRFSettings.max_iter


@dataclass
class MEMMBatch:
    """K of a chain's steps: all of them for tagging, and for training those that leave a possible gold sense."""

    steps: Transitions  # for training, of the lattice that the labels allow
    incidence: Incidence  # its rows are the C candidates, then the K steps
    target: Tensor  # [K], the candidate that a step leads to
    part: Tensor  # [K], the steps of a part compete
    prior: Tensor  # [K], a fixed score
    log_mass: Tensor  # [K], of the step's part
    kept: Tensor  # the places among the K of `steps`


class MEMM(SparseCRF):
    """The chain CRF's features, normalised at each word rather than over the sentence."""

    method, structure, settings_type = "memm", "chain", MEMMSettings

    def __init__(self, inventory: Inventory, settings: MEMMSettings | None = None) -> None:
        super().__init__(inventory, settings)
        if self._backs_off:
            self.pairs = Counts()

    @property
    def algorithm(self) -> str:
        return self.settings.optimizer

    @property
    def _backs_off(self) -> bool:
        return self.settings.smoothing == "backoff"

    def _parts(self, candidates: Candidates, steps: Transitions) -> tuple[Tensor, Tensor, Tensor, np.ndarray]:
        """Each step's part, fixed score and log mass, and whether weights count for it; all [T]."""
        if self._backs_off:
            seen = self.pairs[pair_hashes(candidates.synset, candidates.synset, steps.source, steps.target)] > 0
            part, log_mass = back_off(steps.row, seen, self.settings.gamma)
            prior = np.where(seen, 0, np.log(candidates.dictionary_share)[steps.target])
        else:
            seen = np.ones(len(steps.target), bool)
            part, log_mass = torch.from_numpy(steps.row), torch.zeros(len(seen))
            prior = -self.settings.rank_prior * np.log1p(candidates.rank)[steps.target]
        contested = (part.bincount()[part] > 1).numpy()
        return part, torch.from_numpy(prior).float(), log_mass.float(), seen & contested

    def _step_keys(
        self, candidates: Candidates, steps: Transitions, chosen: Ints
    ) -> Iterator[tuple[Ints, Ints, float]]:
        """Pieces of (row, key, feature value) for the `chosen` steps. Rows count the C candidates, then the T steps."""
        source, target, first_step = steps.source[chosen], steps.target[chosen], len(candidates.candidate_node)
        if self._backs_off:
            nodes, owner = np.unique(candidates.candidate_node[target], return_inverse=True)
            labels = pair_hashes(candidates.synset, candidates.synset, source, target)
            for name, value in parse_families(("bias", *self.settings.features)).items():
                lists = FAMILIES[name](candidates, nodes).take(owner)
                yield np.repeat(first_step + chosen, lists.sizes), lists.values + np.repeat(labels, lists.sizes), value
        else:
            yield from self._node_keys(candidates, np.flatnonzero(np.bincount(target)))
            for rows, keys, value in self._edge_keys(candidates, steps.lattice, chosen[source >= 0]):
                yield first_step + rows, keys, value

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        if not self._backs_off:
            return super().build(sentences, gather)
        candidates, steps = Candidates(sentences, self.inventory), Transitions(lattice_of(sentences, "chain"))
        amounts = steps.amounts(candidates.evidence)
        hashes = pair_hashes(candidates.synset, candidates.synset, steps.source, steps.target)
        self.pairs = Counts.tally(hashes, amounts, gather)
        weighted = self._parts(candidates, steps)[3]
        seen = defaultdict(list)
        for _, keys, value in self._step_keys(candidates, steps, np.flatnonzero(weighted & (amounts > 0))):
            seen[value].append(keys)
        self._allocate(candidates, seen, gather)

    def _batch(self, sentences: Sequence[Sentence], allowed: Tensor | None) -> MEMMBatch:
        candidates, steps = Candidates(sentences, self.inventory), Transitions(lattice_of(sentences, "chain"))
        part, prior, log_mass, weighted = self._parts(candidates, steps)
        count = len(candidates.candidate_node)
        wanted = np.ones(len(weighted), bool) if allowed is None else np.append(allowed.numpy(), True)[steps.source]
        place = np.cumsum(wanted) - 1
        row = np.concatenate([np.arange(count), count + place])
        pieces = self._step_keys(candidates, steps, np.flatnonzero(wanted & weighted))
        shape, repeated = count + int(wanted.sum()), allowed is not None
        incidence = self.weights.incidence(((row[rows], keys) for rows, keys, _ in pieces), shape, repeated)
        target, mask = torch.from_numpy(steps.target[wanted]), torch.from_numpy(wanted)
        if allowed is not None:
            steps, places = steps.restrict(allowed)
            place = place[places]
        part = part[mask].unique(return_inverse=True)[1]
        return MEMMBatch(steps, incidence, target, part, prior[mask], log_mass[mask], torch.from_numpy(place))

    def prepare(self, sentences: Sequence[Sentence]) -> MEMMBatch:  # type: ignore[override]
        return self._batch(sentences, None)

    def prepare_training(self, sentences: Sequence[Sentence]) -> MEMMBatch:  # type: ignore[override]
        informative = [s for s in sentences if any(0 < len(t.gold) < len(t.candidates) for t in s.tokens)]
        return self._batch(informative, allowed_candidates(informative))

    def step_scores(self, batch: MEMMBatch, weights: Tensor) -> Tensor:
        """[K], the sum of each step's `weights`."""
        scores = batch.incidence @ weights
        nodes, steps = scores.split([len(scores) - len(batch.target), len(batch.target)])
        return nodes.index_select(0, batch.target) + steps

    def _normalised(self, batch: MEMMBatch, scores: Tensor) -> tuple[Tensor, LatticeDistribution]:
        """Each step's log-probability within its part [K], and the chain that those make."""
        within = log_softmax(scores + batch.prior, batch.part)
        return within, batch.steps.distribution((within + batch.log_mass).index_select(0, batch.kept))

    def forward(self, batch: Any) -> LatticeDistribution:
        return self._normalised(batch, self.step_scores(batch, self.weights.values))[1]

    def loss(self, batch: Any) -> Tensor:
        # Each step is already normalised, so what the labellings that the corpus allows add up to is the likelihood.
        return -self(batch).log_partition.double().sum()

    @torch.no_grad()
    def expectations(self, batch: MEMMBatch, scores: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The loss under step `scores` [K], how often the corpus takes each step [K], and how often the model would.

        Where a label is missing, the corpus takes each step with its posterior probability.
        """
        within, allowed = self._normalised(batch, scores)
        observed = torch.zeros_like(scores).index_copy_(0, batch.kept, batch.steps.marginals(allowed))
        visits = scores.new_zeros(group_count(batch.part)).index_add_(0, batch.part, observed)
        return -allowed.log_partition.double().sum(), observed, visits[batch.part] * within.exp()
