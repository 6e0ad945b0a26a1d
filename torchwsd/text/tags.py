"""The tags that users give with their words: universal or Penn."""

from torchwsd.errors import UsageError

_PENN_TAGS = {
    "NOUN": "NN NNS",
    "PROPN": "NNP NNPS",
    "VERB": "VB VBD VBG VBN VBP VBZ",
    "ADJ": "JJ JJR JJS AFX",
    "ADV": "RB RBR RBS",
    "AUX": "MD",
    "ADP": "IN RP PRT",
    "DET": "DT PDT WDT",
    "PRON": "PRP PRP$ WP WP$ EX",
    "CCONJ": "CC CONJ",
    "SCONJ": "WRB",
    "PART": "TO POS",
    "NUM": "CD",
    "INTJ": "UH",
    "SYM": "$ #",
    "PUNCT": ". , : ; ! ? `` '' \" ( ) -LRB- -RRB- -LSB- -RSB- -LCB- -RCB- HYPH NFP",
    "X": "FW LS ADD GW XX SPACE _SP NIL -NONE-",
}
_UNIVERSAL = {tag: pos for pos, tags in _PENN_TAGS.items() for tag in (pos, *tags.split())}
# WordNet's letters, which those who come from NLTK have at hand.
_UNIVERSAL |= {"N": "NOUN", "V": "VERB", "A": "ADJ", "S": "ADJ", "R": "ADV", "_": "", "": ""}


def universal_tag(tag: str) -> str | None:
    """The universal tag, "" for a blank one, or None for one of another tag set."""
    return _UNIVERSAL.get(tag.strip().upper())


def require_universal(tag: str) -> str:
    found = universal_tag(tag)
    if found is None:
        raise UsageError(f"{tag!r} is no part of speech; give a universal tag such as NOUN or a Penn tag such as NNS")
    return found
