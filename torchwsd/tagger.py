"""A trained model with its dictionary and its front end: text in, annotations out."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Self

from torchwsd.annotation import Annotation, Annotations
from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.io.files import PathLike
from torchwsd.models import Model
from torchwsd.models.modelfile import save_model
from torchwsd.tagging.annotating import Annotator, Tagged
from torchwsd.tagging.arguments import check_options, locate, require_text
from torchwsd.tagging.documents import by_text, up_to_fault
from torchwsd.tagging.pickling import pack_model
from torchwsd.tagging.requests import score_on_workers, sentence_requests, text_requests
from torchwsd.tagging.scoring import Scored, analyze_in_batches, score
from torchwsd.text import Analyzer, check_markup
from torchwsd.text.chunks import chunks

__all__ = ["Tagged", "Tagger", "locate"]


class Tagger:
    """What `torchwsd.load` and `torchwsd.train` return. Several threads may call one at once, and it can be pickled.

    The tagging methods share their options:
        top_k: keep that many senses of a word, the chosen one included.
        min_probability: leave out the words whose sense is less probable than that.
        multiwords: with False, each word is tagged on its own, so "took place" has no sense as a whole.
        markup: "html" or "markdown" to tag only the prose of such a text, "none" to tag all, or "auto" to tell.
        workers: the number of processes.
    """

    def __init__(self, model: Model, analyzer: Analyzer, metadata: dict[str, Any]) -> None:
        self.model, self.inventory, self.analyzer, self.metadata = model, model.inventory, analyzer, metadata
        self._annotator = Annotator(model.inventory)

    def __repr__(self) -> str:
        return f"<Tagger {self.model.method} on {self.inventory.kind}>"

    def __call__(
        self,
        text: str,
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        multiwords: bool = True,
        markup: str = "auto",
    ) -> Annotations:
        """The senses of one text."""
        return next(
            self.pipe([text], top_k=top_k, min_probability=min_probability, multiwords=multiwords, markup=markup)
        )

    def pipe(
        self,
        texts: Iterable[str],
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        workers: int = 1,
        multiwords: bool = True,
        markup: str = "auto",
    ) -> Iterator[Annotations]:
        """The senses of each text: lazily, in batches and in order. No text bears on another."""
        if isinstance(texts, str):
            raise UsageError("pipe takes several texts; call the tagger itself on one, or put it in a list")
        check_options(top_k, min_probability, workers)
        check_markup(markup)
        stream = partial(self.stream, top_k=top_k, min_probability=min_probability, workers=workers)
        return by_text(iter(texts), partial(stream, multiwords=multiwords, markup=markup), may_restart=workers == 1)

    def stream(
        self,
        pieces: Iterable[tuple[int, str]],
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        workers: int = 1,
        multiwords: bool = True,
        markup: str = "auto",
    ) -> Iterator[Tagged]:
        """Tag raw text of any length in flat memory. Consecutive pieces with one number are one document."""
        check_options(top_k, min_probability, workers)
        check_markup(markup)

        def tag(sound: Iterable[tuple[int, str]]) -> Iterator[Tagged]:
            if workers == 1:
                scored = score(self.model, self.analyzer.split(sound, markup=markup, multiwords=multiwords))
            else:
                requests = text_requests(chunks(sound, markup), multiwords)
                scored = score_on_workers(self.model, self.analyzer, self.metadata, requests, workers)
            return self._annotate(scored, top_k, min_probability)

        return up_to_fault(pieces, tag)

    def word(
        self, text: str, word: str | tuple[int, int], *, top_k: int | None = None, markup: str = "auto"
    ) -> Annotation | None:
        """The sense of one word in its context, or None if the dictionary lacks it.

        `word` is its (start, end) in `text`, or the word as written there, which means its first occurrence.
        """
        check_markup(markup)
        start, end = locate(require_text(text), word, markup)
        tagged = self.annotate(self.analyzer.focus(text, start, end, markup=markup), top_k=top_k)
        return next((a for _, found in tagged for a in found if a and a.start < end and start < a.end), None)

    def tokens(
        self,
        words: Sequence[str],
        pos: Sequence[str | None] | None = None,
        lemmas: Sequence[str | None] | None = None,
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
    ) -> list[Annotation | None]:
        """An annotation or None for each word of a sentence. Offsets point into `" ".join(words)`.

        Args:
            pos: a universal or Penn tag for each word, or None where it is not known. It restricts the word's senses.
            lemmas: likewise.
        """
        sentence = self.analyzer.words(words, pos, lemmas)
        tagged = self.annotate([sentence] if sentence.tokens else [], top_k=top_k, min_probability=min_probability)
        return [annotation for _, annotations in tagged for annotation in annotations]

    def annotate(
        self,
        sentences: Iterable[Sentence],
        *,
        top_k: int | None = None,
        min_probability: float = 0.0,
        workers: int = 1,
        analyze: bool = False,
        multiwords: bool = True,
    ) -> Iterator[Tagged]:
        """Tag sentences that `self.analyzer` has analysed or, with `analyze`, sentences as a corpus gives them."""
        check_options(top_k, min_probability, workers)
        if workers > 1:
            requests = sentence_requests(sentences, analyze, multiwords)
            scored = score_on_workers(self.model, self.analyzer, self.metadata, requests, workers)
        else:
            analysed = analyze_in_batches(self.analyzer, sentences, multiwords) if analyze else sentences
            scored = score(self.model, analysed)
        return self._annotate(scored, top_k, min_probability)

    def save(self, path: PathLike) -> None:
        """Write the model as one file, which `torchwsd.load` reads."""
        save_model(path, self.model, self.metadata)

    def _annotate(self, scored: Iterator[Scored], top_k: int | None, min_probability: float) -> Iterator[Tagged]:
        return self._annotator(scored, self.model.rescorer(), self.analyzer.pipeline.language, top_k, min_probability)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "model": pack_model(self.model, self.metadata), "_annotator": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, model=state["model"].unpack(), _annotator=Annotator(state["inventory"]))

    def __copy__(self) -> Self:
        made = object.__new__(type(self))
        vars(made).update(vars(self))
        return made
