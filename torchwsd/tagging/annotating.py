"""From the model's raw answers to annotations.

A document's earlier sentences bear on its later ones, so this step runs in the calling process and in reading order.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice

from torchwsd.annotation import Alternative, Annotation
from torchwsd.corpus import Sentence, Token
from torchwsd.inventory import Inventory
from torchwsd.inventory.base import describe_concept
from torchwsd.io.progress import notice
from torchwsd.models.base import Rescorer
from torchwsd.tagging.scoring import Scored
from torchwsd.text import foreign_language
from torchwsd.text.settling import Choice, Settler

# A sentence, and for each of its tokens an annotation or None.
Tagged = tuple[Sentence, list[Annotation | None]]

_SAMPLE_SENTENCES = 20  # of each batch, to tell its language


class Annotator:
    """It keeps nothing of one stream for the next, except that the notice on the language is given once."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._described = lru_cache(maxsize=1 << 16)(partial(_describe, inventory))
        self._noticed_language = False

    def __call__(
        self,
        scored: Iterable[Scored],
        rescore: Rescorer | None,
        language: str,
        top_k: int | None,
        min_probability: float,
    ) -> Iterator[Tagged]:
        settle = Settler(self._inventory)
        for sentences, probabilities, best_places, offsets, topics in scored:
            self._check_language(sentences, language)
            if rescore:
                probabilities, best_places = rescore(sentences, probabilities, topics)
            answers = zip(offsets, best_places, strict=False)
            for analysed in sentences:
                choices = [
                    Choice(probabilities[start : start + len(token.candidates)], best) if token.candidates else None
                    for token, (start, best) in zip(analysed.tokens, answers, strict=False)
                ]
                sentence, choices = settle(analysed, choices)
                annotations = [
                    self._annotation(token, *choice, top_k)
                    if choice and choice.probability >= min_probability
                    else None
                    for token, choice in zip(sentence.tokens, choices, strict=True)
                ]
                yield sentence, annotations

    def _annotation(self, token: Token, probabilities: list[float], best: int, top_k: int | None) -> Annotation:
        others = sorted(range(len(probabilities)), key=probabilities.__getitem__, reverse=True)
        others.remove(best)
        described, senses = self._described, token.candidates
        shown = others if top_k is None else others[: top_k - 1]
        alternatives = tuple([described(senses[place]).with_probability(probabilities[place]) for place in shown])
        where, chosen = (token.text, token.start, token.end, token.lemma, token.pos), described(senses[best])
        names = chosen.sense, chosen.synset, chosen.gloss
        return Annotation(*where, *names, probabilities[best], alternatives, token.id, **vars(chosen))

    def _check_language(self, sentences: Sequence[Sentence], language: str) -> None:
        if self._noticed_language:
            return
        sample = (s.text or " ".join(token.text for token in s.tokens) for s in islice(sentences, _SAMPLE_SENTENCES))
        if foreign_language(" ".join(sample), language):
            self._noticed_language = True
            name = {"en": "English", "zh": "Chinese"}.get(language, repr(language))
            notice(f"the text does not seem to be in the model's language, {name}, so its senses will be wrong")


def _describe(inventory: Inventory, sense: int) -> Alternative:
    names = inventory.sense_id(sense), inventory.synset(sense), inventory.gloss(sense)
    return Alternative(*names, 0.0, **describe_concept(inventory, sense))
