"""A trained model with its dictionary and its front end: text in, annotations out."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from torchwsd.annotation import Alternative, Annotation, Annotations
from torchwsd.corpus import Sentence, Token
from torchwsd.errors import UsageError
from torchwsd.files import PathLike
from torchwsd.modelfile import save_model
from torchwsd.models import Model
from torchwsd.text import Analyzer

# A sentence, and for each of its tokens an annotation or None.
Tagged = tuple[Sentence, list[Annotation | None]]

_BATCH_TOKENS = 4000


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
        waiting: deque[Annotations] = deque()

        def numbered() -> Iterator[tuple[int, str]]:
            for number, text in enumerate(texts):
                waiting.append(Annotations(text=_require_text(text)))
                yield number, text

        def in_order(tagged: Iterator[Tagged]) -> Iterator[Annotations]:
            done = 0
            for sentence, annotations in tagged:
                # Blank texts have no sentence, and are complete as soon as a later one shows.
                while done < int(sentence.doc):
                    done += 1
                    yield waiting.popleft()
                waiting[0].extend(filter(None, annotations))
            yield from waiting

        return in_order(self.stream(numbered(), top_k=top_k, min_probability=min_probability, workers=workers))

    def stream(
        self,
        pieces: Iterable[tuple[int, str]],
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        workers: int = 1,
    ) -> Iterator[Tagged]:
        """Tag raw text of any length in flat memory. Consecutive pieces with one number are one document."""
        if workers < 1:
            raise UsageError(f"workers must be 1 or more, not {workers}")
        return self.annotate(self.analyzer.split(pieces), top_k=top_k, min_probability=min_probability)

    def word(self, text: str, word: str | tuple[int, int], *, top_k: int | None = None) -> Annotation | None:
        """The sense of one word in its context, or None if the dictionary lacks it.

        `word` is its (start, end) in `text`, or the word as written there, which means its first occurrence.
        """
        start, end = locate(_require_text(text), word)
        tagged = self.annotate(self.analyzer.focus(text, start, end), top_k=top_k)
        return next((a for _, found in tagged for a in found if a and a.start < end and start < a.end), None)

    def annotate(
        self, sentences: Iterable[Sentence], *, top_k: int | None = None, min_probability: float = 0.0
    ) -> Iterator[Tagged]:
        """Tag sentences that `self.analyzer` has analysed."""
        if top_k is not None and top_k < 1:
            raise UsageError(f"top_k must be 1 or more, not {top_k}")
        if not 0 <= min_probability <= 1:
            raise UsageError(f"the minimum probability must be from 0 to 1, not {min_probability}")
        return (tagged for batch in _batches(sentences) for tagged in self._tag(batch, top_k, min_probability))

    def save(self, path: PathLike) -> None:
        """Write the model as one file, which `torchwsd.load` reads."""
        save_model(path, self.model, self.metadata)

    def _tag(self, sentences: Sequence[Sentence], top_k: int | None, min_probability: float) -> Iterator[Tagged]:
        prediction = self.model.predict(self.model.prepare(sentences))
        probabilities = prediction.probabilities.clamp(0, 1).tolist()
        answers = zip(prediction.offsets.tolist(), prediction.best.tolist(), strict=False)
        for sentence in sentences:
            annotations: list[Annotation | None] = []
            for token, (start, best) in zip(sentence.tokens, answers, strict=False):
                if token.candidates and probabilities[start + best] >= min_probability:
                    own = probabilities[start : start + len(token.candidates)]
                    annotations.append(self._annotation(token, own, best, top_k))
                else:
                    annotations.append(None)
            yield sentence, annotations

    def _annotation(self, token: Token, probabilities: list[float], best: int, top_k: int | None) -> Annotation:
        others = sorted(range(len(probabilities)), key=probabilities.__getitem__, reverse=True)
        others.remove(best)
        names, senses = self._names, token.candidates
        shown = others if top_k is None else others[: top_k - 1]
        alternatives = tuple([Alternative(*names(senses[place]), probabilities[place]) for place in shown])
        where = token.text, token.start, token.end, token.lemma, token.pos
        return Annotation(*where, *names(senses[best]), probabilities[best], alternatives, token.id)


def locate(text: str, word: str | tuple[int, int]) -> tuple[int, int]:
    """The span of `word` in `text`: as a whole word if it stands so, else in any case, else anywhere."""
    if not isinstance(word, str):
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


def _batches(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    batch, size = [], 0
    for sentence in sentences:
        batch.append(sentence)
        size += len(sentence.tokens) + 1
        if size >= _BATCH_TOKENS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
