"""A dictionary and corpora small enough to work out by hand. "the bank#2" labels a bank with its second sense."""

import itertools
import math

import torch

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory.table import Table
from torchwsd.inventory.table_rows import Row
from torchwsd.models import make_settings, model_class
from torchwsd.parallel.sharding import Shard
from torchwsd.parallel.world import World
from torchwsd.training import Trainer, TrainingConfig

# Only the second bank and the first shore are synonyms. The other ids are shared as WordNet's lex_senses are.
DICTIONARY = Table(
    [
        Row("bank", "NOUN", "1", "a lender", "group", 4),
        Row("bank", "NOUN", "edge", "land by water", "place", 1),
        Row("bank", "NOUN", "3", "a row", "group"),
        Row("shore", "NOUN", "edge", "land by water", "place", 2),
        Row("shore", "NOUN", "2", "a prop", "thing"),
        Row("bar", "NOUN", "1", "a pub", "place"),
        Row("bar", "NOUN", "2", "a rod", "thing"),
        Row("look", "VERB", "1", "to watch", "act"),
        Row("look", "VERB", "2", "to seem", "state"),
        Row("look", "NOUN", "3", "a glance", "act"),
        Row("river", "NOUN", "1", "a stream", "place"),
    ]
)

# With neighbours that are both ambiguous, a missing label and a word with two labels.
MIXED = (
    *("the river bank#2", "the bank#1 look#2 happy", "the bank#1", "a bank#1 bar#1", "me look#1 at the bar#2"),
    *("the shore#1 bar#1", "bank#2 shore#1", "a bar look#1 at", "the bank#1#3 of", "me look#2 bank#3", "the bar#2"),
)
UNLABELLED = ("the bank look at a shore bar", "bank", "bar bank bank", "nothing here")


def corpus(*texts):
    """Sentences as analysis leaves them."""

    def token(word):
        lemma, *labels = word.split("#")
        pos = "VERB" if lemma == "look" else "NOUN" if DICTIONARY.candidates(lemma) else "X"
        senses = DICTIONARY.candidates(lemma, pos)
        return Token(lemma, lemma, pos, pos, candidates=senses, gold=tuple(senses[int(n) - 1] for n in labels))

    return [Sentence(list(map(token, text.split()))) for text in texts]


def built(method, sentences, **settings):
    model = model_class(method)(DICTIONARY, make_settings(method, settings))
    model.build(sentences, World().gather)
    return model


def shard(sentences):
    return Shard(sentences, range(len(sentences)), World())


def optimise(model, sentences, dev=None):
    return Trainer(TrainingConfig.of(type(model), []), World()).optimise(model, shard(sentences), dev)


def trained(method, texts, **settings):
    sentences = corpus(*texts)
    model = built(method, sentences, **settings)
    optimise(model, sentences)
    return model


def predict(model, text):
    """Each word's probabilities, and its chosen sense counted from 1."""
    prediction = model.predict(model.prepare(model.select_candidates(corpus(text))))
    parts = prediction.probabilities.split(prediction.offsets.diff().tolist())
    return [part.tolist() for part in parts], (prediction.best + 1).tolist()


def enumerate_paths(widths, weight):
    """The marginals and the best path (from 1) of a distribution in proportion to `weight(path)`."""
    weights = {path: weight(path) for path in itertools.product(*map(range, widths))}
    total = math.fsum(weights.values())
    marginals = [
        [math.fsum(w for path, w in weights.items() if path[node] == place) / total for place in range(width)]
        for node, width in enumerate(widths)
    ]
    return marginals, [place + 1 for place in max(weights, key=weights.get)]


def assert_predicts(model, text, weight):
    widths = [len(token.candidates) or 1 for token in model.select_candidates(corpus(text))[0].tokens]
    (marginals, best), (expected, expected_best) = predict(model, text), enumerate_paths(widths, weight)
    torch.testing.assert_close(marginals, expected, rtol=1e-5, atol=1e-6)
    assert best == expected_best
