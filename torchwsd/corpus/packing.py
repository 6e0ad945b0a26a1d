"""Sentences as JSON values, to pass between processes of one installation."""

from dataclasses import fields
from operator import attrgetter
from typing import Any

from torchwsd.corpus.sentence import Reading, Sentence, Token

_token_values = attrgetter(*(field.name for field in fields(Token)))
_sentence_values = attrgetter(*(field.name for field in fields(Sentence)[1:]))
_TUPLES = [place for place, field in enumerate(fields(Token)) if isinstance(field.default, tuple)]


def pack(sentence: Sentence) -> list[Any]:
    return [list(map(_token_values, sentence.tokens)), *_sentence_values(sentence)]


def unpack(packed: list[Any]) -> Sentence:
    """The sentence, from `pack`'s value after its trip through JSON."""
    tokens, *rest = packed
    for values in tokens:
        for place in _TUPLES:
            values[place] = tuple(values[place])
    sentence = Sentence([Token(*values) for values in tokens], *rest)
    for token in sentence.tokens:
        token.readings = tuple(map(Reading._make, token.readings))
    return sentence
