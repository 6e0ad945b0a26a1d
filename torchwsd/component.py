"""The spaCy component: `nlp.add_pipe("torchwsd")`.

spaCy imports this module whenever it makes any pipeline, so importing it loads no torch and changes no extension.
"""

import os
import tempfile
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from spacy.language import Language
from spacy.tokens import Doc, Span, SpanGroup, Token
from spacy.util import minibatch

from torchwsd.annotation import Alternative, Annotation
from torchwsd.errors import UsageError
from torchwsd.io.files import PathLike

if TYPE_CHECKING:
    from torchwsd.tagger import Tagger

__all__ = ["SenseComponent", "add_extensions", "make_component"]

SPANS_KEY = "senses"

_FIELDS = ("sense", "synset", "gloss", "probability", "alternatives", "lemma", "pos")
_SAVED_MODEL = "model.safetensors"


def _annotation(item: Token | Span) -> Annotation | None:
    """The annotation that covers a token, or that is exactly a span."""
    group = item.doc.spans.get(SPANS_KEY)
    if not group or "annotations" not in group.attrs:
        return None
    start = item.idx if isinstance(item, Token) else item.start_char
    rows = group.attrs["annotations"]
    place = bisect_right(rows, start, key=lambda row: row[0])
    if place == 0:
        return None
    first, last, text, *fields, alternatives = rows[place - 1]
    fits = start < last if isinstance(item, Token) else (first, last) == (start, item.end_char)
    if not fits:
        return None
    lemma, pos, sense, synset, gloss, probability = fields
    others = tuple(Alternative(*other) for other in alternatives)
    return Annotation(text, first, last, lemma, pos, sense, synset, gloss, probability, others)


def _field(name: str, item: Token | Span) -> Any:
    return getattr(_annotation(item), name, None)


def add_extensions() -> None:
    """Define `._.sense` and its kin, as adding the component does. Call it to read stored Docs without a model."""
    for owner in (Token, Span):
        owner.set_extension("annotation", getter=_annotation, force=True)
        for name in _FIELDS:
            # The other names are common words, which another library may have taken first.
            if name == "sense" or not owner.has_extension(name):
                owner.set_extension(name, getter=partial(_field, name), force=True)


def _mark(doc: Doc, annotations: Iterable[Annotation]) -> None:
    """Store plain lists in the span group, which unlike `user_data` every one of spaCy's formats keeps."""
    spans, rows = [], []
    for a in annotations:
        span = doc.char_span(a.start, a.end, label=a.synset, kb_id=a.sense, alignment_mode="expand")
        assert span is not None
        spans.append(span)
        fields = [a.lemma, a.pos, a.sense, a.synset, a.gloss, a.probability, list(map(list, a.alternatives))]
        rows.append([span.start_char, span.end_char, span.text, *fields])
    doc.spans[SPANS_KEY] = SpanGroup(doc, name=SPANS_KEY, spans=spans, attrs={"annotations": rows})


class SenseComponent:
    """Puts the senses of a Doc into `doc.spans["senses"]`, using the Doc's own tags and parse."""

    def __init__(
        self, model: str, inventory: str | None, device: str | None, top_k: int | None, min_probability: float
    ) -> None:
        self._model, self._inventory, self._device = model, inventory, device
        self._limits: dict[str, Any] = {"top_k": top_k, "min_probability": min_probability}
        self._tagger: Tagger | None = None
        self._process = os.getpid()
        add_extensions()

    @property
    def tagger(self) -> "Tagger":
        return self._tagger or self.load(self._model)

    def load(self, model: PathLike) -> "Tagger":
        from torchwsd.api import load

        tagger = load(model, inventory=self._inventory, device=self._device)
        tagger.annotate([], **self._limits)  # refuses bad limits now
        self._tagger = tagger
        return tagger

    def __call__(self, doc: Doc) -> Doc:
        self._tag([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            self._tag(batch)
            yield from batch

    def _tag(self, docs: Sequence[Doc]) -> None:
        tagger = self.tagger
        if os.getpid() != self._process:
            import torch

            # A forked process would wait for ever on its parent's pool of threads.
            torch.set_num_threads(1)
            self._process = os.getpid()
        sentences = []
        for number, doc in enumerate(docs):
            for sentence in tagger.analyzer.from_doc(doc):
                sentence.doc = str(number)
                sentences.append(sentence)
        found: list[list[Annotation]] = [[] for _ in docs]
        for sentence, annotations in tagger.annotate(sentences, **self._limits):
            found[int(sentence.doc)].extend(filter(None, annotations))
        for doc, some in zip(docs, found, strict=True):
            _mark(doc, some)

    def _is_bundled(self) -> bool:
        from torchwsd.models.modelfile import bundled_models

        return self._model in bundled_models()

    def to_disk(self, path: PathLike, *, exclude: Iterable[str] = ()) -> None:
        """A model of one's own is copied into the pipeline. A bundled one is found again by its name."""
        Path(path).mkdir(parents=True, exist_ok=True)
        if not self._is_bundled():
            self.tagger.save(Path(path, _SAVED_MODEL))

    def from_disk(self, path: PathLike, *, exclude: Iterable[str] = ()) -> Self:
        saved = Path(path, _SAVED_MODEL)
        self.load(saved if saved.is_file() and not self._is_bundled() else self._model)
        return self

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(folder)
            return b"" if self._is_bundled() else Path(folder, _SAVED_MODEL).read_bytes()

    def from_bytes(self, content: bytes, *, exclude: Iterable[str] = ()) -> Self:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            if content:
                Path(folder, _SAVED_MODEL).write_bytes(content)
            return self.from_disk(folder)

    def __reduce__(self) -> tuple[Any, ...]:
        # How the component reaches worker processes on systems that do not fork.
        return _revive, (self.to_bytes(), self._model, self._inventory, self._device, *self._limits.values())


def _revive(content: bytes, *arguments: Any) -> SenseComponent:
    return SenseComponent(*arguments).from_bytes(content)


@Language.factory(
    "torchwsd",
    default_config={"model": "en-tcrf", "inventory": None, "device": None, "top_k": None, "min_probability": 0.0},
    assigns=["doc.spans"],
    requires=["token.tag", "token.pos", "token.lemma", "token.head", "token.dep"],
)
def make_component(
    nlp: Language,
    name: str,
    model: str,
    inventory: str | None,
    device: str | None,
    top_k: int | None,
    min_probability: float,
) -> SenseComponent:
    """`model` is a bundled model's name or a path; the other settings are those of `torchwsd.load` and of tagging."""
    component = SenseComponent(model, inventory, device, top_k, min_probability)
    # A saved pipeline's meta says so, and its model comes from its own folder, wherever the original has gone.
    added = nlp.meta.setdefault("torchwsd", {})
    if added.get(name) != model:
        language = component.tagger.metadata["pipeline"].get("lang", "xx")
        if "xx" not in (language, nlp.lang) and language != nlp.lang:
            raise UsageError(f"the model {model} is for the language {language}, not {nlp.lang}; name another model")
        added[name] = model
    return component
