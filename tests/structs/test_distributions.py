"""One suite of invariants, which every structure inherits."""

import math
import pickle

import pytest
import torch
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from torch.distributions import Distribution, Independent, kl_divergence
from torch.testing import assert_close

from tests.structs.enumeration import assert_same, gradients, random_case, random_scores, rows
from torchwsd.errors import UsageError
from torchwsd.structs import Chain, Forest

QUERIES = {
    "log_partition": lambda d: d.log_partition,
    "marginals": lambda d: d.marginals,
    "edge_marginals": lambda d: d.edge_marginals,
    "log_prob": lambda d: d.log_prob(d.mode),
    "entropy": lambda d: d.entropy(),
    "topk": lambda d: d.topk(2)[0],
    "kl": lambda d: kl_divergence(d, Forest(d.node_scores * 2, d.node_scores.new_zeros(()), d.heads, d.mask)),
}
queries = pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)


def cases(test):
    shapes = st.fixed_dictionaries(
        {
            "seed": st.integers(0, 10_000),
            "lengths": st.lists(st.integers(1, 5), min_size=1, max_size=3),
            "scale": st.sampled_from([1.0, 1e4, 1e6]),
            "forbidden": st.sampled_from([0.0, 0.15]),
        }
    )
    return settings(max_examples=25, suppress_health_check=[HealthCheck.differing_executors])(given(shape=shapes)(test))


