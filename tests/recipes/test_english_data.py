"""The counts of readings, and the written examples."""

import importlib
import json
from pathlib import Path

import pytest

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory import load_inventory
from torchwsd.text import Analyzer
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.parsing.parse import Passage

RECIPES = Path(__file__).parents[2] / "recipes"


@pytest.fixture(scope="module")
def english():
    return Analyzer(load_inventory("wordnet"), "en_core_web_sm")


@pytest.mark.parametrize("is_unit", [True, False])
def test_units_are_learned_from_the_corpus(english, is_unit, monkeypatch):
    monkeypatch.syspath_prepend(RECIPES)
    dog = Token("dog", "dog", "NOUN", id="d", senses=("dog%1:05:00::",))
    hot = Token("hot", "hot", "ADJ", id="h", senses=("hot%3:00:01::",))
    unit = Token("hot dog", "hot_dog", "NOUN", id="h", senses=("hot_dog%1:13:01::",))
    tokens = [Token("We"), Token("saw"), Token("a"), *([unit] if is_unit else [hot, dog]), Token(".")]
    counts = importlib.import_module("reading_counts").count_readings(english, [Sentence(tokens)] * 12)
    (parse,) = english.pipeline.parse([Passage("They saw a hot dog.")])
    units = EnglishLexicon(english.inventory, counts).units(parse, 0, len(parse))
    assert ((3, 5) in [unit[:2] for unit in units]) == is_unit


def test_every_written_example_marks_whole_words_with_a_known_label(english):
    lines = [
        line for file in RECIPES.glob("examples/*.jsonl") for line in file.read_text(encoding="utf-8").splitlines()
    ]
    assert len(set(lines)) == len(lines) > 16_500
    for text, start, end, label in (json.loads(line).values() for line in lines):
        assert text[start:end].strip() and not (text[:start][-1:] + text[end:][:1]).isalpha()
        assert label in ("-", "+", "=") or english.inventory.resolve(label) is not None
