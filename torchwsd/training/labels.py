"""Letting a training label say how its word is read."""

from collections.abc import Iterable

from torchwsd.corpus import Sentence
from torchwsd.inventory import Inventory


def follow_labels(sentences: Iterable[Sentence], inventory: Inventory) -> None:
    """Give a word of running text its label's lemma and part of speech, where analysis took it for another.

    "saw" with the label saw.v.01 is no form of "see". Scoring must not do this: it would look at the answer.
    """
    senses_of_form = getattr(inventory, "senses_of_form", None)
    if senses_of_form is None:
        return
    for token in (token for sentence in sentences if sentence.text for token in sentence.tokens):
        if not token.senses or token.gold or token.readings:
            continue
        named = [
            sense
            for sense in senses_of_form(token.form or token.text)
            if any(inventory.resolve(label, inventory.lemma(sense)) == sense for label in token.senses)
        ]
        if named:
            token.lemma, token.pos = inventory.lemma(named[0]), inventory.pos(named[0])
            token.candidates = inventory.candidates(token.lemma, token.pos)
            token.gold = tuple(sense for sense in token.candidates if sense in named)
