"""Undoing the conventions of treebank-style corpora, so that their words look like those of real text."""

import re
from collections.abc import Iterator, Sequence

_ESCAPES = {
    "``": '"',
    "''": '"',
    "`": "'",
    "-LRB-": "(",
    "-RRB-": ")",
    "-LSB-": "[",
    "-RSB-": "]",
    "-LCB-": "{",
    "-RCB-": "}",
}
_POS_OF_SENSE_TYPE = {"1": "NOUN", "2": "VERB", "3": "ADJ", "4": "ADV", "5": "ADJ"}
_TAGS_OF_POS = {
    "NOUN": "NN NNS",
    "PROPN": "NNP NNPS NP NPS",
    "VERB": "VB VBD VBG VBN VBP VBZ",
    "ADJ": "JJ JJR JJS",
    "ADV": "RB RBR RBS WRB",
    "AUX": "MD",
    "ADP": "IN RP",
    "DET": "DT PDT WDT",
    "PRON": "PRP PRP$ PP PR WP WP$ EX",
    "PART": "TO POS",
    "CCONJ": "CC",
    "NUM": "CD",
    "INTJ": "UH",
}
POS_OF_PENN_TAG = {tag: pos for pos, tags in _TAGS_OF_POS.items() for tag in tags.split()}

_POS_OF_NAME = {
    **POS_OF_PENN_TAG,
    **{pos: pos for pos in (*_TAGS_OF_POS, "PUNCT", "SCONJ", "SYM", "X")},
    **{"N": "NOUN", "V": "VERB", "A": "ADJ", "J": "ADJ", "S": "ADJ", "R": "ADV"},  # WordNet's, and the tasks'
    **{".": "PUNCT", "CONJ": "CCONJ", "PRT": "PART"},  # the older, twelve-tag universal set
    **{"NE": "PROPN", "FW": "X", "LS": "X", "$": "SYM", "#": "SYM"},
    **dict.fromkeys((",", ":", "(", ")", "``", "''", "-LRB-", "-RRB-"), "PUNCT"),
}
_TRACE = re.compile(r"\*(?:[A-Z?]+\*(?:-[0-9]+)?|-[0-9]+)")
_EDGES = re.compile(r"""([("“\[]*+)(.*?)([)"”\],;:?!.]{0,5})""")
_ABBREVIATION = re.compile(r"[A-Z][a-z]{0,2}|.*\..*")


def universal_tag(tag: str) -> str | None:
    """The universal tag for one of Penn's, WordNet's or its own."""
    return _POS_OF_NAME.get(tag.upper())


def pos_of_sense_type(lexsn: str) -> str | None:
    """The universal tag for what follows the % of a sense key."""
    return _POS_OF_SENSE_TYPE.get(lexsn[:1])


def is_trace(word: str) -> bool:
    """Whether it is one of the Penn Treebank's empty elements, such as `*T*-1`."""
    return bool(_TRACE.fullmatch(word))


def bare_words(text: str) -> Iterator[str]:
    """The words of text between elements. One that has a line to itself is a token already."""
    lines = text.replace("\\/", "/").split("\n")
    for number, line in enumerate(lines, 1):
        words = line.split()
        for word in words:
            edges = _EDGES.fullmatch(word) if len(words) > 1 or number in (1, len(lines)) else None
            if not edges or not edges[2]:
                yield word
                continue
            opening, stem, closing = edges.groups()
            if closing.startswith(".") and _ABBREVIATION.fullmatch(stem):
                stem, closing = stem + ".", closing[1:]
            yield from (*opening, stem, *closing)


def sentence_ends(words: Sequence[str]) -> Iterator[int]:
    """The place after each final stop and the quotes and brackets that close there."""
    quoting = ended = False
    for place, word in enumerate(words):
        stops = word in (".", "?", "!", "。", "？", "！")
        if ended and not (stops or word in (")", "]", "”", "'") or (quoting and word == '"')):
            yield place
            ended = False
        ended = ended or stops
        quoting ^= word == '"'


def plain_spelling(word: str) -> str:
    """Ordinary quotes and brackets, and spaces inside a multiword."""
    if "_" in word:
        return " ".join(word.replace("_", " ").split()) or word
    return _ESCAPES.get(word, word)
