"""A dictionary's example sentences as training data."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory import Inventory
from torchwsd.text.cleaning import Span

_DOCUMENT_SIZE = 200
_WORD = re.compile(r"[\u3400-\u9fff]|[^\W_\u3400-\u9fff]+")


def _find(example: str, lemma: str, pos: str, base_forms: Callable[[str, str], Iterable[str]]) -> Span | None:
    """The first place where an example has some form of a lemma."""
    parts = _WORD.findall(lemma.lower())
    words = list(_WORD.finditer(example))
    for first in range(len(words) - len(parts) + 1 if parts else 0):
        for part, word in zip(parts, words[first:], strict=False):
            form = word.group().lower()
            if form != part and part not in base_forms(form, pos):
                break
        else:
            start, end = words[first].start(), word.end()
            in_contraction = example[max(0, start - 1) : start] == "'" and start > 1 and example[start - 2].isalpha()
            if not in_contraction and set(_WORD.sub("", example[start:end])) <= set(lemma + " -"):
                return start, end + (not lemma[-1].isalnum() and example.startswith(lemma[-1], end))
    return None


def example_sentences(inventory: Inventory) -> Iterator[Sentence]:
    """Each example that contains a word of its synset, with that word labelled. Pass them to `Analyzer.analyze`."""
    base_forms = lru_cache(1 << 16)(getattr(inventory, "base_forms", lambda word, pos: ()))
    count = 0
    for sense in range(len(inventory)):
        synonyms = inventory.synonyms(sense)
        if sense != min(synonyms):
            continue
        for example in inventory.examples(sense):
            pos = inventory.pos(sense)
            found = [(_find(example, inventory.lemma(other), pos, base_forms), other) for other in synonyms]
            # The longest match is the word meant; of equals, the one that is spelled as the lemma.
            ranked = [
                (span[0] - span[1], example[span[0] : span[1]].lower() != inventory.lemma(other), span, other)
                for span, other in found
                if span
            ]
            if ranked:
                _, _, (start, end), used = min(ranked)
                doc = f"examples{count // _DOCUMENT_SIZE:03}"
                name = f"{doc}.s{count % _DOCUMENT_SIZE:03}"
                token = Token(example[start:end], inventory.lemma(used), pos, start=start, end=end)
                token.id, token.senses = f"{name}.t000", (inventory.sense_id(used),)
                yield Sentence([token], name, doc, "examples", example, tokenized=False)
                count += 1
