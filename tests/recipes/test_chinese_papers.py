"""The recipes of Duan et al. and Zhang et al., whole, on invented data."""

import importlib
import random
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import torchwsd
from tests.models.layered_data import FLOWER, WHEEL, conllu, write_cilin, write_hownet
from tests.recipes.test_english_papers import write_data as write_english
from torchwsd.corpus import ROOT, Sentence, Token
from torchwsd.features import lattice_of
from torchwsd.inventory import load_inventory

SEMEMES = [
    ("浇", "花", {"花草"}),
    ("乱", "花", {"花费", "钱"}),
    ("车", "片", {"部件", "车"}),
    ("树", "片", {"部件", "植物"}),
]
USES = [("会", "make"), ("会", "make"), ("好", "use")]


def write_sememe_data(zh):
    write_hownet(zh / "hownet")
    rows = [
        (split, opening, *row)
        for split, opening in zip(["train"] * 2 + ["test"], "我你他", strict=True)
        for row in SEMEMES
    ]
    rows += [
        ("train", "我", "看", "片", {"部件"}),
        ("train", "我", "看", "树", {"树"}),
        ("", "我", "看", "花", {"花草"}),
    ]
    for split in ("train", "test"):
        trees = (conllu([opening + before, word, "。"]) for used, opening, before, word, _ in rows if used == split)
        (zh / "semeval2007_task5" / f"{split}_autoparsed.utf8.conllu").write_text("".join(trees), encoding="utf-8")
    rows.append(("test", "谁", "在", "花", {"花草"}))
    instances = [
        {"context": [opening, before, "<target>"], "part-of-speech": ["r", "v", "n"], "sense": sememes}
        | {"target_word": word, "target_position": 2}
        for _, opening, before, word, sememes in rows
    ]
    matches = [f"{line}\t{row[3]}\t{row[0] and row[0] + ':id:sense'}\n" for line, row in enumerate(rows, 1)]
    (zh / "sememewsd").mkdir()
    (zh / "sememewsd" / "dataset.txt").write_text("\n".join(map(repr, instances)), encoding="utf-8")
    (zh / "sememewsd" / "derived_alignment_to_semeval.tsv").write_text("".join(matches), encoding="utf-8")


def write_task(zh):
    (zh / "cilin").mkdir()
    write_cilin(zh / "cilin" / "cilin.gbk.txt", {"Ea01": "好", "Gc01": "会", "Hj28": "使", "Je04": "使"})

    def sample(uses, labelled):
        instances = (
            f'<instance id="使.{number}">{f"<answer senseid={label!r}/>" if labelled else ""}'
            f"<context>{before}<head>使</head></context><postagging><word pos='v'><token>{before}</token></word>"
            "<word pos='v'><token>使</token></word></postagging></instance>"
            for number, (before, label) in enumerate(uses, 1)
        )
        return f'<corpus lang="Chinese"><lexelt item="使">{"".join(instances)}</lexelt></corpus>'

    files = {
        "Chinese_train_pos.xml": sample([*USES * 20, ("会", "junk")], True),
        "Chinese_test_pos.xml": sample(USES, False),
        "ChineseLS.test.key": "".join(f"使 使.{number:02} {label}\n" for number, (_, label) in enumerate(USES, 1)),
    }
    for name, text in files.items():
        (zh / "semeval2007_task5" / name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def recipe():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "recipes")
        yield importlib.import_module


@pytest.fixture
def run(recipe, tmp_path, monkeypatch, capsys):
    (tmp_path / "zh" / "semeval2007_task5").mkdir(parents=True)
    write_sememe_data(tmp_path / "zh")
    write_task(tmp_path / "zh")

    def run(name, only):
        monkeypatch.setattr(sys, "argv", [name, str(tmp_path), "-o", str(tmp_path / "out"), "--only", only])
        recipe(name).main()
        return capsys.readouterr().out

    return run


@pytest.mark.slow
def test_duan_counts_what_it_cannot_map_and_trains_nothing_twice(run, monkeypatch):
    report = run("duan2007", "chinese")
    assert [int(line.split("|")[2]) for line in report.splitlines()[4:10]] == [9, 3, 1, 1, 1, 1]
    assert "on 4 test sentences, after training on 8" in report
    assert "| most frequent sense | 75.0 | 50.0 | 50.0 |" in report
    assert report.count("| 100.0 | 100.0 | 100.0 |") == 10
    monkeypatch.setattr(torchwsd, "train", None)
    assert run("duan2007", "chinese") == report


@pytest.mark.slow
def test_zhang_stands_beside_its_baselines_and_the_paper(run):
    report = run("zhang_cilin", "chinese")
    assert "| training | 60 | 1 | 0 |" in report
    assert "| 使 | 3 | 66.7 | 100.0 | 100.0 | 100.0 | 62.5 | 62.5 |" in report
    assert "| 48.7 | 59.8 |" in report


@pytest.mark.slow
def test_both_run_on_semcor(run, tmp_path):
    write_english(tmp_path)
    assert f"| TreeDef +H |{' 100.0 |' * 6}" in run("duan2007", "semcor")
    report = run("zhang_cilin", "semcor")
    assert f"| first sense |{' 33.3 |' * 6}" in report
    assert f"| naive Bayes |{' 100.0 |' * 6}" in report


def test_a_damaged_instance_is_named_by_its_line(run, tmp_path):
    (tmp_path / "zh" / "sememewsd" / "dataset.txt").write_text("\n{'context': [")
    with pytest.raises(SystemExit, match=r"dataset\.txt, line 2: "):
        run("duan2007", "chinese")


def test_sememe_sets_find_their_definitions(recipe, tmp_path):
    corpus, hownet = recipe("sememe_corpus"), load_inventory(write_hownet(tmp_path / "hownet"))
    assert corpus.definition(hownet, "片", {"车", "部件"}) == (hownet.resolve(WHEEL, "片"), corpus.EXACT)
    assert corpus.definition(hownet, "花", {"花草", "香"}) == (hownet.resolve(FLOWER, "花"), corpus.PARTIAL)
    for word, sememes in (("片", {"部件"}), ("浇", {"香"}), ("无", {"香"})):
        assert corpus.definition(hownet, word, sememes) == (None, corpus.UNMAPPED)


def projected(recipe, parsed, heads, words):
    sentence = Sentence([Token(word) for word in words])
    parse = Sentence([Token(word, head=head) for word, head in zip(parsed, heads, strict=True)])
    recipe("sememe_corpus").project_tree(parse, sentence)
    return sentence


def test_a_tree_is_carried_over_to_other_words(recipe):
    sentence = projected(recipe, ["a", "b", "cd", "e", "."], [1, 3, 3, ROOT, 3], ["ab", "c", "d", "e", "!"])
    assert [token.head for token in sentence.tokens] == [3, 2, 3, ROOT, ROOT]


@given(seed=st.integers(0, 10_000))
def test_any_two_segmentations_give_a_forest(recipe, seed):
    chance = random.Random(seed)
    parsed, words = ("".join(letter + chance.choice(["", " "]) for letter in "abcdefghijkl").split() for _ in range(2))
    order = chance.sample(range(len(parsed)), len(parsed))
    heads = [chance.choice(order[: order.index(node)] or [ROOT]) for node in range(len(parsed))]
    # A lattice refuses heads that lead in a circle.
    assert (lattice_of([projected(recipe, parsed, heads, words)], "tree").heads == ROOT).sum() == 1
