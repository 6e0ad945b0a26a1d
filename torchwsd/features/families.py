"""The families of context features. Each maps some nodes [K] to a list of feature hashes for each.

The first six are section 6.2 of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective".
Stored models hold these hashes: add a family rather than change one.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from torchwsd.errors import UsageError
from torchwsd.features.columns import Columns, Ragged
from torchwsd.features.hashing import Ints, combine, ranges

_AROUND = (-3, -2, -1, 1, 2, 3)
_COLLOCATIONS = ((-1, -1), (1, 1), (-2, -2), (2, 2), (-2, -1), (-1, 1), (1, 2), (-3, -1), (-2, 1), (-1, 2), (1, 3))
# The bag stops this many tokens away, so that an endless sentence costs linear time.
_BAG_REACH = 50


def _table(features: Sequence[Ints]) -> Ragged:
    """From one array [K] for each template."""
    return Ragged(np.stack(features, 1).ravel(), np.full(len(features[0]), len(features)))


def _grouped(owners: Ints, features: Ints, count: int) -> Ragged:
    """From features and the index of the node that each belongs to."""
    return Ragged(features[np.argsort(owners, kind="stable")], np.bincount(owners, minlength=count))


def _window(columns: Columns, column: Ints, nodes: Ints, reach: int) -> dict[int, Ints]:
    offsets = range(-reach, reach + 1)
    return dict(zip(offsets, columns.at(column, columns.neighbours(nodes, offsets)).T, strict=True))


def _joined(parts: Sequence[Ragged]) -> Ragged:
    owners = np.concatenate([np.repeat(np.arange(len(part.sizes)), part.sizes) for part in parts])
    return _grouped(owners, np.concatenate([part.values for part in parts]), len(parts[0].sizes))


def _of_neighbours(name: str, columns: Columns, lists: Ragged, nodes: Ints, offsets: Sequence[int] = _AROUND) -> Ragged:
    """What the tokens at these offsets list, whichever of them it comes from."""
    rows = columns.neighbours(nodes, offsets)
    sizes = np.where(rows >= 0, lists.sizes[rows], 0).sum(1)
    return Ragged(combine(name, lists.take(rows[rows >= 0]).values), sizes)


def pos(columns: Columns, nodes: Ints) -> Ragged:
    """The tags of the word and of three tokens on either side."""
    return _table([combine(f"tag{offset}", tags) for offset, tags in _window(columns, columns.tag, nodes, 3).items()])


def collocations(columns: Columns, nodes: Ints) -> Ragged:
    """Runs of lemmas beside and across the word."""
    lemmas = _window(columns, columns.lemma, nodes, 3)
    return _table([combine(f"run{i},{j}", *(lemmas[k] for k in range(i, j + 1))) for i, j in _COLLOCATIONS])


def hypernyms(columns: Columns, nodes: Ints) -> Ragged:
    """The hypernyms of the neighbours' first senses."""
    return _of_neighbours("hypernym", columns, columns.hypernyms, nodes)


def supersenses(columns: Columns, nodes: Ints) -> Ragged:
    """The supersenses of the neighbours' first senses."""
    firsts = columns.supersense[columns.first_candidate[columns.has_senses]]
    return _of_neighbours("supersense", columns, Ragged(firsts, columns.has_senses.astype(np.int64)), nodes)


def frames(columns: Columns, nodes: Ints) -> Ragged:
    """The verb frames of the neighbours' first senses."""
    return _of_neighbours("frame", columns, columns.frames, nodes)


def _bag(name: str, columns: Columns, nodes: Ints, reach: int) -> Ragged:
    """The distinct lemmas within `reach` tokens, less the word's own."""
    order = np.argsort(columns.lemma, kind="stable")
    repeats = columns.lemma[order[1:]] == columns.lemma[order[:-1]]
    previous_use = np.full(len(order), -1)
    previous_use[order[1:][repeats]] = order[:-1][repeats]
    starts = np.maximum(nodes - reach, columns.sentence_start[nodes])
    sizes = np.minimum(nodes + reach + 1, columns.sentence_end[nodes]) - starts
    rows, owners = ranges(starts, sizes), np.repeat(np.arange(len(nodes)), sizes)
    keep = (previous_use[rows] < starts[owners]) & (columns.lemma[rows] != columns.lemma[nodes][owners])
    return Ragged(combine(name, columns.lemma)[rows[keep]], np.bincount(owners[keep], minlength=len(nodes)))


