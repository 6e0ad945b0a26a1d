import shutil

import numpy as np
import pytest
import torch

import torchwsd
from tests.models.neural.tiny_encoder import write_encoder
from tests.training.launching import torchrun
from tests.training.toy import OPTIONS, assert_same_model, signal_at_check, write_corpus
from torchwsd.training.optimizers.minibatch import Minibatch, epoch_batches, rate_factor


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    folder = tmp_path_factory.mktemp("minibatch")
    data = {"train": str(write_corpus(folder / "train.conllu")), "encoder": str(write_encoder(folder / "encoder"))}
    # Batches so small that a process often holds none of their sentences.
    sizes = {"trained_layers": 2, "max_iter": 10, "batch_size": 24, "dimensions": 4, "aligned_start": True}
    # With the default epsilon Adam magnifies rounding, which differs with the number of threads.
    return {"method": "neural", **data, **OPTIONS, **sizes, "adam_epsilon": 1e-5}


@pytest.fixture(scope="module")
def unbroken(options):
    return torchwsd.train(**options)


@pytest.fixture(scope="module")
def state(options, tmp_path_factory):
    output = tmp_path_factory.mktemp("stopped") / "model"
    with pytest.raises(KeyboardInterrupt), signal_at_check(6):
        torchwsd.train(output=output, **options)
    return f"{output}.state"


def test_an_epoch_draws_each_sentence_at_most_once_and_by_its_worth():
    costs = np.tile([10.0, 20.0, 10.0, 10.0], 500)
    batches = epoch_batches(costs, np.tile([4.0, 5.0, 1.0, 0.0], 500), 300, np.random.default_rng(0))
    drawn = np.concatenate(batches)
    assert len(set(drawn)) == len(drawn)
    assert np.bincount(drawn % 4, minlength=4).tolist() == [500, 500, pytest.approx(200, abs=30), 0]
    assert all(200 < costs[batch].sum() <= 330 for batch in batches[:-1])


def test_the_learning_rate_rises_stays_and_falls():
    assert [rate_factor(step, 2000) for step in (0, 99, 1000, 1500, 1999)] == [0.01, 1, 1, 0.5, 0.001]


def test_the_result_is_the_mean_of_the_snapshots_and_the_last_step(options, monkeypatch):
    seen, step = [], Minibatch.step

    def watched(optimizer, number):
        loss = step(optimizer, number)
        seen.append(optimizer.stage.head.direct.weight.detach().clone())
        return loss

    monkeypatch.setattr(Minibatch, "step", watched)
    model = torchwsd.train(**options | {"max_iter": 4, "snapshots": (1, 2)}).model
    torch.testing.assert_close(model.head.direct.weight, ((seen[0] + seen[1] + seen[3]) / 3).half().float())


def test_resuming_gives_exactly_the_same_model(options, unbroken, state, tmp_path, caplog):
    shutil.copy(state, tmp_path / "model.state")
    resumed = torchwsd.train(output=tmp_path / "model", resume=True, **options)
    assert "resuming after step 6" in caplog.text
    assert_same_model(resumed, unbroken, options["train"], tolerance=0)


@pytest.mark.slow
def test_two_processes_train_and_resume_to_the_model_of_one(options, unbroken, state, tmp_path):
    shutil.copy(state, tmp_path / "resumed.state")
    (tmp_path / "both.py").write_text(
        "import sys, torchwsd\n"
        f"torchwsd.train(output=sys.argv[1], **{options})\n"
        f"torchwsd.train(output=sys.argv[2], resume=True, **{options})\n"
    )
    done = torchrun(2, tmp_path / "both.py", tmp_path / "whole", tmp_path / "resumed")
    assert done.returncode == 0, done.stderr
    assert "resuming after step 6" in done.stderr
    for name in ("whole", "resumed"):
        assert_same_model(tmp_path / name, unbroken, options["train"])
