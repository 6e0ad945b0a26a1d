"""Check the sentences written for the sheets of `choose_words.py`, and store those that pass as JSON Lines.

A written line is a label and a sentence with one [target]. The label is a sense's number on the sheet, or "-" for no
sense, "+" for a common word despite its capital, or "=" for words that only spell a multiword.
"""

import argparse
import json
import os
import re
from collections import Counter, defaultdict
from pathlib import Path

from torchwsd.inventory import load_inventory
from torchwsd.inventory.wordnet import WordNet

LINE = re.compile(r"\s*(\d+|[-+=])\s+([^\[\]]*)\[([^\[\]]+)\]([^\[\]]*?)\s*")
FILES = {
    "words": "words",
    "frequent": "words",
    "things": "things",
    "names": "names",
    "multiwords": "multiwords",
    "none": "no-sense",
    "capitals": "no-sense",
}
FEWEST_WORDS, MOST_WORDS = 2, 30


def fault(wordnet: WordNet, label: str, before: str, target: str, after: str) -> str:
    """Why the example cannot be used, or ""."""
    text = before + target + after
    if not FEWEST_WORDS <= len(text.split()) <= MOST_WORDS or len(text.lower()) != len(text):
        return "too short or long"
    if before[-1:].isalpha() or after[:1].isalpha():
        return "the target is part of a word"
    words = target.lower().split()
    lemmas = {words[0], words[0].replace(".", ""), *map(wordnet.lemma, wordnet.senses_of_form(words[0]))}
    if not label.isdigit():
        return "" if label == "=" or len(words) > 1 or wordnet.senses_of_form(words[0].strip(".")) else "not in WordNet"
    if int(label) >= len(wordnet):
        return "no such sense"
    head, *rest = wordnet.lemma(int(label)).split("_")
    is_parted = len(words) == 1 and all(part in re.findall(r"\w+", after.lower()) for part in rest)
    if head not in lemmas or not (words[1:] == rest or is_parted):
        return "the target is no form of the lemma"
    return "copied from WordNet" if text.lower().strip(".") in map(str.lower, wordnet.examples(int(label))) else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("written", type=Path, help="the folder of written files, named as their sheets")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent)
    arguments, wordnet = parser.parse_args(), load_inventory("wordnet")
    rows: dict[str, list[str]] = defaultdict(list)
    seen, faults = set(), Counter[str]()
    for file in sorted(arguments.written.glob("*.txt"), key=os.path.getmtime):
        for line in filter(str.strip, file.read_text(encoding="utf-8").splitlines()):
            match = LINE.fullmatch(line)
            why = fault(wordnet, *match.groups()) if match else "not a label and one target"
            if match is None or why or match.groups()[1:] in seen:
                faults[why or "written twice"] += 1
                continue
            label, before, target, after = match.groups()
            seen.add((before, target, after))
            row = {"text": before + target + after, "start": len(before), "end": len(before + target)}
            row["sense"] = wordnet.sense_id(int(label)) if label.isdigit() else label
            rows[FILES[re.match("[a-z]+", file.name)[0]]].append(json.dumps(row, ensure_ascii=False) + "\n")
    for name, lines in rows.items():
        (arguments.output / f"{name}.jsonl").write_text("".join(lines), encoding="utf-8", newline="\n")
        print(f"{name}: {len(lines):,}")
    print("left out:", dict(faults))


if __name__ == "__main__":
    main()
