"""Text with its senses marked, as HTML that needs no script."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from torchwsd.io.escaping import escaped

SHOWN_SENSES = 5  # on a card, unless the user asks for another number

_LEVELS = ((0.8, "high", "80% or more"), (0.5, "medium", "50% to 80%"), (0.0, "low", "under 50%"))
_OTHER_LINE_END = re.compile("[\v\f\x85]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f]")


class Sense(Protocol):
    @property
    def sense(self) -> str: ...
    @property
    def synset(self) -> str: ...
    @property
    def gloss(self) -> str: ...
    @property
    def probability(self) -> float: ...


class Word(Sense, Protocol):
    @property
    def text(self) -> str: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def alternatives(self) -> Sequence[Sense]: ...


def as_text(text: str) -> str:
    """HTML that shows the text as it is, its own markup and control characters included."""
    return html.escape(text if text.isprintable() else escaped(_OTHER_LINE_END.sub("\n", text), _CONTROL))


def fragment(text: str, words: Iterable[Word]) -> str:
    """A whole view, to be placed inside another page."""
    parts, shown = [], 0
    for word in words:
        parts += [as_text(text[shown : word.start]), marked(word, SHOWN_SENSES)]
        shown = word.end
    view = style() + "".join(framed([*parts, as_text(text[shown:])]))
    # A str may hold half a surrogate pair, which no notebook can save. A written page spells it out in the same way.
    return view.encode(errors="backslashreplace").decode()


def style() -> str:
    from importlib.resources import files

    return f"<style>\n{files('torchwsd.display').joinpath('page.css').read_text(encoding='utf-8')}</style>"


def framed(content: Iterable[str]) -> Iterator[str]:
    """The content under its legend."""
    legend = " ".join(f'<span class="wsd-{level}">{label}</span>' for _, level, label in _LEVELS)
    # Notebooks would typeset what stands between two dollar signs, but for the last two classes.
    yield '<div class="wsd tex2jax_ignore mathjax_ignore">'
    yield f'<div class="wsd-legend">Point at a word or tab to it. Probability of its sense: {legend}</div>'
    yield '<div class="wsd-text" dir="auto">'
    yield from content
    yield "</div></div>"


def marked(word: Word, most_senses: int | None = None) -> str:
    """The word, underlined by its probability, with a card of its senses."""
    level = next((level for least, level, _ in _LEVELS if word.probability >= least), "low")
    senses: list[Sense] = [word, *word.alternatives]
    card = f'<span class="wsd-card" role="tooltip">{"".join(map(_sense, senses[:most_senses]))}</span>'
    return f'<span class="wsd-word wsd-{level}" tabindex="0">{as_text(word.text)}{card}</span>'


def _sense(sense: Sense) -> str:
    key = "" if sense.sense == sense.synset else f"<small>{as_text(sense.sense)}</small>"
    cells = (f"{sense.probability:.0%}", as_text(sense.synset) + key, as_text(sense.gloss))
    return '<span class="wsd-sense"><span>{}</span><span>{}</span><span>{}</span></span>'.format(*cells)
