"""`workers=N` for training."""

import os
import signal
import subprocess
import sys
import time

import pytest

import torchwsd
from tests.training.launching import ENVIRONMENT, TIMEOUT, children
from tests.training.toy import ARGUMENTS, OPTIONS, assert_same_model, write_corpus
from torchwsd.corpus import read_corpus
from torchwsd.errors import DataError, UsageError
from torchwsd.io import tensorfile


@pytest.fixture
def corpus(tmp_path):
    return write_corpus(tmp_path / "train.conllu", sentences=600)


@pytest.fixture
def running(corpus, tmp_path):
    """A long training on two workers, once it has saved a state."""
    (tmp_path / "temp").mkdir()
    command = [sys.executable, "-m", "torchwsd", "train", "--method=tcrf", "--train", corpus, "-o", tmp_path / "m"]
    command += [*ARGUMENTS, "--workers=2", "--l2=0", "--max-iter=100000", "--save-every=0"]
    environment = {**ENVIRONMENT, "TMPDIR": str(tmp_path / "temp")}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not (tmp_path / "m.state").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            yield process
        finally:
            process.kill()
    assert not list((tmp_path / "temp").glob("torchwsd*"))


def messages(process):
    """They end only when the launcher and every worker have gone too, since all hold the pipe."""
    return process.communicate(timeout=TIMEOUT)[1].splitlines()


def saved_step(folder):
    return tensorfile.read(folder / "m.state", "training state")[1]["progress"]["step"]


@pytest.mark.slow
def test_ctrl_c_saves_once_and_says_so_once(running, tmp_path):
    running.send_signal(signal.SIGINT)
    assert messages(running) == [
        f"stopped after step {saved_step(tmp_path)}; run again with --resume to go on from {tmp_path / 'm.state'}",
        "torchwsd: interrupted",
    ]
    assert running.returncode == 130


@pytest.mark.slow
def test_a_killed_rank_ends_the_job_with_one_line(running, tmp_path):
    [launcher] = children(running.pid)
    os.kill(max(children(launcher)), signal.SIGKILL)
    [line] = messages(running)
    assert "was killed by SIGKILL" in line
    assert "--resume" in line
    assert running.returncode == 1
    assert saved_step(tmp_path) >= 1


@pytest.mark.slow
def test_workers_save_and_end_when_their_caller_is_killed(running, tmp_path):
    running.kill()
    assert messages(running) == []
    assert saved_step(tmp_path) >= 1
    assert not (tmp_path / "m").exists()


@pytest.mark.slow
def test_workers_take_sentences_and_settings_and_need_no_output(tmp_path):
    corpus = write_corpus(tmp_path / "train.conllu")
    arguments = {**OPTIONS, "dev": corpus, "max_iter": 5, "features": ("pos", "bag:0.5")}
    expected = torchwsd.train("crf", corpus, **arguments)
    assert_same_model(torchwsd.train("crf", read_corpus(corpus), workers=2, **arguments), expected, corpus)


@pytest.mark.slow
def test_a_mistake_that_one_worker_meets_is_raised_as_itself(tmp_path, capfd):
    data = [write_corpus(tmp_path / f"{trees}.conllu", sentences=1, trees=trees) for trees in (True, False)]
    with pytest.raises(DataError, match=r"needs dependency trees, and .*False\.conllu has none"):
        torchwsd.train("tcrf", data, workers=2, **OPTIONS)
    assert capfd.readouterr() == ("", "")


def test_a_pipe_is_refused_as_data(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(UsageError, match="is a stream"):
        torchwsd.train("crf", tmp_path / "pipe", workers=2)
