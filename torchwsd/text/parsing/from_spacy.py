"""Reading a Doc that someone else's pipeline has parsed."""

from bisect import bisect_left, bisect_right
from typing import TYPE_CHECKING

from torchwsd.corpus import ROOT
from torchwsd.errors import UsageError
from torchwsd.text.chunks import Chunk
from torchwsd.text.cleaning import Normalized
from torchwsd.text.markup import STAND_IN
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.parsing.pipeline import Pipeline

if TYPE_CHECKING:
    from spacy.tokens import Doc


def require_annotations(doc: "Doc", pipeline: Pipeline) -> None:
    """A model needs of a Doc what its own pipeline gave it in training."""
    needs = {"tagger": "TAG", "parser": "DEP"}
    missing = [name for name, field in needs.items() if name in pipeline.components and not doc.has_annotation(field)]
    if missing:
        raise UsageError(
            f"torchwsd needs a {' and a '.join(missing)} before it in the pipeline; "
            f"add it last to a pipeline such as {pipeline.name}, with {' and '.join(missing)} enabled"
        )


def read_foreign(whole: Parse, chunk: Chunk, normalized: Normalized) -> Parse | None:
    """A chunk's part of the Doc's parse, over the normalised text and without the tokens that are only blanks.

    None if the Doc's words do not fit the chunk's markup. They fit a URL that is one word.
    """
    words = range(bisect_right(whole.ends, chunk.offset), bisect_left(whole.starts, chunk.end))
    spans = {word: (whole.starts[word] - chunk.offset, whole.ends[word] - chunk.offset) for word in words}
    visible = {span for word, span in spans.items() if not whole.form(word, word + 1).isspace()}
    if any(start < 0 or end > len(chunk.text) for start, end in visible):
        return None
    if any(replacement != STAND_IN or (start, end) not in visible for start, end, replacement in chunk.edits):
        return None
    kept, starts, ends = [], [], [0]
    for word, span in spans.items():
        start, end = normalized.span_of(*span)
        if ends[-1] <= start < end:
            kept.append(word)
            starts.append(start)
            ends.append(end)
    heads = None
    if whole.heads is not None:
        place = {word: index for index, word in enumerate(kept)} | {ROOT: ROOT}
        heads = []
        for word in kept:
            head = whole.heads[word]
            while head not in place:
                head = whole.heads[head]
            heads.append(place[head])
    columns = (whole.tags, whole.pos, whole.lemmas, whole.relations)
    tags, pos, lemmas, relations = ([column[word] for word in kept] for column in columns)
    inside = whole.sentence_starts[slice(*(bisect_left(whole.sentence_starts, at) for at in (words.start, words.stop)))]
    openings = sorted({0, *(bisect_left(kept, word) for word in inside)} - {len(kept)})
    return Parse(normalized.text, starts, ends[1:], tags, pos, lemmas, relations, heads, openings)