def bag(columns: Columns, nodes: Ints) -> Ragged:
    """The other lemmas of the sentence."""
    return _bag("bag", columns, nodes, _BAG_REACH)


def nearby(columns: Columns, nodes: Ints) -> Ragged:
    """The lemmas within four tokens, in any order."""
    return _bag("nearby", columns, nodes, 4)


def window(columns: Columns, nodes: Ints) -> Ragged:
    """The word as written, the words next to it, and pairs of tags around it."""
    words, tags = _window(columns, columns.word, nodes, 1), _window(columns, columns.tag, nodes, 2)
    pairs = [combine(f"tags{i},{j}", tags[i], tags[j]) for i, j in ((-2, -1), (-1, 1), (1, 2))]
    return _table([combine(f"word{offset}", texts) for offset, texts in words.items()] + pairs)


def dependencies(columns: Columns, nodes: Ints) -> Ragged:
    """The word's head, its dependents, and the dependents of those without senses (as the object of "at")."""
    owner = np.full(len(columns.head) + 1, -1)  # the last row answers for head -1
    owner[nodes] = np.arange(len(nodes))
    head, relation, lemma = columns.head, columns.relation, columns.lemma
    kind = columns.supersense[columns.first_candidate]
    attached = nodes[head[nodes] >= 0]
    above = head[attached]
    children = np.flatnonzero(owner[head] >= 0)
    below = np.flatnonzero((head >= 0) & ~columns.has_senses[head] & (owner[head[head]] >= 0))
    found = [
        (attached, combine("relation", relation[attached])),
        (attached, combine("head", relation[attached], lemma[above])),
        (attached, combine("grandparent", relation[attached], columns.at(lemma, head[above]))),
        (head[children], combine("dependent's relation", relation[children])),
        (head[children], combine("dependent", relation[children], lemma[children])),
        (head[children], combine("dependent's kind", relation[children], kind[children])),
        (head[head[below]], combine("grandchild", relation[below], lemma[below])),
        (head[head[below]], combine("grandchild's kind", lemma[head[below]], kind[below])),
    ]
    rows, features = map(np.concatenate, zip(*found, strict=True))
    return _grouped(owner[rows], features, len(nodes))


def characters(columns: Columns, nodes: Ints) -> Ragged:
    """The Chinese characters of the words around, which carry meaning from seen words to unseen ones."""
    lists = columns.characters
    if not len(lists.values):
        return Ragged(lists.values, np.zeros_like(nodes))
    spans = {
        "before": [-1],
        "after": [1],
        "left": range(-4, 0),
        "right": range(1, 5),
        "around": [*range(-12, 0), *range(1, 13)],
    }
    return _joined([_of_neighbours(f"character {name}", columns, lists, nodes, span) for name, span in spans.items()])


def bias(columns: Columns, nodes: Ints) -> Ragged:
    """Always on, alone and with the lemma: how common a sense is."""
    return _table([combine("bias", np.zeros_like(nodes)), combine("lemma", columns.lemma[nodes])])


_PAPER = (pos, collocations, hypernyms, supersenses, frames, bag)
PAPER_FAMILIES = tuple(family.__name__ for family in _PAPER)
FAMILIES: dict[str, Callable[[Columns, Ints], Ragged]] = {
    family.__name__: family for family in (*_PAPER, nearby, window, dependencies, characters, bias)
}


def parse_families(names: Sequence[str]) -> dict[str, float]:
    """Each family's feature value, from names such as "pos" (1) and "bag:0.5"."""
    families = {}
    for entry in names:
        name, _, number = (part.strip() for part in entry.partition(":"))
        if name not in FAMILIES:
            raise UsageError(f"there is no feature family {name!r}; choose from {', '.join(FAMILIES)}")
        try:
            families[name] = float(number or 1)
        except ValueError:
            families[name] = math.nan
        if not 0 < families[name] < math.inf:
            raise UsageError(f"the value in {entry!r} must be a number above 0, as in {name}:0.5")
    return families
