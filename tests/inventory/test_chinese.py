import re
from pathlib import Path

import pytest

from tests.saving import any_saving, resave, write
from torchwsd.errors import DataError, ModelError, ResourceError
from torchwsd.inventory import load_inventory, restore_inventory
from torchwsd.inventory.cilin import Cilin
from torchwsd.inventory.hownet import HowNet

SAMPLES = Path(__file__).parent / "samples"
GLOSSARY, TREE, CILIN = SAMPLES / "hownet/glossary.dat", SAMPLES / "hownet/WHOLE.DAT", SAMPLES / "cilin.txt"


@pytest.fixture
def hownet():
    return load_inventory(f"hownet:{GLOSSARY.parent}")


@pytest.fixture
def cilin():
    return load_inventory(f"cilin:{CILIN}")


def content(inventory):
    senses = [(inventory.gloss(s), inventory.pos(s), inventory.hypernyms(s)) for s in range(len(inventory))]
    return senses, inventory.identity()["sha256"]


def test_hownet_layers_are_bare_sememes(hownet):
    assert [hownet.layers(sense) for sense in hownet.candidates("花")] == [
        ("flower|花草", "garden|园"),
        ("spend|花费", "money|钱"),
        ("aValue|属性值", "mixed|杂", "New_Town|新城"),
    ]
    assert hownet.hypernyms(0) == ("flower|花草", "plant|植物", "thing|万物")
    assert [hownet.layer_hypernym(label) for label in ("flower|花草", "thing|万物", "x")] == ["plant|植物", "", ""]


def test_hownet_candidates_and_labels(hownet):
    assert [hownet.candidates("花", pos) for pos in ("V", "NOUN", "v", "ADV")] == [(1,), (0,), (0, 1, 2), (0, 1, 2)]
    assert hownet.candidates("用") == hownet.candidates("用", "PREP") == (3,)
    assert hownet.synonyms(1) == (1, 3)
    assert hownet.resolve("flower|花草,#garden|园", "花", "V") == hownet.resolve("flower|花草, garden|园", "花") == 0
    assert hownet.resolve("flower|花草", "花") is None


def test_hownets_slash_layout(tmp_path, hownet, caplog):
    write(tmp_path / "words.txt", re.sub(" *\t", "/", GLOSSARY.read_text(encoding="utf-8")) + "//\n")
    assert HowNet.load(tmp_path).layer_hypernym("flower|花草") == "" and "no sememe tree" in caplog.text
    write(tmp_path / "tree.txt", TREE.read_text(encoding="utf-8"))
    assert content(HowNet.load(tmp_path)) == content(HowNet.load(tmp_path / "words.txt")) == content(hownet)


def test_a_cilin_sense_is_a_word_in_a_three_level_class(cilin):
    flower, spend = cilin.candidates("花", "NOUN")
    assert (cilin.sense_id(flower), cilin.layers(spend)) == ("Bh02", ("H", "He", "He10"))
    assert (cilin.gloss(flower), cilin.hypernyms(flower)) == ("花 花儿 鲜花 叶 根", ("Bh", "B"))
    labels = ("Bh02", "Bh02B03#", "Bh02A", "He", "Bh06")
    assert [cilin.resolve(label, "花") for label in labels] == [flower, flower, flower, spend, None]


def test_cilins_editions(tmp_path, cilin):
    headings = "B 物\nBh  植物\nBh02 花草 标题\nBh02A 花 标题\n"
    assert content(Cilin.load(write(tmp_path / "a", headings + CILIN.read_text(encoding="utf-8")))) == content(cilin)
    assert list(Cilin.load(write(tmp_path / "b", "Bh02 花 草\n")).entries()) == [("花", ""), ("草", "")]


@any_saving
def test_dictionaries_read_alike_however_they_are_saved(tmp_path, hownet, cilin, saving):
    for sample in (GLOSSARY, TREE, CILIN):
        resave(sample, tmp_path, saving)
    assert content(HowNet.load(tmp_path)) == content(hownet)
    assert content(Cilin.load(tmp_path / CILIN.name)) == content(cilin)


def test_a_model_finds_its_dictionary_again_and_refuses_another(tmp_path, cilin):
    identity = cilin.identity()
    assert "花" not in str(identity) and content(restore_inventory(identity)) == content(cilin)
    with pytest.raises(ResourceError, match="--inventory cilin:FILE"):
        restore_inventory(identity | {"location": str(tmp_path / "moved")})
    with pytest.raises(ModelError, match="not the dictionary"):
        restore_inventory(identity, f"cilin:{write(tmp_path / 'other', 'Bh02A01= 花')}")


def test_faults_are_named(tmp_path):
    with pytest.raises(DataError, match="no HowNet glossary"):
        HowNet.load(tmp_path)
    with pytest.raises(DataError, match="line 6: not a HowNet line"):
        HowNet.load(write(tmp_path / "g", GLOSSARY.read_text(encoding="utf-8") + "草\tN\n"))
    with pytest.raises(DataError, match="line 2: not a Cilin line"):
        Cilin.load(write(tmp_path / "c", "Bh02A01= 花\n草 叶\n"))


def test_the_real_dictionaries(shared_data):
    hownet = HowNet.load(shared_data / "zh/hownet")
    assert len(hownet) > 65_000 and all(hownet.hypernyms(sense) for sense in hownet.candidates("菜"))
    cilin = Cilin.load(shared_data / "zh/cilin/cilin_with_headings.gbk.txt")
    assert cilin.sense_id(cilin.resolve("Ih05", "补")) == "Ih05"
