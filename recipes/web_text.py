"""Measures on text from the web: names, units, homonyms, and sentences that once went wrong. None is for training."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from torchwsd import Annotation, Tagger

CASES = Path(__file__).parents[1] / "tests" / "fixtures" / "raw-text.jsonl"

# A row of a CoNLL-like file, and the annotation that covers its word, with the word's offsets.
Word = tuple[list[str], Annotation | None, tuple[int, int]]


def covering(annotations: Sequence[Annotation], start: int, end: int) -> Annotation | None:
    return next((a for a in annotations if a.start < end and start < a.end), None)


def tagged_words(tagger: Tagger, path: Path) -> Iterator[Word]:
    """Tag the `# text` lines, each as a text of its own, and find the file's words in them."""
    sentences = []
    for block in path.read_text(encoding="utf-8").strip().split("\n\n"):
        lines = block.split("\n")
        text = next(line.removeprefix("# text = ") for line in lines if line.startswith("# text = "))
        sentences.append((text, [row for line in lines if (row := line.split("\t"))[0].isdigit()]))
    for (text, rows), annotations in zip(sentences, tagger.pipe(text for text, _ in sentences), strict=True):
        end = 0
        for row in rows:
            if (start := text.find(row[1], end)) >= 0:
                end = start + len(row[1])
                yield row, covering(annotations, start, end), (start, end)


def name_figures(tagger: Tagger, path: Path) -> dict[str, float]:
    wordnet = tagger.inventory

    def named_kind(annotation: Annotation | None) -> str:
        sense = annotation and wordnet.resolve(annotation.sense)
        return wordnet.supersense(sense) if sense is not None and wordnet.is_instance(sense) else ""

    words = list(tagged_words(tagger, path))
    people = [found for row, found, _ in words if row[2].endswith("PER")]
    places = [
        found
        for row, found, _ in words
        if row[2].endswith("LOC") and any(map(wordnet.is_instance, wordnet.candidates(row[1], "NOUN")))
    ]
    return {
        "words of people's names given another sense than a named person": 100
        * fmean(found is not None and named_kind(found) != "noun.person" for found in people),
        "words of places' names that WordNet has, found as a named thing": 100
        * fmean(named_kind(found) not in ("", "noun.person") for found in places),
    }


def unit_share(tagger: Tagger, path: Path) -> float:
    """Of STREUSLE's common nouns and verbs that are no part of a strong multiword, those found as such."""
    return 100 * fmean(
        found is not None and (found.start, found.end, found.pos) == (*span, row[3])
        for row, found, span in tagged_words(tagger, path)
        if (row[3], row[11]) in (("NOUN", "N"), ("VERB", "V")) and row[10] == "_"
    )


def read_rows(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def coarse_accuracy(tagger: Tagger, path: Path) -> float:
    rows = read_rows(path)
    tagged = zip(rows, tagger.pipe(row["text"] for row in rows), strict=True)
    answers = [(row, covering(annotations, row["start"], row["end"])) for row, annotations in tagged]
    return 100 * fmean(found is not None and found.synset in row["synsets"] for row, found in answers)


def failed_cases(tagger: Tagger, cases: Sequence[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], Annotation | None]]:
    """A case asks of its word a `lemma` (null for no annotation), one of some `synsets`, or `never` one of them."""
    for case, annotations in zip(cases, tagger.pipe(case["text"] for case in cases), strict=True):
        start = case["text"].index(case["word"])
        found = covering(annotations, start, start + len(case["word"]))
        lemma, synset = (found.lemma, found.synset) if found else (None, None)
        if (
            case.get("lemma", lemma) != lemma
            or synset not in case.get("synsets", [synset])
            or synset in case.get("never", [])
        ):
            yield case, found


def web_figures(tagger: Tagger, folder: Path) -> dict[str, float]:
    cases = read_rows(CASES)
    return {
        **name_figures(tagger, folder / "en_ewt-ud-dev.iob2"),
        "STREUSLE's single nouns and verbs found as such": unit_share(tagger, folder / "streusle.ud_dev.conllulex"),
        "CoarseWSD homonyms right": coarse_accuracy(tagger, folder / "coarse-dev.jsonl"),
        "test sentences right": 100 - 100 * len(list(failed_cases(tagger, cases))) / len(cases),
    }
