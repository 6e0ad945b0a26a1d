"""The multi-layered CRF of Duan, Zhao and Xu, "Word Sense Disambiguation through Sememe Labeling".

One CRF labels each word with the first of its sense's layers, and a second, given those, picks the sense.

The two labels are the first and second sememe in HowNet, `H` and `Hj` in Cilin, supersense and synset in WordNet, and
topmost parent and sense in a table. Senses that agree in both are their own second label.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import DataError
from torchwsd.features import FAMILIES, Columns, parse_families
from torchwsd.features.columns import Ragged
from torchwsd.features.hashing import Ints, combine
from torchwsd.features.layers import Labels, chain_context, extend, split_senses, tree_context
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather, Model, Prediction, Settings
from torchwsd.models.crf import CRFBatch, SparseCRF, export_compactly, restore_compactly
from torchwsd.structs import Lattice, LatticeDistribution
from torchwsd.structs.layered import LayeredDistribution

_BLOCK = 8192  # labels whose keys are made at a time


@dataclass
class LayeredSettings(Settings):
    structure: str = "chain"  # or "tree", which needs dependency trees
    space: str = "def"  # "exdef" also trains the first layer against labels that other words confuse with the right one
    hypernyms: bool = True  # whether edges also join the labels' hypernyms
    window: int = 2  # tokens on either side that the chain's features read
    features: tuple[str, ...] = ()  # families beyond the paper's, as for crf
    edge_value: float = 0.5  # the value of edge features
    l2: float = 1.0  # against the summed loss
    rank_prior: float = 0.5  # a fixed score of -rank_prior * log(rank), which gives unseen words their first sense
    max_iter: int = 40  # for each layer
    patience: int = 15  # with a dev set: iterations without a better score before a layer stops

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("structure", ("chain", "tree"))
        self.require_choice("space", ("def", "exdef"))
        parse_families(self.features)
        self.require_above_zero("edge_value", "max_iter", "patience")
        self.require_at_least_zero("window", "l2", "rank_prior")


@dataclass
class LayeredBatch:
    first: CRFBatch
    second: CRFBatch
    group: Tensor  # [C], each candidate's first label


class _Layer(SparseCRF):
    """The sparse CRF's weights and loss, over one layer's labels instead of senses. `batch` prepares its input."""

    def _lattice(self, columns: Columns, labels: Labels) -> Lattice:
        """A chain's edges lead to the next word, so that decoding runs from left to right."""
        following = np.arange(1, len(columns.tokens) + 1)
        heads = np.where(following < columns.sentence_end, following, -1)
        if self.settings.structure == "tree":
            if bare := next((sentence for sentence in columns.sentences if not sentence.has_tree), None):
                raise DataError(
                    f"mlcrf with structure=tree needs dependency trees, and {bare.source or 'the text'} has none; give "
                    "CoNLL-U with heads, or train with a spaCy pipeline that has a parser (--pipeline) or on the chain"
                )
            heads = columns.head
        lengths = np.array([len(sentence.tokens) for sentence in columns.sentences], np.int64)
        return Lattice(*map(torch.from_numpy, (np.bincount(labels.node, minlength=len(heads)), heads, lengths)))

    def _contexts(self, columns: Columns, nodes: Ints) -> Iterator[tuple[Ragged, float]]:
        settings = self.settings
        on_tree = settings.structure == "tree"
        yield tree_context(columns, nodes) if on_tree else chain_context(columns, nodes, settings.window), 1.0
        for name, value in parse_families(settings.features).items():
            yield FAMILIES[name](columns, nodes), value

    def _names(self, labels: Labels) -> dict[str, Ints]:
        """What stands for a label in the features that read no context."""
        return {"label": labels.name} | ({"hypernym": labels.hypernym} if self.settings.hypernyms else {})

    def _label_keys(
        self, columns: Columns, labels: Labels, lattice: Lattice, usable: np.ndarray
    ) -> Iterator[tuple[Ints, Ints, float]]:
        """Pieces of (row, key, feature value) for the `usable` labels and their pairs, which follow in the rows."""
        contested, names = labels.contested, self._names(labels)
        rows = np.flatnonzero(usable & contested)
        for kind, name in names.items():
            yield rows, combine(kind, name[rows]), 1.0
        nodes, owner = np.unique(labels.node[rows], return_inverse=True)
        paths = combine("in context", labels.path)
        for context, value in self._contexts(columns, nodes):
            # At least one block, so that a process without data still names every feature value.
            for start in range(0, len(rows) or 1, _BLOCK):
                features = context.take(owner[start : start + _BLOCK])
                repeated = np.repeat(rows[start : start + _BLOCK], features.sizes)
                yield repeated, features.values + paths[repeated], value

        head, child = lattice.pair_head.numpy(), lattice.pair_child.numpy()
        pairs = np.flatnonzero(usable[head] & usable[child] & (contested[head] | contested[child]))
        head, child = head[pairs], child[pairs]
        for above in names:
            for below in names:
                if "path" not in (above, below) or above == below:
                    keys = combine(f"head {above} {below}", names[above])[head] + combine("child", names[below])[child]
                    yield pairs + len(usable), keys, self.settings.edge_value

    def _index(self, columns: Columns, labels: Labels, gather: Gather) -> None:
        known = labels.allowed & (columns.labelled | (np.bincount(labels.node) == 1))[labels.node]
        seen = defaultdict(list)
        for _, keys, value in self._label_keys(columns, labels, self._lattice(columns, labels), known):
            seen[value].append(keys)
        self._allocate(columns, seen, gather)

    def batch(self, columns: Columns, labels: Labels, training: bool = False) -> CRFBatch:
        lattice = self._lattice(columns, labels)
        pieces = (piece[:2] for piece in self._label_keys(columns, labels, lattice, np.ones(len(labels.node), bool)))
        incidence = self.weights.incidence(pieces, len(labels.node) + len(lattice.pair_child), training)
        gold = lattice.restrict(torch.from_numpy(labels.allowed)) if training else None
        return CRFBatch(lattice, incidence, torch.from_numpy(labels.weight).log().float(), gold)

    def _labelled(self, sentences: Sequence[Sentence]) -> Columns:
        return Columns([s for s in sentences if any(token.gold for token in s.tokens)], self.inventory)


