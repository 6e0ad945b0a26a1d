"""From raw text or a corpus to sentences with lemmas, tags, trees and candidate senses."""

from torchwsd.inventory.to_nltk import nltk_synset
from torchwsd.text.analyzer import Analyzer
from torchwsd.text.examples import example_sentences
from torchwsd.text.parsing.language import choose_pipeline

__all__ = ["Analyzer", "choose_pipeline", "example_sentences", "nltk_synset"]
