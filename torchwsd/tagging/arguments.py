"""Checking what a caller hands to a tagger, and finding the word that is asked for."""

import re
from numbers import Integral, Real

from torchwsd.errors import UsageError
from torchwsd.text import prose_only


def check_options(top_k: int | None, min_probability: float = 0.0, workers: int = 1) -> None:
    if top_k is not None and (not isinstance(top_k, Integral) or top_k < 1):
        raise UsageError(f"top_k must be a whole number, 1 or more, not {top_k!r}")
    if not isinstance(min_probability, Real) or not 0 <= min_probability <= 1:
        raise UsageError(f"the minimum probability must be from 0 to 1, not {min_probability!r}")
    if not isinstance(workers, Integral) or workers < 1:
        raise UsageError(f"workers must be 1 or more, not {workers!r}")


def require_text(text: object, number: int | None = None) -> str:
    """`number` is the text's place among several, from 0."""
    if isinstance(text, str):
        return text
    place = f" (the one at index {number})" if number else ""
    hint = "; for a list of words use tokens(), and for a list of texts pipe()" if isinstance(text, list) else ""
    raise UsageError(f"a text must be a str, not {type(text).__name__}{place}{hint}")


def whole_word(word: str) -> str:
    """A pattern for the word as it is written, and not as part of a longer one."""
    return rf"(?<![^\W_]){_letters(word)}(?![^\W_])"


def _letters(word: str) -> str:
    return r"\s+".join(map(re.escape, word.split()))


def locate(text: str, word: str | tuple[int, int], markup: str = "auto") -> tuple[int, int]:
    """The span of `word` in `text`: as a whole word if it stands so, else in any case, else anywhere.

    An occurrence in the prose goes before one inside markup.
    """
    if not isinstance(word, str):
        if not isinstance(word, tuple | list) or len(word) != 2 or not all(isinstance(at, Integral) for at in word):
            raise UsageError(f"a word is a str or its (start, end) in the text, not {word!r}")
        if not 0 <= word[0] < word[1] <= len(text):
            raise UsageError(f"the span {word} is not inside the text, which has {len(text)} characters")
        return word[0], word[1]
    # Scripts without spaces have no word boundaries to look for.
    patterns = [whole_word(word), f"(?i){whole_word(word)}", *([] if word.isascii() else [_letters(word)])]
    for searched in (prose_only(text, markup), text) if word.strip() else ():
        for pattern in patterns:
            if match := re.search(pattern, searched):
                return match.span()
    raise UsageError(f"{word!r} is not in the text; give the word as it is written there")
