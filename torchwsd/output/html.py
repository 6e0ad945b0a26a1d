"""One page with the text and its senses marked, which needs no other file and no script."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TextIO

from torchwsd.display.marked_text import SHOWN_SENSES, as_text, fragment, framed, marked, style
from torchwsd.output.tagged import Tagged, spaces_after

__all__ = ["SHOWN_SENSES", "Rows", "Transcript", "fragment", "write"]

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
        self._pieces = iter(pieces)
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


class Rows:
    """Passes numbered documents on to the tagger, and keeps those that the page has not shown yet."""

    def __init__(self, rows: Iterable[tuple[int, str]]) -> None:
        self._rows = rows
        self.unseen: deque[tuple[int, str]] = deque()

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for row in self._rows:
            self.unseen.append(row)
            yield row


def write(tagged: Tagged, out: TextIO, transcript: Transcript | Rows | None = None) -> None:
    """A page. Raw text is shown exactly, from its `transcript`; a corpus is shown one sentence a line."""
    if transcript is None:
        content = _corpus(tagged)
    else:
        content = _rows(tagged, transcript) if isinstance(transcript, Rows) else _running_text(tagged, transcript)
    out.write(_HEAD.format(style=style()))
    out.writelines(framed(content))
    out.write("\n</body>\n</html>\n")


def _running_text(tagged: Tagged, transcript: Transcript) -> Iterator[str]:
    for sentence, annotations in tagged:
        for annotation in filter(None, annotations):
            yield as_text(transcript.take(annotation.start)) + marked(annotation)
            transcript.take(annotation.end)
        if sentence.tokens:  # or a long stretch without senses would pile up
            yield as_text(transcript.take(sentence.tokens[-1].end))
    yield as_text(transcript.take())
    for _ in transcript:  # what the tagger had no need to read
        yield as_text(transcript.take())


def _rows(tagged: Tagged, rows: Rows) -> Iterator[str]:
    def untagged(until: int | None) -> Iterator[str]:
        while rows.unseen and rows.unseen[0][0] != until:
            number, text = rows.unseen.popleft()
            yield f"<h2>{number}</h2>{as_text(text)}\n"

    for document, sentences in groupby(tagged, key=lambda each: each[0].doc):
        yield from untagged(int(document))
        number, text = rows.unseen.popleft()
        transcript = Transcript([text])
        deque(transcript, maxlen=0)
        yield f"<h2>{number}</h2>"
        yield from _running_text(sentences, transcript)
        yield "\n"
    yield from untagged(None)


def _corpus(tagged: Tagged) -> Iterator[str]:
    document = None
    for sentence, annotations in tagged:
        if document != (document := (sentence.source, sentence.doc)) and sentence.doc:
            yield f"<h2>{as_text(sentence.doc)}</h2>"
        for token, annotation, space in zip(sentence.tokens, annotations, spaces_after(sentence), strict=True):
            yield (as_text(token.text) if annotation is None else marked(annotation)) + space
        yield "\n"
