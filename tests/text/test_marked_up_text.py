"""Markup through the whole analysis: raw text, a spaCy Doc, and one word that is asked about."""

import json

import pytest

from torchwsd import resources
from torchwsd.text import Analyzer
from torchwsd.text.chunks import chunks

PAGE = (
    '<h1 class="bank">Interest</h1><p>Rates rose.[1] <b>Dogs</b> ate at the caf&eacute;.</p>\n\n'
    "Run `make install` and see [the guide](https://example.org/docs/table).\n\n"
    "Write to sales@example.org for a price.\n\n```\nprint(table)\n```\n"
)
WORDS = ["interest", "rate", "rise", "dog", "eat", "cafe", "run", "see", "guide", "write", "price"]


def tokens_of(sentences):
    return [token for sentence in sentences for token in sentence.tokens]


def lemmas(sentences):
    return [token.lemma for token in tokens_of(sentences) if token.candidates]


@pytest.fixture(scope="module")
def nlp():
    import spacy

    return spacy.load(resources.spacy_pipeline("en_core_web_sm"), exclude=["ner"])


def test_only_the_prose_has_candidates_and_offsets_point_into_the_original(english):
    tokens = tokens_of(sentences := list(english.split([(0, PAGE)])))
    assert lemmas(sentences) == WORDS
    assert all(token.text == PAGE[token.start : token.end] for token in tokens)
    forms = {token.text: token.form for token in tokens}
    assert (forms["caf&eacute;"], forms["`make install`"]) == ("café", "xyz")


def test_markup_changes_nothing_for_the_words_beside_it(english):
    def described(text):
        return [(t.form, t.lemma, t.tag, t.head, t.candidates) for t in tokens_of(english.split([(0, text)]))]

    plain = described("Interest rates rose, and I lost the game.")
    assert described("<p><i>Interest</i> rates rose,<sup>2</sup> and I lost the <b>game</b>.</p>") == plain
    assert described("- **Interest rates** rose,[2] and I [lost](a.md) the _game_.") == plain


def test_a_stand_in_has_no_reading_and_hides_no_neighbour(english, wordnet):
    analyzer = Analyzer(wordnet, "en_core_web_sm", readings=True)
    analyzer.pipeline = english.pipeline
    tokens = tokens_of(analyzer.split([(0, "A `dog`-based tool calls `cat`(twice).")]))
    assert [(t.candidates, t.readings) for t in tokens if "`" in t.text] == [((), ())] * 2
    assert {"based", "twice"} <= {token.text for token in tokens if token.candidates}


def test_chunks_may_travel_as_json(english):
    sent = json.loads(json.dumps(list(chunks([(3, PAGE)]))))
    assert list(english.split_chunks(sent)) == list(english.split([(3, PAGE)]))


def test_a_doc_gives_the_same_words(english, nlp):
    found = english.from_doc(nlp(PAGE))
    assert [(t.start, t.end) for t in tokens_of(found)] == [
        (t.start, t.end) for t in tokens_of(english.split([(0, PAGE)]))
    ]
    assert lemmas(found) == WORDS
    assert "table" in lemmas(english.from_doc(nlp("A `round table`"), markup="none"))[-1]


def test_a_doc_keeps_its_own_tags_where_its_words_fit_the_markup(english, nlp):
    doc = nlp("# News\n\nThe bank is at https://example.org/bank today.")
    doc[4].tag_ = "OWN"
    assert [token.tag for token in tokens_of(english.from_doc(doc)) if token.text == "bank"] == ["OWN"]


def test_focus_parses_the_paragraph_and_a_little_before(english):
    filler = "<p>" + "The dog barked at the cat. " * 30 + "</p>"
    text = filler * 300 + "<p>A <b>crane</b> flew.</p>" + filler * 300
    start = text.index("crane")
    sentences = english.focus(text, start, start + 5)
    assert [token.text for token in sentences[-1].tokens] == ["A", "crane", "flew", "."]
    assert 3_000 < start - sentences[0].tokens[0].start < 6_000


@pytest.mark.parametrize(
    ("text", "word"),
    [("Run `make install` now.", "install"), ("```\nthe table\n```", "table"), ('A <b title="a dog here">cat', "dog")],
)
def test_a_word_that_is_asked_about_is_read_even_in_code(english, text, word):
    start = text.index(word)
    assert word in lemmas(english.focus(text, start, start + len(word)))


def test_focus_on_a_span_across_blocks(english):
    text = "<p>A hot</p><p>dog fell.</p>"
    assert "hot_dog" in lemmas(english.focus(text, 5, 18))
