"""A trained model with its dictionary and its front end: text in, annotations out."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache, partial
from itertools import chain, islice
from numbers import Integral
from typing import Any, TypeVar

from torchwsd.annotation import Alternative, Annotation, Annotations
from torchwsd.corpus import Sentence, Token
from torchwsd.corpus.packing import pack, unpack
from torchwsd.errors import UsageError
from torchwsd.io.files import PathLike
from torchwsd.models import Model
from torchwsd.models.modelfile import save_model
from torchwsd.parallel.processes import decode, encode
from torchwsd.text import Analyzer
from torchwsd.text.chunks import Chunk, chunks
from torchwsd.text.settling import Choice, Settler

# A sentence, and for each of its tokens an annotation or None.
Tagged = tuple[Sentence, list[Annotation | None]]

# Sentences, then the model's answers for their tokens as in `Prediction`: probabilities, best, offsets, topics.
_Decided = tuple[Sequence[Sentence], list[float], list[int], list[int], list[list[float]]]
_Item = TypeVar("_Item")

_BATCH_TOKENS = 4000
_MOST_WAITING_TEXTS = 10_000
_REQUEST_CHARACTERS = 20_000


class Tagger:
    """What `torchwsd.load` and `torchwsd.train` return. Several threads may call one at once.

    The tagging methods share two options. `top_k` keeps that many senses of a word, the chosen one included.
    `min_probability` leaves out the words whose sense is less probable than that.
    """

    def __init__(self, model: Model, analyzer: Analyzer, metadata: dict[str, Any]) -> None:
        self.model, self.inventory, self.analyzer, self.metadata = model, model.inventory, analyzer, metadata
        inventory = model.inventory
        self._names = lru_cache(maxsize=1 << 16)(
            lambda sense: (inventory.sense_id(sense), inventory.synset(sense), inventory.gloss(sense))
        )

    def __repr__(self) -> str:
        return f"<Tagger {self.model.method} on {self.inventory.kind}>"

    def __call__(self, text: str, *, top_k: int | None = None, min_probability: float = 0.0) -> Annotations:
        """The senses of one text."""
        return next(self.pipe([text], top_k=top_k, min_probability=min_probability))

    def pipe(
        self, texts: Iterable[str], *, top_k: int | None = None, min_probability: float = 0.0, workers: int = 1
    ) -> Iterator[Annotations]:
        """The senses of each text: lazily, in batches and in order, on `workers` processes."""
        if isinstance(texts, str):
            raise UsageError("pipe takes several texts; call the tagger itself on one, or put it in a list")
        _check_options(top_k, min_probability, workers)
        tag = partial(self.stream, top_k=top_k, min_probability=min_probability, workers=workers)
        # Blank texts fill no batch, so an endless run of them must be cut. Workers are too slow to start for that.
        rest, most = iter(texts), _MOST_WAITING_TEXTS if workers == 1 else None
        return (found for first in rest for found in _by_text(chain([first], islice(rest, most)), tag))

    def stream(
        self,
        pieces: Iterable[tuple[int, str]],
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        workers: int = 1,
    ) -> Iterator[Tagged]:
        """Tag raw text of any length in flat memory. Consecutive pieces with one number are one document."""
        _check_options(top_k, min_probability, workers)
        if workers == 1:
            return self._annotate(self._decide(self.analyzer.split(pieces)), top_k, min_probability)
        requests = (("chunks", batch) for batch in _batches(chunks(pieces), _characters, _REQUEST_CHARACTERS))
        return self._annotate(self._decide_on_workers(requests, workers), top_k, min_probability)

    def word(self, text: str, word: str | tuple[int, int], *, top_k: int | None = None) -> Annotation | None:
        """The sense of one word in its context, or None if the dictionary lacks it.

        `word` is its (start, end) in `text`, or the word as written there, which means its first occurrence.
        """
        start, end = locate(_require_text(text), word)
        tagged = self.annotate(self.analyzer.focus(text, start, end), top_k=top_k)
        return next((a for _, found in tagged for a in found if a and a.start < end and start < a.end), None)

    def annotate(
        self,
        sentences: Iterable[Sentence],
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        workers: int = 1,
        analyze: bool = False,
    ) -> Iterator[Tagged]:
        """Tag sentences that `self.analyzer` has analysed or, with `analyze`, sentences as a corpus gives them."""
        _check_options(top_k, min_probability, workers)
        if workers == 1:
            return self._annotate(
                self._decide(self._analyze(sentences) if analyze else sentences), top_k, min_probability
            )
        kind = "corpus" if analyze else "analysed"
        requests = ((kind, list(map(pack, batch))) for batch in _batches(sentences, _tokens, _BATCH_TOKENS))
        return self._annotate(self._decide_on_workers(requests, workers), top_k, min_probability)

    def save(self, path: PathLike) -> None:
        """Write the model as one file, which `torchwsd.load` reads."""
        save_model(path, self.model, self.metadata)

    def _analyze(self, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        for batch in _batches(sentences, _tokens, _BATCH_TOKENS):
            yield from self.analyzer.analyze(batch, cache=False)

    def _decide(self, sentences: Iterable[Sentence]) -> Iterator[_Decided]:
        for batch in map(self.model.recast, _batches(sentences, _tokens, _BATCH_TOKENS)):
            answers = self.model.predict(self.model.prepare(batch))
            probabilities = answers.probabilities.clamp(0, 1).tolist()
            topics = [] if answers.topics is None else answers.topics.tolist()
            yield batch, probabilities, answers.best.tolist(), answers.offsets.tolist(), topics

    def _decide_on_workers(self, requests: Iterator[tuple[str, list[Any]]], workers: int) -> Iterator[_Decided]:
        from torchwsd.parallel.pool import replies

        first = list(islice(requests, 2))
        # The model as it is now, and its dictionary where it is now.
        metadata = {**self.metadata, "inventory": self.inventory.identity(), "pipeline": self.analyzer.identity()}
        device = getattr(self.model.settings, "device", None) or "cpu"
        if len(first) == 2:
            results = replies(chain(first, requests), lambda to: save_model(to, self.model, metadata), device, workers)
        else:  # done here before a worker could start
            results = (decode(encode(self._answer(*decode(encode(request))))) for request in first)
        with closing(results):
            for sentences, probabilities, best, offsets, topics in chain.from_iterable(results):
                yield list(map(unpack, sentences)), probabilities, best, offsets, topics

    def _answer(self, kind: str, items: list[Any]) -> list[Any]:
        """A worker's reply to one request. Annotations are left to the caller, as their glosses would be bulky."""
        sentences = self._split_chunks(items) if kind == "chunks" else map(unpack, items)
        decided = self._decide(self._analyze(sentences) if kind == "corpus" else sentences)
        return [[list(map(pack, batch)), *answers] for batch, *answers in decided]

    def _split_chunks(self, cut: list[Chunk]) -> Iterator[Sentence]:
        for sentence in self.analyzer.split((number, text) for number, (_, _, text) in enumerate(cut)):
            document, offset, _ = cut[int(sentence.doc)]
            sentence.doc = str(document)
            for token in sentence.tokens:
                token.start, token.end = token.start + offset, token.end + offset
            yield sentence

    def _annotate(self, decided: Iterable[_Decided], top_k: int | None, min_probability: float) -> Iterator[Tagged]:
        revise, settle = self.model.reviser(), Settler(self.inventory)
        for sentences, probabilities, best_places, offsets, topics in decided:
            if revise:
                probabilities, best_places = revise(sentences, probabilities, topics)
            answers = zip(offsets, best_places, strict=False)
            for analysed in sentences:
                choices = [
                    Choice(probabilities[start : start + len(token.candidates)], best) if token.candidates else None
                    for token, (start, best) in zip(analysed.tokens, answers, strict=False)
                ]
                sentence, choices = settle(analysed, choices)
                annotations = [
                    self._annotation(token, *choice, top_k)
                    if choice and choice.probability >= min_probability
                    else None
                    for token, choice in zip(sentence.tokens, choices, strict=True)
                ]
                yield sentence, annotations

    def _annotation(self, token: Token, probabilities: list[float], best: int, top_k: int | None) -> Annotation:
        others = sorted(range(len(probabilities)), key=probabilities.__getitem__, reverse=True)
        others.remove(best)
        names, senses = self._names, token.candidates
        shown = others if top_k is None else others[: top_k - 1]
        alternatives = tuple([Alternative(*names(senses[place]), probabilities[place]) for place in shown])
        where = token.text, token.start, token.end, token.lemma, token.pos
        return Annotation(*where, *names(senses[best]), probabilities[best], alternatives, token.id)


