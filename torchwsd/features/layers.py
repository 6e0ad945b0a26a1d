"""Senses as two layers of labels, and the contexts in Table 1 of Duan, Zhao and Xu, "Word Sense Disambiguation
through Sememe Labeling". Stored models hold these hashes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from torchwsd.features.columns import Columns, Ragged, allowed_candidates
from torchwsd.features.hashing import Ints, combine, hash_text, hash_texts
from torchwsd.inventory import Inventory

_EMPTY = hash_text("")
# Runs of a clique's tokens: grandparent, parent, node, child, and the child's left and right siblings.
_NODE_RUNS = ("g", "p", "n", "gp", "pn", "gpn")
_CHILD_RUNS = ("c", "l", "r", "nc", "lc", "cr", "pnc", "lcr")


class Labels(NamedTuple):
    """One layer's K candidate labels, node by node. Every field is [K]."""

    node: Ints
    rivalry: Ints  # labels compete only with those that have the same number here
    name: Ints
    hypernym: Ints
    path: Ints  # the label together with that of the layer before
    weight: NDArray[np.float64]  # in proportion to its probability before training
    allowed: NDArray[np.bool_]  # whether the corpus gives this label, or none

    def take(self, rows: np.ndarray) -> "Labels":
        return Labels(*(field[rows] for field in self))

    @property
    def contested(self) -> NDArray[np.bool_]:
        return np.bincount(self.rivalry)[self.rivalry] > 1


@lru_cache(maxsize=1 << 16)
def _split(inventory: Inventory, senses: tuple[int, ...]) -> Ints:
    """[senses, 5]: both labels, each followed by its hypernym, and the place of the first sense with the first label.

    Senses that the inventory's first two layers do not tell apart have their synset as their second label.
    """
    pairs = [(*inventory.layers(sense), "")[:2] for sense in senses]
    uses, firsts, above = Counter(pairs), [first for first, _ in pairs], inventory.layer_hypernym
    rows = []
    for sense, (first, second) in zip(senses, pairs, strict=True):
        fine = (second, above(second)) if uses[first, second] == 1 else (inventory.synset(sense), second)
        rows.append([*map(hash_text, (first, above(first), *fine)), firsts.index(first)])
    return np.array(rows, np.int64)


def split_senses(columns: Columns, rank_prior: float) -> tuple[Labels, Labels]:
    """The first labels of each word (DefSpace), and its candidates, whose `rivalry` is the row of their first label.

    A word without senses has its lemma as first label, and its tag as that label's hypernym.
    """
    blank = np.array([[_EMPTY] * 4 + [0]])
    words = (_split(columns.inventory, token.candidates) if token.candidates else blank for token in columns.tokens)
    first, first_hypernym, second, second_hypernym, leader = np.concatenate([blank[:0], *words]).T
    pseudo, node = ~columns.has_senses, columns.candidate_node
    first[pseudo[node]], first_hypernym[pseudo[node]] = columns.lemma[pseudo], columns.tag[pseudo]
    starts = columns.first_candidate[node]
    leaders, group = np.unique(starts + leader, return_inverse=True)
    weight = (np.arange(len(node)) - starts + 1.0) ** -rank_prior
    allowed = allowed_candidates(columns.sentences).numpy()
    totals = np.bincount(group, weight).astype(float), np.bincount(group, allowed) > 0
    return (
        Labels(node[leaders], node[leaders], first[leaders], first_hypernym[leaders], first[leaders], *totals),
        Labels(node, group, second, second_hypernym, combine("path", first, second), weight, allowed),
    )


