import pickle

import nltk.data
import pytest

from tests.inventory.miniature_wordnet import write_wordnet
from torchwsd.inventory import to_nltk
from torchwsd.inventory.wordnet import WordNet, pos_of_key
from torchwsd.inventory.wordnet_glosses import definition_of
from torchwsd.inventory.wordnet_ids import princeton_offsets, ranks_of


@pytest.fixture(scope="module")
def wordnet():
    return WordNet.load()


@pytest.mark.parametrize(
    ("key", "offset", "ili"),
    [
        ("able%3:00:00::", "00001740-a", "i1"),
        ("recent%5:00:00:past:00", "01730444-s", "i9493"),
        ("see%2:39:00::", "02129289-v", "i32402"),
        ("domestic_dog%1:05:00::", "02084071-n", "i46360"),
        ("9/11%1:28:00::", "15300051-n", "i117659"),
    ],
)
def test_every_id_leads_back_to_its_sense(wordnet, key, offset, ili):
    sense = wordnet.resolve(key)
    assert (wordnet.offset(sense), wordnet.ili(sense)) == (offset, ili)
    for label in (wordnet.synset(sense), offset, offset.replace("-s", "-a"), f"omw-en-{offset}", ili, ili.upper()):
        assert wordnet.resolve(label, wordnet.lemma(sense)) == sense
        assert wordnet.resolve(label) == wordnet.synonyms(sense)[0]
        assert wordnet.resolve(label, "table") is None
        assert pos_of_key(label.lower()) == wordnet.pos(sense)


@pytest.mark.parametrize("label", ["i0", "i117660", "02084072-n", "02084071-v", "99999999-n", "00000000-a", "dog.n.99"])
def test_an_id_of_nothing_resolves_to_nothing(wordnet, label):
    assert wordnet.resolve(label) is None


def test_debians_offsets_become_princetons_and_unknown_ones_none(wordnet):
    verbs = [int(wordnet.offset(wordnet.resolve(f"i{rank + 1}"))[:8]) for rank in ranks_of("v")]
    # Debian moves one pointer, of 18 bytes, from the verb at 2422663 to the one at 612841.
    debian = [offset + 18 * (612841 < offset <= 2422663) for offset in verbs]
    assert princeton_offsets("v", debian).tolist() == verbs
    assert not princeton_offsets("v", [offset + 1 for offset in verbs]).any()


def test_another_lexicon_has_no_such_ids(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path / "cache"))
    small = WordNet.load(write_wordnet(tmp_path / "wordnet"))
    assert {small.offset(0), small.ili(0), small.resolve("i1"), small.resolve("00000100-n")} == {None}


def test_a_pickle_finds_the_copy_of_another_machine(wordnet):
    folder = str(wordnet.folder).encode()
    moved = pickle.dumps(wordnet).replace(folder, b"?" * len(folder))
    assert pickle.loads(moved) is wordnet


@pytest.mark.parametrize(
    ("gloss", "definition"),
    [
        ('in the habit; "one"; "two; three"; "four"- A. Writer', "in the habit"),
        ('fold; bend: "one", "two"--Anon; "three', "fold; bend"),
        ('stay; e.g., "one" he said; two"', "stay"),
        ('progress (as in "make strides"); "one"', 'progress (as in "make strides")'),
        ('a pad; "block" is a British term', 'a pad; "block" is a British term'),
        ('thus; "one"; (`thusly\' is nonstandard)', "thus; (`thusly' is nonstandard)"),
    ],
)
def test_a_definition_has_no_debris(gloss, definition):
    assert definition_of(gloss) == definition


def test_clean_glosses_leave_the_digest_and_the_examples(wordnet):
    (sense,) = [sense for sense in wordnet.candidates("used to") if "habit" in wordnet.gloss(sense)]
    assert (wordnet.gloss(sense), len(wordnet.examples(sense))) == ("in the habit", 3)
    assert wordnet.identity()["digest"] == "8c7838525c5456bc"


@pytest.mark.slow
def test_nltk_names_a_satellite_as_we_do_and_keeps_its_path(wordnet):
    before = list(nltk.data.path)
    assert to_nltk.nltk_synset("subdued%5:00:00:dull:02", wordnet).name() == "soft.s.11"
    assert nltk.data.path == before and str(wordnet.folder) not in before
