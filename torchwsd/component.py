"""The spaCy component: `nlp.add_pipe("torchwsd")`.

spaCy imports this module whenever it makes any pipeline, so importing it loads no torch and changes no extension.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch

from torchwsd.annotation import Annotation
from torchwsd.errors import UsageError
from torchwsd.io.files import PathLike
from torchwsd.output.spacy_doc import SPANS_KEY, add_extensions, mark

if TYPE_CHECKING:
    from torchwsd.tagger import Tagger

__all__ = ["SPANS_KEY", "SenseComponent", "add_extensions", "make_component"]

_SAVED_MODEL = "model.safetensors"


class SenseComponent:
    """Puts the senses of a Doc into `doc.spans["senses"]`, using the Doc's own tags and parse."""

    def __init__(
        self,
        model: str | None,
        inventory: str | None,
        device: str | None,
        top_k: int | None,
        min_probability: float,
        multiwords: bool = True,
        markup: str = "auto",
        arithmetic: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self._model, self._inventory = model, inventory
        self._running: dict[str, Any] = {"device": device, "arithmetic": arithmetic, "encoding": encoding}
        self._limits: dict[str, Any] = {"top_k": top_k, "min_probability": min_probability}
        self._reading: dict[str, Any] = {"multiwords": multiwords, "markup": markup}
        self._tagger: Tagger | None = None
        add_extensions()

    @property
    def tagger(self) -> "Tagger":
        return self._tagger or self.load(self._model)

    def load(self, model: PathLike | None) -> "Tagger":
        return self._load(model, self._inventory)

    def _load(self, model: PathLike | None, inventory: str | None) -> "Tagger":
        from torchwsd.api import load

        tagger = load(model, inventory=inventory, **self._running)
        tagger.pipe([], **self._limits, **self._reading)  # refuses bad settings now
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
        tagger, sentences = self.tagger, []
        for number, doc in enumerate(docs):
            for sentence in tagger.analyzer.from_doc(doc, **self._reading):
                sentence.doc = str(number)
                sentences.append(sentence)
        found: list[list[Annotation]] = [[] for _ in docs]
        for sentence, annotations in tagger.annotate(sentences, **self._limits):
            found[int(sentence.doc)].extend(filter(None, annotations))
        for doc, some in zip(docs, found, strict=True):
            mark(doc, some)

    def _table(self) -> str | None:
        """The path of the table of senses, if the settings name one."""
        from torchwsd.inventory import parse_spec

        kind, location = parse_spec(self._inventory or "wordnet")
        return location if kind == "table" else None

    def _is_bundled(self) -> bool:
        from torchwsd.models.modelfile import bundled_models

        return self._model is None or self._model in bundled_models()

    def to_disk(self, path: PathLike, *, exclude: Iterable[str] = ()) -> None:
        """A model of one's own, or one with a glossary, is copied into the pipeline. Others are found by name."""
        Path(path).mkdir(parents=True, exist_ok=True)
        if self._table() or not self._is_bundled():
            self.tagger.save(Path(path, _SAVED_MODEL))

    def from_disk(self, path: PathLike, *, exclude: Iterable[str] = ()) -> Self:
        saved, table = Path(path, _SAVED_MODEL), self._table()
        if saved.is_file() and table and not os.path.exists(os.path.expanduser(table)):
            self._load(saved, None)  # it holds the table as it was
        else:
            self.load(saved if saved.is_file() and not self._is_bundled() else self._model)
        return self

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(folder)
            return saved.read_bytes() if (saved := Path(folder, _SAVED_MODEL)).exists() else b""

    def from_bytes(self, content: bytes, *, exclude: Iterable[str] = ()) -> Self:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            if content:
                Path(folder, _SAVED_MODEL).write_bytes(content)
            return self.from_disk(folder)

    def __reduce__(self) -> tuple[Any, ...]:
        # How the component reaches worker processes on systems that do not fork.
        return _revive, (type(self), vars(self))


def _revive(component_type: type[SenseComponent], state: dict[str, Any]) -> SenseComponent:
    component = object.__new__(component_type)
    vars(component).update(state)
    add_extensions()
    return component


@Language.factory(
    "torchwsd",
    default_config={
        "model": None,
        "inventory": None,
        "device": None,
        "top_k": None,
        "min_probability": 0.0,
        "multiwords": True,
        "markup": "auto",
        "arithmetic": None,
        "encoding": None,
    },
    assigns=["doc.spans"],
    requires=["token.tag", "token.pos", "token.lemma", "token.head", "token.dep"],
)
def make_component(
    nlp: Language,
    name: str,
    model: str | None,
    inventory: str | None,
    device: str | None,
    top_k: int | None,
    min_probability: float,
    multiwords: bool = True,
    markup: str = "auto",
    arithmetic: str | None = None,
    encoding: str | None = None,
) -> SenseComponent:
    """`model` is a bundled model's name or a path; the other settings are those of `torchwsd.load` and of tagging."""
    component = SenseComponent(
        model, inventory, device, top_k, min_probability, multiwords, markup, arithmetic, encoding
    )
    # A saved pipeline's meta says so, and its model comes from its own folder, wherever the original has gone.
    added = nlp.meta.setdefault("torchwsd", {})
    if name not in added or added[name] != model:
        language = component.tagger.metadata["pipeline"].get("lang", "xx")
        if "xx" not in (language, nlp.lang) and language != nlp.lang:
            which = f"the model {model}" if model else "the default model"
            raise UsageError(f"{which} is for the language {language}, not {nlp.lang}; name another model")
        added[name] = model
    return component
