"""The words that a dictionary's definitions tie to each sense."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache

from torchwsd.inventory import Inventory

_WORD = re.compile(r"[^\W\d_]{3,}")
_MOST_RELATED = 30  # a concept with hundreds of hyponyms would otherwise match every text
# A word in one definition of 33 says nothing, and one in 3,000 says all that a word can.
_COMMON, _RARE = 3.5, 8.0


def gloss_words(inventory: Inventory) -> Iterator[tuple[str, dict[str, float]]]:
    """For each synset of an ambiguous word, the lemmas that speak for it, each with a strength up to 1.

    After Banerjee and Pedersen, "Extended Gloss Overlaps as a Measure of Semantic Relatedness": they come from its
    synonyms and definition and, at half strength, from those of related synsets. Rarer words are stronger.
    """
    base_forms = getattr(inventory, "base_forms", lambda word, pos: (word,))

    @cache
    def lemma_of(word: str) -> str:
        forms = next(filter(None, (base_forms(word, pos) for pos in ("NOUN", "VERB", "ADJ"))), ("",))
        return min(forms, key=len)

    words: dict[str, set[str]] = {}
    synsets = [inventory.synset(sense) for sense in range(len(inventory))]
    for sense, synset in enumerate(synsets):
        if synset not in words:
            words[synset] = set(map(lemma_of, _WORD.findall(inventory.gloss(sense).lower()))) - {""}
        words[synset].add(inventory.lemma(sense))
    uses = Counter(word for found in words.values() for word in found)
    # A small dictionary cannot tell how rare a word is, so a word of one definition always counts as rare.
    total = max(len(words), 2 * math.exp(_RARE))
    rarity = {word: (min(math.log(total / (n + 1)), _RARE) - _COMMON) / (_RARE - _COMMON) for word, n in uses.items()}

    entries = (inventory.candidates(lemma, pos) for lemma, pos in inventory.entries())
    for synset, sense in {synsets[sense]: sense for senses in entries if len(senses) > 1 for sense in senses}.items():
        related = sorted({synsets[other] for _, other in inventory.related(sense)})[:_MOST_RELATED]
        strengths = {word: rarity[word] / 2 for other in related for word in words[other]}
        strengths |= {word: rarity[word] for word in words[synset]}
        yield synset, {word: strength for word, strength in strengths.items() if strength > 0}
