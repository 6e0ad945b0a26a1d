"""How well a model reads raw text: what is lost against a corpus's own tokens, and what it makes of the web.

Each test set is written out as ordinary prose and tagged. An instance is answered only by an annotation with exactly
its characters. DATA holds en/web, and in en/unified ALL and the other sets of Raganato et al., each in a folder.
"""

import argparse
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from common import running, table
from web_text import covering, web_figures

import torchwsd
from torchwsd import Annotation, Tagger
from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.evaluation import Instance, Report, calibration_error, dataset_of, score

SENTENCES_A_PARAGRAPH = 5
NO_SPACE_BEFORE = re.compile(r"[,.;:?!)\]}%']+|n't|'(?:s|re|ve|ll|d|m)", re.IGNORECASE)
NO_SPACE_AFTER = re.compile(r"[(\[{$`]")


def write_out(document: Sequence[Sentence]) -> tuple[str, list[tuple[Token, int, int]]]:
    """The document as someone would type it, and where its labelled tokens are."""
    text, targets = "", []
    for number, sentence in enumerate(document):
        # A sentence without final punctuation is a heading or an item of a list, and ends its paragraph.
        text += "\n\n" if number and (number % SENTENCES_A_PARAGRAPH == 0 or text[-1].isalnum()) else ""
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


def outcome(target: Token, span: tuple[int, int], found: Annotation | None) -> str:
    if found is None:
        return "given no sense"
    if (found.start, found.end) != span:
        return "inside a longer multiword" if found.start <= span[0] and span[1] <= found.end else "split"
    if found.pos != target.pos:
        return "another part of speech"
    return "the same entry" if found.lemma == target.lemma.lower() else "another lemma"


def raw_instances(
    tagger: Tagger, sentences: Iterable[Sentence], name: str
) -> Iterator[tuple[Instance, str, float | None]]:
    """Each instance with its answer, what was made of its words, and the probability of the annotation on them."""
    documents = [write_out(list(group)) for _, group in groupby(sentences, key=lambda s: (s.source, s.doc))]
    for (_, targets), annotations in zip(documents, tagger.pipe(text for text, _ in documents), strict=True):
        answers = {(annotation.start, annotation.end): (annotation.sense,) for annotation in annotations}
        for token, start, end in targets:
            instance = Instance(token.id, token.senses, answers.get((start, end), ()), dataset_of(token.id, name))
            found = covering(annotations, start, end)
            yield instance, outcome(token, (start, end), found), found and found.probability


def rows(given: Report, raw: Report) -> Iterator[list[str | float]]:
    pairs = {name: (given.by_dataset[name], raw.by_dataset[name]) for name in sorted(raw.by_dataset)}
    if len(pairs) > 1:
        pairs["ALL"] = given.overall, raw.overall
    for name, (before, after) in pairs.items():
        yield [name, before.f1, after.f1, before.f1 - after.f1, after.recall, before.recall - after.recall]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", default="en-neural", help="default: %(default)s")
    parser.add_argument("--set", default="ALL", help="develop on semeval2007; default: %(default)s")


def calibration(instances: Sequence[Instance], probabilities: Sequence[float | None]) -> float:
    """An annotation with another span, lemma or part of speech counts as wrong."""
    stated = [(p, instance.credit) for instance, p in zip(instances, probabilities, strict=True) if p is not None]
    return calibration_error(*zip(*stated, strict=True))


def main() -> None:
    with running("raw_text", __doc__, add_arguments) as recipe:
        data = recipe.path(f"en/unified/{recipe.arguments.set}")
        tagger = torchwsd.load(recipe.arguments.model)
        instances, outcomes, probabilities = zip(*raw_instances(tagger, read_corpus(data), str(data)), strict=True)
        header = ["set", "given tokens", "raw text, F1", "loss", "raw text, recall", "loss"]
        shares = [(name, 100 * count / len(outcomes)) for name, count in Counter(outcomes).most_common()]
        scores = rows(torchwsd.evaluate(data, tagger), score(instances))
        recipe.report(
            table(header, scores),
            table(["an instance in raw text", "%"], shares),
            f"Calibration error from raw text: {calibration(instances, probabilities):.3f}",
            table(["on web text", "%"], web_figures(tagger, recipe.path("en/web")).items()),
        )


if __name__ == "__main__":
    main()
