"""`train` inside a program that has process groups of its own."""

import os
import sys
from pathlib import Path

import pytest
import torch
import torch.distributed as dist

import torchwsd
from tests.training.launching import torchrun
from tests.training.toy import OPTIONS, assert_same_model, write_corpus
from torchwsd.errors import UsageError


def train(corpus, output=None, **options):
    return torchwsd.train("crf", corpus, output, max_iter=3, **OPTIONS, **options)


def host(corpus, folder):
    """What each process does. Each writes under names of its own, which shows who trained alone."""
    rank = int(os.environ["RANK"])
    for name in ("first", "second"):
        train(corpus, folder / f"{name}{rank}")
        assert not dist.is_initialized()
    dist.init_process_group("gloo")
    group = dist.group.WORLD
    if rank == 1:
        train(corpus, folder / f"alone{rank}")
    train(corpus, folder / f"lent{rank}", process_group=group)
    dist.all_reduce(total := torch.ones(()))
    assert total == 2 and dist.group.WORLD is group
    dist.destroy_process_group()


@pytest.mark.slow
def test_a_program_keeps_its_default_group_and_can_lend_it(tmp_path):
    corpus = write_corpus(tmp_path / "train.conllu")
    (out := tmp_path / "out").mkdir()
    done = torchrun(2, "-m", "tests.training.test_hosting", corpus, out)
    assert done.returncode == 0, done.stderr
    assert sorted(path.name for path in out.iterdir()) == ["alone1", "first0", "lent0", "second0"]
    expected = train(corpus)
    for path in out.iterdir():
        assert_same_model(path, expected, corpus)


def test_what_is_no_group_is_refused(tmp_path):
    with pytest.raises(UsageError, match="new_group"):
        train(write_corpus(tmp_path / "train.conllu"), process_group="gloo")


if __name__ == "__main__":
    host(*map(Path, sys.argv[1:]))
