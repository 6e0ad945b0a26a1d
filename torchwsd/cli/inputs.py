"""What `tag` reads: raw text or a corpus, from a file, a folder or stdin."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from torchwsd.corpus import Sentence, read_corpus, spans
from torchwsd.corpus.formats import format_of
from torchwsd.corpus.reading import read_unlabelled
from torchwsd.corpus.source import Source
from torchwsd.corpus.structure import structure_of
from torchwsd.errors import DataError, UsageError
from torchwsd.io.opening import START, Opened, open_file
from torchwsd.io.progress import notice
from torchwsd.io.records import MissingColumn, open_sheet

_AS_PROSE = "so all of it is tagged as prose (--plain says that you mean that)"
_COLUMN = "to tag one column or field, use --column NAME"
_MENDS = dict.fromkeys(("XML", "a wordnet in WN-LMF"), "to leave out the tags, use --markup html")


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
        file = open_file(sys.stdin.buffer, encoding)._replace(name="stdin")
    else:
        file = open_file(path, encoding)
    if file.workbook:
        _check_workbook(file, plain)
    if plain:
        return RawText(file.pieces)
    # Not `read_corpus`: a pipe can be read only once, and tagging has no use for key files.
    if kind := format_of(file):
        return Corpus(read_unlabelled(kind, Source(file)))
    if format_of(file, is_corpus=True) == "word-code":
        notice(f"{file.name} may be word/code text, but its labels are no dictionary's, {_AS_PROSE}")
    elif structure := structure_of(file.start[:START]):
        mend = _MENDS.get(structure, _COLUMN)
        notice(f"{file.name} looks like {structure} but is in no corpus format, {_AS_PROSE}; {mend}")
    return RawText(file.pieces)


def _check_workbook(file: Opened, plain: bool) -> None:
    mend = "name the column to tag with --column"
    try:
        if plain or not spans.is_header(open_sheet(file, spans.FIELDS).header):
            raise UsageError(f"{file.name} is a workbook, not text; {mend}")
    except MissingColumn as error:
        raise DataError(f"{error}, or {mend}") from None


def _argument_text(text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise DataError("TEXT is not in the terminal's encoding; save it and use -i FILE with --encoding") from None
    if os.path.isfile(text):
        notice(f"tagging the name {text} itself; to tag that file, use -i")
    return text