@lru_cache(maxsize=2)
def _confusable(inventory: Inventory) -> dict[int, dict[int, int]]:
    """For each first label, those that define some word together with it, each with its hypernym."""
    lists: dict[str, set[str]] = defaultdict(set)
    for entry in inventory.entries():
        if len(senses := inventory.candidates(*entry)) > 1:
            labels = {inventory.layers(sense)[0] for sense in senses}
            for label in labels:
                lists[label] |= labels
    hypernyms = {hash_text(label): hash_text(inventory.layer_hypernym(label)) for label in lists}
    return {
        hash_text(label): {other: hypernyms[other] for other in hash_texts(sorted(others)).tolist()}
        for label, others in lists.items()
    }


def extend(first: Labels, columns: Columns) -> Labels:
    """ExDefSpace: each labelled word also gets, as wrong labels, all that are confusable with a right one."""
    confusable = _confusable(columns.inventory)
    bounds = np.searchsorted(first.node, np.arange(len(columns.tokens) + 1))
    added = []
    for node in np.flatnonzero(columns.labelled).tolist():
        own = slice(bounds[node], bounds[node + 1])
        names = first.name[own].tolist()
        right = first.name[own][first.allowed[own]].tolist()
        wrong = {other: above for name in right for other, above in confusable.get(name, {}).items()}
        added += [(node, other, above) for other, above in wrong.items() if other not in names]
    nodes, others, hypernyms = np.array(added, np.int64).reshape(-1, 3).T
    # Together they start as probable as the word's last own label, so that they do not drown the real choice.
    weights = first.weight[bounds[nodes + 1] - 1] / np.bincount(nodes)[nodes]
    extra = Labels(nodes, nodes, others, hypernyms, others, weights, np.zeros(len(nodes), bool))
    joined = Labels._make(map(np.concatenate, zip(first, extra, strict=True)))
    return joined.take(np.argsort(joined.node, kind="stable"))


def _ngrams(columns: Columns, name: str, rows: list[Ints]) -> Iterator[Ints]:
    """A run's tags, and its words if there are at most two."""
    yield combine(f"tags {name}", *(columns.at(columns.tag, row) for row in rows))
    if len(rows) < 3:
        yield combine(f"words {name}", *(columns.at(columns.lemma, row) for row in rows))


def chain_context(columns: Columns, nodes: Ints, reach: int) -> Ragged:
    """Word unigrams and bigrams, and tag unigrams to trigrams, within `reach` tokens of each of `nodes` [K]."""
    rows = list(columns.neighbours(nodes, range(-reach, reach + 1)).T)
    runs = [(start, size) for size in (1, 2, 3) for start in range(len(rows) - size + 1)]
    features = [f for at, size in runs for f in _ngrams(columns, f"{at - reach}+{size}", rows[at : at + size])]
    return Ragged(np.stack(features, 1).ravel(), np.full(len(nodes), len(features)))


def tree_context(columns: Columns, nodes: Ints) -> Ragged:
    """The same n-grams from the grandparent of each of `nodes` [K], ascending, to its children and their siblings."""
    head = np.append(columns.head, -1)  # the last row answers for row -1
    children = np.flatnonzero(np.isin(columns.head, nodes))
    children = children[np.argsort(head[children], kind="stable")]
    parents = head[children]
    left, right = np.full((2, len(children)), -1)
    siblings = np.flatnonzero(parents[1:] == parents[:-1])
    left[siblings + 1], right[siblings] = children[siblings], children[siblings + 1]
    of_node = {"g": head[head[nodes]], "p": head[nodes], "n": nodes}
    of_child = {"p": head[parents], "n": parents, "c": children, "l": left, "r": right}
    found = [
        (clique["n"], feature)
        for clique, runs in ((of_node, _NODE_RUNS), (of_child, _CHILD_RUNS))
        for run in runs
        for feature in _ngrams(columns, run, [clique[place] for place in run])
    ]
    owners, features = map(np.concatenate, zip(*found, (parents, combine("child", 0 * parents)), strict=True))
    sizes = np.bincount(np.searchsorted(nodes, owners), minlength=len(nodes))
    return Ragged(features[np.argsort(owners, kind="stable")], sizes)