class Invariants:
    def case(self, seed=3, lengths=(5, 4), **options):
        return random_case(seed, lengths, self.is_chain, **options)

    @cases
    def test_partition_marginals_and_mode(self, shape):
        nodes, edges, *_ = case = self.case(**shape)
        found, listed = self.make(*case), rows(*case)
        expected = torch.stack([row.scores.logsumexp(0) for row in listed])
        assert_same(found.log_partition, expected, nodes, edges)
        marginals = torch.autograd.grad(expected.sum(), (nodes, edges), materialize_grads=True)
        assert_close(found.marginals, marginals[0])
        assert_close(found.edge_marginals, marginals[1][:, self.is_chain :])
        for best, row in zip(found.mode, listed, strict=True):
            assert not len(row.scores) or best.tolist() == row.labellings[row.scores.argmax()].tolist()

    @cases
    def test_log_prob_of_partly_known_labellings(self, shape):
        nodes, edges, heads, mask = case = self.case(**shape)
        labels = torch.rand(3, *mask.shape).where(mask, -1).argmax(-1)
        labels = labels.where((torch.rand(3, *heads.shape) < 0.6) & mask.any(2), -100)
        found, listed = self.make(*case), rows(*case)
        expected = [torch.stack([row.log_prob(own) for row, own in zip(listed, each, strict=True)]) for each in labels]
        assert_same(found.log_prob(labels), expected, nodes, edges)
        assert_close(found.log_prob(labels[0]), expected[0])

    @cases
    def test_entropy(self, shape):
        case = self.case(**shape)
        assert_same(self.make(*case).entropy(), [row.entropy() for row in rows(*case)], *case[:2])

    @cases
    def test_kl_divergence(self, shape):
        *_, heads, mask = p = self.case(**{**shape, "scale": min(shape["scale"], 1e3)})
        wider = (mask | (torch.rand(mask.shape) < 0.2)) & mask.any(2, keepdim=True)
        q = *random_scores(heads, wider, forbidden=shape["forbidden"] / 3), heads, wider
        for first, second in (p, q), (q, p):
            expected = [a.kl_divergence(b) for a, b in zip(rows(*first), rows(*second), strict=True)]
            assert_same(kl_divergence(self.make(*first), self.make(*second)), expected, *p[:2], *q[:2])
        assert kl_divergence(self.make(*p), Forest(*p)).tolist() == [0] * len(mask)

    @cases
    def test_topk(self, shape):
        case = self.case(**shape)
        log_probs, labels = self.make(*case).topk(9)
        expected = []
        for number, row in enumerate(rows(*case)):
            best, order = row.log_probs.topk(min(9, len(row.scores)))
            expected.append(torch.cat([best, best.new_full((9 - len(best),), -torch.inf)]))
            assert labels[: len(best), number].tolist() == row.labellings[order].tolist()
            assert (labels[len(best) :, number] == -1).all()
        assert_same(log_probs.T, expected, *case[:2])

    def test_topk_lists_tied_labellings_once_each(self):
        nodes, edges, heads, mask = self.case()
        case = nodes.detach().round(), edges.detach().round(), heads, mask
        found, listed = self.make(*case), rows(*case)
        log_probs, labels = found.topk(max(len(row.scores) for row in listed))
        assert labels[0].tolist() == found.mode.tolist()
        assert (log_probs[:-1] >= log_probs[1:]).all()
        for number, row in enumerate(listed):
            assert sorted(labels[: len(row.scores), number].tolist()) == row.labellings.tolist()

    @pytest.mark.parametrize("seed", range(4))
    def test_samples_follow_the_distribution(self, seed):
        case = self.case(seed, [5, 2, 4], forbidden=0.1)
        samples = self.make(*case).sample((4000,))
        for drawn, row in zip(samples.unbind(1), rows(*case), strict=True):
            counts, expected = (drawn[:, None] == row.labellings).all(2).sum(0), 4000 * row.log_probs.exp()
            assert counts.sum() == 4000 if len(row.scores) else (drawn == -1).all()
            assert ((counts - expected).abs() < 4 * expected.sqrt() + 2).all()

    @pytest.mark.parametrize("sample_shape", [(), (1,), (0,), (3, 2)])
    def test_shapes_are_those_of_torch(self, sample_shape):
        found = self.make(*self.case())
        assert isinstance(found, Distribution)
        assert (found.batch_shape, found.event_shape) == ((2,), (5,))
        samples = found.sample(sample_shape)
        assert samples.shape == (*sample_shape, 2, 5)
        assert found.support.check(samples).all() and not found.support.check(samples + 3).any()
        assert found.log_prob(samples).shape == (*sample_shape, 2)

    def test_torch_can_wrap_it(self):
        found = self.make(*self.case())
        assert_close(Independent(found, 1).log_prob(found.mode), found.log_prob(found.mode).sum())

    def test_a_generator_repeats_its_samples(self):
        found = self.make(*self.case())
        assert torch.equal(*(found.sample((20,), generator=torch.Generator().manual_seed(1)) for _ in range(2)))

    @queries
    def test_expand_repeats_the_batch(self, query):
        found = self.make(*self.case())
        wide = found.expand((3, 2))
        assert type(wide) is type(found) and wide.sample((4,)).shape == (4, 3, 2, 5)
        expected = query(found).unsqueeze(1 if query is QUERIES["topk"] else 0)
        assert_close(query(wide), expected.expand_as(query(wide)))

    @pytest.mark.parametrize("shape", [(3, 3), (2, 1, 3, 3), (1, 1, 3, 1), (3,), ()])
    def test_edges_broadcast(self, shape):
        nodes, edges, heads, mask = self.case()
        shared = torch.randn(shape, dtype=torch.double, requires_grad=True)
        found = Chain(nodes, shared, mask) if self.is_chain else Forest(nodes, shared, heads, mask)
        full = shared.expand_as(edges)
        assert_same(found.entropy(), [row.entropy() for row in rows(nodes, full, heads, mask)], shared)
        assert_same(found.edge_marginals, self.make(nodes, full, heads, mask).edge_marginals, shared)

    def test_an_absent_position_takes_its_edges_along(self):
        nodes, edges, heads, _ = self.case()
        mask = (torch.arange(5) != torch.tensor([[2], [0]]))[..., None]
        scores = nodes.nan_to_num(), edges.nan_to_num()
        expected = [row.entropy() for row in rows(*scores, heads, mask.expand(2, 5, 3))]
        assert_same(self.make(*scores, heads, mask).entropy(), expected, nodes, edges)

    def test_a_batch_equals_each_row_alone(self):
        lengths = [11, 0, 5, 1]
        case = self.case(1, lengths, width=5)
        together = self.make(*case)
        for row, length in enumerate(lengths):
            alone = self.make(*(tensor[row : row + 1, :length] for tensor in case))
            assert_close(alone.log_partition[0], together.log_partition[row])
            assert_close(alone.marginals[0], together.marginals[row, :length])
            assert alone.topk(7)[1][:, 0].tolist() == together.topk(7)[1][:, row, :length].tolist()

    @pytest.mark.parametrize("lengths", [[], [0], [0, 0]])
    def test_empty_batches_and_rows(self, lengths):
        nodes, *_ = case = self.case(0, lengths)
        found, zeros = self.make(*case), [0.0] * len(lengths)
        assert found.log_partition.tolist() == found.entropy().tolist() == kl_divergence(found, found).tolist() == zeros
        assert found.topk(2)[0].tolist() == [zeros, [-math.inf] * len(lengths)]
        assert found.topk(0)[1].shape == (0, *nodes.shape[:2])
        assert found.marginals.shape == gradients(found.log_prob(found.sample()), nodes)[0].shape == nodes.shape

    @queries
    @pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
    def test_gradients_do_not_depend_on_earlier_queries(self, query, mode):
        case = self.case()
        expected = gradients(query(self.make(*case)).square(), *case[:2])
        nodes, edges, heads, mask = case
        edges = edges[:, self.is_chain :]
        with mode():
            found = Chain(nodes, edges, mask) if self.is_chain else Forest(nodes, edges, heads, mask)
            assert not any(each(found).requires_grad for each in QUERIES.values())
        for _ in range(2):
            value = query(found).square()
            weights = torch.arange(1, value.numel() + 1).view(value.shape).cos()
            assert_close(torch.autograd.grad((value * weights).sum(), case[:2]), expected)

    def test_results_of_inference_mode_stay_out_of_graphs(self):
        found = self.make(*(tensor.detach() for tensor in self.case()))
        with torch.inference_mode():
            assert found.marginals is found.marginals and found.mode is found.mode
        assert not found.marginals.is_inference() and not found.mode.is_inference()

    @torch.no_grad()
    def test_queries_follow_an_optimizers_step(self):
        case = self.case()
        found = self.make(*case)
        before = found.mode, found.marginals
        case[0].mul_(-10)
        assert_close((found.mode, found.marginals), (self.make(*case).mode, self.make(*case).marginals))
        assert not torch.equal(before[0], found.mode)
        assert_close(pickle.loads(pickle.dumps(found)).marginals, found.marginals)

    @queries
    def test_func_grad(self, query):
        nodes, edges, heads, mask = self.case(forbidden=0.05)

        def loss(*scores):
            return query(self.make(*scores, heads, mask)).nan_to_num(0, 0, 0).square().sum()

        assert_close(
            torch.func.grad(loss, (0, 1))(nodes, edges), torch.autograd.grad(loss(nodes, edges), (nodes, edges))
        )

    @pytest.mark.filterwarnings("ignore:There is a performance drop", "ignore::DeprecationWarning")
    def test_second_derivatives(self):
        nodes, edges, heads, mask = self.case(lengths=[4])
        expected = torch.autograd.functional.hessian(
            lambda n: rows(n, edges, heads, mask)[0].scores.logsumexp(0), nodes
        )

        def total(scores):
            return self.make(scores, edges, heads, mask).log_partition.sum()

        assert_close(torch.autograd.functional.hessian(total, nodes), expected)
        assert_close(torch.func.hessian(total)(nodes), expected)
        assert_close(torch.func.jacrev(lambda n: self.make(n, edges, heads, mask).marginals)(nodes), expected)

    @queries
    @pytest.mark.parametrize("dtypes", [(torch.bfloat16, torch.bfloat16), (torch.half, torch.float)])
    def test_low_precision_is_summed_in_float32(self, query, dtypes):
        *scores, heads, mask = self.case(scale=3.0)
        low = [each.detach().to(dtype).requires_grad_() for each, dtype in zip(scores, dtypes, strict=True)]
        with torch.autocast("cpu"):
            found = query(self.make(*low, heads, mask))
        expected = query(self.make(low[0].float(), low[1].float(), heads, mask))
        assert_close(found, expected)
        assert_close(gradients(found, *low), gradients(expected, *low), atol=0.02, rtol=0.02)

    @pytest.mark.parametrize(("scale", "offset"), [(30, 0), (1e4, 0), (1e9, 0), (1e30, 0), (1, 1e6), (1, -1e6)])
    def test_float32_log_probs_of_huge_scores(self, scale, offset):
        nodes, edges, heads, mask = self.case(lengths=[6] * 4, scale=scale)
        case = (nodes + offset).float(), (edges - offset).float(), heads, mask
        found, listed = self.make(*case), rows(*case)
        expected = torch.stack([row.log_prob(best) for row, best in zip(listed, found.mode, strict=True)]).float()
        chosen = torch.nn.functional.one_hot(found.mode, 3).bool()
        for log_probs, error in (found.log_prob(found.mode), 1e-7), (found.packed.log_prob(chosen[mask]), 1e-4):
            assert (log_probs <= 0).all()
            assert_close(log_probs, expected, atol=error, rtol=1e-6)
        assert_close(found.entropy(), torch.stack([row.entropy() for row in listed]).float())
        assert_close(found.marginals.sum(2), torch.ones(4, 6))

    def test_ties_between_huge_scores(self):
        heads, mask = self.case(lengths=[5])[2], torch.ones(1, 5, 2, dtype=torch.bool)
        found = self.make(torch.full((1, 5, 2), 1e30), torch.full((1, 5, 2, 2), 3e29), heads, mask)
        assert found.log_prob(found.sample()).item() == pytest.approx(-5 * math.log(2))

    def test_nan_scores_stay_in_their_row(self):
        nodes, edges, heads, mask = self.case()
        found = self.make(nodes * torch.tensor([torch.nan, 1])[:, None, None], edges, heads, mask)
        for value in found.log_partition, found.entropy(), found.log_prob(found.sample()), found.topk(3)[0][0]:
            assert value.isnan().tolist() == [True, False]


