"""The words and sentences that every reader yields and every model reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

ROOT = -1
# The candidate that leaves a word without a sense, and its label in training data.
NO_SENSE, NO_SENSE_LABEL = -1, "-"


class Reading(NamedTuple):
    """One way to read a token: as a lemma in a part of speech, as the head of a multiword, or as having no sense."""

    lemma: str
    pos: str
    size: int  # how many of the token's candidates are this reading's
    prior: float  # its probability before a model has read the text
    kind: str  # how it was come by, such as "VERB1" for the verb that the word is an inflection of
    before: int = 0  # how many tokens on each side a multiword covers
    after: int = 0


@dataclass(slots=True)
class Token:
    """One node of a sentence: a word, or a multiword such as "took place".

    A reader fills in what its file says. Analysis fills in the rest, `candidates` and `gold` included.
    """

    text: str  # as written, with spaces inside a multiword
    lemma: str = ""
    pos: str = ""  # what the dictionary is searched by: a universal tag for English
    tag: str = ""  # the finer tag, for features
    head: int | None = None  # an index into the sentence, ROOT, or None without a tree
    relation: str = ""
    id: str = ""  # the instance id; every target of a corpus has one, labelled or not
    senses: tuple[str, ...] = ()  # the acceptable labels, as the corpus spells them
    start: int = -1  # code points into the document's text; -1 where there is no such text
    end: int = -1
    line: int = 0  # where the label stands in `Sentence.source`, for messages
    candidates: tuple[int, ...] = ()  # senses of the inventory, in rank order
    gold: tuple[int, ...] = ()  # those of `candidates` that `senses` names
    form: str = ""  # the text as analysis read it, with plain quotes and without markup
    shape: str = ""  # its capitals and its place in the sentence
    # For a model that chooses among them. `candidates` then lists the senses of each in turn, or NO_SENSE.
    readings: tuple[Reading, ...] = ()

    def by_reading(self) -> Iterator[tuple[Reading, slice]]:
        """Each reading, and where its senses stand among `candidates`."""
        start = 0
        for reading in self.readings:
            yield reading, slice(start, start := start + reading.size)


@dataclass(slots=True)
class Sentence:
    """Tokens in order.

    Where a format gives running text with marked spans, `tokenized` is false, `tokens` holds only those spans,
    and their offsets point into `text`. Analysis then finds the other tokens.
    """

    tokens: list[Token] = field(default_factory=list)
    id: str = ""
    doc: str = ""  # consecutive sentences with one `source` and one `doc` are a document
    source: str = ""  # the file it came from
    text: str = ""
    tokenized: bool = True
    # CoNLL-U as it was written, from the file's line number `line` on, so that output can keep all of it.
    lines: Sequence[str] = field(default=(), compare=False, repr=False)
    line: int = field(default=0, compare=False, repr=False)

    @property
    def has_tree(self) -> bool:
        return all(token.head is not None for token in self.tokens)
