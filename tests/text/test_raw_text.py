"""Offsets, streaming and sizes."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torchwsd import resources
from torchwsd.corpus import ROOT
from torchwsd.text import Analyzer
from torchwsd.text.chunks import LONGEST_CHUNK, chunks
from torchwsd.text.cleaning import normalize, write_prose
from torchwsd.text.parsing import pipeline
from torchwsd.text.parsing.parse import Passage

STORY = "The man’s bank took\r\nplace on “Friday”.\r\n\r\n  She can’t see the cafe\u0301.  Interest rates rose.\n"
FRAGMENTS = ["bank", "took place", " ", "\n", "\r\n", "-", "/", "’s", "''", "`", "—", "…", "e\u0301", "👨‍👩‍👧", "."]
texts = st.lists(st.sampled_from([*FRAGMENTS, "\u200b", "\x00", "\ud83d", "中", "A", "İ"]), max_size=25).map("".join)


def shape(sentences):
    return [[(t.lemma, t.pos, t.tag, t.head, t.candidates) for t in sentence.tokens] for sentence in sentences]


@given(texts)
def test_tokens_are_slices_in_order_with_a_tree(english, text):
    sentences = list(english.split([(0, text)]))
    tokens = [token for sentence in sentences for token in sentence.tokens]
    assert all(token.text and token.text == text[token.start : token.end] for token in tokens)
    assert all(left.end <= right.start for left, right in pairwise(tokens))
    assert "".join(token.text for token in tokens).count("bank") == text.count("bank")
    for sentence in sentences:
        for node in range(len(sentence.tokens)):
            for _ in sentence.tokens:
                node = ROOT if node == ROOT else sentence.tokens[node].head
            assert node == ROOT


@given(st.lists(st.integers(0, len(STORY)), max_size=8))
def test_pieces_may_be_cut_anywhere(english, cuts):
    pieces = [(7, STORY[start:end]) for start, end in pairwise([0, *sorted(cuts), len(STORY)])]
    assert list(english.split(pieces)) == list(english.split([(7, STORY)]))


def test_neighbours_line_ends_and_threads_change_nothing(english):
    alone = shape(english.split([(0, STORY)]))
    among = english.split([(0, "Other words"), (1, ""), (2, STORY), (3, "follow here.")])
    assert shape(sentence for sentence in among if sentence.doc == "2") == alone
    variants = [STORY.replace("\r\n", end) for end in ("\n", "\r")] + [STORY.strip(), STORY.replace("e\u0301", "é")]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda text: shape(english.split([(0, text)])), variants)) == [alone] * 4


@pytest.mark.parametrize("text", ["", " ", "\n\n\t\r\n", "\u200b\ufeff"])
def test_blank_text_has_no_sentence(english, text):
    assert list(english.split([(0, text)])) == []


@pytest.mark.slow
def test_a_sentence_of_ten_thousand_words(english):
    tokens = [token for sentence in english.split([(0, "the dog and " * 3334)]) for token in sentence.tokens]
    assert sum(token.lemma == "dog" and bool(token.candidates) for token in tokens) == 3334


@pytest.mark.parametrize("unit", ["The dog barked. ", "dog ", "x", "中医很好。"])
def test_two_megabytes_without_a_blank_line(unit):
    piece = unit * (100_000 // len(unit))
    done = 0
    for chunk in chunks((0, piece) for _ in range(20)):
        assert len(chunk.text) <= LONGEST_CHUNK
        assert chunk.offset - done <= 1
        assert chunk.text.rstrip().endswith(unit.strip())
        done = chunk.offset + len(chunk.text)
    assert done == 20 * len(piece)


def test_long_paragraphs_are_cut_alike_however_they_arrive():
    text = "Mr. Smith left. Then it rained, and " * 600
    assert list(chunks((0, text[at : at + 77]) for at in range(0, len(text), 77))) == list(chunks([(0, text)]))


@pytest.mark.slow
def test_endless_text_is_read_lazily_and_the_vocabulary_stays_bounded(wordnet, monkeypatch):
    monkeypatch.setattr(pipeline, "_MOST_NEW_STRINGS", 1_000)
    analyzer = Analyzer(wordnet, "blank:en")
    sentences = analyzer.split((0, f"The bank w{number}x fell. ") for number in count())
    assert all(sentence.tokens[1].lemma == "bank" for sentence in islice(sentences, 5_000))
    assert len(analyzer.pipeline._nlp.vocab.strings) < 4_000


def test_the_shortcut_gives_what_the_whole_pipeline_gives(english):
    import spacy

    nlp = spacy.load(resources.spacy_pipeline("en_core_web_sm"), exclude=["ner"])
    text = "There is no way, but let's go if y'all ain't gonna. That had been what I did to those geese that he has got"
    (parse,) = english.pipeline.parse([Passage(text)])
    assert list(zip(parse.pos, parse.lemmas, strict=True)) == [(token.pos_, token.lemma_) for token in nlp(text)]


def test_normalized_text_points_back():
    normalized = normalize("  “ﬁne”\r\n day—go", "en")
    assert normalized.text == '"fine" day -- go'
    assert normalized.span_of(3, 6) == (1, 5)
    assert (normalized.starts[7], normalized.ends[9]) == (10, 13)


def test_tokens_are_spaced_like_prose():
    text, spans = write_prose(["``", "I", "do", "n't", "''", ",", "-LRB-", "$", "5", "-RRB-", "."], "en")
    assert (text, spans[3]) == ('"I don\'t", ($5).', (5, 8))
