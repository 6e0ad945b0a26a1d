import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch.testing import assert_close

from tests.structs.enumeration import assert_same, random_case, rows
from torchwsd.errors import UsageError
from torchwsd.structs import CandidateCRF, Chain, Forest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("chain", [True, False])
def test_equals_enumeration_under_the_full_table(chain):
    emissions, _, heads, mask = random_case(2, [5, 3, 1], chain)
    crf, candidates = CandidateCRF(7, rank=2).double(), torch.randint(7, mask.shape).where(mask, -1)
    table = crf.source.weight @ crf.target.weight.T
    above = candidates[torch.arange(3)[:, None], heads]
    listed = rows(emissions, table[above[..., None], candidates[..., None, :]], heads, mask)
    found = crf(emissions, candidates, None if chain else heads)
    assert type(found) is (Chain if chain else Forest)
    labels = found.sample()
    expected = [row.log_prob(own) for row, own in zip(listed, labels, strict=True)]
    assert_same(found.log_prob(labels), expected, emissions, *crf.parameters())


@pytest.mark.parametrize("sparse", [False, True])
def test_learns_what_only_transitions_can_tell(sparse):
    torch.manual_seed(0)
    crf = CandidateCRF(100_000, rank=2, sparse=sparse)
    assert sum(parameter.numel() for parameter in crf.parameters()) == 400_000
    candidates = torch.tensor([[[5, -1], [99_999, 7]], [[6, -1], [99_999, 7]]])
    labels, emissions = torch.tensor([[5, 7], [6, 99_999]]), torch.zeros(2, 2, 2)
    optimizer = torch.optim.SGD(crf.parameters(), lr=1.0)
    for _ in range(25):
        optimizer.zero_grad()
        (-crf(emissions, candidates).log_prob(crf.to_slots(candidates, labels)).sum()).backward()
        optimizer.step()
    assert crf(emissions, candidates).log_prob(crf.to_slots(candidates, labels)).exp().min() > 0.9


@pytest.mark.parametrize("length", [0, 1])
@pytest.mark.parametrize("tree", [False, True])
def test_every_parameter_has_a_gradient_even_without_edges(length, tree):
    """DDP fails on a step that leaves one out."""
    crf, heads = CandidateCRF(5), torch.full((2, length), -1) if tree else None
    found = crf(torch.zeros(2, length, 3), torch.arange(3).expand(2, length, 3), heads)
    found.log_prob(found.mode).sum().backward()
    assert all((parameter.grad == 0).all() for parameter in crf.parameters())


def test_autocast_and_bfloat16_keep_float32_sums():
    crf, emissions, candidates = (
        CandidateCRF(9).bfloat16(),
        torch.randn(2, 6, 3).bfloat16(),
        torch.randint(9, (2, 6, 3)),
    )
    with torch.autocast("cpu"):
        found = crf(emissions, candidates).log_partition
    assert_close(found, crf.float()(emissions.float(), candidates).log_partition)


def test_func_grad_of_the_parameters():
    crf, inputs = CandidateCRF(9), (torch.randn(2, 4, 3), torch.randint(9, (2, 4, 3)))
    labels = torch.randint(3, (2, 4))

    def loss(parameters):
        return torch.func.functional_call(crf, parameters, inputs).log_prob(labels).sum()

    parameters = dict(crf.named_parameters())
    expected = torch.autograd.grad(loss(parameters), list(parameters.values()))
    assert_close(tuple(torch.func.grad(loss)(parameters).values()), expected)


def test_ids_and_slots():
    candidates = torch.tensor([[[8, 0, -1], [3, 4, 5], [-1, -1, -1]]], dtype=torch.int32)
    slots = CandidateCRF.to_slots(candidates, torch.tensor([[[0, 5, 0]], [[-1, -100, -1]]]))
    assert slots.tolist() == [[[1, 2, -1]], [[-1, -1, -1]]]
    assert CandidateCRF.to_labels(candidates, slots).tolist() == [[[0, 5, -1]], [[-1, -1, -1]]]
    with pytest.raises(UsageError, match=r"label 8 at \[0, 1\]"):
        CandidateCRF.to_slots(candidates, torch.tensor([[8, 8, -1]]))


@pytest.mark.parametrize(
    ("candidates", "heads", "message"),
    [
        ([[[0], [5]]], None, "below 5, not 5"),
        ([[[0], [-2]]], None, "not -2"),
        ([[[0.0], [1.0]]], None, "integer"),
        ([[0, 1]], None, r"\(1, 2, 1\) and \(1, 2\)"),
        ([[[0], [1]]], [[-1, 2]], "position below 2"),
        ([[[0], [1]]], [-1, 0], "heads must have shape"),
    ],
)
def test_bad_input_is_refused(candidates, heads, message):
    with pytest.raises(UsageError, match=message):
        CandidateCRF(5)(torch.zeros(1, 2, 1), torch.tensor(candidates), heads and torch.tensor(heads))


# The ranks meet through a file, so that no store listens on the network.
RANK = """
import functools, sys, torch, torch.distributed as dist
code, rank, folder = sys.argv[1:]
dist.init_process_group = functools.partial(
    dist.init_process_group, store=dist.FileStore(f"{folder}/store", 2), rank=int(rank), world_size=2
)
exec(code, names := {})
torch.save((names["model"].module.state_dict(), names["words"], names["loss"].item()), f"{folder}/{rank}.pt")
"""


@pytest.mark.slow
def test_the_manuals_training_loop_under_ddp(tmp_path, monkeypatch):
    blocks = re.findall("```python\n(.*?)```", (ROOT / "docs/structs.md").read_text(encoding="utf-8"), re.S)
    (code,) = (block for block in blocks if "DistributedDataParallel" in block)
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    ranks = []
    try:
        for rank in "01":
            monkeypatch.setenv("RANK", rank)
            ranks.append(subprocess.Popen([sys.executable, "-c", RANK, code, rank, tmp_path], cwd=ROOT))
        assert [process.wait(300) for process in ranks] == [0, 0]
    finally:
        for process in ranks:
            process.kill()
    (first, words, loss), (second, other_words, _) = (torch.load(tmp_path / f"{rank}.pt") for rank in "01")
    assert not torch.equal(words, other_words)
    assert_close(first, second, rtol=0, atol=0)
    assert loss < 5  # guessing costs 12 * log(4) = 16.6
