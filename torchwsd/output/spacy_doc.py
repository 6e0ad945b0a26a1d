"""Annotations inside a spaCy Doc, and the extensions that read them.

They are plain lists, stored twice: in the span group's `attrs`, which a DocBin keeps, and in `user_data`, which
`Doc.from_docs` keeps. Where both are lost, a span still has its sense and synset as its `kb_id_` and `label_`.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any

from spacy.tokens import Doc, Span, SpanGroup, Token

from torchwsd.annotation import CONCEPT_FIELDS, Alternative, Annotation

SPANS_KEY = "senses"

_OWN_NAME = "torchwsd"  # the one extension that no other library will have taken
_FIELDS = ("sense", "synset", "gloss", "probability", "alternatives", "lemma", "pos", *CONCEPT_FIELDS)
_SPAN_FIELDS = {"sense": "kb_id_", "synset": "label_"}
# A row holds a span's start and end, these values and the alternatives, which is where those of version 0.1 end;
# then how far into the span the word starts, and the concept.
_values = attrgetter("text", "lemma", "pos", "sense", "synset", "gloss", "probability")
_concept = attrgetter(*CONCEPT_FIELDS)


def mark(doc: Doc, annotations: Iterable[Annotation]) -> None:
    """Put the annotations, which are in order, in place of any earlier ones."""
    for key in [key for key in doc.user_data if isinstance(key, tuple) and key[:2] == ("._.", _OWN_NAME)]:
        del doc.user_data[key]
    spans, rows = [], []
    for a in annotations:
        span = doc.char_span(a.start, a.end, label=a.synset, kb_id=a.sense, alignment_mode="expand")
        assert span is not None
        first, last = span.start_char, span.end_char
        alternatives = [[*other, *_concept(other)] for other in a.alternatives]
        # An annotation is less than its span where spaCy glued the word to markup.
        row = [first, last, *_values(a), alternatives, a.start - first, *_concept(a)]
        spans.append(span)
        rows.append(row)
        doc.user_data.setdefault(_key(span), []).append(row)
    doc.spans[SPANS_KEY] = SpanGroup(doc, name=SPANS_KEY, spans=spans, attrs={"annotations": rows})


def _key(span: Span) -> Any:
    """Shaped as the key of a token's extension, which spaCy shifts when it joins or cuts Docs."""
    return "._.", _OWN_NAME, span.start_char, None


def _covers(item: Token | Span, first: int, last: int) -> bool:
    return first <= item.idx < last if isinstance(item, Token) else (first, last) == (item.start_char, item.end_char)


def _start(item: Token | Span) -> int:
    return item.idx if isinstance(item, Token) else item.start_char


def _span(item: Token | Span) -> Span | None:
    """The span of the group that covers a token, or that is exactly a span."""
    group = item.doc.spans.get(SPANS_KEY, ())
    place = bisect_right(group, _start(item), key=attrgetter("start_char"))
    if not place or not _covers(item, group[place - 1].start_char, group[place - 1].end_char):
        return None
    return group[place - 1]


def _candidates(item: Token | Span) -> tuple[int, Sequence[Any]]:
    """Where the item's span starts, and the rows that start there."""
    group = item.doc.spans.get(SPANS_KEY)
    if group is not None and (rows := group.attrs.get("annotations")) is not None:
        end = bisect_right(rows, _start(item), key=itemgetter(0))
        first = rows[end - 1][0] if end else 0
        rows = rows[bisect_right(rows, first - 1, key=itemgetter(0)) : end]
        return first, [row for row in rows if _covers(item, *row[:2])]
    span = _span(item)
    return (0, ()) if span is None else (span.start_char, item.doc.user_data.get(_key(span), ()))


def _annotation(item: Token | Span) -> Annotation | None:
    first, rows = _candidates(item)
    if not rows:
        return None
    # Two words may lie in one of spaCy's tokens. A span's `kb_id_` says which is meant.
    row = next((row for row in rows if isinstance(item, Span) and row[5] == item.kb_id_), rows[0])
    text, lemma, pos, sense, synset, gloss, probability, alternatives = row[2:10]
    inset, offset, ili, supersense, synonyms = row[10:] or (0, None, None, None, ())
    where = text, first + inset, first + inset + len(text), lemma, pos
    others, concept = tuple(Alternative(*other) for other in alternatives), (offset, ili, supersense, tuple(synonyms))
    return Annotation(*where, sense, synset, gloss, probability, others, "", *concept)


def _field(name: str, item: Token | Span) -> Any:
    if (annotation := _annotation(item)) is None and name in _SPAN_FIELDS:
        span = _span(item)
        return getattr(span, _SPAN_FIELDS[name]) if span is not None and span.kb_id else None
    return getattr(annotation, name, None)


def add_extensions() -> None:
    """Define `._.sense` and its kin, as adding the component does. Call it to read stored Docs without a model.

    A name that the host has taken stays the host's. `._.torchwsd` is always the annotation.
    """
    getters: dict[str, Any] = {
        _OWN_NAME: _annotation,
        "annotation": _annotation,
        **{name: partial(_field, name) for name in _FIELDS},
    }
    for owner in (Token, Span):
        for name, getter in getters.items():
            if not owner.has_extension(name):
                owner.set_extension(name, getter=getter)
