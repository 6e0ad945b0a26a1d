"""Sentences, and the readers of labelled corpora."""

from torchwsd.corpus.sentence import ROOT, Sentence, Token

__all__ = ["ROOT", "Sentence", "Token"]
