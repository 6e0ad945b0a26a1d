"""Both HMMs against values worked out by hand, and against their formulas written out with plain counters."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
import torch
from pytest import approx

from tests.models.tiny import DICTIONARY, MIXED, UNLABELLED, assert_predicts, built, corpus, predict, trained
from torchwsd.errors import UsageError
from torchwsd.features import lattice_of
from torchwsd.features.hashing import hash_texts
from torchwsd.models import make_settings
from torchwsd.models.bigrams import Bigrams
from torchwsd.models.transitions import Transitions
from torchwsd.structs import Lattice

FEW = ["the bank#1", "the bank#1", "the bank#2", "a shore#1", "a bar#1", "a bar#2"]


def normalised(*weights):
    return approx([weight / sum(weights) for weight in weights])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Seen twice, once and never. The second bank shares its synset with a shore: (1 + 1) / (2 + 2).
        ("the bank", (0.999 * 2 / 3, 0.999 * 1 / 3 * 0.5, 0.001)),
        # Seen through the synonym; the others share the rest by their dictionary counts plus one.
        ("a bank", (0.001 * 5 / 6, 0.999 * 0.5, 0.001 * 1 / 6)),
        # No seen pair: the dictionary has the whole row, where a synset counts all its words.
        ("of bank", (5, (1 + 2 + 1) * 0.5, 1)),
        ("a bar", (1, 1)),  # no unseen pair
    ],
)
def test_equation_5_by_hand(text, expected):
    assert predict(trained("hmm", FEW, smoothing="backoff"), text)[0][1] == normalised(*expected)


@pytest.mark.parametrize("gamma", [0.999, 0.5])
def test_the_rows_of_equation_5_sum_to_one(gamma):
    model = trained("hmm", MIXED, smoothing="backoff", gamma=gamma)
    chain = model.prepare(corpus(*MIXED, *UNLABELLED))
    rows = Transitions(chain.lattice).row[: len(chain.edge_scores)]
    assert np.bincount(rows, chain.edge_scores.exp().numpy()) == approx(1)


def test_interpolation_by_hand():
    """Of 4 steps, 2 reach "the" and 1 each bar. "The" leaves twice, to 2 names, so every level mixes half and half."""
    model = trained("hmm", ["the bar#1", "the bar#2"], interpolation=1)
    ratio = 1
    for _ in range(3):
        ratio = (1 / (1 / 4) + 2 * ratio) / (2 + 2)
    chain = model.prepare(corpus("the bar"))
    assert chain.edge_scores.exp().tolist() == approx([ratio, ratio])
    assert predict(model, "the bar")[0][1] == normalised(1 + 1, 1 + 1 / 2)


@pytest.mark.parametrize("strength", [0.1, 1, 20])
def test_interpolated_rows_sum_to_one(strength):
    states, classes = hash_texts("abcde?"), hash_texts("xxyyzz")
    walk = np.random.default_rng(0).choice(5, 30, p=[0.5, 0.2, 0.1, 0.1, 0.1])

    def chain(widths):
        return Transitions(Lattice(torch.tensor(widths), torch.arange(len(widths)) - 1, torch.tensor([len(widths)])))

    def levels(names):
        return [(classes[names], classes[names]), (states[names], classes[names]), (states[names], states[names])]

    bigrams = Bigrams.tally(levels(walk), chain([1] * 30), np.ones(30), lambda values: values)
    everything, steps = np.tile(np.arange(6), 2), chain([6, 6])
    frequency = np.bincount(walk, minlength=6) / 30
    probabilities = bigrams.ratios(levels(everything), steps, strength) * frequency[everything[steps.target]]
    assert np.bincount(steps.row, probabilities) == approx(np.ones(7))


def reference(training, names, text, strength):
    """The weight of a path. `names(token, sense)` gives a candidate's class and state."""
    pairs, senses = [Counter(), Counter(), Counter()], Counter()

    def known(token):
        labels = token.gold or (token.candidates or [None] if len(token.candidates) < 2 else [])
        return [(sense, names(token, sense), 1 / len(labels)) for sense in labels]

    def levels(before, after):
        return (before[0], after[0]), (before[1], after[0]), (before[1], after[1])

    for sentence in corpus(*training):
        labels = [[(None, ("begin", "begin"), 1)], *map(known, sentence.tokens)]
        for previous, current in itertools.pairwise(labels):
            for sense, _, share in current:
                senses[sense] += share
            for (_, before, share), (_, after, other_share) in itertools.product(previous, current):
                for counts, pair in zip(pairs, levels(before, after), strict=True):
                    counts[pair] += share * other_share

    def ratio(before, after):
        result = 1
        for counts, (a, b) in zip(pairs, levels(before, after), strict=True):
            if row := [count for pair, count in counts.items() if pair[0] == a]:
                frequency = sum(count for pair, count in counts.items() if pair[1] == b) / counts.total()
                seen = counts[a, b] / frequency if frequency else 0
                result = (seen + strength * len(row) * result) / (sum(row) + strength * len(row))
        return result

    def weight(path):
        product, before = 1, ("begin", "begin")
        for token, place in zip(corpus(text)[0].tokens, path, strict=True):
            sense = token.candidates[place] if token.candidates else None
            if token.candidates:
                product *= senses[sense] + DICTIONARY.count(sense) + 1 / (place + 1)
            product, before = product * ratio(before, names(token, sense)), names(token, sense)
        return product

    return weight


