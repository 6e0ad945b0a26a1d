"""The counts of readings, and the written examples."""

import importlib
import json
from pathlib import Path

import pytest

import torchwsd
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


def example(text, word, label, pos=""):
    start = text.index(word)
    token = Token(word, pos=pos, senses=(label,), start=start, end=start + len(word))
    return Sentence([token], text=text, tokenized=False)


def marked(sentences):
    return [(s.text, [(s.text[t.start : t.end], *t.senses) for t in s.tokens]) for s in sentences]


def test_stray_capitals_keep_labels_on_their_words(monkeypatch):
    monkeypatch.syspath_prepend(RECIPES)
    capitals = importlib.import_module("capitals")
    curries = [example(text, "curry", "c", "NOUN") for text in ("We had a green curry.", "We had the curry.")]
    assert marked(map(capitals.capitalised, curries)) == [
        ("We had a Green Curry.", [("Curry", "c")]),
        ("We had the Curry.", [("Curry", "c")]),
    ]
    phrases = [example("a warm welcome", "welcome", "w", "NOUN"), example("he ran off", "ran", "r", "VERB")]
    assert marked(capitals.headings(phrases)) == [
        ("Warm Welcome", [("Warm", "+"), ("Welcome", "+")]),
        ("Welcome", [("Welcome", "+")]),
    ]
    names = [example("We met Holly Stone there.", "Stone", "-"), example("We saw Paris.", "Paris", "p")]
    assert marked(capitals.signatures(names)) == [("Holly Stone", [("Stone", "-")])]


def test_a_teacher_labels_the_other_ambiguous_words_and_training_reads_them_so(english, monkeypatch):
    monkeypatch.syspath_prepend(RECIPES)
    teaching, teacher = importlib.import_module("teaching"), torchwsd.load("en-tcrf")
    river, money = "bank%1:17:01::", "bank%1:14:00::"
    given = example("The bank lent us money on Tuesday.", "bank", river)
    for sentence, label in (given, river), (*teaching.unlabelled([given]), money):
        (again,) = english.analyze(teaching.taught(teacher, [sentence]))
        labels = {token.text: english.inventory.sense_id(*token.gold) for token in again.tokens if token.senses}
        assert list(labels) == ["bank", "lent", "money"] and labels["bank"] == label


def test_invented_people_are_not_in_wordnet(english, monkeypatch):
    monkeypatch.syspath_prepend(RECIPES)
    people = marked(importlib.import_module("capitals").invented_people(english.inventory, 30))
    assert len(people) > 25
    for text, words in people:
        assert words == [(word, "-") for word in text.split()] and not english.inventory.candidates(text)


def test_a_word_inside_a_compound_is_labelled_as_the_compound(english, monkeypatch):
    monkeypatch.syspath_prepend(RECIPES)
    as_compound, text = importlib.import_module("english_data").as_compound, "My credit card is a red card."
    compound = as_compound(english.inventory, example(text, "credit", "c", "NOUN"))
    assert marked([compound]) == [(text, [("credit card", "credit_card%1:21:00::")])]
    assert as_compound(english.inventory, example("I gave her credit today.", "credit", "c", "NOUN")) is None