def _by_text(
    texts: Iterable[str], tag: Callable[[Iterable[tuple[int, str]]], Iterator[Tagged]]
) -> Iterator[Annotations]:
    waiting: deque[Annotations] = deque()

    def numbered() -> Iterator[tuple[int, str]]:
        for number, text in enumerate(texts):
            waiting.append(Annotations(text=_require_text(text)))
            yield number, text

    done = 0
    for sentence, annotations in tag(numbered()):
        # Blank texts have no sentence, and are complete as soon as a later one shows.
        while done < int(sentence.doc):
            done += 1
            yield waiting.popleft()
        waiting[0].extend(filter(None, annotations))
    yield from waiting


def locate(text: str, word: str | tuple[int, int]) -> tuple[int, int]:
    """The span of `word` in `text`: as a whole word if it stands so, else in any case, else anywhere."""
    if not isinstance(word, str):
        if not isinstance(word, tuple | list) or len(word) != 2 or not all(isinstance(at, Integral) for at in word):
            raise UsageError(f"a word is a str or its (start, end) in the text, not {word!r}")
        if not 0 <= word[0] < word[1] <= len(text):
            raise UsageError(f"the span {word} is not inside the text, which has {len(text)} characters")
        return word[0], word[1]
    letters = r"\s+".join(map(re.escape, word.split()))
    whole = rf"(?<![^\W_]){letters}(?![^\W_])"
    # Scripts without spaces have no word boundaries to look for.
    for pattern in [whole, f"(?i){whole}", *([] if word.isascii() else [letters])] if letters else []:
        if match := re.search(pattern, text):
            return match.span()
    raise UsageError(f"{word!r} is not in the text; give the word as it is written there")


def _require_text(text: object) -> str:
    if not isinstance(text, str):
        raise UsageError(f"a text must be a str, not {type(text).__name__}")
    return text


def _check_options(top_k: int | None, min_probability: float, workers: int) -> None:
    if top_k is not None and (not isinstance(top_k, Integral) or top_k < 1):
        raise UsageError(f"top_k must be a whole number, 1 or more, not {top_k!r}")
    if not 0 <= min_probability <= 1:
        raise UsageError(f"the minimum probability must be from 0 to 1, not {min_probability}")
    if workers < 1:
        raise UsageError(f"workers must be 1 or more, not {workers}")


def _tokens(sentence: Sentence) -> int:
    """Estimated, where only some spans are marked so far."""
    return 1 + (len(sentence.tokens) if sentence.tokenized else len(sentence.text) // 5)


def _characters(chunk: Chunk) -> int:
    return len(chunk.text)


def _batches(items: Iterable[_Item], size_of: Callable[[_Item], int], full: int) -> Iterator[list[_Item]]:
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if size >= full:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
