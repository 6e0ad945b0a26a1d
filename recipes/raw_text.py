"""What is lost by tagging raw text instead of a corpus's tokens, lemmas and parts of speech.

Each test set is written out as ordinary prose and tagged. An instance is answered only by an annotation with exactly
its characters. DATA holds en/unified/ALL and the other sets of Raganato et al., each in a folder of its name.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from common import running, table

import torchwsd
from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.evaluation import Instance, Report, dataset_of, score
from torchwsd.tagger import Tagger

SENTENCES_A_PARAGRAPH = 5
NO_SPACE_BEFORE = re.compile(r"[,.;:?!)\]}%']+|n't|'(?:s|re|ve|ll|d|m)", re.IGNORECASE)
NO_SPACE_AFTER = re.compile(r"[(\[{$`]")


def write_out(document: Sequence[Sentence]) -> tuple[str, list[tuple[Token, int, int]]]:
    """The document as someone would type it, and where its labelled tokens are."""
    text, targets = "", []
    for number, sentence in enumerate(document):
        text += "\n\n" if number and number % SENTENCES_A_PARAGRAPH == 0 else ""
        attach, quoting = not text or text.endswith("\n"), False
        for token in sentence.tokens:
            word = token.text
            closes, opens = bool(NO_SPACE_BEFORE.fullmatch(word)), bool(NO_SPACE_AFTER.fullmatch(word))
            if word in ('"', "``", "''"):
                closes = quoting or token is sentence.tokens[-1]
                word, opens, quoting = '"', not closes, not closes
            text += "" if attach or closes else " "
            if token.senses:
                targets.append((token, len(text), len(text) + len(word)))
            text, attach = text + word, opens
    return text, targets


def raw_instances(tagger: Tagger, data: Path) -> Iterator[Instance]:
    documents = [write_out(list(group)) for _, group in groupby(read_corpus(data), key=lambda s: (s.source, s.doc))]
    for (_, targets), annotations in zip(documents, tagger.pipe(text for text, _ in documents), strict=True):
        answers = {(annotation.start, annotation.end): (annotation.sense,) for annotation in annotations}
        for token, start, end in targets:
            yield Instance(token.id, token.senses, answers.get((start, end), ()), dataset_of(token.id, str(data)))


def rows(given: Report, raw: Report) -> Iterator[list[str | float]]:
    pairs = {name: (given.by_dataset[name], raw.by_dataset[name]) for name in sorted(raw.by_dataset)}
    if len(pairs) > 1:
        pairs["ALL"] = given.overall, raw.overall
    for name, (before, after) in pairs.items():
        yield [name, before.f1, after.recall, before.f1 - after.recall, after.f1, 100 * after.answered / after.total]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", default="en-tcrf", help="default: %(default)s")
    parser.add_argument("--set", default="ALL", help="develop on semeval2007; default: %(default)s")


def main() -> None:
    with running("raw_text", __doc__, add_arguments) as recipe:
        data = recipe.path(f"en/unified/{recipe.arguments.set}")
        tagger = torchwsd.load(recipe.arguments.model)
        given, raw = torchwsd.evaluate(data, tagger), score(raw_instances(tagger, data))
        header = ["set", "given tokens", "raw text, recall", "loss", "raw text, F1", "answered"]
        recipe.report(table(header, rows(given, raw)))


if __name__ == "__main__":
    main()
