"""What the models use directly. `Chain` and `Forest` test its results against enumeration."""

import pytest
import torch
from torch.testing import assert_close

from tests.structs.enumeration import assert_same, random_case, rows
from torchwsd.structs import Forest, Lattice, LatticeDistribution


def test_only_real_pairs_are_kept():
    lattice = Lattice(torch.tensor([59, 1, 2, 3]), torch.tensor([-1, 0, 1, 2]), torch.tensor([4]))
    assert len(lattice.pair_child) == 59 + 2 + 6
    assert len(lattice.levels) == 1
    assert lattice.pair_index(lattice.pair_child, lattice.pair_head).tolist() == list(range(67))
    assert LatticeDistribution(lattice, torch.zeros(65)).argmax.tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_gradients_do_not_depend_on_earlier_queries(mode):
    lattice = Lattice(torch.tensor([2, 3, 2]), torch.tensor([-1, 0, 0]), torch.tensor([3]))
    scores = torch.arange(7.0).cos().requires_grad_(), torch.arange(10.0).sin().requires_grad_()
    gold = lattice.restrict(lattice.ranks == 1)

    def loss(found):
        return found.log_prob(gold) + found.marginals[0] + found.edge_marginals[0]

    expected = torch.autograd.grad(loss(LatticeDistribution(lattice, *scores)), scores)
    found = LatticeDistribution(lattice, *scores)
    with mode():
        loss(found)
    for _ in range(2):
        assert_close(torch.autograd.grad(loss(found), scores), expected)


@pytest.mark.parametrize("scale", [8.0, 20.0, 1e3])
def test_rounding_never_lifts_a_log_prob_above_0(scale):
    nodes, edges, heads, mask = random_case(0, [4] * 200, chain=False, scale=scale)
    found = Forest(nodes.float(), edges.float(), heads, mask).packed
    assert found.log_prob(found.lattice.ranks == found.argmax[found.lattice.candidate_node]).max() == 0


def test_float32_gradients_of_huge_scores_are_accurate():
    nodes, edges, heads, mask = random_case(1, [5], chain=True)
    scores = (nodes + 1e6).float(), edges.float()
    found, (row,) = Forest(*scores, heads, mask).packed, rows(*scores, heads, mask)
    assert_same(found.log_prob(found.lattice.ranks == 0), row.log_probs[:1].float(), *scores)
