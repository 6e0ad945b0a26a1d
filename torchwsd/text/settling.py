"""From a model's probabilities over readings to words and multiwords that do not overlap, each with one answer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from torchwsd.corpus import NO_SENSE, ROOT, Reading, Sentence, Token
from torchwsd.inventory import Inventory
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.mentions import Mentions

_OFFENSIVE_ODDS = 0.25


class Choice(NamedTuple):
    """The answer for a token."""

    probabilities: list[float]  # of its candidates
    best: int

    @property
    def probability(self) -> float:
        return self.probabilities[self.best]


class _Scored(NamedTuple):
    """A reading with its senses and their probabilities."""

    reading: Reading
    senses: tuple[int, ...]
    probabilities: list[float]


class Settler:
    """Takes the sentences of a stream in order, because a name may refer back to an earlier one."""

    def __init__(self, inventory: Inventory) -> None:
        self._is_offensive = inventory.is_offensive
        self._mentions = Mentions(inventory) if isinstance(inventory, WordNet) else None

    def __call__(self, sentence: Sentence, choices: list[Choice | None]) -> tuple[Sentence, list[Choice | None]]:
        """The sentence as if analysis had known the right readings: no token has `readings`, or NO_SENSE."""
        if any(token.readings for token in sentence.tokens):
            sentence, choices = _choose_readings(sentence, choices)
        for place, (token, choice) in enumerate(zip(sentence.tokens, choices, strict=True)):
            if choice and self._is_offensive(token.candidates[choice.best]):
                choices[place] = self._doubted(token, choice)
        if self._mentions:
            answers = [
                c and (t.candidates[c.best], c.probability) for t, c in zip(sentence.tokens, choices, strict=True)
            ]
            for place, token, probability in self._mentions.follow(sentence, answers):
                sentence = replace(sentence, tokens=[*sentence.tokens[:place], token, *sentence.tokens[place + 1 :]])
                choices[place] = Choice([probability], 0) if token.candidates else None
        return sentence, choices

    def _doubted(self, token: Token, choice: Choice) -> Choice:
        """Learned weights hold counts too, so an offensive sense needs clear evidence to beat the word's others."""
        senses, probabilities = token.candidates, choice.probabilities
        weights = [
            p * _OFFENSIVE_ODDS if self._is_offensive(s) else p for s, p in zip(senses, probabilities, strict=True)
        ]
        scale = sum(probabilities) / (sum(weights) or 1)
        best = max(range(len(senses)), key=weights.__getitem__)
        return Choice([weight * scale for weight in weights], best)


def _scored(token: Token, choice: Choice) -> Iterator[_Scored]:
    for reading, own in token.by_reading():
        yield _Scored(reading, token.candidates[own], choice.probabilities[own])


def _choose_readings(sentence: Sentence, choices: list[Choice | None]) -> tuple[Sentence, list[Choice | None]]:
    tokens = sentence.tokens
    # By the node and the range of tokens that they cover.
    spans: dict[tuple[int, int, int], list[_Scored]] = {}
    for node, (token, choice) in enumerate(zip(tokens, choices, strict=True)):
        for scored in _scored(token, choice) if choice else ():
            spans.setdefault((node, node - scored.reading.before, node + scored.reading.after + 1), []).append(scored)

    free = [1.0] * len(tokens)  # the probability that no other node's multiword covers a token
    head_of = list(range(len(tokens)))
    ranges: dict[int, tuple[int, int]] = {}
    multiwords = [(_mass(readings), *span) for span, readings in spans.items() if span[2] - span[1] > 1]
    for mass, node, first, last in sorted(multiwords, reverse=True):
        rivals = sum(more for more, other, *_ in multiwords if other == node)
        # A multiword must be likelier than the word on its own, with or without a sense.
        if mass > 1 - rivals and not any(head_of[word] in ranges for word in range(first, last)):
            head_of[first:last], ranges[node] = [node] * (last - first), (first, last)
        for word in range(first, last):
            free[word] *= 1 if word == node else 1 - mass

    place_of = {node: place for place, node in enumerate(dict.fromkeys(head_of))}
    settled, answers = [], []
    for node in place_of:
        token, choice = replace(tokens[node], readings=()), choices[node]
        first, last = ranges.get(node, (node, node + 1))
        if tokens[node].readings:
            choice = _answer(token, spans.get((node, first, last), []), free[node])
        if node in ranges:
            _widen(token, sentence, first, last)
        if token.head not in (None, ROOT):
            above = head_of[token.head]
            token.head = ROOT if above == node else place_of[above]
        settled.append(token)
        answers.append(choice)
    return replace(sentence, tokens=settled), answers


def _mass(readings: list[_Scored]) -> float:
    return sum(sum(scored.probabilities) for scored in readings)


def _answer(token: Token, readings: list[_Scored], scale: float) -> Choice | None:
    """Give the token the likeliest reading's lemma and senses, unless having no sense outweighs all the others."""
    real = [scored for scored in readings if scored.senses != (NO_SENSE,)]
    if 2 * _mass(real) <= _mass(readings):
        token.candidates = token.gold = ()
        token.lemma, token.pos = next((s.reading[:2] for s in readings if s not in real), (token.lemma, token.pos))
        return None
    # Two readings may share a lemma and part of speech, as a name and a common noun do.
    entry = max(real, key=lambda scored: sum(scored.probabilities)).reading[:2]
    senses: dict[int, float] = {}
    for scored in real:
        for sense, probability in zip(scored.senses, scored.probabilities, strict=True):
            if scored.reading[:2] == entry:
                senses[sense] = senses.get(sense, 0.0) + scale * probability
    (token.lemma, token.pos), token.candidates, probabilities = entry, tuple(senses), list(senses.values())
    return Choice(probabilities, max(range(len(senses)), key=probabilities.__getitem__))


def _widen(token: Token, sentence: Sentence, first: int, last: int) -> None:
    """Make the token cover the sentence's tokens from `first` up to `last`."""
    tokens = sentence.tokens
    origin = tokens[0].start - sentence.text.find(tokens[0].text)
    token.start, token.end = tokens[first].start, tokens[last - 1].end
    token.text = sentence.text[token.start - origin : token.end - origin]
    token.form = " ".join(covered.form for covered in tokens[first:last])
