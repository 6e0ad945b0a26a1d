"""`torchwsd tag`."""

import argparse
import os
import re
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from torchwsd.cli import options
from torchwsd.cli.streams import opened_output
from torchwsd.errors import UsageError
from torchwsd.io.progress import notice, progress

if TYPE_CHECKING:
    from torchwsd.output.tagged import Tagged
    from torchwsd.tagger import Tagger

HELP = "give each word of a text or a corpus its sense"
FORMATS = ("table", "jsonl", "key", "conllu", "html")  # each is a module of torchwsd.output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("text", nargs="?", metavar="TEXT", help="the text to tag (default: stdin)")
    add("-i", "--input", metavar="FILE|-", help="plain text, a corpus in any format, or a folder of corpus files")
    add("--plain", action="store_true", help="read the input as plain text even if it looks like a corpus")
    add("-o", "--output", metavar="FILE", help="where to write (default: stdout)")
    add("-f", "--format", choices=FORMATS, help="default: the extension of -o if it is one of these, else table")
    add("-k", "--top-k", type=options.at_least(1), metavar="K", help="show K senses of a word, the chosen one included")
    add(
        "--min-probability", type=options.number(0, 1), default=0.0, metavar="P", help="leave out less probable answers"
    )
    add("--word", metavar="WORD|START:END", help="tag only this word: its first occurrence, or this span")
    options.add_model(parser)
    options.add_encoding(parser)
    options.add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.cli.inputs import Corpus, open_input
    from torchwsd.output.html import SHOWN_SENSES, Transcript

    extension = os.path.splitext(arguments.output or "")[1][1:].lower()
    name = arguments.format or (extension if extension in FORMATS else "table")
    top_k = arguments.top_k or {"jsonl": None, "html": SHOWN_SENSES}.get(name, 1)
    limits = {"top_k": top_k, "min_probability": arguments.min_probability}
    options.refuse_overwriting(arguments.output, [arguments.input, arguments.model])
    source = open_input(arguments.text, arguments.input, arguments.encoding, arguments.plain)
    if isinstance(source, Corpus) and arguments.word is not None:
        raise UsageError(f"--word is for raw text, and {arguments.input or 'stdin'} is a corpus; leave it out")

    with opened_output(arguments.output, for_people=name == "table") as out:
        tagger = options.load_tagger(arguments)
        extra = {}
        if isinstance(source, Corpus):
            tagged: Tagged = tagger.annotate(source.sentences, analyze=True, workers=arguments.workers, **limits)
        else:
            pieces: Iterable[str] = source.pieces
            if name == "html":
                pieces = extra["transcript"] = Transcript(pieces)
            if arguments.word is None:
                tagged = tagger.stream(((0, piece) for piece in pieces), workers=arguments.workers, **limits)
            else:
                tagged = _one_word(tagger, "".join(pieces), arguments.word, limits)
        if not out.isatty():  # a bar would break up the rows
            tagged = progress(tagged, "tagging", unit=" sentences")
        import_module(f"torchwsd.output.{name}").write(tagged, out, **extra)


def _one_word(tagger: "Tagger", text: str, word: str, limits: dict[str, Any]) -> "Tagged":
    from torchwsd.tagger import locate

    span = re.fullmatch(r"(\d{1,18}):(\d{1,18})", word)
    start, end = locate(text, (int(span[1]), int(span[2])) if span else word)
    tagged = [
        (sentence, [a if a and a.start < end and start < a.end else None for a in annotations])
        for sentence, annotations in tagger.annotate(tagger.analyzer.focus(text, start, end), **limits)
    ]
    if not any(any(annotations) for _, annotations in tagged):
        notice(
            f"{text[start:end]!r} has no sense {'that probable' if limits['min_probability'] else 'in the dictionary'}"
        )
    return tagged
