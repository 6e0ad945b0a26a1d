"""Segmented text, a sentence a line, in which a labelled word is written `word/code`."""

import re
from collections.abc import Iterator

from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import MAX_WORDS, Source

# Labels that prose does not contain: a Cilin code, a sense key, a synset's name, a HowNet definition.
_DICTIONARY_CODE = re.compile(
    r"[A-L][a-n]\d\d(?:[A-Z](?:\d\d[=#@]?)?)?|\S+%[1-5]:\d\d:\d\d:\S*|\S+\.[nvasr]\.\d\d|[{(]?[A-Za-z]+\|[\u4e00-\u9fff]\S*"
)
_CILIN_CODE = re.compile(r"[A-L][a-n]\d\d")


def _split(written: str) -> tuple[str, str]:
    """(word, label). The label follows the last slash; fractions, dates, addresses and tags have none."""
    word, _, label = written.rpartition("/")
    if not word or "://" in written or word.endswith("<") or label == ">" or (word[-1].isdigit() and label.isdigit()):
        return written, ""
    return word, "" if label == "_" else label


def recognises(lines: list[str], *, any_label: bool) -> bool:
    """Whether most lines carry dictionary codes. `any_label` is for a file that the user has called a corpus."""
    rows = [[_split(written)[1] for written in line.split()] for line in lines if line.strip()]
    labels = [label for row in rows for label in row if label]
    if not labels or sum(map(any, rows)) < 0.6 * len(rows):
        return False
    codes = sum(bool(_DICTIONARY_CODE.fullmatch(label.partition(";")[0][:200])) for label in labels)
    words = sum(map(len, rows))
    # One stray match in a long paragraph is prose about codes.
    if 2 * codes >= len(labels) and (codes >= 3 or 8 * codes >= words):
        return True
    return any_label and (2 * len(labels) >= words or (len(rows) >= 3 and all(map(any, rows))))


def read(source: Source) -> Iterator[Sentence]:
    for number, line in source.lines():
        sentence = Sentence(id=f"{source.name}.s{number}", doc=source.name, source=str(source.path))
        parts = line.split(maxsplit=MAX_WORDS)
        source.check_words(len(parts), number)
        words = list(map(_split, parts))
        # Among Cilin codes, -1 marks a word that has none.
        blank = "-1" if any(_CILIN_CODE.match(label) for _, label in words) else ""
        for position, (word, label) in enumerate(words):
            senses = () if label == blank else tuple(filter(None, label.split(";")))
            instance_id = f"{sentence.id}.t{position}" if senses else ""
            sentence.tokens.append(Token(word, id=instance_id, senses=senses, line=number))
        if sentence.tokens:
            yield sentence
