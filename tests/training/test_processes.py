"""Two and three real processes under torchrun, against one."""

import json
import shutil
from functools import cache
from types import SimpleNamespace

import pytest
import torch

import torchwsd
from tests.models.neural.tiny_encoder import write_encoder
from tests.training import ranks
from tests.training.launching import torchrun
from tests.training.toy import ARGUMENTS, OPTIONS, WIDTHS, assert_same_model, signal_at_check, write_corpus

pytestmark = pytest.mark.slow
each_run = pytest.mark.parametrize("run", ranks.RUNS)
# Adam takes a full step along a gradient that is only rounding, so even reordering a batch moves the result this far.
TOLERANCE = dict.fromkeys(ranks.RUNS, 2e-3) | {"neural": 5e-2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    corpus = write_corpus(folder / "train.conllu").read_text()
    write_encoder(folder / "encoder")
    write_corpus(folder / "one.conllu", sentences=1)
    write_corpus(folder / "dev.conllu", sentences=20, seed=1)
    rows = [f"{word},{word}.{sense}" for word, width in WIDTHS.items() for sense in range(width)]
    (folder / "senses.csv").write_text("\n".join(["lemma,sense", *rows]))
    first, second, third, *rest = corpus.split("# newdoc")[1:]
    strange = [first, second.replace("Sense=", "Sense=odd-", 1), third.replace("Sense=", "Sense=queer-", 1), *rest]
    (folder / "strange.conllu").write_text("".join(f"# newdoc{document}" for document in strange))
    for run in ranks.RUNS:
        with pytest.raises(KeyboardInterrupt), signal_at_check(ranks.STOP_AT):
            ranks.train(folder, run, folder / run)
    return folder


@pytest.fixture(scope="module")
def alone(folder):
    return cache(lambda run, corpus="train.conllu": ranks.train(folder, run, None, corpus))


@pytest.fixture(scope="module")
def pair(folder, tmp_path_factory):
    return launch(2, "measure", folder, tmp_path_factory.mktemp("pair"))


@pytest.fixture(scope="module")
def world(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("world")
    for run in ranks.RUNS:
        shutil.copy(folder / f"{run}.state", out / f"{run}.resumed.state")
    shutil.copy(folder / "tcrf.state", out / "private0.state")
    return launch(3, "train", folder, out)


def launch(processes, work, folder, out):
    done = torchrun(processes, "-m", "tests.training.ranks", work, folder, out)
    assert done.returncode == 0, done.stderr
    found = [json.loads((out / f"rank{rank}.json").read_text()) for rank in range(processes)]
    return SimpleNamespace(out=out, found=found, stderr=done.stderr)


@pytest.mark.parametrize("corpus", ["train.conllu", "one.conllu"])
@each_run
def test_every_process_has_the_loss_and_gradient_of_one(pair, world, folder, run, corpus):
    expected = ranks.measure(folder, run, corpus)["stages"]
    for found in pair.found + world.found:
        for (loss, gradient), (one_loss, one_gradient) in zip(found[run][corpus]["stages"], expected, strict=True):
            assert loss == pytest.approx(one_loss, rel=1e-5)
            largest = max(map(abs, one_gradient), default=0)
            torch.testing.assert_close(torch.tensor(gradient), torch.tensor(one_gradient), rtol=0, atol=1e-5 * largest)


@pytest.mark.parametrize("run", ["crf", "tcrf"])
def test_shards_cover_the_corpus_once_and_are_even_in_pairs(world, run):
    shards = [found[run]["train.conllu"] for found in world.found]
    assert sorted(position for shard in shards for position in shard["positions"]) == list(range(60))
    loads = [sum(shard["pairs"]) for shard in shards]
    assert max(loads) - min(loads) <= max(max(shard["pairs"]) for shard in shards) < min(loads) / 2


@each_run
def test_processes_train_the_model_that_one_process_does(world, folder, alone, run):
    assert_same_model(world.out / f"{run}.whole", alone(run), folder / "dev.conllu", TOLERANCE[run])


@each_run
def test_more_processes_than_sentences(world, folder, alone, run):
    assert_same_model(world.out / f"{run}.one", alone(run, "one.conllu"), folder / "one.conllu", TOLERANCE[run])


@each_run
def test_processes_resume_what_one_process_began(world, folder, alone, run):
    assert_same_model(world.out / f"{run}.resumed", alone(run), folder / "dev.conllu", TOLERANCE[run])
    assert world.stderr.count("resuming after step") == len(ranks.RUNS) + 1


@each_run
def test_one_process_resumes_processes_of_which_one_got_ctrl_c(world, folder, alone, run, caplog):
    resumed = ranks.train(folder, run, world.out / f"{run}.stopped", resume=True)
    assert "resuming after step" in caplog.text
    assert_same_model(resumed, alone(run), folder / "dev.conllu", TOLERANCE[run])


@pytest.mark.parametrize("method", ranks.COUNTED)
def test_processes_count_what_one_process_does(world, folder, method):
    expected = torchwsd.train(method, folder / "train.conllu", **OPTIONS)
    assert_same_model(world.out / method, expected, folder / "dev.conllu")


def test_only_the_first_process_needs_the_state_and_writes_the_model(world, folder, alone):
    assert [path.name for path in world.out.glob("private*")] == ["private0"]
    assert_same_model(world.out / "private0", alone("tcrf"), folder / "dev.conllu")


def test_a_dev_set_gives_the_same_score_and_temperature(world, folder):
    expected = ranks.train(folder, "tcrf", None, dev=folder / "dev.conllu")
    trained = torchwsd.load(world.out / "dev")
    assert trained.metadata["scores"] == expected.metadata["scores"]
    assert trained.model.settings.temperature == pytest.approx(expected.model.settings.temperature, abs=0.011)


def test_all_raise_the_mistake_that_one_meets(world, folder):
    for found in world.found:
        assert found["missing file"] == [
            "DataError",
            f"cannot read {folder / 'absent'}: no such file or folder; check the path",
        ]
        assert "read different data" in found["different data"][1]


def test_labels_that_the_inventory_lacks_are_placed_whichever_process_holds_them(world, folder):
    lines = (folder / "strange.conllu").read_text().splitlines()
    notices = (world.out / "notices0").read_text()
    assert "lacks 2 of" in notices
    for label in ("odd-", "queer-"):
        line = next(number for number, text in enumerate(lines, 1) if label in text)
        assert f"strange.conllu, line {line})" in notices
    assert (world.out / "notices1").read_text() == ""


def test_the_command_under_torchrun_gives_one_line_for_an_error_between_collectives(tmp_path):
    """The second process alone holds the sentences without trees, while the first waits for its features."""
    data = [write_corpus(tmp_path / f"{trees}.conllu", sentences=1, trees=trees) for trees in (True, False)]
    done = torchrun(2, "-m", "torchwsd", "train", "--method=tcrf", "--train", *data, "-o", tmp_path / "m", *ARGUMENTS)
    assert done.returncode != 0
    assert done.stderr.count("torchwsd: error:") == 1
    assert "torchwsd: error: this method needs dependency trees" in done.stderr
