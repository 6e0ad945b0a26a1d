"""What `tag` reads: raw text or a corpus, from a file, a folder or stdin."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from torchwsd.corpus import Sentence, read_corpus
from torchwsd.corpus.formats import READERS, format_of, take_start
from torchwsd.corpus.source import Source
from torchwsd.errors import DataError, UsageError
from torchwsd.io.decoding import iter_text
from torchwsd.io.progress import notice


@dataclass
class RawText:
    pieces: Iterator[str]


@dataclass
class Corpus:
    sentences: Iterator[Sentence]


def open_input(text: str | None, path: str | None, encoding: str | None, plain: bool) -> RawText | Corpus:
    """Reads just the start, which tells the format and shows most mistakes before a model is loaded."""
    if text is not None and path is not None:
        raise UsageError("both TEXT and -i were given; give one")
    if text is not None and text != "-":
        return RawText(iter([_argument_text(text)]))
    if path is not None and os.path.isdir(path) and not plain:
        return Corpus(read_corpus(path, encoding=encoding))
    if path is None or path == "-":
        if sys.stdin is None or (text is None and path is None and sys.stdin.isatty()):
            raise UsageError("there is nothing to tag; give a TEXT, or a file with -i FILE")
        path, pieces = "stdin", iter_text(sys.stdin.buffer, encoding)
    else:
        pieces = iter_text(path, encoding)
    start = take_start(pieces)
    pieces = chain([start], pieces)
    # Not `read_corpus`: a pipe can be read only once, and tagging has no use for key files.
    kind = None if plain else format_of(start)
    return Corpus(READERS[kind](Source(Path(path), pieces))) if kind else RawText(pieces)


def _argument_text(text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise DataError("TEXT is not in the terminal's encoding; save it and use -i FILE with --encoding") from None
    if os.path.isfile(text):
        notice(f"tagging the name {text} itself; to tag that file, use -i")
    return text