@pytest.mark.parametrize("text", UNLABELLED)
def test_the_hmm_equals_its_formulas_by_enumeration(text):
    def names(token, sense):
        return (token.tag, token.lemma) if sense is None else (DICTIONARY.supersense(sense), DICTIONARY.synset(sense))

    assert_predicts(trained("hmm", MIXED, interpolation=0.5), text, reference(MIXED, names, text, 0.5))


@pytest.mark.parametrize("text", UNLABELLED)
@pytest.mark.parametrize(
    ("variant", "threshold", "specialised"),
    [("BIGpos", None, None), ("BIGesp", 4, {"bank"}), ("BIGesp", 3, {"bank", "look", "bar"})],
)
def test_the_specialized_hmm_equals_its_formulas_by_enumeration(text, variant, threshold, specialised):
    def names(token, sense):
        tag = "notag" if sense is None else DICTIONARY.sense_id(sense)
        own = specialised and (sense is None or token.lemma in specialised)
        return tag, (token.lemma if own else "", tag)

    model = trained("specialized-hmm", MIXED, variant=variant, threshold=threshold, interpolation=0.5)
    assert_predicts(model, text, reference(MIXED, names, text, 0.5))


@pytest.mark.parametrize(
    ("method", "settings"),
    [("hmm", {"interpolation": 0.01}), ("hmm", {"smoothing": "backoff"}), ("specialized-hmm", {"interpolation": 0.01})],
)
def test_an_unseen_word_gets_its_first_sense_with_the_dictionarys_odds(method, settings):
    """All that training saw speaks for the second bank, which is a synonym of the first shore."""
    probabilities, best = predict(trained(method, ["the shore#1 of", "a bar#1"] * 20, **settings), "the bank of")
    assert best[1] == 1
    assert probabilities[1] == normalised(5, 1.5, 1 / 3)


def test_variants_differ_as_the_paper_defines_them():
    training = ["me look#2"] * 3 + ["you look#1"] * 5 + ["look#2 at"]
    answers = {
        variant: predict(trained("specialized-hmm", training, variant=variant, interpolation=0.1), "me look")
        for variant in ("UNI", "UNIpos", "UNIesp", "BIG", "BIGpos", "BIGesp")
    }
    # Without the part of speech, the noun competes too.
    assert [len(probabilities[1]) for probabilities, _ in answers.values()] == [3, 2, 2, 3, 2, 2]
    assert answers["UNI"][0][1] == normalised(5 + 1, 4 + 1 / 2, 1 / 3)
    assert answers["UNIpos"][0][1] == answers["UNIesp"][0][1] == normalised(5 + 1, 4 + 1 / 2)
    # Only a specialised state can tell "me" from "you".
    assert [best[1] for _, best in answers.values()] == [1, 1, 1, 1, 1, 2]


def test_the_threshold_is_tuned_on_held_out_documents_and_the_model_then_counts_them_too():
    """Look and bar share their tags but want opposite ones, so each needs its own states. Each is labelled 80 times."""
    sentences = corpus(*["me look#2", "you look#1", "me bar#1", "you bar#2"] * 40)
    for number, sentence in enumerate(sentences):
        sentence.doc = str(number // 4)
    model = built("specialized-hmm", sentences, interpolation=1)
    assert {threshold: score for threshold, score in model.sweep.items() if threshold in (50, 100)} == {
        50: 100,
        100: 50,
    }
    assert model.settings.threshold == 20
    fixed = built("specialized-hmm", sentences, interpolation=1, threshold=20)
    assert not fixed.sweep
    assert predict(model, "me bar look") == predict(fixed, "me bar look")


def test_too_little_data_to_hold_any_out_keeps_the_papers_threshold():
    assert trained("specialized-hmm", ["the bank#2"]).settings.threshold == 20


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        *(("hmm", "gamma", 1), ("memm", "gamma", 0), ("hmm", "smoothing", "katz"), ("memm", "optimizer", "sgd")),
        *(("hmm", "interpolation", 0), ("hmm", "dictionary_weight", math.nan)),
        *(("specialized-hmm", "variant", "TRI"), ("specialized-hmm", "threshold", -1)),
    ],
)
def test_a_wrong_setting_is_named(method, name, value):
    with pytest.raises(UsageError, match=name):
        make_settings(method, {name: value})


def test_steps_can_be_cut_down_to_the_allowed_candidates():
    steps = Transitions(lattice_of(corpus(*UNLABELLED), "chain"))
    allowed = steps.lattice.ranks != 1
    part, places = steps.restrict(allowed)
    numbers = np.append(np.flatnonzero(allowed.numpy()), -1)
    assert numbers[part.source].tolist() == steps.source[places].tolist()
    assert numbers[part.target].tolist() == steps.target[places].tolist()
