"""Many documents as one stream of sentences, and back to one list of annotations for each."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from torchwsd.annotation import Annotations
from torchwsd.errors import TorchWSDError
from torchwsd.tagging.annotating import Tagged
from torchwsd.tagging.arguments import require_text

_Stream = Callable[[Iterable[tuple[int, str]]], Iterator[Tagged]]

MOST_WAITING_TEXTS = 10_000


def up_to_fault(pieces: Iterable[tuple[int, str]], stream: _Stream) -> Iterator[Tagged]:
    """Tag all that comes before a fault in the input, wherever batches happen to end, and only then raise it."""
    faults: list[TorchWSDError] = []
    yield from stream(_sound(pieces, faults))
    if faults:
        raise faults[0]


def _sound(pieces: Iterable[tuple[int, str]], faults: list[TorchWSDError]) -> Iterator[tuple[int, str]]:
    try:
        yield from pieces
    except TorchWSDError as fault:
        faults.append(fault)


def by_text(texts: Iterable[str], stream: _Stream, may_restart: bool) -> Iterator[Annotations]:
    """Blank texts fill no batch, so an endless run of them is cut, if the `stream` is cheap to start again."""
    rest = enumerate(texts)
    for first in rest:
        yield from _collected(chain([first], islice(rest, MOST_WAITING_TEXTS if may_restart else None)), stream)


def _collected(texts: Iterable[tuple[int, str]], stream: _Stream) -> Iterator[Annotations]:
    waiting: deque[tuple[int, Annotations]] = deque()
    faults: list[TorchWSDError] = []

    def passed_on() -> Iterator[tuple[int, str]]:
        for number, text in texts:
            waiting.append((number, Annotations(text=require_text(text, number))))
            yield number, text

    for sentence, annotations in stream(_sound(passed_on(), faults)):
        # Blank texts have no sentence, and are complete as soon as a later one shows.
        while waiting[0][0] < int(sentence.doc):
            yield waiting.popleft()[1]
        waiting[0][1].extend(filter(None, annotations))
    yield from (found for _, found in waiting)
    if faults:
        raise faults[0]
