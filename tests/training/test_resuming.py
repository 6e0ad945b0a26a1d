"""Stopping one process by real signals and a real limit on file size, and going on."""

import os
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

import torchwsd
from tests.training.launching import python
from tests.training.toy import OPTIONS, WIDTHS, assert_same_model, signal_at_check, write_corpus
from torchwsd.errors import ModelError, OutputError, UsageError
from torchwsd.io import tensorfile
from torchwsd.training import signals

resource = pytest.importorskip("resource")


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("data") / "train.conllu")


@pytest.fixture(scope="module")
def unbroken(corpus):
    return train(corpus, None)


def train(corpus, output, method="tcrf", **options):
    return torchwsd.train(method, corpus, output, **{**OPTIONS, "max_iter": 12, **options})


def stop(corpus, output, step, number=signal.SIGINT, **options):
    with pytest.raises(KeyboardInterrupt), signal_at_check(step, number):
        train(corpus, output, **options)


def saved_step(path):
    return tensorfile.read(path, "training state")[1]["progress"]["step"]


@contextmanager
def full_disk(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def handling(number, handler):
    previous = signal.signal(number, handler)
    try:
        yield
        assert signal.getsignal(number) == handler
    finally:
        signal.signal(number, previous)


@pytest.mark.parametrize("step", [1, 9, 12])
def test_resuming_after_a_signal_gives_exactly_the_same_model(corpus, unbroken, tmp_path, step):
    stop(corpus, tmp_path / "m", step)
    assert saved_step(tmp_path / "m.state") == step
    assert_same_model(train(corpus, tmp_path / "m", resume=True), unbroken, corpus, tolerance=0)
    assert os.listdir(tmp_path) == ["m"]


@pytest.mark.parametrize("step", [3, 5])
def test_resuming_between_and_inside_stages(corpus, tmp_path, step):
    options = {"method": "mlcrf", "max_iter": 3, "inventory": f"table:{tmp_path / 'senses.csv'}"}
    rows = [f"{word},{word}.{sense},class{sense % 2}" for word, width in WIDTHS.items() for sense in range(width)]
    (tmp_path / "senses.csv").write_text("\n".join(["lemma,sense,parent", *rows]))
    stop(corpus, tmp_path / "m", step, **options)
    resumed = train(corpus, tmp_path / "m", resume=True, **options)
    assert [check["stage"] for check in resumed.metadata["training"]["history"]] == [0, 0, 0, 1, 1, 1]
    assert_same_model(resumed, train(corpus, None, **options), corpus, tolerance=0)


def test_a_state_of_format_1_still_resumes(tmp_path, caplog):
    """The fixture was saved after step 2 of this very run. Never write it again: add one for a new format."""
    fixtures = Path(__file__).parents[1] / "fixtures"
    corpus, settings = fixtures / "training-state-1.conllu", {"features": "pos", "l2": 1, "max_iter": 6}
    shutil.copy(fixtures / "training-state-1.safetensors", tmp_path / "m.state")
    resumed = train(corpus, tmp_path / "m", resume=True, **settings)
    assert "resuming after step 2" in caplog.text
    assert_same_model(resumed, train(corpus, None, **settings), corpus)


def test_a_second_ctrl_c_does_not_wait_but_an_echo_of_the_first_does(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(signals, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with pytest.raises(KeyboardInterrupt), signals.deferred_signals(True):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        now[0] += 2
        signal.raise_signal(signal.SIGINT)
        now[0] += 2
    assert now == [2]


def test_the_programs_handler_gets_sigterm_once_the_state_is_saved(corpus, tmp_path):
    steps = []
    with handling(signal.SIGTERM, lambda *_: steps.append(saved_step(tmp_path / "m.state"))):
        stop(corpus, tmp_path / "m", 9, signal.SIGTERM)
    assert steps == [9]


def test_a_signal_that_the_program_ignores_stops_nothing(corpus, unbroken, tmp_path):
    with handling(signal.SIGTERM, signal.SIG_IGN), signal_at_check(2, signal.SIGTERM):
        assert_same_model(train(corpus, tmp_path / "m"), unbroken, corpus, tolerance=0)


@pytest.mark.slow
def test_sigterm_ends_the_process_once_the_state_is_saved(corpus, tmp_path):
    terminated = f"""
import signal, sys, torchwsd
from tests.training.toy import signal_at_check
with signal_at_check(2, signal.SIGTERM):
    torchwsd.train("tcrf", *sys.argv[1:], **{OPTIONS})
"""
    assert python("-c", terminated, corpus, tmp_path / "m").returncode == -signal.SIGTERM
    assert saved_step(tmp_path / "m.state") == 2


def test_early_stopping_survives_a_resume(corpus, tmp_path):
    options = {"dev": write_corpus(tmp_path / "dev.conllu", seed=1), "patience": 3, "l2": 0.01, "max_iter": 60}
    expected = train(corpus, None, **options)
    steps = len(expected.metadata["training"]["history"])
    assert steps < 60
    stop(corpus, tmp_path / "m", steps - 1, **options)
    assert_same_model(train(corpus, tmp_path / "m", resume=True, **options), expected, corpus, tolerance=0)


@pytest.mark.slow
def test_a_kill_during_a_save_leaves_the_last_state_and_no_lasting_litter(corpus, unbroken, tmp_path):
    killed_in_third_save = f"""
import os, signal, sys, torchwsd
saves = []
def fsync(descriptor):
    saves.append(descriptor)
    if len(saves) == 3:
        os.ftruncate(descriptor, 1000)
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = fsync
torchwsd.train("tcrf", *sys.argv[1:], max_iter=12, save_every=0, **{OPTIONS})
"""
    assert python("-c", killed_in_third_save, corpus, tmp_path / "m[1]").returncode == -signal.SIGKILL
    assert saved_step(tmp_path / "m[1].state") == 2
    assert len(os.listdir(tmp_path)) == 2
    assert_same_model(train(corpus, tmp_path / "m[1]", resume=True), unbroken, corpus)
    assert os.listdir(tmp_path) == ["m[1]"]


def test_a_full_disk_leaves_the_last_state_and_the_last_model(corpus, unbroken, tmp_path, caplog):
    unbroken.save(tmp_path / "m")
    stop(corpus, tmp_path / "m", 3)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with (
        full_disk(1000),
        pytest.raises(OutputError, match=r"cannot write .*m\.state: File too large"),
        signal_at_check(2),
    ):
        train(corpus, tmp_path / "m", resume=True)
    with full_disk(1000), pytest.raises(OutputError, match=r"cannot write .*m: File too large"):
        train(corpus, tmp_path / "m", resume=True, save_every=0)
    assert caplog.text.count("training goes on without saving its state") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_fresh_run_keeps_the_state_of_a_stopped_one(corpus, tmp_path, caplog):
    stop(corpus, tmp_path / "m", 5)
    train(corpus, tmp_path / "m", save_every=0)
    assert "holds a stopped run, which --resume would continue" in caplog.text
    assert sorted(os.listdir(tmp_path)) == ["m", "m.state.old"]
    assert saved_step(tmp_path / "m.state.old") == 5


def test_a_state_is_refused_for_other_settings_or_data_and_when_damaged(corpus, tmp_path):
    stop(corpus, tmp_path / "m", 2)
    with pytest.raises(ModelError, match="other l2"):
        train(corpus, tmp_path / "m", resume=True, l2=1)
    with pytest.raises(ModelError, match="other training data"):
        train(write_corpus(tmp_path / "other.conllu", seed=2), tmp_path / "m", resume=True)
    (tmp_path / "m.state").write_bytes((tmp_path / "m.state").read_bytes()[:-100])
    with pytest.raises(ModelError, match="truncated"):
        train(corpus, tmp_path / "m", resume=True)


def test_resuming_nothing_starts_from_the_beginning(corpus, unbroken, tmp_path, caplog):
    assert_same_model(train(corpus, tmp_path / "m", resume=True), unbroken, corpus, tolerance=0)
    assert "no saved training state" in caplog.text
    with pytest.raises(UsageError, match="output path"):
        train(corpus, None, resume=True)