class _FirstLayer(_Layer):
    def _training_labels(self, columns: Columns) -> Labels:
        labels = split_senses(columns, self.settings.rank_prior)[0]
        return extend(labels, columns) if self.settings.space == "exdef" else labels

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        columns = self._labelled(sentences)
        self._index(columns, self._training_labels(columns), gather)

    def prepare_training(self, sentences: Sequence[Sentence]) -> CRFBatch:
        columns = self._labelled(sentences)
        return self.batch(columns, self._training_labels(columns), training=True)

    @torch.no_grad()
    def complete(self, columns: Columns, labels: Labels) -> Ints:
        """[N], rows of `labels`: the most probable labelling among those that the corpus allows."""
        rows = np.flatnonzero(labels.allowed)
        distribution = self(self.batch(columns, labels.take(rows)))
        return rows[(distribution.lattice.offsets[:-1] + distribution.argmax).numpy()]


class _SecondLayer(_Layer):
    """It takes the first layer's method, not the module, whose parameters would count as its own."""

    def __init__(self, inventory: Inventory, settings: Any, complete: Callable[[Columns, Labels], Ints]) -> None:
        super().__init__(inventory, settings)
        self._complete = complete

    def _names(self, labels: Labels) -> dict[str, Ints]:
        return {**super()._names(labels), "path": labels.path}

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        columns = self._labelled(sentences)
        first, second = split_senses(columns, self.settings.rank_prior)
        self._index(columns, second.take(first.allowed[second.rivalry]), gather)

    def prepare_training(self, sentences: Sequence[Sentence]) -> CRFBatch:
        columns = self._labelled(sentences)
        first, second = split_senses(columns, self.settings.rank_prior)
        given = np.isin(second.rivalry, self._complete(columns, first))
        return self.batch(columns, second.take(given), training=True)


class MultiLayeredCRF(Model):
    """Where the corpus gives no label, the second layer trains on the first label that the first layer predicts."""

    method = "mlcrf"
    settings_type = LayeredSettings

    def __init__(self, inventory: Inventory, settings: LayeredSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.first = _FirstLayer(inventory, self.settings)
        self.second = _SecondLayer(inventory, self.settings, self.first.complete)

    @property
    def algorithm(self) -> str:
        return "lbfgs"

    @property
    def needs_trees(self) -> bool:
        return self.settings.structure == "tree"

    def stages(self) -> Sequence[_Layer]:
        return [self.first, self.second]

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        for layer in self.stages():
            layer.build(sentences, gather)

    def finish(self) -> None:
        for layer in self.stages():
            layer.weights.freeze()

    def prepare(self, sentences: Sequence[Sentence]) -> LayeredBatch:
        columns = Columns(sentences, self.inventory)
        first, second = split_senses(columns, self.settings.rank_prior)
        group = torch.from_numpy(second.rivalry)
        return LayeredBatch(self.first.batch(columns, first), self.second.batch(columns, second), group)

    def layered(self, batch: LayeredBatch) -> LayeredDistribution:
        return LayeredDistribution(self.first(batch.first), self.second(batch.second), batch.group)

    def forward(self, batch: LayeredBatch) -> LatticeDistribution:
        """Each word on its own, with its probabilities under both layers; not differentiable."""
        return _independent(self.layered(batch))

    @torch.no_grad()
    def predict(self, batch: LayeredBatch) -> Prediction:
        layered = self.layered(batch)
        lattice, marginals = layered.lattice, _independent(layered).tempered(self.settings.temperature).marginals
        best = layered.argmax if self.settings.decoder == "viterbi" else lattice.best_candidates(marginals)
        return Prediction(marginals, best, lattice.offsets)

    def export(self) -> dict[str, Tensor]:
        return export_compactly(self, {"first": self.first.weights, "second": self.second.weights})

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        restore_compactly(self, {"first": self.first.weights, "second": self.second.weights}, tensors)


def _independent(layered: LayeredDistribution) -> LatticeDistribution:
    lattice = layered.lattice
    apart = Lattice(lattice.widths, torch.full_like(lattice.heads, -1), lattice.lengths)
    return LatticeDistribution(apart, layered.marginals.log())
