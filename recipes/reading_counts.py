"""Count how SemCor reads words and multiwords, and write the counts that the English front end ships with.

python recipes/reading_counts.py DATA
"""

import argparse
import json
from pathlib import Path

from torchwsd.corpus import read_corpus
from torchwsd.inventory.wordnet import WordNet
from torchwsd.io.files import replacing
from torchwsd.text.english.counting import count_readings
from torchwsd.text.english.counts import SEMCOR_COUNTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder that holds en/semcor3.0")
    parser.add_argument("--output", type=Path, default=SEMCOR_COUNTS, help="by default, the package's own file")
    arguments = parser.parse_args()
    counts = count_readings(WordNet.load(), read_corpus(arguments.data / "en" / "semcor3.0"))
    # One context a line, so that a change to the rules makes a readable diff.
    lines = [
        f"{json.dumps(context)}:{json.dumps(counts[context], sort_keys=True, separators=(',', ':'))}"
        for context in sorted(counts)
    ]
    with replacing(arguments.output) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii", newline="\n")
    print(f"{len(counts)} contexts in {arguments.output}")


if __name__ == "__main__":
    main()
