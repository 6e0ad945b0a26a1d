"""The text with its senses marked: one page that needs no other file and no script, or a fragment for a notebook."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, TextIO

from torchwsd.output.tagged import Tagged, annotations_of, spaces_after

if TYPE_CHECKING:
    from torchwsd.annotation import Alternative, Annotation

SHOWN_SENSES = 5  # on a card, unless the user asks for another number

_LEVELS = ((0.8, "high", "80% or more"), (0.5, "medium", "50% to 80%"), (0.0, "low", "under 50%"))
_HEAD = """<!DOCTYPE html>
<html>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Word senses</title>
<style>body {{ max-width: 49em; margin: 2em auto; padding: 0 1em; }}</style>
{style}
</head>
<body>
"""


class Transcript:
    """Passes the pieces of a document on to the tagger, and keeps what the page has not shown yet."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self._pieces = pieces
        self._unseen: list[str] = []  # the tagger may read from another thread
        self._held, self._held_from, self._shown = "", 0, 0

    def __iter__(self) -> Iterator[str]:
        for piece in self._pieces:
            self._unseen.append(piece)
            yield piece

    def take(self, end: int | None = None) -> str:
        """The text from where the last call stopped up to the offset `end`, or all that has passed."""
        while self._unseen and (end is None or end > self._held_from + len(self._held)):
            self._held = self._held[self._shown - self._held_from :] + self._unseen.pop(0)
            self._held_from = self._shown
        text = self._held[self._shown - self._held_from : None if end is None else end - self._held_from]
        self._shown += len(text)
        return text


def write(tagged: Tagged, out: TextIO, transcript: Transcript | None = None) -> None:
    """A page. Raw text is shown exactly, from its `transcript`; a corpus is shown one sentence a line."""
    out.write(_HEAD.format(style=_style()))
    out.writelines(_view(_corpus(tagged) if transcript is None else _running_text(tagged, transcript)))
    out.write("\n</body>\n</html>\n")


def fragment(text: str, annotations: Iterable["Annotation"]) -> str:
    """The same view, to be placed inside another page."""
    parts, shown = [], 0
    for annotation in annotations:
        parts += [escape(text[shown : annotation.start]), _word(annotation, SHOWN_SENSES)]
        shown = annotation.end
    view = _style() + "".join(_view([*parts, escape(text[shown:])]))
    # A str may hold half a surrogate pair, which no notebook can save. A written page spells it out in the same way.
    return view.encode(errors="backslashreplace").decode()


def _style() -> str:
    return f"<style>\n{files('torchwsd.output').joinpath('page.css').read_text(encoding='utf-8')}</style>"


def _view(content: Iterable[str]) -> Iterator[str]:
    legend = " ".join(f'<span class="wsd-{level}">{label}</span>' for _, level, label in _LEVELS)
    # Notebooks would typeset what stands between two dollar signs, but for the last two classes.
    yield '<div class="wsd tex2jax_ignore mathjax_ignore">'
    yield f'<div class="wsd-legend">Point at a word or tab to it. Probability of its sense: {legend}</div>'
    yield '<div class="wsd-text" dir="auto">'
    yield from content
    yield "</div></div>"


def _running_text(tagged: Tagged, transcript: Transcript) -> Iterator[str]:
    for sentence, annotations in tagged:
        for _, annotation in annotations_of([(sentence, annotations)]):
            yield escape(transcript.take(annotation.start)) + _word(annotation)
            transcript.take(annotation.end)
        if sentence.tokens:  # or a long stretch without senses would pile up
            yield escape(transcript.take(sentence.tokens[-1].end))
    yield escape(transcript.take())


def _corpus(tagged: Tagged) -> Iterator[str]:
    document = None
    for sentence, annotations in tagged:
        if document != (document := (sentence.source, sentence.doc)) and sentence.doc:
            yield f"<h2>{escape(sentence.doc)}</h2>"
        for token, annotation, space in zip(sentence.tokens, annotations, spaces_after(sentence), strict=True):
            yield (escape(token.text) if annotation is None else _word(annotation)) + space
        yield "\n"


def _word(annotation: "Annotation", most_senses: int | None = None) -> str:
    level = next((level for least, level, _ in _LEVELS if annotation.probability >= least), "low")
    senses: list[Annotation | Alternative] = [annotation, *annotation.alternatives]
    card = f'<span class="wsd-card" role="tooltip">{"".join(map(_sense, senses[:most_senses]))}</span>'
    return f'<span class="wsd-word wsd-{level}" tabindex="0">{escape(annotation.text)}{card}</span>'


def _sense(sense: "Annotation | Alternative") -> str:
    key = "" if sense.sense == sense.synset else f"<small>{escape(sense.sense)}</small>"
    cells = (f"{sense.probability:.0%}", escape(sense.synset) + key, escape(sense.gloss))
    return '<span class="wsd-sense"><span>{}</span><span>{}</span><span>{}</span></span>'.format(*cells)