class TestChain(Invariants):
    is_chain = True

    def make(self, nodes, edges, heads, mask):
        return Chain(nodes, edges[:, 1:], mask)


class TestForest(Invariants):
    is_chain = False

    def make(self, nodes, edges, heads, mask):
        return Forest(nodes, edges, heads, mask)


def test_several_acceptable_labels_add_their_probabilities():
    chain = Chain(torch.tensor([[[0.2, 0.3, 0.5]]]).log(), torch.zeros(1, 0, 3, 3))
    assert chain.log_prob(torch.tensor([[[True, False, True]]])).exp().item() == pytest.approx(0.7)


def test_a_label_that_is_no_candidate_is_refused_or_impossible():
    scores, labels = (torch.zeros(2, 2, 2), torch.zeros(2, 2)), torch.tensor([[0, 2], [0, 1]])
    with pytest.raises(UsageError, match=r"label at \[0, 1\]"):
        Chain(*scores).log_prob(labels)
    assert Chain(*scores, validate_args=False).log_prob(labels).exp().tolist() == pytest.approx([0, 0.25])


def test_kl_broadcasts_batches_but_needs_one_structure():
    one, two = (Chain(torch.zeros(batch, 3, 2), torch.eye(2) * batch) for batch in (1, 2))
    assert_close(kl_divergence(one, two), kl_divergence(one.expand((2,)), two))
    with pytest.raises(UsageError, match="same heads"):
        kl_divergence(one, Forest(torch.zeros(1, 3, 2), torch.eye(2), torch.tensor([[2, 2, -1]])))
    with pytest.raises(UsageError, match="absent"):
        kl_divergence(one, Chain(torch.zeros(1, 3, 2), torch.eye(2), torch.tensor([[[1], [1], [0]]])))
    with pytest.raises(UsageError, match="one shape"):
        kl_divergence(one, Chain(torch.zeros(1, 4, 2), torch.eye(2)))


