"""Guessing the pipeline that suits some training data."""

import re
from collections import Counter
from collections.abc import Sequence

from torchwsd.corpus import Sentence
from torchwsd.inventory import Inventory
from torchwsd.text.parsing.pipeline import BLANK, ENGLISH_PIPELINE

_SAMPLE_SIZE = 2_000
_ANY_LANGUAGE = "xx"
_COMMON_WORDS = {
    "en": "the of and to in is a was with for that on it he she has had at by are this from his her no we",
    "de": "der die das und ist in nicht mit ein eine auf den dem von zu sich ich an im was er",
    "es": "el la los las de y que en un una es por con para del se no a al",
    "fr": "le la les de des et est un une que dans pour sur du il elle au pas en a on",
    "it": "il lo la gli le di e è che un una per con non del della in a sulla",
    "nl": "de het een en van is in dat op niet met voor zijn te ik was had we",
    "pt": "o a os as de e é que um uma não com para do da em no na",
}


def _language(text: str) -> str:
    letters = "".join(filter(str.isalpha, text))
    if len(re.findall("[\u3400-\u9fff]", letters)) > len(letters) / 4:
        is_japanese = len(re.findall("[\u3040-\u30ff]", letters)) > len(letters) / 10
        return _ANY_LANGUAGE if is_japanese else "zh"
    words = Counter(re.findall(r"\w+", text.lower()))
    hits = {language: sum(words[word] for word in common.split()) for language, common in _COMMON_WORDS.items()}
    best = max(hits, key=hits.__getitem__)
    if hits[best] >= words.total() / (20 if best == "en" else 8):
        return best
    return _ANY_LANGUAGE


def choose_pipeline(inventory: Inventory, sample: Sequence[Sentence]) -> str:
    """The English pipeline for WordNet and for English running text; otherwise the language's tokenizer alone."""
    if inventory.kind == "wordnet":
        return ENGLISH_PIPELINE
    if inventory.kind in ("hownet", "cilin"):
        return BLANK + "zh"
    sample = sample[:: 1 + len(sample) // _SAMPLE_SIZE]
    texts = [" ".join(token.text for token in each.tokens) if each.tokenized else each.text for each in sample]
    language = _language(" ".join(text[:1_000] for text in texts))
    if language == "en" and not all(sentence.tokenized for sentence in sample):
        return ENGLISH_PIPELINE
    return BLANK + language
