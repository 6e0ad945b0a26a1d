"""Parsing the sentences of a corpus, whose tokens or spans are given."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from torchwsd.corpus import Sentence, Token
from torchwsd.errors import DataError
from torchwsd.text.chunks import LONGEST_CHUNK, chunks
from torchwsd.text.cleaning import Normalized, Span, normalize, write_prose
from torchwsd.text.parsing.cache import cache_path, load_parses, store_parses
from torchwsd.text.parsing.parse import Parse, Passage
from torchwsd.text.parsing.pipeline import BATCH_CHARACTERS, Pipeline

_FEWEST_CACHED = 500  # characters: a file for every shorter document would only litter the cache
_LONGEST_WHOLE = 20_000  # characters: a longer text with marked spans is analysed in parts


class Prepared(NamedTuple):
    """A corpus sentence as a passage, with the place in it of each given token."""

    sentence: Sentence
    passage: Passage
    given: list[Token]
    spans: list[Span]
    normalized: Normalized | None  # where the sentence is running text
    offset: int = 0  # where it begins, if it is a part of a long text


def parse_corpus(
    pipeline: Pipeline, sentences: Iterable[Sentence], cache: bool
) -> Iterator[tuple[Prepared, Parse | None]]:
    """Each sentence with its parse, or with None if the pipeline has nothing to add to its tokens."""
    waiting: list[Prepared] = []
    size = 0
    for _, group in groupby(sentences, key=lambda sentence: (sentence.source, sentence.doc)):
        document = [_prepare(*part, pipeline.language) for sentence in group for part in _parts(sentence)]
        length = sum(len(item.passage.text) for item in document)
        cached = cache and length >= _FEWEST_CACHED and not pipeline.is_blank
        if cached or size >= BATCH_CHARACTERS:
            yield from _parse_now(pipeline, waiting)
            waiting, size = [], 0
        if cached:
            yield from zip(document, _parse_cached(pipeline, [item.passage for item in document]), strict=True)
        else:
            waiting += document
            size += length
    yield from _parse_now(pipeline, waiting)


def _parse_now(pipeline: Pipeline, items: Sequence[Prepared]) -> Iterator[tuple[Prepared, Parse | None]]:
    needed = [not (pipeline.is_blank and item.sentence.tokenized) for item in items]
    parses = iter(pipeline.parse([item.passage for item, need in zip(items, needed, strict=True) if need]))
    return ((item, next(parses) if need else None) for item, need in zip(items, needed, strict=True))


def _parse_cached(pipeline: Pipeline, passages: Sequence[Passage]) -> list[Parse]:
    path = cache_path(pipeline.fingerprint, passages)
    parses = load_parses(path, passages)
    if parses is None:
        parses = pipeline.parse(passages)
        store_parses(path, parses)
    return parses


def _parts(sentence: Sentence) -> Iterator[tuple[Sentence, int]]:
    """A long text with marked spans, cut as plain text is but never inside a span; each part with its offset."""
    text = sentence.text
    if sentence.tokenized or len(text) <= _LONGEST_WHOLE:
        yield sentence, 0
        return
    marked = sorted(sentence.tokens, key=lambda token: token.start)
    _check_spans(sentence, marked, [(token.start, min(token.end, len(text))) for token in marked])
    if long := next((token for token in marked if token.end - token.start > LONGEST_CHUNK), None):
        raise _span_error(sentence, long, f"is over {LONGEST_CHUNK:,} characters long")
    start = taken = number = 0
    for end in [*(chunk.offset for chunk in chunks([(0, text)], "none") if chunk.offset), len(text)]:
        first = taken
        while taken < len(marked) and marked[taken].start < end:
            end, taken = max(end, marked[taken].end), taken + 1
        if first < taken or text[start:end].strip():
            tokens = [replace(t, start=t.start - start, end=t.end - start) for t in marked[first:taken]]
            number += 1
            yield replace(sentence, tokens=tokens, text=text[start:end], id=f"{sentence.id}.p{number}"), start
        start = max(start, end)


def _prepare(sentence: Sentence, offset: int, language: str) -> Prepared:
    given, normalized = sentence.tokens, None
    if sentence.tokenized:
        text, spans = write_prose([token.text for token in given], language)
    else:
        given = sorted(given, key=lambda token: token.start)
        normalized = normalize(sentence.text, language)
        text, spans = normalized.text, [normalized.span_of(token.start, token.end) for token in given]
        _check_spans(sentence, given, spans)
    # A cut beside a space goes without saying.
    edges = {edge for span in spans for edge in span if 0 < edge < len(text)}
    cuts = tuple(sorted(edge for edge in edges if text[edge - 1] != " " != text[edge]))
    return Prepared(sentence, Passage(text, cuts, sentence.tokenized), given, spans, normalized, offset)


def _check_spans(sentence: Sentence, given: Sequence[Token], spans: Sequence[Span]) -> None:
    done = 0
    for token, (start, end) in zip(given, spans, strict=True):
        if start >= end or start < done:
            raise _span_error(sentence, token, "holds no word" if start >= end else "overlaps the one before")
        done = end


def _span_error(sentence: Sentence, token: Token, fault: str) -> DataError:
    place = f"{sentence.source}, line {token.line}: " if sentence.source else ""
    return DataError(f"{place}the span {token.start}:{token.end} {fault}; mark each word once, by its offsets")
