import json
from pathlib import Path

import pytest

from tests.saving import any_saving, resave, write
from torchwsd.errors import DataError, ModelError
from torchwsd.inventory import load_inventory, restore_inventory
from torchwsd.inventory.table import Table
from torchwsd.io.records import whole_number

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def table():
    return load_inventory(f"table:{SAMPLES / 'senses.csv'}")


def ids(inventory, lemma, pos=""):
    return [inventory.sense_id(sense) for sense in inventory.candidates(lemma, pos)]


def load(tmp_path, text):
    return Table.load(write(tmp_path / "t.csv", text))


def test_a_row_becomes_a_sense(table):
    sense = table.resolve("stenosis", "MS")
    assert (table.lemma(sense), table.count(sense)) == ("MS", 30)
    assert table.gloss(sense) == "mitral stenosis, a narrowed valve"
    assert (table.layers(sense), table.hypernyms(sense)) == (("disease", "stenosis"), ("disease",))
    assert set(table.entries()) == {("MS", ""), ("café", "NOUN"), ("book", "NOUN"), ("book", "VERB")}


@pytest.mark.parametrize("pos", ["", "NOUN", "PROPN", "VERB", "X", "nz"])
def test_rows_without_a_part_of_speech_fit_any_tag_and_rank_by_count(table, pos):
    assert ids(table, "MS", pos) == ["sclerosis", "stenosis"]


def test_parts_of_speech_and_spelling(table):
    assert [ids(table, "book", pos) for pos in ("", "PROPN", "v", "ADV", "vn")] == [
        ["1", "2"],
        ["1"],
        ["2"],
        [],
        ["1", "2"],
    ]
    assert ids(table, "CAFE\u0301") == ["1"]
    assert ids(table, "ms") == [] and ids(table, "ＭＳ") == ids(table, "MS")


def test_labels_resolve_within_their_word(table):
    assert table.lemma(table.resolve("1", "café")) == "café"
    assert table.resolve("1") is None and table.resolve("2", "café") is None
    assert table.resolve("Stenosis", "MS") == table.resolve("stenosis") == table.candidates("MS")[1]


def test_a_shared_id_makes_synonyms_only_with_a_shared_gloss(tmp_path):
    table = load(tmp_path, "lemma,sense,gloss\nMI,C1,infarct\nheart attack,C1,infarct\na,1,\nb,1,\n")
    assert [table.synset(sense) for sense in range(4)] == ["C1", "C1", "a.1", "b.1"]
    assert table.synonyms(0) == (0, 1) and table.candidates("heart_attack") == (1,)


def test_parents_chain(tmp_path):
    table = load(tmp_path, "lemma,sense,parent\noak,oak,tree\ntree,tree,plant\n")
    assert (table.hypernyms(0), table.supersense(0)) == (("tree", "plant"), "plant")
    assert table.related(0) == (("hypernym", 1),)


@any_saving
@pytest.mark.parametrize("name", ["senses.csv", "senses.jsonl"])
def test_tables_read_alike_however_they_are_saved(tmp_path, table, name, saving):
    assert Table.load(resave(SAMPLES / name, tmp_path, saving)).identity() == table.identity()


@pytest.mark.parametrize(
    "text",
    [
        "lemma\tsense\tgloss\tcount\nMS\ta\tone, two\t1200\n",
        "sep=;\nOur list;;;\n;;;\nWord;Sense ID;Definition;Count (2020)\n MS ;a;one, two;1.200\n;;;\n",
        ',count,notes,Abbreviation,id,meaning,,\n0,"1,200",x,MS,a,"one,\ntwo",,\n',
        'lemma, sense, gloss, count\n# ours\nMS, a, "one, two" , 1.2E+03\nlemma,sense,gloss,count',
        'lemma,sense,gloss,count\nMS,a,"one, two",1200\nMS,a,"one, two",1200',
        '// ours\n[{"Lemma": "MS", "pos": null, "sense": "a",\n"gloss": "one, two", "count": 1200.0}]',
    ],
)
def test_spreadsheet_habits(tmp_path, text):
    assert load(tmp_path, text).identity()["rows"] == [["MS", "", "a", "one, two", "", 1200]]


def test_whole_numbers():
    assert [whole_number(text) for text in ("0", "7.0", "1 200", "1,200,000.00")] == [0, 7, 1200, 1_200_000]
    assert [whole_number(text) for text in ("0.125", "1.5", "-1", "many", "1e999")] == [None] * 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MS,a\n", "no header row with the columns lemma, sense"),
        ("abbreviation;kind\nMS;a\n", "lacks a column: none of 'abbreviation', 'kind' is named 'sense'"),
        ("word,sense,gloss\nMS,,a\n", "line 2: the sense is missing"),
        ('{"abbr": "MS", "sense": "a"}', "line 1: none of 'abbr', 'sense' is named 'lemma'"),
        ("lemma,sense\n", "lists no senses"),
        ("lemma,sense\nMS,a\n,b\n", "line 3: the lemma is missing"),
        ("lemma,sense,sense\nMS,a,b\n", "two columns"),
        ("lemma,sense,count\nMS,a,many\n", "line 2: the count 'many'"),
        ('lemma,sense,gloss\nMS,a,"x\nx"\nMS,a,y\n', "line 4: line 2 already"),
        ("lemma,sense,gloss\nMS,a,one, two\n", "line 2: more cells"),
        ("lemma,sense,parent\nx,a,b\ny,b,a\n", "circle"),
        ('{"lemma": "MS", "sense": ["a", "b"]}', "line 1: the sense is neither"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        load(tmp_path, text)


def test_a_table_travels_in_its_identity(tmp_path, table):
    identity = json.loads(json.dumps(table.identity()))
    assert restore_inventory(identity).identity() == identity
    text = (SAMPLES / "senses.csv").read_text(encoding="utf-8")
    grown = write(tmp_path / "grown.csv", text + "MS,,morphine,,,\n")
    assert ids(restore_inventory(identity, f"table:{grown}"), "MS") == ["sclerosis", "stenosis", "morphine"]
    with pytest.raises(ModelError, match="'stenosis' of 'MS'"):
        restore_inventory(identity, f"table:{write(grown, text.replace('stenosis', 'other'))}")


def test_corpus_senses_follow_reliable_parts_of_speech():
    labels = [
        ("run", "NOUN", "1"),
        ("run", "VERB", "2"),
        ("run", "VERB", "3"),
        ("Run", "VERB", "3"),
        ("go", "VERB", "1"),
    ]
    corpus = load_inventory("corpus", labels)
    assert (ids(corpus, "run", "VERB"), ids(corpus, "run", "NOUN")) == (["3", "2"], ["1"])
    assert len({corpus.synset(sense) for sense in range(len(corpus))}) == 4
    assert load_inventory("corpus", reversed(labels)).identity() == corpus.identity()
    assert restore_inventory(corpus.identity()).kind == "corpus"


@pytest.mark.parametrize("tags", [("n", "v", "v"), ("NOUN", "VERB", "NOUN"), ("", "", "")])
def test_corpus_senses_ignore_automatic_tags(tags):
    corpus = load_inventory("corpus", zip("花花花", tags, ("flower", "spend", "spend"), strict=True))
    assert all(ids(corpus, "花", pos) == ["spend", "flower"] for pos in ("n", "v", "NOUN", "ADJ", ""))


def test_a_corpus_without_labels():
    with pytest.raises(DataError, match="no labelled word"):
        load_inventory("corpus")
