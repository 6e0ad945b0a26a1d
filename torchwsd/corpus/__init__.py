"""Sentences, and the readers of labelled corpora."""

from torchwsd.corpus.formats import detect_format
from torchwsd.corpus.keys import read_keys
from torchwsd.corpus.reading import read_corpus
from torchwsd.corpus.sentence import NO_SENSE, NO_SENSE_LABEL, ROOT, Reading, Sentence, Token

__all__ = [
    "NO_SENSE",
    "NO_SENSE_LABEL",
    "ROOT",
    "Reading",
    "Sentence",
    "Token",
    "detect_format",
    "read_corpus",
    "read_keys",
]
