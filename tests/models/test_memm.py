import itertools
import math

import numpy as np
import pytest
import torch
from pytest import approx

from tests.models.tiny import MIXED, UNLABELLED, built, corpus, predict, shard, trained
from torchwsd.errors import UsageError
from torchwsd.features import PAPER_FAMILIES, allowed_candidates
from torchwsd.training.optimizers.gis import GIS

NO_CONTEXT = {"features": (), "shared_features": ()}
each_smoothing = pytest.mark.parametrize("smoothing", ["shared", "backoff"])


def with_random_weights(smoothing):
    model = built("memm", corpus(*MIXED), smoothing=smoothing, gamma=0.8)
    model.weights.free.detach().normal_(generator=torch.Generator().manual_seed(0))
    return model


@pytest.mark.parametrize("optimizer", ["gis", "lbfgs"])
def test_equation_9_by_hand(optimizer):
    """With no context and no penalty, a maximum entropy model gives the relative frequencies."""
    training = ["the bank#1"] * 3 + ["the bank#2", "a bank#2", "a bar#1", "a bar#2", "a bar#2"]
    model = trained("memm", training, smoothing="backoff", optimizer=optimizer, l2=0, **NO_CONTEXT)
    expected = {
        "the bank": [0.999 * 3 / 4, 0.999 * 1 / 4, 0.001],
        "a bank": [0.001 * 15 / 16, 0.999, 0.001 * 1 / 16],  # the dictionary's 4 + 1 and 0 + 1/3
        "of bank": [30 / 41, 9 / 41, 2 / 41],  # no seen pair
        "a bar": [1 / 3, 2 / 3],  # no unseen pair
    }
    for text, probabilities in expected.items():
        assert predict(model, text)[0][1] == approx(probabilities, rel=1e-3)


def test_each_previous_sense_has_its_own_model_of_the_context():
    """An exclusive or of the previous sense and the next word, which shared context weights cannot learn."""
    training = ["me bar#1 up", "me bar#2 down", "you bar#2 up", "you bar#1 down"]
    model = trained("memm", training, smoothing="backoff", features=("bag",))
    assert [predict(model, text.replace("#1", "").replace("#2", ""))[1][1] for text in training] == [1, 2, 2, 1]


@pytest.mark.parametrize("setting", [{"shared_features": "pos"}, {"gloss_weight": 1}])
def test_settings_that_backoff_would_ignore_are_refused(setting):
    with pytest.raises(UsageError, match=next(iter(setting))):
        built("memm", [], smoothing="backoff", **setting)


@each_smoothing
def test_rows_sum_to_one(smoothing):
    model = with_random_weights(smoothing)
    batch = model.prepare(corpus(*MIXED, *UNLABELLED))
    chain = model(batch)
    rows = batch.steps.row[: len(chain.edge_scores)]
    assert np.bincount(rows, chain.edge_scores.detach().exp().numpy()) == approx(1, abs=1e-5)
    assert chain.log_partition.tolist() == approx([0] * (len(MIXED) + len(UNLABELLED)), abs=1e-5)


@each_smoothing
def test_the_loss_sums_over_missing_labels(smoothing):
    model, sentences = with_random_weights(smoothing), corpus(*MIXED)
    expected = -model(model.prepare(sentences)).log_prob(allowed_candidates(sentences)).sum()
    loss = model.loss(model.prepare_training(sentences))
    assert loss.item() == approx(expected.item(), rel=1e-5)
    gradients = [torch.autograd.grad(value, model.weights.free)[0] for value in (loss, expected)]
    torch.testing.assert_close(*gradients, rtol=1e-4, atol=1e-5)


@each_smoothing
@pytest.mark.parametrize("l2", [0, 0.01, 3, 1000])
@pytest.mark.parametrize("features", [(), PAPER_FAMILIES, ("bag:0.3", "pos:2")])
def test_gis_never_lowers_the_likelihood(smoothing, l2, features):
    sentences = corpus(*MIXED)
    model = built("memm", sentences, smoothing=smoothing, optimizer="gis", l2=l2, features=features)
    batch, routine = model.prepare_training(sentences), GIS(model, shard(sentences))
    losses = [(model.loss(batch) + model.penalty()).item(), *map(routine.step, range(30))]
    assert losses[-1] == approx((model.loss(batch) + model.penalty()).item())
    assert losses[-1] < losses[0]
    assert all(later <= earlier + 1e-5 for earlier, later in itertools.pairwise(losses))


def test_the_first_step_of_gis_by_hand():
    """Two features are on at a time. Each is expected twice, and is seen three times or once."""
    sentences = corpus(*["the bar#1"] * 3, "the bar#2")
    model = built("memm", sentences, smoothing="backoff", optimizer="gis", l2=0, **NO_CONTEXT)
    GIS(model, shard(sentences)).step(0)
    assert sorted(model.weights.values.tolist()) == approx([math.log(1 / 2) / 2] * 2 + [math.log(3 / 2) / 2] * 2)


@each_smoothing
def test_gis_and_lbfgs_find_the_same_optimum(smoothing):
    gis, lbfgs = (
        trained("memm", MIXED, smoothing=smoothing, optimizer=optimizer, l2=3, **NO_CONTEXT)
        for optimizer in ("gis", "lbfgs")
    )
    assert gis.settings.max_iter == 100
    torch.testing.assert_close(gis.weights.values, lbfgs.weights.values, rtol=0, atol=2e-3)


@pytest.mark.parametrize(
    ("method", "settings", "sense"),
    [("memm", {"smoothing": "backoff", "optimizer": "gis"}, 2), ("memm", {}, 2), ("crf", {}, 1)],
)
def test_label_bias(method, settings, sense):
    """Section 7.1 of the paper: only the first look was ever followed by "at", but "me" prefers the second.

    Either look passes all its mass on to "at", so the MEMM cannot use it. Context features would show it the word.
    """
    training = ["saw me look#1 at"] * 10 + ["make me look#2 happy"] * 20
    model = trained(method, training, l2=0.1, **NO_CONTEXT, **settings)
    probabilities, best = predict(model, "saw me look at")
    assert best[2] == sense
    assert probabilities[2] == approx([1 / 3, 2 / 3] if method == "memm" else [1, 0], abs=0.05)
