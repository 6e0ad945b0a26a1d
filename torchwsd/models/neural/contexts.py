"""The ambiguous words of sentences with the pieces around them, as a glossary reads them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from torchwsd.corpus import Sentence, Token
from torchwsd.models.neural.pieces import Splitter, Window

_DECAY = 2 / 3  # a piece's weight is (1 + its distance from the word) to minus this power
_SHARPNESS = 10.0  # of the soft maximum: one telling word outweighs several that say nothing


class Context(NamedTuple):
    """One occurrence of a word, in unit vectors."""

    word: Tensor  # [3, width], at a middle, a high and the last layer
    pieces: Tensor  # [P, width], at the last layer
    weights: Tensor  # [P], which add up to 1

    def nearness(self, meanings: Tensor) -> Tensor:
        """[K], the soft maximum of the pieces' cosines with each of the unit vectors `meanings` [K, width]."""
        return (self.weights @ (_SHARPNESS * self.pieces @ meanings.T).exp()).log() / _SHARPNESS

    def features(self) -> Tensor:
        """[4 * width]: a unit vector for the surroundings, then one for the word."""
        return torch.cat([normalize(self.weights @ self.pieces, dim=0), normalize(self.word.flatten(), dim=0)])


class Target(NamedTuple):
    """Where a token's `Context` lies among the encoder's rows."""

    token: Token
    node: int  # its place among the tokens of all the sentences
    word: int
    pieces: slice
    weights: Tensor

    def context(self, views: Tensor) -> Context:
        word, pieces = views[self.word, :3], views[self.pieces, 2]
        return Context(normalize(word), normalize(pieces), self.weights.to(views.device))


@dataclass
class Contexts:
    """What the encoder is asked for: a row for each target, and one for each piece of its window."""

    windows: list[Window]
    rows: int
    targets: list[Target]
    window_row: list[int]  # any row of each window
    window_sentence: list[int]


def find_contexts(sentences: Sequence[Sentence], splitter: Splitter, topics: Sequence[bool] = ()) -> Contexts:
    """The sentences marked in `topics` are read even without an ambiguous word."""
    found, first_node = Contexts([], 0, [], [], []), 0
    for number, sentence in enumerate(sentences):
        tokens, for_topic = sentence.tokens, bool(topics and topics[number])
        is_read = for_topic or any(len(token.candidates) > 1 for token in tokens)
        cut = splitter.windows([[token.form or token.text for token in tokens]])[0] if is_read else []
        for window in cut:
            words = [span for span in window.spans if len(tokens[span[0]].candidates) > 1]
            if not words and not for_topic:
                continue
            inner = range(len(splitter.opening), len(window.pieces) - len(splitter.closing))
            spans = [(piece, piece + 1) for piece in (inner if words else inner[:1])]
            pieces = slice(found.rows, found.rows + len(spans))
            for place, first, last in words:
                weights = _weights(window, inner, tokens, place, first, last)
                found.targets.append(
                    Target(tokens[place], first_node + place, found.rows + len(spans), pieces, weights)
                )
                spans.append((first, last))
            found.windows.append(Window(window.pieces, [(row, *span) for row, span in enumerate(spans, found.rows)]))
            found.window_row.append(found.rows)
            found.window_sentence.append(number)
            found.rows += len(spans)
        first_node += len(tokens)
    return found


def _weights(window: Window, inner: range, tokens: Sequence[Token], place: int, first: int, last: int) -> Tensor:
    """[inner]. The word counts for nothing wherever it stands, or it would vote for its best-known sense."""
    pieces = np.arange(len(window.pieces))
    weights = (1 + np.maximum(first - pieces, pieces - last + 1).clip(0)) ** -_DECAY
    for start, end in _repeats(window, tokens, tokens[place], window.pieces[first:last]):
        weights[start:end] = 0
    if not weights[inner].any():  # the word is all there is
        weights[first:last] = 1
    return torch.from_numpy(weights[inner] / weights[inner].sum()).float()


def _repeats(window: Window, tokens: Sequence[Token], token: Token, spelling: list[int]) -> Iterator[tuple[int, int]]:
    """By lemma among the window's own words, and by spelling in the margins that it shares with its neighbours."""
    for place, first, last in window.spans:
        if tokens[place].lemma == token.lemma and tokens[place].candidates:
            yield first, last
    for first in (*range(window.spans[0][1]), *range(window.spans[-1][2], len(window.pieces))):
        if window.pieces[first : first + len(spelling)] == spelling:
            yield first, first + len(spelling)
