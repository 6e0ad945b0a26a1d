"""`torchwsd tag`."""

import argparse
import os
import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any

from torchwsd.cli import options
from torchwsd.cli.streams import opened_output
from torchwsd.errors import UsageError

if TYPE_CHECKING:
    from torchwsd.corpus import Sentence
    from torchwsd.output.tagged import Tagged
    from torchwsd.tagger import Tagger

HELP = "give each word of a text or a corpus its sense"
FORMATS = ("table", "jsonl", "key", "conllu", "html")  # each is a module of torchwsd.output

_SENSES_SHOWN = {"table": 1, "key": 1, "conllu": 1, "html": 5}  # without --top-k; jsonl keeps all
_SENTENCES_AT_ONCE = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("text", nargs="?", metavar="TEXT", help="the text to tag (default: stdin)")
    add("-i", "--input", metavar="FILE|-", help="plain text, a corpus in any format, or a folder of corpus files")
    add("-o", "--output", metavar="FILE", help="where to write (default: stdout)")
    add("-f", "--format", choices=FORMATS, help="default: the extension of -o if it is one of these, else table")
    add("-k", "--top-k", type=options.at_least(1), metavar="K", help="show K senses of a word, the chosen one included")
    add("--min-probability", type=_probability, default=0.0, metavar="P", help="leave out less probable answers")
    add("--word", metavar="WORD|START:END", help="tag only this word: its first occurrence, or this span")
    options.add_model(parser)
    options.add_encoding(parser)
    options.add_workers(parser)


def _probability(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number from 0 to 1, not {text!r}")


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.cli.inputs import Corpus, open_input
    from torchwsd.output.html import Transcript

    extension = os.path.splitext(arguments.output or "")[1][1:].lower()
    name = arguments.format or (extension if extension in FORMATS else "table")
    limits = {"top_k": arguments.top_k or _SENSES_SHOWN.get(name), "min_probability": arguments.min_probability}
    options.refuse_overwriting(arguments.output, [arguments.input, arguments.model])
    source = open_input(arguments.text, arguments.input, arguments.encoding)
    if isinstance(source, Corpus) and arguments.word is not None:
        raise UsageError(f"--word is for raw text, and {arguments.input or 'stdin'} is a corpus; leave it out")

    with opened_output(arguments.output, for_people=name == "table") as out:
        tagger = options.load_tagger(arguments)
        extra = {}
        if isinstance(source, Corpus):
            tagged: Tagged = tagger.annotate(_analysed(tagger, source.sentences), **limits)
        else:
            pieces: Iterable[str] = source.pieces
            if name == "html":
                pieces = extra["transcript"] = Transcript(pieces)
            if arguments.word is None:
                tagged = tagger.stream(((0, piece) for piece in pieces), workers=arguments.workers, **limits)
            else:
                tagged = _one_word(tagger, "".join(pieces), arguments.word, limits)
        import_module(f"torchwsd.output.{name}").write(tagged if out.isatty() else _counted(tagged), out, **extra)


def _analysed(tagger: "Tagger", sentences: Iterator["Sentence"]) -> Iterator["Sentence"]:
    while batch := list(islice(sentences, _SENTENCES_AT_ONCE)):
        yield from tagger.analyzer.analyze(batch, cache=False)


def _one_word(tagger: "Tagger", text: str, word: str, limits: dict[str, Any]) -> "Tagged":
    from torchwsd.progress import notice
    from torchwsd.tagger import locate

    span = re.fullmatch(r"(\d+):(\d+)", word)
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


def _counted(tagged: "Tagged") -> "Tagged":
    from torchwsd.progress import progress

    return progress(tagged, "tagging", unit=" sentences")
