"""Contestants: log-partition and gradient of padded chains, ours and torch-struct's."""

import warnings
from collections.abc import Callable
from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor

from benchmarks.timing import Tasks
from torchwsd.corpus import read_corpus
from torchwsd.inventory import load_inventory
from torchwsd.structs import Chain

_FORBIDDEN = -1e4  # torch-struct has no mask


def _mask(files: list[str], count: int) -> Tensor:
    """[B, T, R], the candidates of the first sentences."""
    inventory, sentences = load_inventory("wordnet"), list(read_corpus(files))[:count]
    rows = [[len(inventory.candidates(t.lemma, t.pos)) or 1 for t in sentence.tokens] for sentence in sentences]
    widths = torch.nn.utils.rnn.pad_sequence(list(map(torch.tensor, rows)), batch_first=True)
    return torch.arange(int(widths.max())) < widths[..., None]


def _edge_scores(mask: Tensor) -> Tensor:
    """[B, T - 1, R, R]. Node scores are taken as added in, since torch-struct wants them so."""
    real = mask[:, :-1, :, None] & mask[:, 1:, None, :]
    return torch.randn(real.shape, generator=torch.Generator().manual_seed(0)).masked_fill(~real, _FORBIDDEN)


def _tasks(name: str, folder: str, mask: Tensor, compute: Callable[[], tuple[Tensor, Tensor]]) -> Tasks:
    def save() -> list[int]:
        values, gradient = compute()
        real = mask[:, :-1, :, None] & mask[:, 1:, None, :]
        save_file({"values": values.detach(), "gradient": gradient[real]}, Path(folder, name))
        return list(mask.shape)

    def compare() -> list[float]:
        first, second = (load_file(Path(folder, each)) for each in ("ours", "peer"))
        return [(first[part] - second[part]).abs().max().item() for part in ("values", "gradient")]

    return {"save": save, "run": lambda: len(compute()), "compare": compare}


def ours(files: list[str], count: int, folder: str) -> Tasks:
    mask = _mask(files, count)
    nodes, edges = torch.zeros(mask.shape), _edge_scores(mask).requires_grad_()

    def compute() -> tuple[Tensor, Tensor]:
        values = Chain(nodes, edges, mask).log_partition
        return values, torch.autograd.grad(values.sum(), edges)[0]

    return _tasks("ours", folder, mask, compute)


def peer(files: list[str], count: int, folder: str) -> Tasks:
    from torch_struct import LinearChainCRF

    warnings.filterwarnings("ignore", ".*arg_constraints")
    mask = _mask(files, count)
    edges, lengths = _edge_scores(mask).transpose(2, 3).contiguous().requires_grad_(), mask.any(2).sum(1)

    def compute() -> tuple[Tensor, Tensor]:
        values = LinearChainCRF(edges, lengths).partition
        return values, torch.autograd.grad(values.sum(), edges)[0].transpose(2, 3)

    return _tasks("peer", folder, mask, compute)
