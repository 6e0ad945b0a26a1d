"""Given tokens, marked spans, the cache and the dictionary's examples."""

from dataclasses import replace
from itertools import islice, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torchwsd.corpus import ROOT, Sentence, Token, read_corpus
from torchwsd.errors import DataError
from torchwsd.text import example_sentences
from torchwsd.text.examples import _find
from torchwsd.text.lexicon import Unit
from torchwsd.text.nodes import build_tokens
from torchwsd.text.parsing.parse import Parse


def sentence_of(words, **fields):
    return Sentence([word if isinstance(word, Token) else Token(word) for word in words], **fields)


TOOK_PLACE = Token("took place", "take_place", "VERB", id="t1", senses=("take_place%2:30:00::",))
MEETING = sentence_of(["The", "well-known", "meeting", TOOK_PLACE, "in", "New York", ",", "I", "guess", "."], id="s")


def test_given_tokens_look_like_raw_text(english, wordnet):
    (analysed,) = english.analyze([MEETING])
    (raw,) = english.split([(0, "The well-known meeting took place in New York, I guess.")])
    bare = {"id": "", "senses": (), "gold": (), "start": -1, "end": -1}
    assert [replace(token, **bare) for token in analysed.tokens] == [replace(token, **bare) for token in raw.tokens]
    assert (analysed.id, analysed.tokens[3].gold) == ("s", (wordnet.resolve("take_place%2:30:00::"),))
    assert not TOOK_PLACE.candidates


@pytest.mark.parametrize(
    ("target", "lemma", "pos"),
    [
        (Token("saw", "saw", "VERB", id="t"), "saw", "VERB"),
        (Token("saw", "saw", "NOUN", id="t"), "saw", "NOUN"),
        (Token("saw", "saw", "NOUN"), "see", "VERB"),
        (Token("saw", "nosuchword", "VERB", id="t"), "see", "VERB"),
        (Token("saw", "mouse", "ADV", id="t"), "mouse", "NOUN"),
    ],
)
def test_only_a_target_chooses_its_candidates(english, wordnet, target, lemma, pos):
    token = english.analyze([sentence_of(["I", target, "it", "."])])[0].tokens[1]
    assert (token.lemma, token.pos, token.candidates) == (lemma, pos, wordnet.candidates(lemma, pos))


def test_odd_tokens_and_empty_sentences_come_back_one_for_one(english):
    sentences = [sentence_of([]), sentence_of(["", " ", "can't", "U", ".", "\u200b", "a\nb"])]
    analysed = english.analyze(sentences)
    assert [[t.text for t in each.tokens] for each in analysed] == [[t.text for t in each.tokens] for each in sentences]


def test_a_given_tree_is_kept(english):
    tokens = [Token("Dogs", head=ROOT, relation="root"), Token("sleep", head=0, relation="odd")]
    assert [(t.head, t.relation) for t in english.analyze([Sentence(tokens)])[0].tokens] == [(ROOT, "root"), (0, "odd")]


def test_running_text_is_tokenized_around_its_spans(english):
    text = "It  took place on the riverbank. Interest rates rose."
    (sentence,) = english.analyze([Sentence([Token("bank", id="t", start=27, end=31)], text=text, tokenized=False)])
    assert "|".join(t.text for t in sentence.tokens) == "It|took place|on|the|river|bank|.|Interest rates|rose|."
    assert all(token.text == text[token.start : token.end] for token in sentence.tokens)
    assert [token.lemma for token in sentence.tokens if token.id] == ["bank"]
    with pytest.raises(DataError, match="holds no word"):
        english.analyze([Sentence([Token(" ", id="t", start=2, end=4)], text=text, tokenized=False)])


@given(st.data())
def test_merging_words_never_makes_a_cycle(data):
    size = data.draw(st.integers(1, 9))
    order = data.draw(st.permutations(range(size)))
    heads = [ROOT] * size
    for place, word in enumerate(order[1:], 1):
        heads[word] = data.draw(st.sampled_from(order[:place]))
    edges = sorted({0, size, *data.draw(st.sets(st.integers(0, size)))})
    blank = [""] * size
    parse = Parse("x" * size, [*range(size)], [*range(1, size + 1)], blank, blank, blank, blank, heads, [0])
    tokens = build_tokens(parse, [Unit(first, last, None) for first, last in pairwise(edges)])
    nodes = range(len(tokens))
    for _ in tokens:
        nodes = [ROOT if node == ROOT else tokens[node].head for node in nodes]
    assert set(nodes) == {ROOT}
    assert [token.head for token in tokens].count(ROOT) == 1


def test_the_cache_is_by_document_and_survives_damage(english, tmp_path, monkeypatch):
    first, second = ([replace(MEETING, doc=name)] * times for name, times in (("a", 10), ("b", 11)))
    expected = english.analyze(first + second, cache=False)
    assert english.pipeline.fingerprint  # found before the cache moves
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path))
    assert english.analyze(first + second) == expected
    with monkeypatch.context() as patch:
        patch.setattr(english.pipeline, "_parse_batch", None)
        assert english.analyze(second) == expected[10:]
    for path, damage in zip(tmp_path.glob("parses/*"), (slice(0), slice(-5)), strict=True):
        path.write_bytes(path.read_bytes()[damage])
    assert english.analyze(first + second) == expected
    (tmp_path / "file").touch()
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path / "file"))
    assert english.analyze(first) == expected[:10]


@pytest.mark.parametrize(
    ("example", "lemma", "pos", "found"),
    [
        ("Two Mice ran", "mouse", "NOUN", "Mice"),
        ("it took place here", "take_place", "VERB", "took place"),
        ("a well known tune", "well-known", "ADJ", "well known"),
        ("at ten a.m. sharp", "a.m.", "ADV", "a.m."),
        ("take, place and go", "take_place", "VERB", None),
        ("a catalogue", "cat", "NOUN", None),
    ],
)
def test_finding_a_lemma_in_an_example(wordnet, example, lemma, pos, found):
    span = _find(example, lemma, pos, wordnet.base_forms)
    assert (span and example[slice(*span)]) == found


def test_examples_are_labelled_with_their_own_synset(english, wordnet):
    sentences = english.analyze(islice(example_sentences(wordnet), 30), cache=False)
    assert len(sentences) == 30
    for sentence in sentences:
        (target,) = [token for token in sentence.tokens if token.id]
        assert sentence.text in wordnet.examples(*target.gold)


@pytest.mark.slow
def test_first_sense_on_semeval_2007(english, shared_data):
    sentences = english.analyze(read_corpus(shared_data / "en/unified/semeval2007"))
    right = [token.candidates[0] in token.gold for sentence in sentences for token in sentence.tokens if token.id]
    assert round(100 * sum(right) / len(right), 1) == 55.2
