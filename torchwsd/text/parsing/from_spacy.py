"""Reading a Doc that someone else's pipeline has parsed."""

from bisect import bisect_left
from typing import TYPE_CHECKING

from torchwsd.corpus import ROOT
from torchwsd.errors import UsageError
from torchwsd.text.cleaning import Normalized, normalize
from torchwsd.text.parsing.parse import Parse, read_docs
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


def read_foreign(doc: "Doc", text: str, language: str) -> tuple[Normalized, Parse]:
    """The Doc's parse over its normalised text, without the tokens that are only blanks."""
    normalized = normalize(text, language)
    (whole,) = read_docs([doc], [text])
    kept, starts, ends = [], [], [0]
    for word, span in enumerate(zip(whole.starts, whole.ends, strict=True)):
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
    openings = sorted({bisect_left(kept, word) for word in whole.sentence_starts} - {len(kept)})
    return normalized, Parse(normalized.text, starts, ends[1:], tags, pos, lemmas, relations, heads, openings)
