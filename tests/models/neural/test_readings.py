"""A neural model that chooses among readings, on a miniature of the real thing."""

import pytest
import torch

from torchwsd.corpus import NO_SENSE, Reading, Sentence, Token
from torchwsd.features import Columns
from torchwsd.inventory import load_inventory
from torchwsd.models.neural.batch import senses_of
from torchwsd.models.neural.biases import reading_biases
from torchwsd.models.neural.readings import ReadingColumns, ReadingScorer
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.models.neural.sources import Sources


@pytest.fixture(scope="module")
def wordnet():
    return load_inventory("wordnet")


def columns_of(wordnet):
    readings = (
        Reading("a", "VERB", 3, 0.5, "VERB0"),
        Reading("b", "X", 1, 0.3, "-"),
        Reading("c", "VERB", 2, 0.2, "m", 0, 1),
    )
    tokens = [
        Token("it"),
        Token("took", candidates=(1, 2, 3, NO_SENSE, 4, 5), readings=readings),
        Token("x", candidates=(6, 7)),
    ]
    return ReadingColumns(Columns([Sentence(tokens)], wordnet)), senses_of([Sentence(tokens)])


def test_a_multiword_is_read_over_its_words_and_ranks_restart(wordnet):
    columns, _ = columns_of(wordnet)
    assert columns.spans.tolist() == [[1, 1, 1], [1, 1, 2], [2, 2, 2]]
    assert columns.span.tolist() == [3, 0, 0, 1, 2]
    assert columns.ranks.tolist() == [0, 0, 1, 2, 0, 0, 1, 0, 1]


def test_untrained_a_reading_has_its_prior_however_many_senses_it_has_and_it_can_learn(wordnet):
    columns, senses = columns_of(wordnet)
    batch, random = columns.batch(senses, senses >= 0), torch.Generator().manual_seed(0)
    words, vectors, scores = (torch.randn(shape, generator=random) for shape in [(3, 8), (9, 4), (2, 9)])
    scorer = ReadingScorer(8, 4)

    def probabilities():
        return scorer(batch, words, vectors, scores, (2.0, 1.0)).exp()

    assert torch.zeros(5).index_add(0, batch.candidate_reading, probabilities()).tolist() == pytest.approx(
        [1, 0.5, 0.3, 0.2, 1]
    )
    torch.testing.assert_close(probabilities()[1:4], 0.5 * (scores[1, 1:4] / 2).softmax(0))
    optimizer = torch.optim.Adam(scorer.parameters(), 0.05)
    for _ in range(30):
        optimizer.zero_grad()
        (-probabilities()[4].log()).backward()
        optimizer.step()
    assert probabilities()[4] > 0.9


def test_a_label_that_its_source_foretells_is_worth_little():
    def sentence(source, gold):
        return Sentence([Token("a", candidates=(0, 1), gold=(gold,))], source=source)

    data = [sentence("folder/skewed.xml", 0)] * 9 + [sentence("folder/skewed.xml", 1), sentence("other", 0)]
    settings = NeuralSettings(counted_sources=("skewed.xml",), source_weights=("other:3",))
    sources = Sources(data, 2, settings, lambda own: own)
    assert [sources.worth(data[at]) for at in (0, 9, 10)] == pytest.approx([1.5 / 11, 9.5 / 11, 3])
    assert sources.seen == {0: 10, 1: 1}


@pytest.mark.parametrize(
    ("lemma", "pos", "reach", "tag", "shape", "expected"),
    [
        ("golf_lesson", "NOUN", 1, "NN", "lower other", 3),
        ("hot_dog", "NOUN", 1, "NN", "lower other", 1),  # no dog
        ("interest_rate", "NOUN", 1, "NN", "lower other", 1),  # a rate, but common
        ("take_place", "VERB", 1, "VBN", "lower other", 1),
        ("locate", "VERB", 0, "VBN", "lower other", 0),
        ("located", "ADJ", 0, "VBN", "lower other", 4),
        ("great", "ADJ", 0, "NNP", "capital part", 0),
        ("", "", 0, "RB", "lower adverbial", 8),
        ("", "", 0, "NNP", "uncased bare", 8),
        ("", "", 0, "NNP", "capital bare", 0),
        ("hope", "NOUN", 0, "NNP", "capital bare", 16),
        ("hope", "NOUN", 0, "NNP", "capital determined", 0),
        ("hope", "NOUN", 0, "NNP", "initial bare", 0),
        ("paris", "NOUN", 0, "NNP", "capital bare", 0),
    ],
)
def test_each_bias_reaches_its_own_readings(wordnet, lemma, pos, reach, tag, shape, expected):
    settings = NeuralSettings(multiword_bias=1, compound_bias=2, retagging_bias=4, no_sense_bias=8, bare_name_bias=16)
    senses = wordnet.candidates(lemma, pos) or (NO_SENSE,)
    token = Token(
        "", tag=tag, candidates=senses, shape=shape, readings=(Reading(lemma, pos, len(senses), 1, "", reach),)
    )
    assert list(reading_biases(settings, wordnet, token)) == [expected]
