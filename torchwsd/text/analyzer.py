"""One analysis for corpora and raw text, so that a model meets in use what it met in training."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import starmap
from typing import TYPE_CHECKING, Any, NamedTuple

from torchwsd.corpus import Sentence, Token
from torchwsd.errors import UsageError
from torchwsd.inventory import Inventory
from torchwsd.inventory.wordnet import WordNet
from torchwsd.io.progress import progress
from torchwsd.text.chunks import Chunk, around, chunks
from torchwsd.text.cleaning import Normalized, Span, normalize
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.given import Column, given_tokens, read_tagged
from torchwsd.text.lexicon import Lexicon, Unit
from torchwsd.text.markup import clean, scan
from torchwsd.text.nodes import build_tokens, copy_given, read_given, units_around, word_ranges
from torchwsd.text.parsing.corpora import Prepared, parse_corpus
from torchwsd.text.parsing.from_spacy import read_foreign, require_annotations
from torchwsd.text.parsing.parse import Parse, Passage, read_docs
from torchwsd.text.parsing.pipeline import BATCH_CHARACTERS, Pipeline

if TYPE_CHECKING:
    from spacy.tokens import Doc

_CONTEXT = 5_000  # characters before a word that was asked about; by then a document's topic has faded


class _Paragraph(NamedTuple):
    chunk: Chunk
    normalized: Normalized
    stand_ins: list[Span]

    def passage(self, *spans: Span) -> Passage:
        """What to parse, with `spans` and the stand-ins as words of their own."""
        cuts = sorted({edge for span in (*spans, *self.stand_ins) for edge in span})
        return Passage(self.normalized.text.rstrip(" "), tuple(cuts))


class Analyzer:
    """Finds the words, lemmas, tags, trees and candidate senses of text. It may be shared between threads.

    `pipeline` is the name or the folder of a spaCy pipeline, or "blank:xx" for the tokenizer of language xx alone.
    With `readings`, an English word keeps all its plausible readings for the model to choose among; without, it gets
    the likeliest.
    """

    def __init__(self, inventory: Inventory, pipeline: str, readings: bool = False) -> None:
        self.inventory, self.readings = inventory, readings
        self.pipeline = Pipeline(str(pipeline), lambda: (lemma for lemma, _ in inventory.entries()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Analyzer, (self.inventory, self.pipeline.name, self.readings)

    @cached_property
    def lexicon(self) -> Lexicon:
        if isinstance(self.inventory, WordNet):
            return EnglishLexicon(self.inventory)
        return Lexicon(self.inventory, self.pipeline.language)

    def identity(self) -> dict[str, Any]:
        """JSON whose "name" makes this analyzer again."""
        return self.pipeline.identity()

    def analyze(self, sentences: Iterable[Sentence], cache: bool = True, *, multiwords: bool = True) -> list[Sentence]:
        """Analysed copies of corpus sentences. A target's given lemma and part of speech choose its candidates.

        A very long text with marked spans comes back as several sentences, whose offsets point into the whole.
        """
        analysed: list[Sentence] = []
        with progress(None, "analysing", unit=" sentences") as bar:
            for item, parse in parse_corpus(self.pipeline, sentences, cache):
                # A sense that is added to CoNLL-U must agree with its columns. Labelled data is read as in training.
                tagged = bool(item.sentence.lines) and not any(token.id or token.senses for token in item.given)
                analysed.append(self._assemble(item, parse, multiwords, tagged))
                bar.update()
        return analysed

    def words(self, words: Sequence[str], pos: Column = None, lemmas: Column = None) -> Sentence:
        """A sentence with one token for each word. A word's tag, universal or Penn, and lemma restrict its candidates.

        Offsets point into the sentence's `text`, which is the words with a space between them.
        """
        tokens, start = given_tokens(words, pos, lemmas, isinstance(self.inventory, WordNet)), 0
        for token in tokens:
            token.start, token.end = start, start + len(token.text)
            start = token.end + 1
        sentence = Sentence(tokens, text=" ".join(token.text for token in tokens))
        ((item, parse),) = parse_corpus(self.pipeline, [sentence], cache=False)
        return self._assemble(item, parse, multiwords=False, tagged=True)

    def _read(self, parse: Parse, words: Span, given: Token, multiwords: bool, tagged: bool) -> Unit:
        if given.id or given.senses:
            return read_given(self.lexicon, parse, words, given, self.readings)
        if tagged:
            return read_tagged(self.lexicon, parse, words, given, multiwords, self.readings)
        return self.lexicon.unit(parse, *words, self.readings, multiwords=multiwords)

    def _assemble(self, item: Prepared, parse: Parse | None, multiwords: bool, tagged: bool) -> Sentence:
        """With `tagged`, the lemmas and tags of all the given words count, and not only those of targets."""
        sentence, lexicon = item.sentence, self.lexicon
        if parse is None:
            return self._given_tokens(sentence)
        ranges = word_ranges(parse, item.spans)
        units = [self._read(parse, *word, multiwords, tagged) for word in zip(ranges, item.given, strict=True)]
        if item.normalized is None:
            tokens = marked = build_tokens(parse, units)
            if sentence.has_tree:
                for token, given in zip(tokens, item.given, strict=True):
                    token.head, token.relation = given.head, given.relation
        else:
            firsts = {first for first, _ in ranges}
            units = list(units_around(lexicon, parse, (0, len(parse)), units, multiwords, self.readings))
            tokens = _restore(build_tokens(parse, units), item.normalized, sentence.text, 0)
            marked = [token for token, unit in zip(tokens, units, strict=True) if unit.first in firsts]
        for token, given in zip(marked, item.given, strict=True):
            copy_given(token, given, self.inventory)
        for token in tokens if item.offset else ():
            token.start, token.end = token.start + item.offset, token.end + item.offset
        return replace(sentence, tokens=tokens, tokenized=True)

    def _given_tokens(self, sentence: Sentence) -> Sentence:
        """Without a trained pipeline, the corpus's own tags and trees are all there is."""
        tokens, has_tree = [], sentence.has_tree
        for given in sentence.tokens:
            entry = self.lexicon.target(given.lemma, given.pos) if given.lemma else None
            if not (entry and (given.id or given.senses)):
                entry = self.lexicon.word(given.text, given.lemma, given.pos)
            if not entry and (given.id or given.senses):
                entry = self.lexicon.target(given.text, given.pos)
            lemma, pos, candidates = entry or ((given.lemma or given.text).lower(), given.pos, ())
            token = Token(given.text, lemma, pos, given.tag or given.pos, candidates=candidates)
            if has_tree:
                token.head, token.relation = given.head, given.relation
            copy_given(token, given, self.inventory)
            tokens.append(token)
        return replace(sentence, tokens=tokens)

    def split(
        self, pieces: Iterable[tuple[int, str]], *, markup: str = "auto", multiwords: bool = True
    ) -> Iterator[Sentence]:
        """The sentences of raw text, lazily. Consecutive pieces with one number are one document, cut anywhere."""
        return self.split_chunks(chunks(pieces, markup), multiwords=multiwords)

    def split_chunks(self, chunks: Iterable[Chunk], *, multiwords: bool = True) -> Iterator[Sentence]:
        """The sentences of what `chunks` cut, which may have been through JSON since."""
        batch: list[_Paragraph] = []
        size = 0
        for chunk in starmap(Chunk, chunks):
            batch.append(self._clean(chunk))
            size += len(chunk.text)
            if size >= BATCH_CHARACTERS:
                yield from self._split_batch(batch, multiwords)
                batch, size = [], 0
        yield from self._split_batch(batch, multiwords)

    def from_doc(self, doc: "Doc", *, markup: str = "auto", multiwords: bool = True) -> list[Sentence]:
        """The sentences of a Doc, by its own tags and parse. Offsets index `doc.text`.

        A paragraph in which the Doc has taken markup for words is parsed again, since its tags are then of no use.
        """
        text = doc.text
        has_markup = any(edits for _, edits in scan([text], markup))
        if not text.strip():
            return []
        require_annotations(doc, self.pipeline)
        (whole,) = read_docs([doc], [text])
        paragraphs = list(map(self._clean, chunks([(0, text)], markup) if has_markup else [Chunk(0, 0, text)]))
        own = [read_foreign(whole, paragraph.chunk, paragraph.normalized) for paragraph in paragraphs]
        again = iter(
            self.pipeline.parse([p.passage() for p, parse in zip(paragraphs, own, strict=True) if parse is None])
        )
        return [
            sentence
            for paragraph, parse in zip(paragraphs, own, strict=True)
            for sentence in self._sentences(paragraph, next(again) if parse is None else parse, multiwords)
        ]

    def focus(
        self, text: str, start: int, end: int, *, markup: str = "auto", multiwords: bool = True
    ) -> list[Sentence]:
        """The sentences of the paragraph in which `text[start:end]` is one token, with candidates if it can have any.

        Some earlier paragraphs come first, as context. A span inside code or a tag is read as plain text.
        """
        if not (0 <= start < end <= len(text) and normalize(text[start:end], "").text.strip()):
            raise UsageError(f"the span {start}:{end} holds no word of the text, which has {len(text)} characters")
        before, chunk = around(text, (start, end), markup, _CONTEXT)
        if chunk is None:
            return self.focus(text, start, end, markup="none", multiwords=multiwords)
        paragraph = self._clean(chunk)
        span = left, right = paragraph.normalized.span_of(start - chunk.offset, end - chunk.offset)
        is_prose = left < right and not any(first < right and left < last for first, last in paragraph.stand_ins)
        if not is_prose and markup != "none":
            return self.focus(text, start, end, markup="none", multiwords=multiwords)
        (parse,) = self.pipeline.parse([paragraph.passage(span)])
        ((first, last),) = word_ranges(parse, [span])
        parse.sentence_starts = [word for word in parse.sentence_starts if not first < word < last]
        unit = self.lexicon.unit(parse, first, last, self.readings, insist=True, multiwords=multiwords)
        return [*self.split_chunks(before), *self._sentences(paragraph, parse, True, [unit])]

    def _clean(self, chunk: Chunk) -> _Paragraph:
        return _Paragraph(chunk, *clean(chunk.text, chunk.edits, self.pipeline.language))

    def _split_batch(self, batch: Sequence[_Paragraph], multiwords: bool) -> Iterator[Sentence]:
        parses = self.pipeline.parse([paragraph.passage() for paragraph in batch])
        for paragraph, parse in zip(batch, parses, strict=True):
            yield from self._sentences(paragraph, parse, multiwords)

    def _sentences(
        self, paragraph: _Paragraph, parse: Parse, multiwords: bool, targets: Sequence[Unit] = ()
    ) -> Iterator[Sentence]:
        chunk, normalized, spans = paragraph
        stand_ins = {word for words in word_ranges(parse, spans) for word in range(*words)}
        fixed = sorted([*targets, *(Unit(word, word + 1, None) for word in stand_ins)], key=lambda unit: unit.first)
        for first, last in parse.sentences():
            inside = [unit for unit in fixed if first <= unit.first < last]
            units = list(units_around(self.lexicon, parse, (first, last), inside, multiwords, self.readings))
            tokens = _restore(build_tokens(parse, units), normalized, chunk.text, chunk.offset)
            for token, unit in zip(tokens, units, strict=True) if stand_ins else ():
                if unit.first in stand_ins:
                    token.lemma = "_".join(token.text.lower().split())
            text = chunk.text[tokens[0].start - chunk.offset : tokens[-1].end - chunk.offset]
            yield Sentence(tokens, doc=str(chunk.document), text=text)


def _restore(tokens: list[Token], normalized: Normalized, original: str, offset: int) -> list[Token]:
    """Point tokens at the original text, which begins at `offset` in its document."""
    for token in tokens:
        start, end = normalized.starts[token.start], normalized.ends[token.end - 1]
        token.text, token.start, token.end = original[start:end], offset + start, offset + end
    return tokens
