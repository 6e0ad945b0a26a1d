"""Undoing the conventions of treebank-style corpora, so that their words look like those of real text."""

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


def plain_spelling(word: str) -> str:
    """Ordinary quotes and brackets, and spaces inside a multiword."""
    if "_" in word:
        return " ".join(word.replace("_", " ").split()) or word
    return _ESCAPES.get(word, word)
