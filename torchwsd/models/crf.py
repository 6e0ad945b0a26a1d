"""Conditional random fields over each word's own senses: without edges, on the chain, and on the dependency tree.

Sections 7 and 8 of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective". Summing over
candidates only is their approximate training; it is exact for a model that gives all other senses no mass.

L-BFGS maximises the likelihood, summing over unlabelled words and over several acceptable labels.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.features import (
    FAMILIES,
    Columns,
    Incidence,
    SparseWeights,
    allowed_candidates,
    lattice_of,
    parse_families,
)
from torchwsd.features.hashing import Ints, combine, hash_texts
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather, Model, Settings
from torchwsd.structs import Lattice, LatticeDistribution, Restriction
from torchwsd.text.glosses import gloss_words

# Keys are made for this many candidates or pairs at a time, so that they stay in the processor's cache.
_BLOCK = 8192
_DEFAULT_FEATURES = (
    *("pos:0.7", "collocations", "hypernyms:0.5", "supersenses", "bag:0.6"),
    *("window", "dependencies", "nearby:0.7", "characters:0.7"),
)


@dataclass
class CRFSettings(Settings):
    features: tuple[str, ...] = _DEFAULT_FEATURES  # weighted for each synset; "bag:0.5" sets a family's value
    shared_features: tuple[str, ...] = ()  # weighted for each supersense, so that rare senses learn from others
    edge_value: float = 1.0  # the value of edge features
    l2: float | None = None  # against the summed loss; by default from the number of words that are labelled
    rank_prior: float = 0.5  # a fixed score of -rank_prior * log(rank), which gives unseen words their first sense
    gloss_weight: float = 0.0  # a fixed score for each word that the sentence shares with a sense's definitions
    max_iter: int = 30
    patience: int = 10  # with a dev set: iterations with a worse score before stopping
    max_weights: int | None = None  # keep only this many, the largest

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_families(self.features + self.shared_features)
        self.require_above_zero("edge_value", "max_iter", "patience", "max_weights")
        self.require_at_least_zero("l2", "rank_prior", "gloss_weight")
        if self.gloss_weight and "bag" not in parse_families(self.features):
            raise UsageError("gloss_weight scores the words of the sentence, so add bag to the features")


@dataclass
class CRFBatch:
    lattice: Lattice
    incidence: Incidence  # its rows are the C candidates, then the P pairs
    prior: Tensor  # [C]
    gold: Restriction | None = None


class SparseCRF(Model):
    """One weight for each (feature, label) and each (label, label) seen with a gold sense."""

    settings_type = CRFSettings
    structure: ClassVar[str]

    def __init__(self, inventory: Inventory, settings: CRFSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.weights = SparseWeights()

    @property
    def algorithm(self) -> str:
        return "lbfgs"

    @property
    def needs_trees(self) -> bool:
        return self.structure == "tree"

    def _node_keys(self, columns: Columns, candidates: Ints) -> Iterator[tuple[Ints, Ints, float]]:
        """Pieces of (candidate, key, feature value)."""
        nodes, owner = np.unique(columns.candidate_node[candidates], return_inverse=True)
        own = parse_families(("bias", *self.settings.features))
        shared = parse_families(self.settings.shared_features)
        labellings = (combine("synset", columns.synset), own), (combine("supersense", columns.supersense), shared)
        for name in own | shared:
            lists = FAMILIES[name](columns, nodes)
            for block in _blocks(len(candidates)):
                features = lists.take(owner[block])
                rows = np.repeat(candidates[block], features.sizes)
                for labels, values in labellings:
                    if name in values:
                        yield rows, features.values + labels.take(rows), values[name]

    def _edge_keys(self, columns: Columns, lattice: Lattice, pairs: Ints) -> Iterator[tuple[Ints, Ints, float]]:
        """Pieces of (pair, key, feature value): fine and coarse labels of the head with those of the child."""
        fine, coarse = columns.synset, columns.supersense
        relation = columns.relation[columns.candidate_node] if self.needs_trees else np.zeros_like(fine)
        templates = (fine, [fine]), (fine, [coarse]), (coarse, [fine]), (coarse, [coarse, relation])
        for number, (above, below) in enumerate(templates):
            head_keys, child_keys = combine(f"head{number}", above), combine(f"child{number}", *below)
            for block in _blocks(len(pairs), 16 * _BLOCK):
                head, child = lattice.pair_head.numpy()[pairs[block]], lattice.pair_child.numpy()[pairs[block]]
                yield pairs[block], head_keys[head] + child_keys[child], self.settings.edge_value

    def _keys(self, columns: Columns, lattice: Lattice, usable: np.ndarray) -> Iterator[tuple[Ints, Ints, float]]:
        """Pieces of (row, key, feature value) for the `usable` [C] candidates and their pairs."""
        ambiguous = columns.widths[columns.candidate_node] > 1
        yield from self._node_keys(columns, np.flatnonzero(usable & ambiguous))
        head, child = lattice.pair_head.numpy(), lattice.pair_child.numpy()
        pairs = np.flatnonzero(usable[head] & usable[child] & (ambiguous[head] | ambiguous[child]))
        for rows, keys, value in self._edge_keys(columns, lattice, pairs):
            yield rows + len(usable), keys, value

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        columns = Columns(sentences, self.inventory)
        known = (columns.labelled | (columns.widths == 1))[columns.candidate_node]
        gold = known & allowed_candidates(sentences).numpy()
        seen = defaultdict(list)
        for _, keys, value in self._keys(columns, lattice_of(sentences, self.structure), gold):
            seen[value].append(keys)
        self._allocate(columns, seen, gather)

    def _allocate(self, columns: Columns, seen: dict[float, list[Ints]], gather: Gather) -> None:
        """Make the weights for the keys seen with each feature value."""
        if self.settings.l2 is None:
            # A sample of a few words has many examples of each. Running text has few, and must lean on the prior.
            words = gather(torch.from_numpy(np.unique(columns.lemma[columns.labelled]))).unique()
            self.settings.l2 = min(max(len(words) / 200, 0.2), 4.0)
        groups = ((np.concatenate(seen.pop(value)), value) for value in sorted(seen))
        self.weights.allocate(groups, self.settings.l2, gather)

    def prepare(self, sentences: Sequence[Sentence], repeated: bool = False) -> CRFBatch:
        columns, lattice = Columns(sentences, self.inventory), lattice_of(sentences, self.structure)
        candidates, pairs = len(lattice.candidate_node), len(lattice.pair_child)
        pieces = (piece[:2] for piece in self._keys(columns, lattice, np.ones(candidates, bool)))
        prior = -self.settings.rank_prior * lattice.ranks.float().log1p()
        return CRFBatch(lattice, self.weights.incidence(pieces, candidates + pairs, repeated), prior)

    def prepare_training(self, sentences: Sequence[Sentence]) -> CRFBatch:
        informative = [s for s in sentences if any(0 < len(t.gold) < len(t.candidates) for t in s.tokens)]
        batch = self.prepare(informative, repeated=True)
        batch.gold = batch.lattice.restrict(allowed_candidates(informative))
        return batch

    def forward(self, batch: CRFBatch) -> LatticeDistribution:
        nodes, edges = self.weights(batch.incidence).split([len(batch.prior), len(batch.lattice.pair_child)])
        return LatticeDistribution(batch.lattice, nodes + batch.prior, edges)

    def loss(self, batch: CRFBatch) -> Tensor:
        return -self(batch).log_prob(batch.gold).double().sum()

    def penalty(self) -> Tensor:
        return self.weights.penalty()

    def finish(self) -> None:
        if self.settings.gloss_weight:
            self._add_glosses()
        self.weights.freeze(self.settings.max_weights)

    def _add_glosses(self) -> None:
        """Gloss overlap is a weight on (synset, word of the bag), so once added it costs nothing when tagging."""
        found = list(gloss_words(self.inventory))
        synsets = combine("synset", hash_texts(synset for synset, _ in found)).repeat([len(w) for _, w in found])
        lemmas = combine("bag", hash_texts(word for _, words in found for word in words))
        strengths = np.array([strength for _, words in found for strength in words.values()])
        self.weights.add(synsets + lemmas, self.settings.gloss_weight * strengths)

    def export(self) -> dict[str, Tensor]:
        return export_compactly(self, {"weights": self.weights})

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        restore_compactly(self, {"weights": self.weights}, tensors)


def export_compactly(model: Model, weights: Mapping[str, SparseWeights]) -> dict[str, Tensor]:
    """The `state_dict`, with the compact form of `weights` in the place of the submodules of those names."""
    tensors = {key: tensor for key, tensor in model.state_dict().items() if key.partition(".")[0] not in weights}
    return tensors | {key: tensor for name, part in weights.items() for key, tensor in part.export(name).items()}


def restore_compactly(model: Model, weights: Mapping[str, SparseWeights], tensors: Mapping[str, Tensor]) -> None:
    others = {key: tensor for key, tensor in tensors.items() if key.partition(".")[0] not in weights}
    for key in model.load_state_dict(others, strict=False).missing_keys:
        if key.partition(".")[0] not in weights:
            raise KeyError(key)
    for name, part in weights.items():
        part.restore(tensors, name)


def _blocks(count: int, size: int = _BLOCK) -> Iterator[slice]:
    """At least one, so that a process without data still goes through every family."""
    return (slice(start, start + size) for start in range(0, max(count, 1), size))


class MaxEnt(SparseCRF):
    """Each word on its own: multinomial logistic regression."""

    method, structure = "maxent", "none"


class ChainCRF(SparseCRF):
    """Edges join neighbouring words."""

    method, structure = "crf", "chain"


class TreeCRF(SparseCRF):
    """Edges join each word to its syntactic head."""

    method, structure = "tcrf", "tree"
