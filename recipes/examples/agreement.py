"""Draw a sample of the written examples for a second, blind labelling, and report how often it agrees.

Without an argument this prints the questions. With a file of lines "QUESTION CHOICE" it prints the agreement.
"""

import argparse
import json
import random
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from torchwsd.inventory import load_inventory

SAMPLE = {"words": 300, "names": 60, "multiwords": 40, "no-sense": 60, "things": 200}


def questions() -> Iterator[tuple[str, str, list[str], int]]:
    """(file, sentence, the definitions to choose among from 1, the writer's choice). Choice 0 is none of them."""
    wordnet, draw = load_inventory("wordnet"), random.Random(0)
    for name, size in SAMPLE.items():
        lines = Path(__file__).with_name(f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
        rows = [row for row in map(json.loads, lines) if row["sense"] not in "+="]
        for row in draw.sample(rows, size):
            text, start, end = row["text"], row["start"], row["end"]
            meant = wordnet.resolve(row["sense"])
            if meant is None:
                senses = list(wordnet.senses_of_form(text[start:end]))
            else:
                senses = list(wordnet.candidates(wordnet.lemma(meant), wordnet.pos(meant)))
            draw.shuffle(senses)
            definitions = [f"({wordnet.synset(sense).partition('.')[0]}) {wordnet.gloss(sense)}" for sense in senses]
            choice = 0 if meant is None else senses.index(meant) + 1
            yield name, f"{text[:start]}[{text[start:end]}]{text[end:]}", definitions, choice


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("answers", type=Path, nargs="?")
    path, asked = parser.parse_args().answers, list(questions())
    if path is None:
        for number, (_, text, definitions, _) in enumerate(asked):
            print(f"Q{number} {text}", *(f"  {at} {line}" for at, line in enumerate(definitions, 1)), sep="\n")
        return
    answers = dict(map(str.split, path.read_text(encoding="utf-8").splitlines()))
    for name, size in SAMPLE.items():
        same = [int(answers[f"Q{number}"]) == row[3] for number, row in enumerate(asked) if row[0] == name]
        print(f"{name}: {100 * fmean(same):.1f}% of {size}")


if __name__ == "__main__":
    main()