def test_depth_needs_no_recursion():
    chain = Chain(torch.zeros(1, 1500, 2, dtype=torch.double), torch.zeros(2, 2))
    assert chain.log_partition.item() == pytest.approx(1500 * math.log(2))


@pytest.mark.parametrize(
    ("heads", "message"), [([1, 0, -1], "cycle"), ([0, -1, -1], "cycle"), ([3, -1, -1], "position below 3")]
)
def test_bad_heads_are_refused(heads, message):
    with pytest.raises(UsageError, match=message):
        Forest(torch.zeros(1, 3, 1), torch.zeros(1, 3, 1, 1), torch.tensor([heads]))


def test_errors_print_the_shapes():
    with pytest.raises(UsageError, match=r"\(1, 2, 2, 2\).*\(1, 3, 2, 2\)"):
        Chain(torch.zeros(1, 3, 2), torch.zeros(1, 3, 2, 2))
    with pytest.raises(UsageError, match=r"\(1, 3\).*\(2, 3\)"):
        Chain(torch.zeros(1, 3, 2), torch.eye(2)).log_prob(torch.zeros(2, 3, dtype=torch.long))
    with pytest.raises(UsageError, match="floating"):
        Chain(torch.zeros(1, 3, 2, dtype=torch.long), torch.eye(2))
