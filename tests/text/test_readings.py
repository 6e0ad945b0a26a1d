"""The readings that analysis offers a model, and what training takes from a corpus."""

import pytest

from torchwsd.corpus import NO_SENSE, Sentence, Token
from torchwsd.corpus.packing import pack, unpack
from torchwsd.parallel.processes import decode, encode
from torchwsd.text import Analyzer
from torchwsd.text.english.supervision import analyze_as_raw


@pytest.fixture(scope="module")
def reader(english):
    analyzer = Analyzer(english.inventory, "en_core_web_sm", readings=True)
    analyzer.pipeline = english.pipeline
    return analyzer


def token_of(sentences, word):
    return next(token for sentence in sentences for token in sentence.tokens if token.text == word)


def offered(analyzer, text, word, **options):
    candidates = token_of(analyzer.split([(0, text)], **options), word).candidates
    return {None if sense == NO_SENSE else analyzer.inventory.synset(sense) for sense in candidates}


@pytest.mark.parametrize(
    ("text", "word", "some"),
    [
        ("Time flies.", "flies", {"fly.v.01", "fly.n.01"}),
        ("I went to the store.", "went", {"travel.v.01", "attend.v.01"}),
        ("He gave it up.", "gave", {"give.v.01", "forfeit.v.01"}),
        ("Apple sells phones.", "Apple", {None, "apple.n.01"}),
        ("They flew to Paris.", "Paris", {None, "paris.n.01"}),
        ("we flew to paris last week", "paris", {"paris.n.01"}),
        ("The earth goes round the sun.", "earth", {"earth.n.01"}),
        ("I watched tv.", "tv", {"television_receiver.n.01"}),
        ("They called him a filthy Mick.", "Mick", {"paddy.n.01"}),
        ("He called her a bitch.", "bitch", {"cunt.n.01", "bitch.n.04"}),
    ],
)
def test_plausible_readings_are_offered(reader, text, word, some):
    assert some <= offered(reader, text, word)


@pytest.mark.parametrize("choose", [False, True])
@pytest.mark.parametrize(
    ("text", "word", "never"),
    [
        ("I had lunch with Tom.", "Tom", "tom.n.01"),
        ("Paddy rang me.", "Paddy", "paddy.n.01"),
        ("Police Arrest Mick After Crash", "Mick", "paddy.n.01"),
        ("I HAD LUNCH WITH MICK TODAY", "MICK", "paddy.n.01"),
        ("hi mick, thanks for the help", "mick", "paddy.n.01"),
        ("They met Omar al-Razi today.", "al", "aluminum.n.01"),
        ("We wrote to Susan M. Brown.", "M.", "megabyte.n.01"),
        ("We asked Sam about it.", "Sam", "surface-to-air_missile.n.01"),
        ("We asked Ira about it.", "Ira", "irish_republican_army.n.01"),
        ("Mary Cook rang.", "Cook", "cook.n.02"),
        ("A crane lifted the beam.", "crane", "crane.n.01"),
        ("I ordered a burger.", "burger", "burger.n.01"),
        ("We meet at 4 PM today.", "PM", "autopsy.n.01"),
        ("We meet at 4pm today.", "pm", "autopsy.n.01"),
    ],
)
def test_capitals_rule_senses_out_for_every_model(english, reader, choose, text, word, never):
    assert never not in offered(reader if choose else english, text, word)


def test_a_slur_is_never_the_first_candidate(english, wordnet):
    assert wordnet.is_offensive(wordnet.candidates("dike", "NOUN")[0])
    candidates = token_of(english.split([(0, "The dike held.")]), "dike").candidates
    assert [wordnet.is_offensive(sense) for sense in candidates] == [False, True]


def test_offensive_senses_are_those_marked_so_and_not_those_about_offence(wordnet):
    def marked(lemma):
        return [wordnet.is_offensive(sense) for sense in wordnet.candidates(lemma, "NOUN")]

    assert marked("gringo") == marked("hillbilly") == marked("wop") == [True]
    assert not any(marked("insult") + marked("obscenity") + marked("halitosis") + marked("quarterback"))


def test_readings_share_out_the_candidates_and_stay_inside_the_sentence(reader):
    (sentence,) = reader.split([(0, "The meeting took place after interest rates went up in New York.")])
    assert token_of([sentence], "New York").candidates
    for place, token in enumerate(sentence.tokens):
        if token.readings:
            assert sum(reading.size for reading in token.readings) == len(token.candidates)
            assert sum(reading.prior for reading in token.readings) == pytest.approx(1, abs=0.02)
            assert all(r.before <= place < len(sentence.tokens) - r.after for r in token.readings)
    assert ("take_place", 0, 1) in [(r.lemma, r.before, r.after) for r in token_of([sentence], "took").readings]
    assert unpack(decode(encode(pack(sentence)))) == sentence


def test_without_multiwords_none_is_offered(reader):
    assert "happen.v.01" not in offered(reader, "It took place.", "took", multiwords=False)
    assert "forfeit.v.01" not in offered(reader, "He gave it up.", "gave", multiwords=False)


def test_a_word_that_is_asked_about_must_have_a_sense(reader):
    assert NO_SENSE not in token_of(reader.focus("Apple sells phones.", 0, 5), "Apple").candidates


def test_a_name_that_is_asked_about_gets_no_slur(english, reader):
    for analyzer in (english, reader):
        assert token_of(analyzer.focus("Mick, call me.", 0, 4), "Mick").candidates == ()
        gave = token_of(analyzer.focus("She gave it up.", 4, 8, multiwords=False), "gave")
        assert {analyzer.inventory.lemma(sense) for sense in gave.candidates} == {"give"}


def marked(text, words, label):
    start = text.index(words)
    token = Token(words, id="t", senses=(label,), start=start, end=start + len(words))
    return Sentence([token], text=text, tokenized=False)


def gold(analyzer, sentence, word):
    senses = token_of(analyze_as_raw(analyzer, [sentence]), word).gold
    return {None if sense == NO_SENSE else analyzer.inventory.synset(sense) for sense in senses}


def test_labels_on_spans_teach_readings(reader):
    assert gold(reader, marked("It took place there.", "took place", "take_place%2:30:00::"), "took") == {"happen.v.01"}
    assert gold(reader, marked("Apple sells phones.", "Apple", "-"), "Apple") == {None}
    assert gold(reader, marked("Apple sells phones.", "Apple", "-"), "phones") == set()
    literal = gold(reader, marked("I went to the store.", "went to", "="), "went")
    assert "travel.v.01" in literal and "attend.v.01" not in literal


def test_only_a_fully_labelled_document_teaches_no_sense_by_silence(reader):
    def sentence(verb_senses):
        verb = Token("barked", "bark", "VERB", id="v" * bool(verb_senses), senses=verb_senses)
        dog = Token("dog", "dog", "NOUN", id="n", senses=("dog%1:05:00::",))
        return Sentence([Token("The"), dog, verb, Token("at"), Token("Rose", pos="PROPN"), Token(".")])

    assert gold(reader, sentence(("bark%2:32:00::",)), "Rose") == {None}
    assert gold(reader, sentence(()), "Rose") == set()
    assert gold(reader, sentence(()), "dog") == {"dog.n.01"}
