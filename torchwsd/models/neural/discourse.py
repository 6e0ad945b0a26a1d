"""What a document's earlier sentences say about the senses in the next one.

It works on finished answers, in reading order, so the result does not depend on where batches were cut.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from torchwsd.corpus import Sentence
from torchwsd.models.neural.settings import NeuralSettings

_TOPIC_DECAY = 0.9  # for each sentence
_SMALLEST = 1e-12
_NEGLIGIBLE = 0.05  # a reading that is less probable is left as it is

# By a word's candidates, so it grows with the dictionary at most: summed log-probabilities, and how many.
_Said = dict[tuple[int, ...], tuple[NDArray, int]]


class Discourse:
    """A `Rescorer` that favours senses near the topic so far, and those that the same word has had.

    Args:
        meanings: for some sentences, each candidate's unit vector in the space of topics, [C, width].
    """

    def __init__(self, settings: NeuralSettings, meanings: Callable[[Sequence[Sentence]], NDArray]) -> None:
        self._settings, self._meanings = settings, meanings
        self._document: tuple[str, str] | None = None
        self._topic = np.zeros(0)
        self._said: _Said = {}

    def __call__(
        self, sentences: Sequence[Sentence], probabilities: list[float], topics: list[list[float]]
    ) -> tuple[list[float], list[int]]:
        meanings, pulls = self._meanings(sentences), np.zeros(len(probabilities))
        widths: list[int] = []  # of the tokens
        sizes: list[int] = []  # of their readings; a token without any has one
        repeatable: list[tuple[int, tuple[int, ...], _Said]] = []  # a reading's number, its senses and its document
        end = 0
        for sentence, topic in zip(sentences, topics, strict=True):
            if (sentence.source, sentence.doc) != self._document:
                self._document, self._topic, self._said = (sentence.source, sentence.doc), np.zeros(len(topic)), {}
            start = end
            for token in sentence.tokens:
                widths.append(len(token.candidates) or 1)
                end += widths[-1]
                readings = [(reading.pos, token.candidates[own]) for reading, own in token.by_reading()]
                for pos, senses in readings or [(token.pos, token.candidates)]:
                    if len(senses) > 1 and pos != "VERB":  # verbs do not keep to one sense
                        repeatable.append((len(sizes), senses, self._said))
                    sizes.append(len(senses) or 1)
            pull = self._settings.topic_weight * self._topic / max(float(np.linalg.norm(self._topic)), _SMALLEST)
            pulls[start:end] = meanings[start:end] @ pull
            self._topic = _TOPIC_DECAY * self._topic + topic
        if not widths:
            return [], []
        revised = self._revised(np.array(probabilities), pulls, np.array(sizes), repeatable)
        return revised.tolist(), _best(revised, np.array(widths)).tolist()

    def _revised(
        self, before: NDArray, pulls: NDArray, sizes: NDArray, repeatable: list[tuple[int, tuple[int, ...], _Said]]
    ) -> NDArray:
        """[C]. Move probability among the senses of each reading. The readings keep theirs."""
        starts = sizes.cumsum() - sizes
        masses = np.add.reduceat(before, starts)
        scores = np.log(before / masses.clip(min=_SMALLEST).repeat(sizes) + _SMALLEST)
        places, is_likely = starts.tolist(), (masses > 0.5).tolist()
        for reading, senses, said in repeatable:
            if is_likely[reading]:
                self._repeat(said, senses, scores[places[reading] : places[reading] + len(senses)])
        scores += pulls
        weights = np.exp(scores - np.maximum.reduceat(scores, starts).repeat(sizes))
        after = weights * (masses / np.add.reduceat(weights, starts)).repeat(sizes)
        return np.where(((sizes > 1) & (masses > _NEGLIGIBLE)).repeat(sizes), after, before)

    def _repeat(self, said: _Said, senses: tuple[int, ...], scores: NDArray) -> None:
        """Move `scores`, in place, towards their mean over the word's uses so far: one sense per discourse, softly."""
        if senses not in said:
            said[senses] = scores.copy(), 1
            return
        earlier, count = said[senses]
        said[senses] = total, _ = earlier + scores, count + 1
        scores += self._settings.repeat_weight * (total / (count + 1) - scores)


def _best(probabilities: NDArray, widths: NDArray) -> NDArray:
    """[N], the place of each token's first candidate with the highest of its `probabilities` [C]."""
    starts = widths.cumsum() - widths
    is_lower = probabilities < np.maximum.reduceat(probabilities, starts).repeat(widths)
    return np.minimum.reduceat(np.arange(len(probabilities)) + is_lower * len(probabilities), starts) - starts
