"""What a document's earlier sentences say about the senses in the next one.

It works on finished answers, in reading order, so the result does not depend on where batches were cut.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from torchwsd.corpus import Sentence, Token
from torchwsd.models.neural.settings import NeuralSettings

_TOPIC_DECAY = 0.9  # for each sentence
_SMALLEST = 1e-12
_NEGLIGIBLE = 0.05  # a reading that is less probable is left as it is


class Discourse:
    """A `Reviser` that favours senses near the topic so far, and those that the same word has had.

    Args:
        meanings: for some sentences, each candidate's unit vector in the space of topics, [C, width].
    """

    def __init__(self, settings: NeuralSettings, meanings: Callable[[Sequence[Sentence]], NDArray]) -> None:
        self._settings, self._meanings = settings, meanings
        self._document: tuple[str, str] | None = None
        self._topic = np.zeros(0)
        # By a word's candidates, so it grows with the dictionary at most: summed log-probabilities, and how many.
        self._said: dict[tuple[int, ...], tuple[NDArray, int]] = {}

    def __call__(
        self, sentences: Sequence[Sentence], probabilities: list[float], topics: list[list[float]]
    ) -> tuple[list[float], list[int]]:
        revised, meanings = np.array(probabilities), self._meanings(sentences)
        best, start = [], 0
        for sentence, topic in zip(sentences, topics, strict=True):
            if (sentence.source, sentence.doc) != self._document:
                self._document, self._topic, self._said = (sentence.source, sentence.doc), np.zeros(len(topic)), {}
            pull = self._settings.topic_weight * self._topic / max(float(np.linalg.norm(self._topic)), _SMALLEST)
            for token in sentence.tokens:
                own = slice(start, start := start + (len(token.candidates) or 1))
                if len(token.candidates) > 1:
                    self._revise(token, revised[own], meanings[own] @ pull)
                best.append(int(revised[own].argmax()))
            self._topic = _TOPIC_DECAY * self._topic + topic
        return revised.tolist(), best

    def _revise(self, token: Token, probabilities: NDArray, pulls: NDArray) -> None:
        """Move probability, in place, among the senses of each reading. The readings keep theirs."""
        start = 0
        for pos, size in [reading[1:3] for reading in token.readings] or [(token.pos, len(token.candidates))]:
            own = slice(start, start := start + size)
            if size > 1 and (mass := probabilities[own].sum()) > _NEGLIGIBLE:
                scores = np.log(probabilities[own] / mass + _SMALLEST)
                if pos != "VERB" and mass > 0.5:  # verbs do not keep to one sense
                    scores = self._with_repeats(token.candidates[own], scores)
                scores += pulls[own]
                weights = np.exp(scores - scores.max())
                probabilities[own] = mass * weights / weights.sum()

    def _with_repeats(self, senses: tuple[int, ...], scores: NDArray) -> NDArray:
        """Move `scores` towards their mean over the word's uses so far: one sense per discourse, softly."""
        earlier, count = self._said.get(senses, (np.zeros(len(scores)), 0))
        total = earlier + scores
        self._said[senses] = total, count + 1
        return scores + self._settings.repeat_weight * (total / (count + 1) - scores)
