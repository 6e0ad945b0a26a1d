"""Parsing the sentences of a corpus, whose tokens or spans are given."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from torchwsd.corpus import Sentence, Token
from torchwsd.errors import DataError
from torchwsd.text.cleaning import Normalized, Span, normalize, write_prose
from torchwsd.text.parsing.cache import cache_path, load_parses, store_parses
from torchwsd.text.parsing.parse import Parse, Passage
from torchwsd.text.parsing.pipeline import BATCH_CHARACTERS, Pipeline

_FEWEST_CACHED = 500  # characters: a file for every shorter document would only litter the cache


class Prepared(NamedTuple):
    """A corpus sentence as a passage, with the place in it of each given token."""

    sentence: Sentence
    passage: Passage
    given: list[Token]
    spans: list[Span]
    normalized: Normalized | None  # where the sentence is running text


def parse_corpus(
    pipeline: Pipeline, sentences: Iterable[Sentence], cache: bool
) -> Iterator[tuple[Prepared, Parse | None]]:
    """Each sentence with its parse, or with None if the pipeline has nothing to add to its tokens."""
    waiting: list[Prepared] = []
    size = 0
    for _, group in groupby(sentences, key=lambda sentence: (sentence.source, sentence.doc)):
        document = [_prepare(sentence, pipeline.language) for sentence in group]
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


def _prepare(sentence: Sentence, language: str) -> Prepared:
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
    return Prepared(sentence, Passage(text, cuts, sentence.tokenized), given, spans, normalized)


def _check_spans(sentence: Sentence, given: Sequence[Token], spans: Sequence[Span]) -> None:
    done = 0
    for token, (start, end) in zip(given, spans, strict=True):
        if start >= end or start < done:
            place = f"{sentence.source}, line {token.line}: " if sentence.source else ""
            fault = "holds no word" if start >= end else "overlaps the one before"
            raise DataError(f"{place}the span {token.start}:{token.end} {fault}; mark each word once, by its offsets")
        done = end
