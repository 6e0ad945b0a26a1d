"""Measure glossaries: from definitions alone, and with three labelled sentences for each sense or for half of them.

DATA holds en/web/coarse-dev.jsonl. The files in recipes/glossaries are model-written, and the sentences among them
model-labelled. The definitions of the homonyms were written from the names of CoarseWSD-20's classes alone.
"""

import argparse
import csv
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from common import running, table
from web_text import covering, read_rows

import torchwsd
from torchwsd import Tagger
from torchwsd.corpus import Sentence, Token
from torchwsd.evaluation import calibration_error

FOLDER = Path(__file__).parent / "glossaries"
LABELS = 3


class Use(NamedTuple):
    text: str
    start: int
    end: int
    sense: str

    def labelled(self, name: str) -> Sentence:
        token = Token(self.text[self.start : self.end], id=name, senses=(self.sense,), start=self.start, end=self.end)
        return Sentence([token], name, name, text=self.text, tokenized=False)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", default="en-neural", help="default: %(default)s")
    parser.add_argument("--folds", type=int, default=3, help="how often to pick other labels; default: %(default)s")


def read_terms() -> list[Use]:
    with open(FOLDER / "terms-sentences.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [Use(r["text"], at := r["text"].index(r["word"]), at + len(r["word"]), r["sense"]) for r in rows]


def answers(tagger: Tagger, uses: Sequence[Use]) -> list[tuple[float, bool]]:
    """For each use, tagged as raw text: the answer's probability, and whether it is right."""
    tagged = zip(uses, tagger.pipe(use.text for use in uses), strict=True)
    found = [(use, covering(annotations, use.start, use.end)) for use, annotations in tagged]
    return [(answer.probability, answer.sense == use.sense) if answer else (0.0, False) for use, answer in found]


def pick(uses: Sequence[Use], senses: Sequence[str], fold: int) -> set[int]:
    """The places of three uses of each of these senses."""
    totals, seen, picked = Counter(use.sense for use in uses), Counter[str](), set()
    for place, use in enumerate(uses):
        if use.sense in senses and (seen[use.sense] - fold * LABELS) % totals[use.sense] < LABELS:
            picked.add(place)
        seen[use.sense] += 1
    return picked


def measure(model: str, glossary: Path, uses: Sequence[Use], folds: int) -> list[float | str]:
    plain = answers(torchwsd.load(model, inventory=glossary), uses)
    senses = list(dict.fromkeys(use.sense for use in uses))

    def compare(taught: Sequence[str], fold: int, tested: Sequence[str]) -> list[tuple[bool, bool]]:
        """Whether each held-out use of the `tested` senses is right before training, and after."""
        picked = pick(uses, taught, fold)
        labels = [uses[place].labelled(str(place)) for place in sorted(picked)]
        tagger = torchwsd.train("neural", labels, inventory=glossary, start=model)
        rest = [place for place, use in enumerate(uses) if place not in picked and use.sense in tested]
        after = answers(tagger, [uses[place] for place in rest])
        return [(plain[place][1], right) for place, (_, right) in zip(rest, after, strict=True)]

    def change(pairs: Sequence[tuple[bool, bool]]) -> str:
        return " to ".join(f"{100 * fmean(column):.1f}" for column in zip(*pairs, strict=True))

    stated, right = zip(*plain, strict=True)
    figures: list[float | str] = [100 * fmean(right), f"{calibration_error(stated, right):.3f}"]
    if folds:
        figures.append(change([pair for fold in range(folds) for pair in compare(senses, fold, senses)]))
        figures.append(change(compare(senses[::2], 0, senses[1::2])))
    return figures


def main() -> None:
    with running("glossary", __doc__, add_arguments) as recipe:
        rows = read_rows(recipe.path("en/web/coarse-dev.jsonl"))
        homonyms = [Use(row["text"], row["start"], row["end"], row["class"]) for row in rows]
        model, folds = recipe.arguments.model, recipe.arguments.folds
        sets = {"homonyms.csv": homonyms, "homonyms-terse.csv": homonyms, "terms.csv": read_terms()}
        header = ["glossary", "sentences", "right", "calibration error"]
        header += ["with three labels a sense", "senses left unlabelled"] if folds else []
        figures = [(name, len(uses), *measure(model, FOLDER / name, uses, folds)) for name, uses in sets.items()]
        recipe.report(table(header, figures))


if __name__ == "__main__":
    main()
