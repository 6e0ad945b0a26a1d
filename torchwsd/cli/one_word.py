"""`torchwsd tag --word`: one word of a text, or of each of many, with no more parsed than its context."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from torchwsd.annotation import Annotation
from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.io.progress import notice
from torchwsd.output.tagged import Tagged
from torchwsd.tagger import Tagger
from torchwsd.tagging.arguments import locate, whole_word
from torchwsd.text import prose_only

_READ_AHEAD = 100_000  # characters after the word: enough to end its paragraph and any markup around it


def tag_in_text(tagger: Tagger, pieces: Iterable[str], word: str, markup: str, options: dict[str, Any]) -> Tagged:
    target = _target(word)
    text = _read_up_to(pieces, target, markup)
    start, end = locate(text, target, markup)
    sentences = tagger.analyzer.focus(text, start, end, markup=markup, multiwords=options["multiwords"])
    tagged = [(sentence, _only(found, start, end)) for sentence, found in tagger.annotate(sentences, **options)]
    if not any(any(annotations) for _, annotations in tagged):
        lack = "that probable" if options["min_probability"] else "in the dictionary"
        notice(f"{text[start:end]!r} has no sense {lack}")
    return tagged


def tag_in_rows(
    tagger: Tagger, rows: Iterable[tuple[int, str]], word: str, markup: str, options: dict[str, Any]
) -> Tagged:
    """Documents that lack the word are passed over, and counted in a notice."""
    target = _target(word)
    spans: deque[tuple[str, int, int]] = deque()

    def sentences() -> Iterator[Sentence]:
        lacking = first_lacking = 0
        for number, text in rows:
            try:
                start, end = locate(text, target, markup)
                context = tagger.analyzer.focus(text, start, end, markup=markup, multiwords=options["multiwords"])
            except UsageError:
                lacking, first_lacking = lacking + 1, first_lacking or number
                continue
            spans.append((str(number), start, end))
            for sentence in context:
                sentence.doc = str(number)
                yield sentence
        if lacking:
            notice(f"documents without {word!r}: {lacking:,}, of which the first is number {first_lacking}")

    for sentence, found in tagger.annotate(sentences(), **options):
        while spans[0][0] != sentence.doc:
            spans.popleft()
        yield sentence, _only(found, *spans[0][1:])


def _target(word: str) -> str | tuple[int, int]:
    span = re.fullmatch(r"(\d{1,18}):(\d{1,18})", word)
    return (int(span[1]), int(span[2])) if span else word


def _only(annotations: list[Annotation | None], start: int, end: int) -> list[Annotation | None]:
    return [a if a and a.start < end and start < a.end else None for a in annotations]


def _read_up_to(pieces: Iterable[str], target: str | tuple[int, int], markup: str) -> str:
    """The start of the text, to well past the target; all of it if the word is nowhere as it was given."""
    read, size, next_look = [], 0, 2 * _READ_AHEAD
    for piece in pieces:
        read.append(piece)
        size += len(piece)
        if size < next_look:
            continue
        if isinstance(target, str):
            found = re.search(whole_word(target), prose_only("".join(read), markup))
            end = found.end() if found else size
        else:
            end = target[1]
        if end + _READ_AHEAD <= size:
            break
        next_look = 2 * size
    return "".join(read)
