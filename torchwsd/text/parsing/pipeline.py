"""A spaCy pipeline that loads on first use and parses passages in batches."""

import gc
import hashlib
import json
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from importlib import metadata, util
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from torchwsd import resources
from torchwsd.errors import ResourceError
from torchwsd.text.cleaning import without_shouting
from torchwsd.text.parsing import lemma_cache
from torchwsd.text.parsing.chinese import Segmenter
from torchwsd.text.parsing.parse import Parse, Passage, read_docs

if TYPE_CHECKING:
    from spacy.language import Language
    from spacy.tokens import Doc

ENGLISH_PIPELINE = "en_core_web_sm"
BLANK = "blank:"

_UNUSED = ["ner", "entity_ruler", "entity_linker", "textcat", "textcat_multilabel", "spancat", "torchwsd"]
BATCH_CHARACTERS = 20_000
# spaCy never forgets a word. Loading it afresh after this many bounds the memory, whatever its components cache.
_MOST_NEW_STRINGS = 100_000


class Pipeline:
    """`name` is an installed pipeline, a folder, or "blank:xx" for a language's tokenizer alone.

    `lemmas` gives the words that a segmenter should know.
    """

    def __init__(self, name: str, lemmas: Callable[[], Iterable[str]] = tuple) -> None:
        self.name = name
        self.is_blank = name.startswith(BLANK)
        self._lemmas = lemmas
        self._lock = threading.RLock()
        self._nlp: Language | None = None
        self._lemma_cache: lemma_cache.LemmaCache | None = None
        self._segmenter: Segmenter | None = None
        self._most_strings = 0

    @cached_property
    def _location(self) -> str | Path:
        return resources.spacy_pipeline(self.name)

    @cached_property
    def _folder(self) -> Path:
        """Where the pipeline's files are, found without importing spaCy."""
        location = self._location
        spec = util.find_spec(location) if isinstance(location, str) and location.isidentifier() else None
        return Path(spec.origin).parent if spec and spec.origin else Path(location)

    @cached_property
    def _meta(self) -> dict[str, Any]:
        if self.is_blank:
            return {"lang": self.name.removeprefix(BLANK)}
        try:
            meta = json.loads((self._folder / "meta.json").read_bytes())
            return {"lang": meta["lang"], "version": meta["version"], "components": meta.get("pipeline", [])}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ResourceError(
                f"{self.name} is not a spaCy pipeline (no readable meta.json); "
                "name an installed pipeline, a folder written by nlp.to_disk, or blank:LANGUAGE"
            ) from error

    @property
    def language(self) -> str:
        return "en" if self.name == ENGLISH_PIPELINE else self._meta["lang"]

    @property
    def components(self) -> Sequence[str]:
        return ("tagger", "parser") if self.name == ENGLISH_PIPELINE else self._meta.get("components", ())

    def identity(self) -> dict[str, Any]:
        is_folder = not self.is_blank and self.name != ENGLISH_PIPELINE and isinstance(self._location, Path)
        name = str(self._folder.resolve()) if is_folder else self.name
        return {"name": name, **{key: value for key, value in self._meta.items() if key != "components"}}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the weights and rules. Names and versions do not tell two home-made pipelines apart."""
        digest = hashlib.sha256(metadata.version("spacy").encode())
        for path in sorted(self._folder.rglob("*")):
            if path.is_file() and path.suffix != ".pyc":
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def _load(self) -> "Language":
        import spacy

        try:
            nlp = spacy.blank(self.language) if self.is_blank else spacy.load(self._location, exclude=_UNUSED)
        except (OSError, ImportError, ValueError) as error:
            cause = str(error).strip().partition("\n")[0][:200]
            raise ResourceError(f"cannot load the spaCy pipeline {self.name} ({cause}); name another") from error
        if not {"parser", "senter", "sentencizer"} & set(nlp.pipe_names):
            nlp.add_pipe("sentencizer")
        if self.name == ENGLISH_PIPELINE:
            nlp.select_pipes(disable=lemma_cache.COMPONENTS)
            self._lemma_cache = lemma_cache.LemmaCache(nlp)
            _multiply_with_numpy(nlp)
        elif self.name == BLANK + "zh":
            self._segmenter = self._segmenter or Segmenter(self._lemmas())
            tokenizer: Any = nlp.tokenizer
            tokenizer.segmenter, tokenizer.jieba_seg = "jieba", self._segmenter
        self._most_strings = len(nlp.vocab.strings) + _MOST_NEW_STRINGS
        return nlp

    def _loaded(self) -> "Language":
        if self._nlp is not None and len(self._nlp.vocab.strings) > self._most_strings:
            self._nlp = self._lemma_cache = None
            gc.collect()
        if self._nlp is None:
            self._nlp = self._load()
        return self._nlp

    def parse(self, passages: Sequence[Passage]) -> list[Parse]:
        parses: list[Parse] = []
        for batch in _batches(passages):
            with self._lock:
                parses += self._parse_batch(self._loaded(), batch)
        return parses

    def _parse_batch(self, nlp: "Language", batch: Sequence[Passage]) -> list[Parse]:
        texts = [passage.text for passage in batch]
        seen = list(map(without_shouting, texts)) if self.language == "en" else texts
        docs = [self._tokenize(nlp, text, passage) for text, passage in zip(seen, batch, strict=True)]
        parses = read_docs(list(nlp.pipe(docs, batch_size=len(docs))), texts)
        if self._lemma_cache:
            self._lemma_cache.complete(parses, seen)
        if self._segmenter:
            for parse in parses:
                parse.tags = parse.pos = [self._segmenter.tag(parse.form(word, word + 1)) for word in range(len(parse))]
        return parses

    @staticmethod
    def _tokenize(nlp: "Language", text: str, passage: Passage) -> "Doc":
        doc = nlp.tokenizer(text)
        if passage.cuts:
            doc = _cut(doc, text, passage.cuts)
        if passage.one_sentence and len(doc):
            opens = np.full(len(doc), -1)
            opens[0] = 1
            doc.from_array(["SENT_START"], cast(Any, opens.astype(np.uint64)))
        return doc


def _multiply_with_numpy(nlp: "Language") -> None:
    """NumPy's BLAS multiplies these matrices faster than spaCy's own BLIS; the results differ only by rounding."""
    from thinc.api import Model, NumpyOps

    ops = NumpyOps(use_blis=False)  # our own, because the user's pipelines share the default one
    for _, component in nlp.pipeline:
        if isinstance(model := getattr(component, "model", None), Model):
            for layer in model.walk():
                if type(layer.ops) is NumpyOps:  # a GPU's or Apple's are faster still
                    layer.ops = ops


def _batches(passages: Sequence[Passage]) -> Iterator[Sequence[Passage]]:
    first = size = 0
    for last, passage in enumerate(passages, 1):
        size += len(passage.text)
        if size >= BATCH_CHARACTERS or last == len(passages):
            yield passages[first:last]
            first, size = last, 0


def _cut(doc: "Doc", text: str, cuts: Sequence[int]) -> "Doc":
    """Split the words that straddle a cut."""
    from spacy.tokens import Doc

    spans = [(start, start + length) for start, length in doc.to_array(["IDX", "LENGTH"]).tolist()]
    missing = sorted(set(cuts).difference(*spans))
    if not missing:
        return doc
    words, spaces, norms = [], [], []
    for token, (start, end) in zip(doc, spans, strict=True):
        inside = missing[bisect_right(missing, start) : bisect_left(missing, end)]
        words += [text[left:right] for left, right in pairwise([start, *inside, end])]
        spaces += [False] * len(inside) + [bool(token.whitespace_)]
        norms += [0] * (len(inside) + 1) if inside else [token.norm]
    return Doc(doc.vocab, words=words, spaces=spaces).from_array(["NORM"], cast(Any, np.array(norms, dtype=np.uint64)))
