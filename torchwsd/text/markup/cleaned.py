"""A paragraph as the parser reads it: edited, normalised, and with the way back to the original."""

import re
from collections.abc import Sequence

from torchwsd.text.cleaning import Normalized, Span, normalize
from torchwsd.text.markup.cursor import STAND_IN, Edit

# The tagger takes it for a noun. A real word would colour its neighbours' senses, and a letter is taken for a symbol.
_STAND_IN_WORD = "xyz"
_ENDS_SENTENCE = re.compile(r"(?:[a-z]{2}[.?!][\"”’)]?\s*)\Z")


def clean(text: str, edits: Sequence[Edit], language: str) -> tuple[Normalized, list[Span]]:
    """The cleaned text, and where in it the stand-ins are."""
    if not edits:
        return normalize(text, language), []
    edited, done = "", 0
    starts: list[int] = []
    ends: list[int] = []
    stand_ins = []
    for place, (start, end, replacement) in enumerate([*edits, Edit(len(text), len(text), "")]):
        edited += text[done:start]
        starts += range(done, start)
        ends += range(done + 1, start + 1)
        if replacement == STAND_IN:
            replacement = _stand_in(edited, _next_character(text, edits, place))
            stand_ins.append((start, end))
        edited += replacement
        starts += [start] * len(replacement)
        ends += [end] * len(replacement)
        done = end
    inner = normalize(edited, language)
    outer = Normalized(inner.text, [starts[at] for at in inner.starts], [ends[at - 1] for at in inner.ends])
    return outer, [outer.span_of(*span) for span in stand_ins]


def _next_character(text: str, edits: Sequence[Edit], place: int) -> str:
    """The character that is read after the edit at `place`."""
    at = edits[place][1]
    for later in range(place + 1, len(edits)):
        start, end, replacement = edits[later]
        if start > at:
            break
        if replacement:
            return replacement[0]
        at = end
    return text[at : at + 1]


def _stand_in(before: str, after: str) -> str:
    """Spaced and capitalised as a word in its place would be."""
    opens = not before or before.isspace() or _ENDS_SENTENCE.search(before[-12:])
    word = _STAND_IN_WORD.capitalize() if opens else _STAND_IN_WORD
    left = "" if before[-1:] in "([\"'“‘-/" else " "
    right = "" if after in ".,;:?!)]\"'”’-/" else " "
    return left + word + right
