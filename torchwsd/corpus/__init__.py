"""Sentences, and the readers of labelled corpora."""

from torchwsd.corpus.formats import detect_format
from torchwsd.corpus.keys import read_keys
from torchwsd.corpus.reading import read_corpus
from torchwsd.corpus.sentence import ROOT, Sentence, Token

__all__ = ["ROOT", "Sentence", "Token", "detect_format", "read_corpus", "read_keys"]
