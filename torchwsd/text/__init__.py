"""From raw text or a corpus to sentences with lemmas, tags, trees and candidate senses."""

from torchwsd.inventory.to_nltk import nltk_synset
from torchwsd.text.analyzer import Analyzer
from torchwsd.text.examples import example_sentences
from torchwsd.text.foreign import foreign_language
from torchwsd.text.markup import MARKUPS, check_markup, prose_only
from torchwsd.text.parsing.language import choose_pipeline

__all__ = [
    "MARKUPS",
    "Analyzer",
    "check_markup",
    "choose_pipeline",
    "example_sentences",
    "foreign_language",
    "nltk_synset",
    "prose_only",
]
