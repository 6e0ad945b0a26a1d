"""What every writer is given."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from torchwsd.corpus import Sentence
from torchwsd.io.escaping import escaped

if TYPE_CHECKING:
    from torchwsd.annotation import Annotation

# Sentences, each with an annotation or None for every token.
Tagged = Iterable[tuple[Sentence, Sequence["Annotation | None"]]]

# Escape sequences and direction overrides in a user's text would act on the terminal.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def annotations_of(tagged: Tagged) -> Iterator[tuple[Sentence, "Annotation"]]:
    for sentence, annotations in tagged:
        yield from ((sentence, annotation) for annotation in annotations if annotation is not None)


def spaces_after(sentence: Sentence) -> list[str]:
    """For each token "" if the next one touches it, else " "."""
    touching = [token.end >= 0 and token.end == following.start for token, following in pairwise(sentence.tokens)]
    return ["" if touches else " " for touches in [*touching, False][: len(sentence.tokens)]]


def visible(text: str) -> str:
    """The text on one line, with each control character spelled out."""
    return text if text.isprintable() else escaped(text, _INVISIBLE)


def one_line(text: str) -> str:
    return " ".join(text.split())
