import itertools

import pytest
import torch

from tests.models.tiny import MIXED, UNLABELLED, built, corpus, optimise, predict, trained
from torchwsd.errors import DataError, UsageError
from torchwsd.models import make_settings
from torchwsd.training.dev import DevSet

METHODS = ("maxent", "crf", "tcrf")


def with_trees(sentences):
    """Each token hangs on the one at half its index."""
    for sentence in sentences:
        for place, token in enumerate(sentence.tokens):
            token.head, token.relation = (place + 1) // 2 - 1, f"r{place % 2}"
    return sentences


def randomised(method):
    model = built(method, with_trees(corpus(*MIXED)), shared_features="pos")
    torch.manual_seed(0)
    model.weights.free.data.normal_()
    return model.double()


@pytest.mark.parametrize("method", METHODS)
def test_loss_and_gradient_equal_enumeration(method):
    model, sentences = randomised(method), with_trees(corpus(*MIXED))
    expected = 0
    for sentence in sentences:
        found = model(model.prepare([sentence]))
        lattice = found.lattice
        scores, agrees = [], []
        for path in itertools.product(*map(range, lattice.widths)):
            chosen = torch.zeros(len(found.node_scores), dtype=torch.bool)
            chosen[lattice.offsets[:-1] + torch.tensor(path)] = True
            pairs = chosen[lattice.pair_child] & chosen[lattice.pair_head]
            scores.append(found.node_scores[chosen].sum() + found.edge_scores[pairs].sum())
            agrees.append(
                all(not t.gold or t.candidates[n] in t.gold for t, n in zip(sentence.tokens, path, strict=True))
            )
        expected += torch.stack(scores).logsumexp(0) - torch.stack(scores)[agrees].logsumexp(0)
    loss = model.loss(model.prepare_training(sentences))
    torch.testing.assert_close(loss, expected)
    torch.testing.assert_close(*(torch.autograd.grad(value, model.weights.free) for value in (loss, expected)))


@pytest.mark.parametrize("method", METHODS)
def test_a_sentence_is_scored_the_same_in_any_batch(method):
    model, sentences = randomised(method), with_trees(corpus(*UNLABELLED, *MIXED))
    alone = [model.predict(model.prepare([sentence])).probabilities for sentence in sentences]
    torch.testing.assert_close(model.predict(model.prepare(sentences)).probabilities, torch.cat(alone))
    assert model.predict(model.prepare([])).best.tolist() == []


def test_an_unseen_word_gets_its_first_sense_by_the_rank_prior():
    (probabilities,), best = predict(trained("crf", ["the bar#2"]), "bank")
    assert best == [1]
    assert probabilities == pytest.approx([rank**-0.5 / (1 + 2**-0.5 + 3**-0.5) for rank in (1, 2, 3)])


def test_only_edges_make_two_senses_go_together():
    def together(method):
        model = trained(method, ["bank#1 bar#1", "bank#2 bar#2"] * 10)
        return model(model.prepare(corpus("bank bar"))).log_prob(torch.tensor([1, 0, 0, 1, 0]).bool()).exp().item()

    assert together("maxent") == pytest.approx(0.25, abs=0.02)
    assert together("crf") == pytest.approx(0.5, abs=0.02)


def test_gloss_overlap_picks_a_sense_that_was_never_labelled():
    for gloss_weight, best in (0, 1), (1, 2):
        model = trained("maxent", ["the bar#2"], gloss_weight=gloss_weight)
        model.finish()
        assert predict(model, "bank water")[1][0] == best


def test_the_default_penalty_is_weak_for_a_sample_of_words():
    assert built("crf", corpus(*MIXED)).settings.l2 == 0.2
    assert built("crf", corpus(*MIXED), l2=7).settings.l2 == 7


def test_training_stops_when_the_dev_score_falls_and_keeps_the_better_weights():
    sentences = corpus(*MIXED)
    model = built("crf", sentences, patience=2, l2=1e-3)
    dev, weights, scores = DevSet(model, corpus(*["bank#1"] * 100)), [], iter([50, 80, 79, 60, 60, 99])
    dev.instances = 100
    dev.accuracy = lambda: weights.append(model.weights.free.detach().clone()) or next(scores)
    history = optimise(model, sentences, dev)
    assert [check["dev"] for check in history] == [50, 80, 79, 60, 60]
    assert torch.equal(model.weights.free, weights[2])  # 79 is within the noise of 80


def test_the_fitted_temperature_matches_confidence_to_accuracy():
    model = trained("maxent", ["bar#2"] * 19 + ["bar#1"])
    model.settings.temperature = DevSet(model, corpus(*(["bar#2"] * 700 + ["bar#1"] * 300))).fit_temperature()
    assert predict(model, "bar")[0][0][1] == pytest.approx(0.7, abs=0.02)


def test_a_tree_method_without_trees_says_so():
    with pytest.raises(DataError, match=r"needs dependency trees.*--method crf"):
        built("tcrf", corpus(*MIXED))


def test_settings_from_strings():
    settings = make_settings("crf", {"l2": "3", "features": "pos, bag:0.5", "max_weights": "none"})
    assert (settings.l2, settings.features, settings.max_weights) == (3.0, ("pos", "bag:0.5"), None)


@pytest.mark.parametrize(
    ("method", "values", "message"),
    [
        ("svm", {}, "choose from"),
        ("crf", {"l3": 1}, "no setting 'l3'"),
        ("crf", {"l2": "much"}, "must be a number"),
        ("crf", {"l2": "nan"}, "0 or more"),
        ("crf", {"max_iter": 0}, "above 0"),
        ("crf", {"features": "pos", "gloss_weight": 1}, "add bag"),
    ],
)
def test_wrong_settings_are_named(method, values, message):
    with pytest.raises(UsageError, match=message):
        make_settings(method, values)
