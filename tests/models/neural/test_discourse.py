"""The reviser against its definition, applied to one reading at a time."""

import numpy as np
import pytest

from torchwsd.corpus import Reading, Sentence, Token
from torchwsd.models.neural import NeuralSettings
from torchwsd.models.neural.discourse import Discourse

SETTINGS = NeuralSettings(topic_weight=2.0, repeat_weight=0.5)
READINGS = (Reading("saw", "NOUN", 2, 0.5, ""), Reading("see", "VERB", 2, 0.4, ""), Reading("", "", 1, 0.1, ""))
MEANINGS = np.random.default_rng(0).normal(size=(9, 3))
TOKENS = [
    Token("the"),
    Token("bank", pos="NOUN", candidates=(0, 1, 2)),
    Token("saw", candidates=(3, 4, 5, 6, -1), readings=READINGS),
    Token("one", pos="NOUN", candidates=(7,)),
]


def meanings(sentences):
    return MEANINGS[[sense for s in sentences for token in s.tokens for sense in token.candidates or (-1,)]]


def by_definition(sentences, answers, topics):
    for number, sentence in enumerate(sentences):
        earlier = [other for other in range(number) if sentences[other].doc == sentence.doc]
        topic = sum((0.9 ** (number - 1 - other) * topics[other] for other in earlier), np.zeros(3))
        for place, token in enumerate(sentence.tokens):
            revised, start = answers[number][place].copy(), 0
            for pos, size in [(r.pos, r.size) for r in token.readings] or [(token.pos, len(revised))]:
                own = slice(start, start := start + size)
                uses = [answers[other][place][own] for other in (*earlier, number)]
                if size > 1 and (mass := uses[-1].sum()) > 0.05:
                    scores = np.log(uses[-1] / mass)
                    if pos != "VERB" and mass > 0.5:
                        scores = (scores + np.mean([np.log(u / u.sum()) for u in uses if u.sum() > 0.5], 0)) / 2
                    pulls = 2 * MEANINGS[list(token.candidates[own])] @ topic / (np.linalg.norm(topic) or 1)
                    revised[own] = mass * np.exp(scores + pulls) / np.exp(scores + pulls).sum()
            yield revised


@pytest.mark.parametrize("cut", [0, 7, 20])
def test_it_follows_its_definition_wherever_the_batch_is_cut(cut):
    random = np.random.default_rng(1)
    sentences = [Sentence(TOKENS, doc=str(number // 12)) for number in range(20)]
    answers = [[random.dirichlet([0.5] * (len(token.candidates) or 1)) for token in TOKENS] for _ in sentences]
    topics, revise, probabilities, best = random.normal(size=(20, 3)), Discourse(SETTINGS, meanings), [], []
    for part in slice(cut), slice(cut, None):
        flat = [float(p) for sentence in answers[part] for token in sentence for p in token]
        revised, places = revise(sentences[part], flat, topics[part].tolist())
        probabilities, best = probabilities + revised, best + places
    expected = list(by_definition(sentences, answers, topics))
    assert probabilities == pytest.approx(np.concatenate(expected), abs=1e-6)
    assert best == [token.argmax() for token in expected]
