"""`instance-id sense` lines, as the official scorers read them."""

from typing import TextIO

from torchwsd.io.progress import notice
from torchwsd.output.tagged import Tagged


def write(tagged: Tagged, out: TextIO) -> None:
    """A corpus's targets under their own ids. Raw text has none, so its words are numbered as `d000.s000.t000`."""
    words = targets = 0
    for number, (sentence, annotations) in enumerate(tagged):
        if sentence.source:
            words += len(sentence.tokens)
            targets += sum(bool(token.id) for token in sentence.tokens)
            answers = [(token.id, answer) for token, answer in zip(sentence.tokens, annotations, strict=True)]
        else:
            answers = [(f"d000.s{number:03d}.t{at:03d}", answer) for at, answer in enumerate(filter(None, annotations))]
        for instance_id, answer in answers:
            if instance_id and answer is not None:
                out.write(f"{'_'.join(instance_id.split())} {'_'.join(answer.sense.split())}\n")
    if words and not targets:
        notice("the corpus marks no targets, so there are no keys to write; use --format conllu or jsonl")
