"""Words that come with their own tags and lemmas, and long texts with marked spans."""

import pytest

from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.errors import DataError, UsageError
from torchwsd.text import Analyzer

WORDS = ["I", "saw", "her", "duck", "."]


@pytest.fixture(scope="module", params=[False, True], ids=["likeliest", "readings"])
def analyzer(request, english):
    found = Analyzer(english.inventory, "en_core_web_sm", readings=request.param)
    found.pipeline = english.pipeline
    return found


def entries(token):
    """The lemmas and parts of speech that a token may have."""
    return {reading[:2] for reading in token.readings} or ({(token.lemma, token.pos)} if token.candidates else set())


@pytest.mark.parametrize(
    ("pos", "lemma", "expected"),
    [
        ("NN", None, {("saw", "NOUN")}),
        ("noun", "", {("saw", "NOUN")}),
        ("VERB", "saw", {("saw", "VERB")}),
        ("VBD", "see", {("see", "VERB")}),
        ("ADP", None, set()),
        ("MD", "see", set()),
        ("ADV", None, set()),
        (None, "nosuchword", set()),
    ],
)
def test_a_tag_or_a_lemma_restricts_the_candidates(analyzer, pos, lemma, expected):
    sentence = analyzer.words(WORDS, [None, pos, None, None, None], [None, lemma, None, None, None])
    assert entries(sentence.tokens[1]) == expected


def test_each_word_is_one_token_read_alone(analyzer):
    words = ["She", "gave", "it", "up", "", "in", "New York", "as", "interest", "rates", "rose"]
    sentence = analyzer.words(words)
    assert [sentence.text[token.start : token.end] for token in sentence.tokens] == words
    assert [token.lemma for token in sentence.tokens if token.candidates and "_" in token.lemma] == ["new_york"]
    assert analyzer.words([]).tokens == []


def test_tags_tell_names_from_words_and_leave_auxiliaries_alone(english, wordnet):
    tokens = english.words(["Crane", "has", "met", "Apple"], ["NN", "VBZ", "VBN", "NNP"]).tokens
    assert [bool(token.candidates) for token in tokens] == [True, False, True, False]
    assert not any(map(wordnet.is_instance, tokens[0].candidates))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a dog",), "list of strings"),
        (([1],), "not int"),
        ((["a", "dog"], ["DT"]), "2 words and 1 pos"),
        ((["dog"], ["Nn1"]), "no part of speech"),
        ((["a"], None, "a"), "lemmas must be a list"),
    ],
)
def test_bad_lists_are_refused(english, arguments, message):
    with pytest.raises(UsageError, match=message):
        english.words(*arguments)


def test_the_tags_of_unlabelled_conllu_count(english, tmp_path):
    rows = ["1 I I PRON", "2 saw saw NOUN", "3 ducks duck NOUN"]
    path = tmp_path / "a.conllu"
    path.write_text("".join("\t".join([*row.split(), *"______"]) + "\n" for row in rows))
    assert entries(english.analyze(read_corpus(path))[0].tokens[1]) == {("saw", "NOUN")}


def test_without_multiwords_marked_text_has_single_words(english):
    marked = Sentence([Token("fell", id="t", start=15, end=19)], text="Interest rates fell.", tokenized=False)
    assert [len(english.analyze([marked], multiwords=on)[0].tokens) for on in (True, False)] == [3, 4]


def test_a_long_text_with_spans_is_analysed_in_parts(wordnet):
    unit = "The river bank\n\nfell down slowly " + "- " * 100
    text = unit * 100
    spans = [
        Token("bank\n\nfell", "bank", id=f"t{at}", start=at + 10, end=at + 20) for at in range(0, len(text), len(unit))
    ]
    analyzer = Analyzer(wordnet, "blank:en")
    parts = analyzer.analyze([Sentence(spans, "r", "r", text=text, tokenized=False)])
    tokens = [token for part in parts for token in part.tokens]
    assert max(len(part.text) for part in parts) < 1_000 and {part.doc for part in parts} == {"r"}
    assert [(t.id, t.start) for t in tokens if t.id] == [(t.id, t.start) for t in spans]
    assert all(token.text == text[token.start : token.end] for token in tokens)
    assert "".join("".join(token.text for token in tokens).split()) == "".join(text.split())
    with pytest.raises(DataError, match="characters long"):
        analyzer.analyze([Sentence([Token(text, id="t", start=0, end=len(text))], text=text, tokenized=False)])
