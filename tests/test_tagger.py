"""Given words, ids, the notice on the language, and copies of a tagger."""

import copy
import pickle

import pytest

import torchwsd
from torchwsd import Alternative, Annotation, Tagger
from torchwsd.corpus import Sentence, Token
from torchwsd.errors import UsageError
from torchwsd.training.labels import follow_labels

TEXT = "The dog saw the meeting take place on the bank."
GERMAN = "Der Hund ist nicht mit uns auf die Wiese gegangen, weil er sehr müde war und auch schon gefressen hatte."


@pytest.fixture(scope="module")
def wsd():
    return torchwsd.load("en-tcrf")


def test_annotations_and_alternatives_have_the_ids_of_other_tools(wsd):
    dog = wsd.word(TEXT, "dog")
    assert (dog.offset, dog.ili, dog.supersense) == ("02084071-n", "i46360", "noun.animal")
    assert dog.synonyms == ("dog", "domestic dog", "Canis familiaris")
    for other in pickle.loads(pickle.dumps(dog)).alternatives:
        assert {wsd.inventory.resolve(label, "dog") for label in (other.offset, other.ili)} == {
            wsd.inventory.resolve(other.sense)
        }
        assert "dog" in other.synonyms and other.supersense.startswith("noun.")


def test_the_positional_forms_of_the_first_release_hold(wsd):
    dog = wsd.word(TEXT, "dog")
    other = dog.alternatives[0]
    sense, synset, gloss, probability = other
    assert other == Alternative(sense, synset, gloss, probability) == (sense, synset, gloss, probability)
    assert other._replace(probability=1.0).ili == other.ili
    with pytest.raises(AttributeError):
        other.ili = "i1"
    values = ["dog", 4, 7, "dog", "NOUN", dog.sense, dog.synset, dog.gloss, dog.probability, dog.alternatives, ""]
    assert Annotation(*values) == dog
    unpickled = object.__new__(Annotation)
    unpickled.__setstate__(values)
    assert (unpickled, unpickled.ili) == (dog, None)


def test_given_words_get_one_answer_each(wsd):
    words = ["It", "took", "place", "on", "the", "bank", "."]
    found = wsd.tokens(words, top_k=1)
    assert [a and a.lemma for a in found] == [None, "take", "place", None, None, "bank", None]
    assert all(" ".join(words)[a.start : a.end] == a.text and not a.alternatives for a in filter(None, found))
    assert wsd.tokens([]) == []


@pytest.mark.parametrize(("tag", "lemma", "expected"), [("NN", None, "saw.n"), ("VERB", "see", "see.v")])
def test_given_tags_and_lemmas_restrict_the_senses(wsd, tag, lemma, expected):
    saw = wsd.tokens(["They", "saw", "it"], pos=[None, tag, None], lemmas=[None, lemma, None])[1]
    assert f"{saw.lemma}.{saw.synset.split('.')[1]}" == expected


def test_multiwords_can_be_left_out(wsd):
    assert "take place" in [a.text for a in wsd(TEXT)]
    (alone,) = wsd.pipe([TEXT], multiwords=False, workers=2)
    assert alone == wsd(TEXT, multiwords=False)
    assert {"take", "place"} <= {a.text for a in alone}


def test_no_text_bears_on_another(wsd):
    texts = ["Abraham Lincoln spoke.", "Sam Jones left.", "Then Lincoln and Jones came."]
    assert [[a.sense for a in found] for found in wsd.pipe(texts)] == [[a.sense for a in wsd(t)] for t in texts]


def test_mistakes_are_named(wsd):
    with pytest.raises(UsageError, match="markup"):
        wsd.pipe([], markup="latex")
    with pytest.raises(UsageError, match=r"tokens\(\)"):
        wsd(["a", "dog"])
    with pytest.raises(UsageError, match="at index 1"):
        list(wsd.pipe(["a dog", None]))


def test_another_language_gets_one_notice(wsd, caplog):
    fresh = Tagger(wsd.model, wsd.analyzer, wsd.metadata)
    fresh(TEXT)
    assert "language" not in caplog.text
    fresh(GERMAN), fresh(GERMAN)
    assert caplog.text.count("model's language, English") == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["en-tcrf", "en-neural"])
def test_a_bundled_model_pickles_small_and_with_its_settings(name):
    wsd = torchwsd.load(name)
    wsd.model.settings.temperature *= 2
    pickled = pickle.dumps(wsd)
    assert len(pickled) < 20_000
    assert pickle.loads(pickled)(TEXT) == wsd(TEXT)


def test_a_model_trained_in_memory_is_copied_whole():
    labelled = [
        Sentence([Token(cue), Token("MS", "MS", id="t", senses=(sense,))])
        for cue, sense in [("nerve", "sclerosis"), ("valve", "stenosis")] * 3
    ]
    wsd = torchwsd.train("maxent", labelled, inventory="corpus", pipeline="blank:en")
    for twin in (pickle.loads(pickle.dumps(wsd)), copy.deepcopy(wsd)):
        assert twin("valve MS") == wsd("valve MS") and twin("valve MS")[0].sense == "stenosis"
        assert twin.inventory is twin.model.inventory is twin.analyzer.inventory
        assert twin.model.settings is not wsd.model.settings
    assert copy.copy(wsd).model is wsd.model
    assert (wsd("MS")[0].offset, wsd("MS")[0].supersense) == (None, None)


@pytest.mark.slow
def test_a_tagger_with_a_glossary_is_copied_without_its_file(tmp_path):
    terms = tmp_path / "terms.csv"
    terms.write_text("word,sense,gloss\ncrane,machine,a machine that lifts loads\ncrane,bird,a wading bird\n")
    wsd = torchwsd.load(inventory=terms)
    terms.unlink()
    text = "The crane lifted the steel beams."
    assert copy.deepcopy(wsd)(text) == wsd(text) != []


def test_every_text_before_a_fault_is_delivered(wsd):
    found = wsd.pipe(["Dogs bark.", "Cats sleep.", "", None])
    assert [next(found).text for _ in range(3)] == ["Dogs bark.", "Cats sleep.", ""]
    with pytest.raises(UsageError, match="at index 3"):
        next(found)


@pytest.mark.parametrize(
    ("text", "word", "label", "lemma"),
    [
        ("I saw him.", "saw", "saw.v.01", "saw"),
        ("I saw him.", "saw", "saw%2:35:00::", "saw"),
        ("A better plan.", "better", "good.a.01", "good"),
        ("He is tired.", "tired", "tire.v.01", "tire"),
        ("I saw him.", "saw", "dog.n.01", None),
    ],
)
def test_a_training_label_says_how_its_word_is_read(wsd, text, word, label, lemma):
    start = text.index(word)
    marked = Token(word, senses=(label,), start=start, end=start + len(word))
    analysed = wsd.analyzer.analyze([Sentence([marked], text=text, tokenized=False)], cache=False)
    follow_labels(analysed, wsd.inventory)
    (token,) = [token for token in analysed[0].tokens if token.senses]
    assert token.gold == ((wsd.inventory.resolve(label, lemma),) if lemma else ())
    assert set(token.gold) <= set(token.candidates) and lemma in (None, token.lemma)
