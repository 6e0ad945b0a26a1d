"""Reading corpora from files and folders, with their keys."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from torchwsd.corpus import spans
from torchwsd.corpus.formats import READERS, format_of, take_start
from torchwsd.corpus.keys import Keys, read_keys, unpadded
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.errors import DataError
from torchwsd.io.decoding import iter_text
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.io.records import header_advice

_COMPANION = re.compile(r"^(readme|licen[cs]e|copying|install|changelog)\b|\.(key|key\.txt|dtd|xsd|md)$|~$", re.I)
_KNOWN = "SemCor, unified or lexical-sample XML, CoNLL-U, JSON Lines, word/code text, or CSV headed text,word,sense"


def read_corpus(
    paths: PathLike | Sequence[PathLike], *, encoding: str | None = None, keys: PathLike | None = None
) -> Iterator[Sentence]:
    """The sentences of files and folders, lazily and in order. Formats are recognised from content.

    `keys` names a key file whose labels replace the corpus's own; without it, keys beside an XML file are used.
    What could not be used is reported in one notice at the end.
    """
    given = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    for path in given:
        if not os.path.exists(path):
            raise DataError(f"cannot read {path}: no such file or folder; check the path")
    unused: Counter[str] = Counter()
    sentences = (
        sentence
        for path in given
        for kind, source in _sources(path, encoding, unused)
        for sentence in _read(kind, source, encoding, find_keys=keys is None)
    )
    yield from sentences if keys is None else _labelled(sentences, keys, encoding, unused)
    if unused:
        counts = "; ".join(f"{what}: {count:,}" for what, count in unused.items())
        notice(f"not used from {given[0]}{' and the rest' if given[1:] else ''}: {counts}")


def _sources(path: Path, encoding: str | None, unused: Counter[str]) -> Iterator[tuple[str, Source]]:
    in_folder, found = path.is_dir(), False
    for file in _files(path) if in_folder else [path]:
        pieces = iter_text(file, encoding)
        start = take_start(pieces)
        if kind := format_of(start, is_corpus=True):
            found = True
            yield kind, Source(file, chain([start], pieces), unused)
        elif in_folder:
            unused["files in no corpus format"] += 1
        elif advice := header_advice(re.split("\r\n|\r|\n", start), spans.FIELDS):
            raise DataError(f"{path} lacks a column: {advice}")
        else:
            raise DataError(f"{path} is {'in no corpus format' if start.strip() else 'empty'}; give {_KNOWN}")
    if not found:
        raise DataError(f"{path} holds no corpus; give a folder with {_KNOWN}")


def _files(folder: Path) -> Iterator[Path]:
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if os.path.realpath(parent) in visited:
            folders.clear()
            continue
        visited.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        for name in sorted(names):
            if not name.startswith(".") and not _COMPANION.search(name) and Path(parent, name).is_file():
                yield Path(parent, name)


def _read(kind: str, source: Source, encoding: str | None, find_keys: bool) -> Iterator[Sentence]:
    sentences = READERS[kind](source)
    first = next(sentences, None)
    if first is None:
        source.unused["files without sentences"] += 1
        return sentences
    sentences = chain([first], sentences)
    if not find_keys or kind not in ("unified", "lexical-sample") or any(token.senses for token in first.tokens):
        return sentences
    stem = re.sub(r"(\.data)?\.xml$", "", source.path.name, flags=re.I)
    for suffix in (".gold.key.txt", ".key", ".key.txt"):
        if (beside := source.path.with_name(stem + suffix)).is_file():
            return _labelled(sentences, beside, encoding, source.unused)
    if kind == "lexical-sample":
        held = list(sentences)
        if fitting := _keys_that_fit(held, source.path, encoding):
            notice(f"the labels of {source.path.name} are taken from {fitting}, which has the same instances")
            return _labelled(iter(held), fitting, encoding, source.unused)
        return iter(held)
    return sentences


def _keys_that_fit(sentences: list[Sentence], path: Path, encoding: str | None) -> Path | None:
    """The only key file beside a corpus with exactly its ids. A training set's keys may reuse them all, and more."""
    ids = {unpadded(token.id) for sentence in sentences for token in _targets(sentence)}
    fitting = []
    for file in [*path.parent.glob("*.key"), *path.parent.glob("*.key.txt")]:
        with suppress(DataError):
            if set(map(unpadded, read_keys(file, encoding))) == ids:
                fitting.append(file)
    return fitting[0] if len(fitting) == 1 else None


def _targets(sentence: Sentence) -> Iterator[Token]:
    return (token for token in sentence.tokens if token.id)


def _labelled(
    sentences: Iterator[Sentence], path: PathLike, encoding: str | None, unused: Counter[str]
) -> Iterator[Sentence]:
    keys: Keys = read_keys(path, encoding)
    owners: dict[str, str] = {}
    for sentence in sentences:
        for token in _targets(sentence):
            instance_id = token.id if token.id in keys else unpadded(token.id)
            token.senses = keys.get(instance_id, ())
            if not token.senses:
                unused["instances without a key"] += 1
            elif instance_id in owners:
                raise DataError(
                    f"{sentence.source}, line {token.line}: the id {token.id} is also used in {owners[instance_id]}, "
                    f"so {path} cannot label both; give each corpus its own key file and each instance its own id"
                )
            else:
                owners[instance_id] = sentence.source
        yield sentence
    if keys and not owners:
        raise DataError(f"no id in {path} (such as {next(iter(keys))}) is in the corpus; give the keys made for it")
    if len(keys) > len(owners):
        unused["keys without an instance"] += len(keys) - len(owners)
