"""Reading corpora from files and folders, with their keys."""

import os
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, chain
from pathlib import Path

from torchwsd.corpus import spans
from torchwsd.corpus.formats import READERS, format_of
from torchwsd.corpus.keys import Keys, read_keys, unpadded
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.structure import structure_of
from torchwsd.corpus.treebank import sentence_ends
from torchwsd.errors import DataError
from torchwsd.io.files import PathLike
from torchwsd.io.opening import open_file
from torchwsd.io.progress import notice
from torchwsd.io.records import header_advice

_COMPANION = re.compile(r"^(readme|licen[cs]e|copying|install|changelog)\b|\.(key|key\.txt|dtd|xsd|md)$|~$", re.I)
_KNOWN = "SemCor, Senseval or UFSAC XML, CoNLL-U, JSON Lines, word/code text, or a table headed text,word,sense"
_WITH_KEY_FILES = ("unified", "all-words", "lexical-sample")
# Parsing needs memory in proportion to a sentence, so what is longer is cut.
LONGEST_SENTENCE = 1000  # words
_LONGEST_TEXT = 20_000  # characters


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
        for kind, source in _sources(path, encoding, unused, needs_labels=keys is None)
        for sentence in _read(kind, source, encoding, find_keys=keys is None)
    )
    yield from sentences if keys is None else _labelled(sentences, keys, encoding, unused)
    _report(unused, f"{given[0]}{' and the rest' if given[1:] else ''}" if given else "")


def read_unlabelled(kind: str, source: Source) -> Iterator[Sentence]:
    """The sentences of an open file, without looking for its keys."""
    yield from _read(kind, source, None, find_keys=False)
    _report(source.unused, source.file.name)


def _report(unused: Counter[str], place: str) -> None:
    if unused:
        notice(f"not used from {place}: {'; '.join(f'{what}: {count:,}' for what, count in unused.items())}")


def _sources(
    path: Path, encoding: str | None, unused: Counter[str], needs_labels: bool
) -> Iterator[tuple[str, Source]]:
    in_folder, found = path.is_dir(), False
    for file in _files(path) if in_folder else [path]:
        opened = open_file(file, encoding)
        if kind := format_of(opened, is_corpus=True):
            found = True
            yield kind, Source(opened, unused, needs_labels and not in_folder)
        elif in_folder:
            unused["files in no corpus format"] += 1
        elif advice := header_advice(re.split("\r\n|\r|\n", opened.start), spans.FIELDS):
            raise DataError(f"{path} lacks a column: {advice}")
        elif structure := structure_of(opened.start):
            raise DataError(f"{path} looks like {structure}, but is in no corpus format; give {_KNOWN}")
        else:
            raise DataError(f"{path} is {'in no corpus format' if opened.start.strip() else 'empty'}; give {_KNOWN}")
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
            if not name.startswith((".", "~$")) and not _COMPANION.search(name) and Path(parent, name).is_file():
                yield Path(parent, name)


def _read(kind: str, source: Source, encoding: str | None, find_keys: bool) -> Iterator[Sentence]:
    sentences: Iterator[Sentence] = (part for whole in READERS[kind](source) for part in _cut(whole, source))
    first = next(sentences, None)
    if first is None:
        source.unused["files without sentences"] += 1
        return sentences
    sentences = chain([first], sentences)
    if not find_keys or kind not in _WITH_KEY_FILES or any(token.senses for token in first.tokens):
        return sentences
    stem = re.sub(r"(\.data)?\.xml$", "", source.path.name, flags=re.I)
    for suffix in (".gold.key.txt", ".key", ".key.txt"):
        if (beside := source.path.with_name(stem + suffix)).is_file():
            return _labelled(sentences, beside, encoding, source.unused)
    if kind != "unified":
        held = list(sentences)
        if fitting := _keys_that_fit(held, source.path, encoding):
            notice(f"the labels of {source.path.name} are taken from {fitting}, which has the same instances")
            return _labelled(iter(held), fitting, encoding, source.unused)
        return iter(held)
    return sentences


def _cut(sentence: Sentence, source: Source) -> Iterator[Sentence]:
    """Given words in parts that can be parsed, each ending at a full stop if it has one."""
    tokens = sentence.tokens
    is_short = len(tokens) <= LONGEST_SENTENCE and sum(len(token.text) for token in tokens) <= _LONGEST_TEXT
    if is_short or sentence.lines or not sentence.tokenized:
        yield sentence
        return
    if long := next((token for token in tokens if len(token.text) > _LONGEST_TEXT), None):
        raise source.error(long.line, f"a word has over {_LONGEST_TEXT:,} characters; put spaces in it")
    ends = [0, *sentence_ends([token.text for token in tokens])]
    lengths = list(accumulate((len(token.text) for token in tokens), initial=0))
    start = 0
    while start < len(tokens):
        end = min(start + LONGEST_SENTENCE, bisect_right(lengths, lengths[start] + _LONGEST_TEXT) - 1)
        if end < len(tokens) and (stop := ends[bisect_right(ends, end) - 1]) > start:
            end = stop
        yield replace(sentence, tokens=tokens[start:end])
        start = end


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
