"""Count how labelled text reads words and multiwords, and write the counts that the English front end ships with.

DATA holds en/semcor3.0 and en/unified/semeval2007. The written examples are counted too.
"""

import argparse
import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from english_data import semcor, written_examples

from torchwsd.corpus import Sentence
from torchwsd.inventory import load_inventory
from torchwsd.io.files import replacing
from torchwsd.text import Analyzer
from torchwsd.text.english.counts import SHIPPED_COUNTS, Counts, Question, choose
from torchwsd.text.english.evidence import marked_sentences, observations

# The counts of a word that is rarer than this are kept only if they change a decision.
COMMON = 10

Case = tuple[Question, str, int]  # with its answer, and how often


def count_readings(analyzer: Analyzer, sentences: Iterable[Sentence]) -> Counts:
    """How often each reading was chosen in each context."""
    questions: dict[tuple[str, ...], Question] = {}
    seen: Counter[tuple[tuple[str, ...], str]] = Counter()
    for marked in marked_sentences(analyzer.inventory, analyzer.pipeline, sentences):
        for question, answer in observations(analyzer.lexicon, marked):
            questions[contexts := question.general + question.lexical] = question
            seen[contexts, answer] += 1
    by_word: dict[str, list[Case]] = defaultdict(list)
    for (contexts, answer), times in seen.items():
        lexical = questions[contexts].lexical
        by_word[lexical[0].partition("|")[0] if lexical else ""].append((questions[contexts], answer, times))

    # In a general context each word has one vote, because such counts speak for the words never seen.
    general: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for cases in by_word.values():
        for context, answers in tally(cases, lexical=False).items():
            for answer, times in answers.items():
                general[context][answer] += times / answers.total()
    counts: dict[str, dict[str, float]] = {
        context: {answer: round(votes, 1) for answer, votes in answers.items()} for context, answers in general.items()
    }
    for cases in by_word.values():
        lexical = tally(cases, lexical=True)
        unaided = [choose(question, counts) for question, _, _ in cases]
        counts.update({context: dict(answers) for context, answers in lexical.items()})
        aided = [choose(question, counts) for question, _, _ in cases]
        if aided == unaided and sum(times for _, _, times in cases) < COMMON:
            for context in lexical:
                del counts[context]
    return counts


def tally(cases: list[Case], lexical: bool) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for question, answer, times in cases:
        for context in question.counted(lexical):
            counts[context][answer] += times
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA", help="the data folder")
    parser.add_argument("--output", type=Path, default=SHIPPED_COUNTS, help="by default, the package's own file")
    arguments = parser.parse_args()
    analyzer = Analyzer(load_inventory("wordnet"), "en_core_web_sm")
    counts = count_readings(analyzer, [*semcor(arguments.data).train, *written_examples()])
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
