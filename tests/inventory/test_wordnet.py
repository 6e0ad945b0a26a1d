import copy
import shutil

import pytest

from tests.inventory.miniature_wordnet import write_wordnet
from torchwsd.errors import ModelError, ResourceError, UsageError
from torchwsd.inventory import load_inventory, restore_inventory
from torchwsd.inventory.wordnet import WordNet
from torchwsd.inventory.wordnet_cache import compiled_file


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TORCHWSD_OFFLINE", "1")


@pytest.fixture
def wordnet(tmp_path):
    return WordNet.load(write_wordnet(tmp_path / "wordnet"))


def everything(wordnet):
    accessors = ("sense_id", "synset", "gloss", "examples", "count", "synonyms", "related", "hypernyms", "frames")
    senses = [[getattr(wordnet, name)(sense) for name in accessors] for sense in range(len(wordnet))]
    return senses, [wordnet.candidates(*entry) for entry in wordnet.entries()]


def test_candidates_are_in_rank_order_and_senses_in_key_order(wordnet):
    keys = [wordnet.sense_id(sense) for sense in range(len(wordnet))]
    assert keys == sorted(keys)
    assert [keys[sense] for sense in wordnet.candidates("Bar", "NOUN")] == ["bar%1:06:01::", "bar%1:06:00::"]
    assert [wordnet.synset(sense) for sense in wordnet.candidates("bar")] == ["pub.n.01", "bar.n.02", "bar.v.01"]
    assert wordnet.candidates("iron rod", "PROPN") == (keys.index("iron_rod%1:06:00::"),)
    assert wordnet.candidates("bars") == wordnet.candidates("bar", "ADP") == wordnet.candidates("") == ()


def test_what_a_sense_knows(wordnet):
    pub, pole, block = wordnet.candidates("bar")
    assert (wordnet.lemma(pub), wordnet.pos(pub), wordnet.count(pub), wordnet.count(pole)) == ("bar", "NOUN", 9, 0)
    assert wordnet.gloss(pub) == "a place for drinks"
    assert wordnet.examples(pub) == ("we met in a bar", "the pub is shut")
    assert wordnet.examples(pole) == ()
    assert [wordnet.lemma(sense) for sense in wordnet.synonyms(pub)] == ["pub", "bar"]
    assert wordnet.layers(pole) == ("noun.artifact", "bar.n.02")
    assert [wordnet.layer_hypernym(label) for label in wordnet.layers(pole)] == ["", "thing.n.01"]
    assert wordnet.related(pole) == (("hypernym", *wordnet.candidates("thing")), ("derivation", block))
    assert (wordnet.frames(block), wordnet.frames(*wordnet.candidates("shut out"))) == ((8,), (8, 9))
    assert list(wordnet.multiwords()) == ["far-off", "iron_rod", "shut_out"]


def test_a_name_is_an_instance_with_hypernyms_and_one_sense_for_both_spellings(wordnet):
    (oz,) = wordnet.candidates("oz")
    assert (wordnet.written_form(oz), wordnet.is_instance(oz)) == ("Oz", True)
    assert not wordnet.is_instance(*wordnet.candidates("town"))
    assert wordnet.hypernyms(oz) == ("town.n.01", "thing.n.01")
    assert wordnet.resolve("oz%1:15:01::") == oz


@pytest.mark.parametrize("label", ["remote%5:00:00:far:00", "remote%3:00:00:far:00", "Remote%5:00:00:far(a):00"])
def test_resolve_mends_the_spellings_of_a_satellite(wordnet, label):
    sense = wordnet.resolve(label)
    assert (wordnet.sense_id(sense), wordnet.pos(sense), wordnet.count(sense)) == ("remote%5:00:00:far:00", "ADJ", 4)


def test_resolve_takes_synset_names_and_invents_nothing(wordnet):
    assert wordnet.sense_id(wordnet.resolve("pub.n.01", "bar")) == "bar%1:06:01::"
    assert [wordnet.resolve(label, "bar") for label in ("bar%1:06:07::", "U", "", "zz%1", "town.n.01")] == [None] * 5


@pytest.mark.parametrize(
    ("word", "pos", "bases"),
    [("Mice", "NOUN", ("mouse",)), ("bars", "VERB", ("bar",)), ("barred", "VERB", ("bar",)), ("barred", "NOUN", ())],
)
def test_base_forms(wordnet, word, pos, bases):
    assert wordnet.base_forms(word, pos) == bases


def test_other_offsets_and_line_ends_give_the_same_dictionary(wordnet, tmp_path):
    other = write_wordnet(tmp_path / "other", newline="\r\n", first_offset=4242)
    assert everything(restore_inventory(wordnet.identity(), f"wordnet:{other}")) == everything(wordnet)


def test_a_model_finds_its_wordnet_again_and_refuses_another(wordnet, tmp_path):
    assert restore_inventory(wordnet.identity()) is wordnet is copy.deepcopy(wordnet)
    smaller = write_wordnet(tmp_path / "smaller", without=["mouse"])
    with pytest.raises(ModelError, match="senses differ"):
        restore_inventory(wordnet.identity(), f"wordnet:{smaller}")
    with pytest.raises(UsageError, match="wordnet inventory, not table"):
        restore_inventory(wordnet.identity(), "table:senses.csv")


def test_another_version_is_refused(tmp_path):
    with pytest.raises(ResourceError, match=r"holds WordNet 3\.1"):
        load_inventory(f"wordnet:{write_wordnet(tmp_path / 'new', version='3.1')}")


@pytest.mark.parametrize("name", ["data.noun", "index.noun"])
def test_a_file_that_is_cut_short_is_named_as_damage(tmp_path, name):
    file = write_wordnet(tmp_path / "cut") / name
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(ResourceError, match="damaged or cut short"):
        WordNet.load(file.parent)


def test_it_is_compiled_once_and_again_if_the_cache_is_damaged(wordnet, caplog):
    caplog.clear()
    assert everything(WordNet(wordnet.folder)) == everything(wordnet)
    assert not caplog.text
    compiled = compiled_file(wordnet.folder)
    compiled.write_bytes(compiled.read_bytes()[:-10])
    assert everything(WordNet(wordnet.folder)) == everything(wordnet)
    assert "compiling" in caplog.text


def test_a_cache_that_cannot_be_written_only_costs_time(wordnet, tmp_path, caplog):
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("a file in the way")
    assert everything(WordNet(wordnet.folder)) == everything(wordnet)
    assert "TORCHWSD_HOME" in caplog.text


@pytest.mark.parametrize("spec", ["senses.txt", "table", "hownet:", "corpus:train.xml", ""])
def test_a_wrong_spec_says_what_to_write(spec):
    with pytest.raises(UsageError, match="write "):
        load_inventory(spec)
