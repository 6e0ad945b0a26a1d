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
    for start, end, replacement in [*edits, Edit(len(text), len(text), "")]:
        edited += text[done:start]
        starts += range(done, start)
        ends += range(done + 1, start + 1)
        if replacement == STAND_IN:
            replacement = _stand_in(edited, text[end : end + 1])
            stand_ins.append((start, end))
        edited += replacement
        starts += [start] * len(replacement)
        ends += [end] * len(replacement)
        done = end
    inner = normalize(edited, language)
    outer = Normalized(inner.text, [starts[at] for at in inner.starts], [ends[at - 1] for at in inner.ends])
    return outer, [outer.span_of(*span) for span in stand_ins]


def _stand_in(before: str, after: str) -> str:
    opens = not before or before.isspace() or _ENDS_SENTENCE.search(before[-12:])
    word = _STAND_IN_WORD.capitalize() if opens else _STAND_IN_WORD
    left = "" if before[-1:] in "([\"'“‘" else " "
    right = "" if after in ".,;:?!)]\"'”’" else " "
    return left + word + right
