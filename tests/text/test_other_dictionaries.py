"""A user's table, other languages and other pipelines."""

import sys

import pytest

from torchwsd.corpus import ROOT, Sentence, Token
from torchwsd.errors import ResourceError
from torchwsd.inventory import load_inventory
from torchwsd.text import Analyzer, choose_pipeline
from torchwsd.text.parsing.pipeline import Pipeline


def table_of(*lemmas):
    return load_inventory("corpus", [(lemma, "", f"{lemma}{number}") for lemma in lemmas for number in (1, 2)])


def lemmas(analyzer, text):
    return [(t.text, t.lemma) for sentence in analyzer.split([(0, text)]) for t in sentence.tokens if t.candidates]


@pytest.mark.parametrize("pipeline", ["en_core_web_sm", "blank:en"])
def test_a_users_entries_are_found_whatever_they_are(pipeline):
    analyzer = Analyzer(table_of("MS", "US", "heart attack", "will", "Apple", "R&D", "C++", "Crohn’s"), pipeline)
    text = "Heart\nattacks and MS-like Crohn's will cost us 5 ms of R&D in C++ at Apple in the US. Two MSs."
    assert lemmas(analyzer, text) == [
        *[("Heart\nattacks", "heart attack"), ("MS", "MS"), ("Crohn's", "Crohn’s"), ("will", "will")],
        *[("R&D", "R&D"), ("C++", "C++"), ("Apple", "Apple"), ("US", "US"), ("MSs", "MS")],
    ]


def test_a_marked_word_is_found_in_any_case():
    analyzer = Analyzer(table_of("MS"), "blank:en")
    marked = Sentence([Token("ms", id="t", senses=("MS2",), start=8, end=10)], text="She has ms.", tokenized=False)
    token = analyzer.analyze([marked])[0].tokens[2]
    assert [analyzer.inventory.sense_id(sense) for sense in token.gold] == ["MS2"]


def test_given_tokens_need_no_spacy(monkeypatch):
    monkeypatch.setattr(Pipeline, "_load", None)
    analyzer = Analyzer(table_of("Bank"), "blank:de")
    target = Token("Banken", "Bank", "NOUN", "NN", ROOT, "root", id="t", senses=("Bank1",))
    tree, flat = analyzer.analyze([Sentence([Token("Die", head=1), target]), Sentence([Token("Die"), target])])
    assert [(t.lemma, t.tag, t.head, len(t.gold)) for t in tree.tokens] == [("die", "", 1, 0), ("Bank", "NN", ROOT, 1)]
    assert [token.head for token in flat.tokens] == [None, None]


@pytest.mark.slow
def test_chinese_is_segmented_around_the_lemmas_and_tagged(monkeypatch):
    pytest.importorskip("jieba")
    analyzer = Analyzer(table_of("中医", "成立", "囧途号"), "blank:zh")
    first, second = analyzer.split([(0, "他的中\n医协会成立了。我们看老中医，坐囧途号。")])
    tags = {token.text: token.tag for token in first.tokens}
    assert (tags["他"], tags["的"], tags["成立"], tags["。"]) == ("r", "u", "v", "w")
    assert [t.lemma for t in first.tokens + second.tokens if t.candidates] == ["中医", "成立", "中医", "囧途号"]
    assert not first.has_tree
    monkeypatch.setitem(sys.modules, "jieba", None)
    with pytest.raises(ResourceError, match=r"torchwsd\[zh\]"):
        lemmas(Analyzer(table_of("中医"), "blank:zh"), "中医")


def test_a_pipeline_in_a_folder(tmp_path):
    import spacy

    spacy.blank("de").to_disk(tmp_path)
    analyzer = Analyzer(table_of("Bank"), str(tmp_path))
    assert analyzer.identity() == {"name": str(tmp_path), "lang": "de", "version": "0.0.0"}
    assert lemmas(analyzer, "Die Bank.") == [("Bank", "Bank")]


@pytest.mark.parametrize("name", ["blank:klingon", "no_such_pipeline", "pytest"])
def test_a_wrong_pipeline_is_named(name):
    with pytest.raises(ResourceError, match=name):
        lemmas(Analyzer(table_of("Bank"), name), "Die Bank.")


@pytest.mark.parametrize(
    ("text", "tokenized", "pipeline"),
    [
        ("She was diagnosed with MS in the spring", False, "en_core_web_sm"),
        ("She was diagnosed with MS in the spring", True, "blank:en"),
        ("Er sitzt auf der Bank in dem Park", False, "blank:de"),
        ("他 是 中医 。", True, "blank:zh"),
        ("Он сидит на скамейке", False, "blank:xx"),
    ],
)
def test_choose_pipeline(wordnet, text, tokenized, pipeline):
    sample = [Sentence([Token(word) for word in text.split()]) if tokenized else Sentence(text=text, tokenized=False)]
    assert choose_pipeline(table_of("MS"), sample) == pipeline
    assert choose_pipeline(wordnet, sample) == "en_core_web_sm"
