"""`instance-id sense` lines, as the official scorers read them."""

from typing import TextIO

from torchwsd.corpus.keys import key_field
from torchwsd.io.progress import notice
from torchwsd.output.tagged import Tagged


def write(tagged: Tagged, out: TextIO) -> None:
    """A corpus's targets under their own ids. Raw text has none, so its words are numbered: `d000.s000.t000`."""
    words = targets = 0
    document, number = None, 0
    for sentence, annotations in tagged:
        number = number + 1 if document == (document := sentence.doc) else 0
        if sentence.source:
            words += len(sentence.tokens)
            targets += sum(bool(token.id) for token in sentence.tokens)
            answers = [(token.id, answer) for token, answer in zip(sentence.tokens, annotations, strict=True)]
        else:
            prefix = f"d{sentence.doc:0>3}.s{number:03d}"
            answers = [(f"{prefix}.t{at:03d}", answer) for at, answer in enumerate(filter(None, annotations))]
        for instance_id, answer in answers:
            if instance_id and answer is not None:
                out.write(f"{key_field(instance_id)} {key_field(answer.sense)}\n")
    if words and not targets:
        notice("the corpus marks no targets, so there are no keys to write; use --format conllu or jsonl")
