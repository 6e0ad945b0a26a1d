"""The multi-layered Viterbi and its probabilities against enumeration."""

import itertools
import random

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from torchwsd.structs import Lattice, LatticeDistribution
from torchwsd.structs.layered import LayeredDistribution


class Case:
    """A forest with random scores. `firsts` gives each node's candidates their first labels, numbered from 0."""

    def __init__(self, firsts, heads, seed, second_edges=1.0):
        self.firsts, self.heads = firsts, heads
        self._chance = random.Random(seed)
        self.first = self._layer([max(labels) + 1 for labels in firsts], 1.0)
        self.second = self._layer(list(map(len, firsts)), second_edges)
        group = [self.first.lattice.offsets[node] + label for node, own in enumerate(firsts) for label in own]
        self.layered = LayeredDistribution(self.first, self.second, torch.tensor(group))

    def _layer(self, widths, edge_scale):
        lattice = Lattice(torch.tensor(widths), torch.tensor(self.heads), torch.tensor([len(widths)]))
        scores = [self._chance.gauss() for _ in range(sum(widths) + len(lattice.pair_child))]
        nodes, edges = torch.tensor(scores, dtype=torch.double).tensor_split([sum(widths)])
        return LatticeDistribution(lattice, nodes, edges * edge_scale)

    def enumerate(self, length=None):
        """Every labelling [K, length] of the first nodes, the rest cut off; its probability [K]; its first labels."""
        firsts = self.firsts[:length]
        labellings = torch.tensor(list(itertools.product(*(range(len(own)) for own in firsts))))
        labels = torch.stack([torch.tensor(own)[labellings[:, node]] for node, own in enumerate(firsts)], 1)
        distinct, which = labels.unique(dim=0, return_inverse=True)
        second = _scores(self.second, labellings).exp()
        normalisers = torch.zeros(len(distinct), dtype=torch.double).index_add_(0, which, second)
        return labellings, _scores(self.first, distinct).softmax(0)[which] * second / normalisers[which], labels

    def best(self):
        labellings, probabilities, _ = self.enumerate()
        return labellings[probabilities.argmax()].tolist()

    def marginals(self):
        labellings, probabilities, _ = self.enumerate()
        return torch.cat([column.bincount(probabilities) for column in labellings.T])


def _scores(layer, labellings):
    lattice = layer.lattice
    used = torch.zeros(len(labellings), len(layer.node_scores), dtype=torch.double)
    used.scatter_(1, labellings + lattice.offsets[: labellings.shape[1]], 1.0)
    return used @ layer.node_scores + (used[:, lattice.pair_child] * used[:, lattice.pair_head]) @ layer.edge_scores


def random_heads(chance, length, chain):
    return [node + 1 if chain else chance.randint(node + 1, length - 1) for node in range(length - 1)] + [-1]


MIXED = [[0], [0, 1], [0, 0], [0, 1, 0], [0, 0, 1, 1]]
EXACT = {
    "one candidate for each first label": ([[0], [0, 1], [0, 1, 2]], 1.0),
    "one first label for each node": ([[0], [0, 0], [0, 0, 0]], 1.0),
    "no edges in the second layer": (MIXED, 0.0),
}
cases = given(seed=st.integers(0, 10_000), length=st.integers(1, 5), chain=st.booleans())


def random_case(seed, length, chain, shapes=MIXED, second_edges=1.0):
    chance = random.Random(seed)
    return Case(chance.choices(shapes, k=length), random_heads(chance, length, chain), seed, second_edges)


@pytest.mark.parametrize("kind", EXACT)
@cases
def test_exact_where_the_normaliser_factorises(kind, seed, length, chain):
    case = random_case(seed, length, chain, *EXACT[kind])
    assert case.layered.argmax.tolist() == case.best()
    torch.testing.assert_close(case.layered.marginals, case.marginals())


@given(seed=st.integers(0, 10_000))
def test_decoding_is_exact_where_at_most_two_ambiguous_nodes_meet(seed):
    two = [[0, 1, 0], [0, 0, 1, 1]]
    for firsts, heads in (([[0], *two, [0], *two], [1, 2, 3, 4, 5, -1]), ([[0], *two, [0], *two], [1, 2, -1, 2, 3, 4])):
        case = Case(firsts, heads, seed, second_edges=3.0)
        assert case.layered.argmax.tolist() == case.best()


@given(seed=st.integers(0, 10_000), length=st.integers(1, 5))
def test_on_a_chain_each_candidate_keeps_its_most_probable_prefix(seed, length):
    case = random_case(seed, length, True, MIXED[1:], second_edges=3.0)
    kept = [[]]
    for node, own in enumerate(case.firsts):
        labellings, probabilities, _ = case.enumerate(node + 1)
        known = dict(zip(map(tuple, labellings.tolist()), probabilities.tolist(), strict=True))
        kept = [max(((*path, place) for path in kept), key=known.get) for place in range(len(own))]
    assert tuple(case.layered.argmax.tolist()) == max(kept, key=known.get)


@cases
def test_probabilities_are_the_first_labels_marginal_times_the_conditional_on_the_decoded_rest(seed, length, chain):
    case = random_case(seed, length, chain, second_edges=2.0)
    labellings, probabilities, labels = case.enumerate()
    decoded = labels[(labellings == case.layered.argmax).all(1)][0]
    expected = []
    for node, own in enumerate(case.firsts):
        others_agree = (labels == decoded).index_fill(1, torch.tensor(node), True).all(1)
        for place, label in enumerate(own):
            given_all = probabilities * (others_agree & (labels[:, node] == label))
            share = given_all[labellings[:, node] == place].sum() / given_all.sum()
            expected.append(probabilities[labels[:, node] == label].sum() * share)
    torch.testing.assert_close(case.layered.marginals, torch.stack(expected))


@pytest.mark.parametrize(("chain", "exact"), [(True, 195), (False, 192)])
def test_how_often_decoding_is_exact_elsewhere(chain, exact):
    """The counts that the docstring of `LayeredDistribution` gives."""
    hard = [random_case(seed, 4, chain, [[0, 0, 1, 1]]) for seed in range(200)]
    assert sum(case.layered.argmax.tolist() == case.best() for case in hard) == exact


def test_huge_scores_give_no_nan():
    case = random_case(0, 5, True, MIXED[1:], second_edges=1e4)
    nodes = case.second.lattice.candidate_node
    torch.testing.assert_close(nodes.bincount(case.layered.marginals), torch.ones(5, dtype=torch.double))
