"""The features of the paper's example sentence, against what its section 6.2 lists."""

import numpy as np
import pytest

from torchwsd.corpus import Sentence, Token
from torchwsd.errors import UsageError
from torchwsd.features import FAMILIES, Columns, parse_families
from torchwsd.features.hashing import combine, hash_text, hash_texts
from torchwsd.inventory import load_inventory

WORDS = "the/DT/1/det man/NN/2/nsubj see/VB/-1/root me/PRP/4/nsubj look/VB/2/ccomp at/IN/4/prep"
WORDS += " the/DT/8/det iron/NN/8/compound bar/NN/5/pobj ././2/punct"
LOOK, BAR = 4, 8


@pytest.fixture(scope="module")
def wordnet():
    return load_inventory("wordnet")


@pytest.fixture
def sentence(wordnet):
    def token(lemma, tag, head, relation):
        pos = {"NN": "NOUN", "VB": "VERB"}.get(tag)
        senses = wordnet.candidates(lemma, pos) if pos else ()
        return Token(lemma, lemma, pos or "X", tag, int(head), relation, candidates=senses)

    return Sentence([token(*word.split("/")) for word in WORDS.split()])


def features(family, sentences, inventory, node):
    return sorted(FAMILIES[family](Columns(sentences, inventory), np.array([node])).values.tolist())


def feature(template, *parts):
    return combine(template, *(hash_texts([part]) for part in parts)).item()


def test_pos(sentence, wordnet):
    tags = ["IN", "DT", "NN", "NN", ".", "<outside the sentence>", "<outside the sentence>"]
    expected = [feature(f"tag{offset}", tag) for offset, tag in enumerate(tags, -3)]
    assert features("pos", [sentence], wordnet, BAR) == sorted(expected)


def test_collocations(sentence, wordnet):
    found = features("collocations", [sentence], wordnet, BAR)
    assert len(set(found)) == 11
    assert {feature("run-2,1", "the", "iron", "bar", "."), feature("run-1,-1", "iron")} < set(found)


def test_what_the_neighbours_first_senses_give(sentence, wordnet):
    names = "noun.person", "verb.perception", "noun.substance"
    assert features("supersenses", [sentence], wordnet, LOOK) == sorted(feature("supersense", name) for name in names)
    assert {feature("frame", number) for number in "289"} <= set(features("frames", [sentence], wordnet, LOOK))
    above = {feature("hypernym", name) for name in ("male.n.02", "perceive.v.01", "metallic_element.n.01")}
    assert above < set(features("hypernyms", [sentence], wordnet, LOOK))


def test_the_bag_holds_each_other_lemma_once(sentence, wordnet):
    lemmas = "the", "man", "see", "me", "look", "at", "iron", "."
    assert features("bag", [sentence], wordnet, BAR) == sorted(feature("bag", lemma) for lemma in lemmas)


def test_the_bag_of_an_endless_sentence_is_bounded(wordnet):
    assert len(features("bag", [Sentence([Token(str(n)) for n in range(1000)])], wordnet, 500)) == 100


def test_dependencies_reach_through_a_preposition(sentence, wordnet):
    expected = feature("head", "ccomp", "see"), feature("dependent", "prep", "at"), feature("grandchild", "pobj", "bar")
    assert set(expected) < set(features("dependencies", [sentence], wordnet, LOOK))


def test_characters_are_for_chinese_alone(sentence, wordnet):
    assert features("characters", [sentence], wordnet, BAR) == []
    found = features("characters", [Sentence([Token("喝"), Token("茶"), Token("ok")])], wordnet, 1)
    places = "before", "left", "around"
    assert found == sorted(combine(f"character {place}", np.array([ord("喝")])).item() for place in places)


@pytest.mark.parametrize("family", FAMILIES)
def test_features_do_not_cross_sentences(family, sentence, wordnet):
    other = Sentence([Token("茶", head=-1), *sentence.tokens[1:]])
    for node in range(len(sentence.tokens)):
        alone = features(family, [sentence], wordnet, node)
        assert features(family, [other, Sentence(), sentence, other], wordnet, node + len(other.tokens)) == alone


def test_hashes_never_change_because_models_store_them():
    assert hash_text("bank") == -6817393125910682328
    assert feature("head", "pobj", "at") == 8721521922738442802


def test_families_by_name():
    assert parse_families(["pos", "bag:0.5"]) == {"pos": 1, "bag": 0.5}
    for wrong, message in ("words", "choose from pos"), ("bag:x", "above 0"), ("bag:0", "above 0"):
        with pytest.raises(UsageError, match=message):
            parse_families([wrong])
