import itertools

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from torchwsd.errors import UsageError
from torchwsd.structs import Chain, Forest, Lattice, LatticeDistribution


def random_case(seed, lengths, chain, width=3, scale=1.0):
    """Scores in the layout of Forest, with holes in the mask and NaN in all padding."""
    torch.manual_seed(seed)
    batch, longest = len(lengths), max(lengths, default=0)
    mask = torch.zeros(batch, longest, width, dtype=torch.bool)
    heads = torch.full((batch, longest), -1)
    for row, length in enumerate(lengths):
        order = list(range(length)) if chain else torch.randperm(length).tolist()
        for place, node in enumerate(order):
            mask[row, node, torch.randperm(width)[: torch.randint(1, width + 1, ())]] = True
            above = place - 1 if chain else int(torch.randint(-1, place, ()))
            heads[row, node] = order[above] if above >= 0 else -1
    head_mask = mask.gather(1, heads.clamp(min=0)[..., None].expand_as(mask)) & (heads >= 0)[..., None]
    nodes = (torch.randn(mask.shape, dtype=torch.double) * scale).where(mask, torch.nan)
    edges = torch.randn(*mask.shape, width, dtype=torch.double) * scale
    edges = edges.where(head_mask[..., None] & mask[..., None, :], torch.nan)
    return nodes.requires_grad_(), edges.requires_grad_(), heads, mask


def distribution(nodes, edges, heads, mask, chain):
    return Chain(nodes, edges[:, 1:], mask) if chain else Forest(nodes, edges, heads, mask)


def enumerate_row(nodes, edges, heads, mask):
    """Every labelling of one row [K, length] and its score [K]."""
    choices = [slots.nonzero().flatten().tolist() for slots in mask if slots.any()]
    labellings = torch.tensor(list(itertools.product(*choices)))
    scores = 0
    for node, head in enumerate(heads[: len(choices)]):
        scores = scores + nodes[node, labellings[:, node]]
        if head >= 0:
            scores = scores + edges[node, labellings[:, head], labellings[:, node]]
    return labellings, scores


def gradients(value, *inputs):
    return torch.autograd.grad(value.sum(), inputs, retain_graph=True, materialize_grads=True)


cases = given(
    seed=st.integers(0, 10_000),
    lengths=st.lists(st.integers(1, 6), min_size=1, max_size=3),
    chain=st.booleans(),
    scale=st.sampled_from([1.0, 1e4]),
)


@cases
def test_partition_marginals_argmax_and_gradients_equal_enumeration(seed, lengths, chain, scale):
    nodes, edges, heads, mask = case = random_case(seed, lengths, chain, scale=scale)
    found = distribution(*case, chain)
    rows = [enumerate_row(*row) for row in zip(nodes, edges, heads, mask, strict=True)]
    expected = torch.stack([scores.logsumexp(0) for _, scores in rows])
    node_marginals, edge_marginals = gradients(expected, nodes, edges)

    torch.testing.assert_close(found.log_partition, expected)
    torch.testing.assert_close(found.marginals, node_marginals)
    torch.testing.assert_close(found.edge_marginals, edge_marginals[:, 1:] if chain else edge_marginals)
    weights = torch.randn_like(expected)
    torch.testing.assert_close(
        gradients(found.log_partition * weights, nodes, edges), gradients(expected * weights, nodes, edges)
    )
    for best, length, (labellings, scores) in zip(found.argmax, lengths, rows, strict=True):
        assert best.tolist() == labellings[scores.argmax()].tolist() + [-1] * (max(lengths) - length)


@cases
def test_log_prob_of_partly_known_labels_equals_enumeration(seed, lengths, chain, scale):
    nodes, edges, heads, mask = case = random_case(seed, lengths, chain, scale=scale)
    labels = torch.rand(mask.shape).where(mask, -1).argmax(2).where(torch.rand(heads.shape) < 0.6, -1)
    expected = []
    for row, length in enumerate(lengths):
        labellings, scores = enumerate_row(nodes[row], edges[row], heads[row], mask[row])
        agrees = ((labellings == labels[row, :length]) | (labels[row, :length] < 0)).all(1)
        expected.append(scores[agrees].logsumexp(0) - scores.logsumexp(0))
    found = distribution(*case, chain).log_prob(labels)
    torch.testing.assert_close(found, torch.stack(expected))
    torch.testing.assert_close(gradients(found, nodes, edges), gradients(torch.stack(expected), nodes, edges))


def test_several_acceptable_labels_add_their_probabilities():
    chain = Chain(torch.tensor([[[0.2, 0.3, 0.5]]]).log(), torch.zeros(1, 0, 3, 3))
    assert chain.log_prob(torch.tensor([[[True, False, True]]])).exp().item() == pytest.approx(0.7)


