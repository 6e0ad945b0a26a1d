"""Which words of raw English get which dictionary entry."""

import pytest

from torchwsd.errors import UsageError
from torchwsd.text import Analyzer, nltk_synset


def entries(sentences):
    return {t.text: f"{t.lemma} {t.pos}" for sentence in sentences for t in sentence.tokens if t.candidates}


@pytest.mark.parametrize(
    ("text", "word", "entry"),
    [
        ("The man saw me looking at the iron bars.", "looking", "look VERB"),
        ("The man saw me looking at the iron bars in the bank.", "saw", "see VERB"),
        ("The meeting took place in May.", "took place", "take_place VERB"),
        ("They cut interest rates again.", "interest rates", "interest_rate NOUN"),
        ("He gave it up.", "gave", "give_up VERB"),
        ("The old dog did not bark.", "dog", "dog NOUN"),
        ("She readied the traps for the mice.", "readied", "ready VERB"),
        ("She readied the traps for the mice.", "mice", "mouse NOUN"),
        ("He has great stamina.", "stamina", "stamina NOUN"),
        ("She put on her glasses.", "glasses", "glasses NOUN"),
        ("They drank three glasses of wine.", "glasses", "glass NOUN"),
        ("He spoke to the boss.", "boss", "boss NOUN"),
        ("We saw a very habited monk.", "habited", "habited ADJ"),
        ("Prices rose.", "Prices", "price NOUN"),
        ("The valve may leak.", "valve", "valve NOUN"),
        ("I went to the store.", "went", "go VERB"),
        ("It is a cat.", "is", "be VERB"),
        ("It's a cat.", "'s", "be VERB"),
        ("She has two cats.", "has", "have VERB"),
        ("The lawyer read the will.", "will", "will NOUN"),
        ("We flew to Atlanta.", "Atlanta", "atlanta NOUN"),
        ("We flew to New York.", "New York", "new_york NOUN"),
        ("They met in the U.S. on Friday.", "U.S.", "u.s. NOUN"),
        ("Both mothers-in-law came.", "mothers-in-law", "mother-in-law NOUN"),
        ("We need their co-operation.", "co-operation", "cooperation NOUN"),
        ("She drove at 90 km/h there.", "km/h", "km/h NOUN"),
        ("We left at six o’clock.", "o’clock", "o'clock ADV"),
        ("He hit the bull’s-eye twice.", "bull’s-eye", "bull's_eye NOUN"),
        ("She said “bank” twice.", "bank", "bank NOUN"),
        ("THE MAN SAW ME AT THE BANK.", "SAW", "see VERB"),
        ("Banks Raise Interest Rates Again", "Raise", "raise VERB"),
        ("Thanks For The Help And The Fine Job You Did, It Looks Lovely!", "Job", "job NOUN"),
        ("Good coffee- slow waiters.", "coffee", "coffee NOUN"),
        ("She left Initech Corp. in June.", "Corp.", None),
        ("We met at the cafe\u0301.", "cafe\u0301", "cafe NOUN"),
        ("I went to the 🥲bank.", "bank", "bank NOUN"),
        ("I walked the 👨‍👩‍👧dog.", "dog", "dog NOUN"),
        ("The meeting took\r\n   place in May.", "took\r\n   place", "take_place VERB"),
        ("The govern-\nment fell.", "govern-\nment", "government NOUN"),
        ("The govern\u00adment fell.", "govern\u00adment", "government NOUN"),
        ("They ate the ﬁsh.", "ﬁsh", "fish NOUN"),
    ],
)
def test_entry(english, text, word, entry):
    assert entries(english.split([(0, text)])).get(word) == entry


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("I will buy a car, and he can drive it.", "I will a and he can it"),
        ("Who has been sleeping in my bed? It was eaten.", "Who has been in my It was"),
        ("They don’t know, and I’ve left.", "They do I ’ve"),
        ("Mary Cook and Mr. Baker flew to Zorblax with Apple.", "Cook Baker Zorblax Apple"),
        ("The frobnitz was blorfed.", "frobnitz blorfed"),
        ("He is an ex-plumber.", "ex"),
    ],
)
def test_no_entry(english, text, words):
    sentences = list(english.split([(0, text)]))
    assert set(words.split()) <= {token.text for sentence in sentences for token in sentence.tokens}
    assert entries(sentences).keys().isdisjoint(words.split())


def test_a_name_has_only_the_senses_that_are_names(english, wordnet):
    (sentence,) = english.split([(0, "They voted for Bush.")])
    assert {wordnet.written_form(sense) for sense in sentence.tokens[3].candidates} == {"Bush"}


def test_focus_overrules_multiwords_and_auxiliaries(english):
    assert entries(english.focus("Well.\n\nIt took place.\n\nGood.", 15, 20))["place"] == "place NOUN"
    assert "will" in entries(english.focus("I will go.", 2, 6))
    assert entries(english.focus("Stop looking at me.", 5, 15))["looking at"] == "look_at VERB"
    assert entries(english.focus("A riverbank.", 7, 11))["bank"] == "bank NOUN"
    with pytest.raises(UsageError, match="holds no word"):
        english.focus("a  b", 1, 3)


def test_wordnet_without_a_tagger(wordnet):
    found = entries(Analyzer(wordnet, "blank:en").split([(0, "I saw a mouse in my banks, which took place.")]))
    assert found == {"saw": "see VERB", "mouse": "mouse NOUN", "banks": "bank NOUN", "took place": "take_place VERB"}


def test_nltk_synsets(wordnet):
    bar = nltk_synset("bar%1:06:00::", wordnet)
    assert (bar.name(), bar.hypernyms()[0].name()) == ("bar.n.03", "implement.n.01")
    assert bar.lexname() == "noun.artifact"
    satellite = wordnet.resolve("recent%5:00:00:past:00")
    assert nltk_synset("recent%5:00:00:past:00", wordnet).definition() == wordnet.gloss(satellite)
    with pytest.raises(UsageError, match="not a sense of WordNet"):
        nltk_synset("multiple_sclerosis", wordnet)
