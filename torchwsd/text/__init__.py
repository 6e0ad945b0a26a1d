"""From raw text or a corpus to sentences with lemmas, tags, trees and candidate senses."""

from torchwsd.text.analyzer import Analyzer
from torchwsd.text.examples import example_sentences
from torchwsd.text.language import choose_pipeline
from torchwsd.text.to_nltk import nltk_synset

__all__ = ["Analyzer", "choose_pipeline", "example_sentences", "nltk_synset"]
