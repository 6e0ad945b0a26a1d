"""What every writer is given."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from torchwsd.corpus import Sentence

if TYPE_CHECKING:
    from torchwsd.annotation import Annotation

# Sentences, each with an annotation or None for every token.
Tagged = Iterable[tuple[Sentence, Sequence["Annotation | None"]]]


def annotations_of(tagged: Tagged) -> Iterator[tuple[Sentence, "Annotation"]]:
    for sentence, annotations in tagged:
        yield from ((sentence, annotation) for annotation in annotations if annotation is not None)


def spaces_after(sentence: Sentence) -> list[str]:
    """For each token "" if the next one touches it, else " "."""
    touching = [token.end >= 0 and token.end == following.start for token, following in pairwise(sentence.tokens)]
    return ["" if touches else " " for touches in [*touching, False][: len(sentence.tokens)]]


def one_line(text: str) -> str:
    return " ".join(text.split())