@pytest.mark.parametrize("chain", [True, False])
def test_a_batch_equals_each_row_alone(chain):
    lengths = [11, 5, 1]
    case = random_case(1, lengths, chain, width=5)
    together = distribution(*case, chain)
    for row, length in enumerate(lengths):
        alone = distribution(*(tensor[row : row + 1, :length] for tensor in case), chain)
        torch.testing.assert_close(alone.log_partition[0], together.log_partition[row])
        torch.testing.assert_close(alone.marginals[0], together.marginals[row, :length])
        assert alone.argmax[0].tolist() == together.argmax[row, :length].tolist()


@pytest.mark.parametrize("chain", [True, False])
@pytest.mark.parametrize("lengths", [[], [0], [0, 0]])
def test_empty_batches_and_rows(chain, lengths):
    nodes, *_ = case = random_case(0, lengths, chain)
    found = distribution(*case, chain)
    assert found.log_partition.tolist() == [0.0] * len(lengths)
    assert found.marginals.shape == nodes.shape
    assert found.argmax.shape == nodes.shape[:2]
    assert gradients(found.log_prob(found.argmax), nodes)[0].shape == nodes.shape


def test_marginals_and_second_derivatives_are_differentiable():
    nodes, edges, heads, mask = random_case(3, [4, 2], chain=False)
    inputs = [tensor.detach().nan_to_num().requires_grad_() for tensor in (nodes, edges)]
    assert torch.autograd.gradcheck(lambda *scores: Forest(*scores, heads, mask).marginals, inputs, fast_mode=True)
    assert torch.autograd.gradgradcheck(lambda *s: Forest(*s, heads, mask).log_partition, inputs, fast_mode=True)


def test_forbidden_pairs_and_impossible_rows_give_no_nan():
    nodes, edges = torch.zeros(2, 3, 2, requires_grad=True), torch.zeros(2, 2, 2, 2)
    edges[0, 0, 0] = edges[1, 1] = -torch.inf
    chain = Chain(nodes, edges.requires_grad_())
    assert chain.log_partition.exp().tolist() == pytest.approx([4, 0])
    assert chain.marginals[:, 0].tolist() == [[0, 1], [0, 0]]
    assert chain.log_prob(torch.zeros(2, 3, dtype=torch.long)).tolist() == [-torch.inf] * 2
    for value in chain.log_partition, chain.marginals.square():
        assert all(gradient.isfinite().all() for gradient in gradients(value, nodes, edges))


def test_float32_marginals_of_huge_scores_sum_to_one():
    nodes, edges, heads, mask = random_case(5, [40], chain=False, scale=1e4)
    marginals = Forest(nodes.float(), edges.float(), heads, mask).marginals
    assert marginals.dtype == torch.float32
    torch.testing.assert_close(marginals.sum(2), torch.ones(1, 40))


def test_depth_needs_no_recursion():
    chain = Chain(torch.zeros(1, 3000, 2, dtype=torch.double), torch.zeros(1, 2999, 2, 2, dtype=torch.double))
    assert chain.log_partition.item() == pytest.approx(3000 * torch.tensor(2.0).log().item())


def test_only_real_pairs_are_kept():
    lattice = Lattice(torch.tensor([59, 1, 2, 3]), torch.tensor([-1, 0, 1, 2]), torch.tensor([4]))
    assert len(lattice.pair_child) == 59 + 2 + 6
    assert len(lattice.levels) == 1
    assert lattice.pair_index(lattice.pair_child, lattice.pair_head).tolist() == list(range(67))
    assert LatticeDistribution(lattice, torch.zeros(65)).argmax.tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(
    ("heads", "message"), [([1, 0, -1], "cycle"), ([0, -1, -1], "cycle"), ([3, -1, -1], "position below 3")]
)
def test_bad_heads_are_refused(heads, message):
    with pytest.raises(UsageError, match=message):
        Forest(torch.zeros(1, 3, 1), torch.zeros(1, 3, 1, 1), torch.tensor([heads]))


def test_errors_print_the_shapes():
    with pytest.raises(UsageError, match=r"\(1, 2, 2, 2\).*\(1, 3, 2, 2\)"):
        Chain(torch.zeros(1, 3, 2), torch.zeros(1, 3, 2, 2))
    with pytest.raises(UsageError, match=r"label at \[0, 1\]"):
        Chain(torch.zeros(1, 2, 2), torch.zeros(1, 1, 2, 2)).log_prob(torch.tensor([[0, 2]]))
