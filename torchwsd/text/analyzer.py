"""One analysis for corpora and raw text, so that a model meets in use what it met in training."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, cast

from torchwsd.corpus import Sentence, Token
from torchwsd.errors import DataError
from torchwsd.inventory import Inventory
from torchwsd.progress import progress
from torchwsd.text.cache import cache_path, load_parses, store_parses
from torchwsd.text.chunks import Chunk, chunks
from torchwsd.text.english import EnglishLexicon
from torchwsd.text.lexicon import Lexicon
from torchwsd.text.nodes import Unit, build_tokens, copy_given, read_given, units_around, word_ranges
from torchwsd.text.normalize import Normalized, Span, normalize, write_prose
from torchwsd.text.parse import Parse, Passage
from torchwsd.text.pipeline import Pipeline

_READ_AHEAD = 20_000  # characters
_FEWEST_CACHED = 500  # characters: a shorter document is parsed faster than a file is written


class _Prepared(NamedTuple):
    """A corpus sentence as a passage, with the place in it of each given token."""

    sentence: Sentence
    passage: Passage
    given: list[Token]
    spans: list[Span]
    normalized: Normalized | None


class Analyzer:
    """Finds the words, lemmas, tags, trees and candidate senses of text. It may be shared between threads.

    `pipeline` is the name or the folder of a spaCy pipeline, or "blank:xx" for the tokenizer of language xx alone.
    """

    def __init__(self, inventory: Inventory, pipeline: str) -> None:
        self.inventory = inventory
        self._pipeline = Pipeline(str(pipeline))

    @cached_property
    def _lexicon(self) -> Lexicon:
        if self.inventory.kind == "wordnet":
            return EnglishLexicon(cast(Any, self.inventory))
        return Lexicon(self.inventory, self._pipeline.language)

    def identity(self) -> dict[str, Any]:
        """JSON whose "name" makes this analyzer again."""
        return self._pipeline.identity()

    def analyze(self, sentences: Iterable[Sentence], cache: bool = True) -> list[Sentence]:
        """Analysed copies of corpus sentences. A target's given lemma and part of speech choose its candidates."""
        analysed: list[Sentence] = []
        with progress(None, "analysing", unit=" sentences") as bar:
            for item, parse in self._parsed(sentences, cache):
                analysed.append(self._given_tokens(item.sentence) if parse is None else self._assemble(item, parse))
                bar.update()
        return analysed

    def _parsed(self, sentences: Iterable[Sentence], cache: bool) -> Iterator[tuple[_Prepared, Parse | None]]:
        """Each sentence with its parse. Short documents are parsed together, and the others cached one by one."""
        waiting: list[_Prepared] = []
        size = 0
        for _, group in groupby(sentences, key=lambda sentence: (sentence.source, sentence.doc)):
            document = [self._prepare(sentence) for sentence in group]
            length = sum(len(item.passage.text) for item in document)
            if cache and length >= _FEWEST_CACHED and not self._pipeline.is_blank:
                yield from self._parse_now(waiting)
                yield from zip(document, self._parse_cached([item.passage for item in document]), strict=True)
                waiting, size = [], 0
                continue
            waiting += document
            size += length
            if size >= _READ_AHEAD:
                yield from self._parse_now(waiting)
                waiting, size = [], 0
        yield from self._parse_now(waiting)

    def _parse_now(self, items: Sequence[_Prepared]) -> Iterator[tuple[_Prepared, Parse | None]]:
        needed = [not (self._pipeline.is_blank and item.sentence.tokenized) for item in items]
        parses = iter(self._pipeline.parse([item.passage for item, need in zip(items, needed, strict=True) if need]))
        return ((item, next(parses) if need else None) for item, need in zip(items, needed, strict=True))

    def _parse_cached(self, passages: Sequence[Passage]) -> list[Parse]:
        path = cache_path(self._pipeline.fingerprint, passages)
        parses = load_parses(path, passages)
        if parses is None:
            parses = self._pipeline.parse(passages)
            store_parses(path, parses)
        return parses

    def _prepare(self, sentence: Sentence) -> _Prepared:
        given, normalized = sentence.tokens, None
        if sentence.tokenized:
            text, spans = write_prose([token.text for token in given], self._pipeline.language)
        else:
            given = sorted(given, key=lambda token: token.start)
            normalized = normalize(sentence.text, self._pipeline.language)
            text, spans = normalized.text, [normalized.span_of(token.start, token.end) for token in given]
            _check_spans(sentence, given, spans)
        # A cut beside a space goes without saying.
        edges = {edge for span in spans for edge in span if 0 < edge < len(text)}
        cuts = tuple(sorted(edge for edge in edges if text[edge - 1] != " " != text[edge]))
        return _Prepared(sentence, Passage(text, cuts, sentence.tokenized), given, spans, normalized)

    def _assemble(self, item: _Prepared, parse: Parse) -> Sentence:
        sentence, lexicon = item.sentence, self._lexicon
        ranges = word_ranges(parse, item.spans)
        units = [read_given(lexicon, parse, words, given) for words, given in zip(ranges, item.given, strict=True)]
        if item.normalized is None:
            tokens = marked = build_tokens(parse, units)
            if sentence.has_tree:
                for token, given in zip(tokens, item.given, strict=True):
                    token.head, token.relation = given.head, given.relation
        else:
            firsts = {first for first, _ in ranges}
            units = list(units_around(lexicon, parse, (0, len(parse)), units))
            tokens = _restore(build_tokens(parse, units), item.normalized, sentence.text, 0)
            marked = [token for token, unit in zip(tokens, units, strict=True) if unit[0] in firsts]
        for token, given in zip(marked, item.given, strict=True):
            copy_given(token, given, self.inventory)
        return replace(sentence, tokens=tokens, tokenized=True)

    def _given_tokens(self, sentence: Sentence) -> Sentence:
        """Without a trained pipeline, the corpus's own tags and trees are all there is."""
        tokens, has_tree = [], sentence.has_tree
        for given in sentence.tokens:
            entry = self._lexicon.target(given.lemma, given.pos) if given.lemma else None
            if not (entry and (given.id or given.senses)):
                entry = self._lexicon.word(given.text, given.lemma, given.pos)
            lemma, pos, candidates = entry or ((given.lemma or given.text).lower(), given.pos, ())
            token = Token(given.text, lemma, pos, given.tag or given.pos, candidates=candidates)
            if has_tree:
                token.head, token.relation = given.head, given.relation
            copy_given(token, given, self.inventory)
            tokens.append(token)
        return replace(sentence, tokens=tokens)

    def split(self, pieces: Iterable[tuple[int, str]]) -> Iterator[Sentence]:
        """The sentences of raw text, lazily. Consecutive pieces with one number are one document, cut anywhere."""
        batch: list[Chunk] = []
        size = 0
        for chunk in chunks(pieces):
            batch.append(chunk)
            size += len(chunk.text)
            if size >= _READ_AHEAD:
                yield from self._split_chunks(batch)
                batch, size = [], 0
        yield from self._split_chunks(batch)

    def _split_chunks(self, batch: Sequence[Chunk]) -> Iterator[Sentence]:
        cleaned = [normalize(chunk.text, self._pipeline.language) for chunk in batch]
        parses = self._pipeline.parse([Passage(normalized.text) for normalized in cleaned])
        for chunk, normalized, parse in zip(batch, cleaned, parses, strict=True):
            yield from self._sentences(chunk, normalized, parse)

    def _sentences(
        self, chunk: Chunk, normalized: Normalized, parse: Parse, fixed: Sequence[Unit] = ()
    ) -> Iterator[Sentence]:
        for first, last in parse.sentences():
            inside = [unit for unit in fixed if first <= unit[0] < last]
            units = list(units_around(self._lexicon, parse, (first, last), inside))
            tokens = _restore(build_tokens(parse, units), normalized, chunk.text, chunk.offset)
            text = chunk.text[tokens[0].start - chunk.offset : tokens[-1].end - chunk.offset]
            yield Sentence(tokens, doc=str(chunk.document), text=text)


def _restore(tokens: list[Token], normalized: Normalized, original: str, offset: int) -> list[Token]:
    """Point tokens at the original text, which begins at `offset` in its document."""
    for token in tokens:
        start, end = normalized.starts[token.start], normalized.ends[token.end - 1]
        token.text, token.start, token.end = original[start:end], offset + start, offset + end
    return tokens


def _check_spans(sentence: Sentence, given: Sequence[Token], spans: Sequence[Span]) -> None:
    done = 0
    for token, (start, end) in zip(given, spans, strict=True):
        if start >= end or start < done:
            place = f"{sentence.source}, line {token.line}: " if sentence.source else ""
            fault = "holds no word" if start >= end else "overlaps the one before"
            raise DataError(f"{place}the span {token.start}:{token.end} {fault}; mark each word once, by its offsets")
        done = end
