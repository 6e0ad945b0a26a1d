"""`torchwsd tag`."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

from torchwsd.cli import options
from torchwsd.cli.streams import opened_output
from torchwsd.errors import UsageError
from torchwsd.io.progress import progress

if TYPE_CHECKING:
    from torchwsd.cli.inputs import Corpus, RawText
    from torchwsd.output.tagged import Tagged
    from torchwsd.tagger import Tagger

HELP = "give each word of a text or a corpus its sense"
FORMATS = ("table", "jsonl", "csv", "key", "conllu", "html")  # each is a module of torchwsd.output
MARKUPS = ("auto", "none", "html", "markdown")  # spelled out so that help comes at once; a test compares them


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("text", nargs="?", metavar="TEXT", help="the text to tag (default: stdin)")
    add("-i", "--input", metavar="FILE|-", help="plain text, a corpus in any format, or a folder of corpus files")
    add("--plain", action="store_true", help="read the input as plain text even if it looks like a corpus")
    rows = parser.add_mutually_exclusive_group()
    rows.add_argument("--lines", action="store_true", help="each line is a document, whose doc is the line's number")
    rows.add_argument("--column", metavar="NAME", help="tag this column of a CSV, TSV, xlsx or JSON Lines file")
    add("--markup", choices=MARKUPS, default="auto", help="the text's markup, which is not tagged (default: auto)")
    add("--no-multiwords", dest="multiwords", action="store_false", help="tag each word on its own")
    add("--word", metavar="WORD|START:END", help="tag only this word: its first occurrence, or this span")
    add("-o", "--output", metavar="FILE", help="where to write (default: stdout)")
    add("-f", "--format", choices=FORMATS, help="default: the extension of -o if it is one of these, else table")
    add("-k", "--top-k", type=options.at_least(1), metavar="K", help="show K senses of a word, the chosen one included")
    add(
        "--min-probability", type=options.number(0, 1), default=0.0, metavar="P", help="leave out less probable answers"
    )
    options.add_model(parser)
    options.add_encoding(parser)
    options.add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.cli.inputs import Corpus, RawText
    from torchwsd.output.html import SHOWN_SENSES, Rows, Transcript

    extension = os.path.splitext(arguments.output or "")[1][1:].lower()
    name = arguments.format or (extension if extension in FORMATS else "table")
    top_k = arguments.top_k or {"jsonl": None, "html": SHOWN_SENSES}.get(name, 1)
    shared = {
        "multiwords": arguments.multiwords,
        "top_k": top_k,
        "min_probability": arguments.min_probability,
        "workers": arguments.workers,
    }
    options.refuse_overwriting(arguments.output, [arguments.input, arguments.model, options.dictionary_path(arguments)])
    source = _open(arguments)

    with opened_output(arguments.output, for_people=name == "table") as out:
        tagger = options.load_tagger(arguments)
        extra: dict[str, Any] = {}
        if isinstance(source, Corpus):
            tagged: Tagged = tagger.annotate(source.sentences, analyze=True, **shared)
        elif isinstance(source, RawText):
            pieces: Iterable[str] = source.pieces
            if name == "html":
                pieces = extra["transcript"] = Transcript(pieces)
            tagged = _tag_text(tagger, pieces, arguments, shared)
        else:
            rows: Iterable[tuple[int, str]] = source
            if name == "html":
                rows = extra["transcript"] = Rows(rows)
            elif name == "table":
                extra["documents"] = True
            tagged = _tag_rows(tagger, rows, arguments, shared)
        if not out.isatty():  # a bar would break up the rows
            tagged = progress(tagged, "tagging", unit=" sentences")
        import_module(f"torchwsd.output.{name}").write(tagged, out, **extra)


def _open(arguments: argparse.Namespace) -> "Corpus | RawText | Iterator[tuple[int, str]]":
    """A corpus, one text, or numbered documents."""
    from torchwsd.cli.inputs import Corpus, open_input
    from torchwsd.io.decoding import split_lines

    if arguments.column is not None:
        return _open_column(arguments)
    plain = arguments.plain or arguments.lines or arguments.markup in ("html", "markdown")
    source = open_input(arguments.text, arguments.input, arguments.encoding, plain)
    name = "stdin" if arguments.input in (None, "-") else arguments.input
    if isinstance(source, Corpus):
        if arguments.word is not None:
            raise UsageError(f"--word is for raw text, and {name} is a corpus; leave it out")
    elif arguments.lines:
        return ((number, line) for number, line in split_lines(source.pieces, name) if line.strip())
    return source


def _open_column(arguments: argparse.Namespace) -> Iterator[tuple[int, str]]:
    from torchwsd.io.records import read_column

    if arguments.text not in (None, "-"):
        raise UsageError("--column reads a file or stdin, not TEXT; name the file with -i")
    if arguments.input not in (None, "-"):
        return read_column(arguments.input, arguments.column, arguments.encoding)
    if sys.stdin is None or (sys.stdin.isatty() and "-" not in (arguments.text, arguments.input)):
        raise UsageError("there is nothing to tag; name the table with -i FILE")
    return read_column(sys.stdin.buffer, arguments.column, arguments.encoding)


def _tag_text(
    tagger: "Tagger", pieces: Iterable[str], arguments: argparse.Namespace, shared: dict[str, Any]
) -> "Tagged":
    from torchwsd.cli.one_word import tag_in_text

    if arguments.word is not None:
        return tag_in_text(tagger, pieces, arguments.word, arguments.markup, shared)
    return _tag_rows(tagger, ((0, piece) for piece in pieces), arguments, shared)


def _tag_rows(
    tagger: "Tagger", rows: Iterable[tuple[int, str]], arguments: argparse.Namespace, shared: dict[str, Any]
) -> "Tagged":
    from torchwsd.cli.one_word import tag_in_rows

    if arguments.word is not None:
        return tag_in_rows(tagger, rows, arguments.word, arguments.markup, shared)
    return tagger.stream(rows, markup=arguments.markup, **shared)
