"""Matrices in one or two bytes a number, for the model file."""

import torch
from torch import Tensor, nn


def quantize(rows: Tensor) -> tuple[Tensor, Tensor]:
    """Int8 codes [R, D] and scales [R, 1] whose product is nearly `rows` [R, D]."""
    scales = rows.abs().amax(1, keepdim=True).clamp(min=1e-20) / 127
    return (rows / scales).round().to(torch.int8), scales


@torch.no_grad()
def round_to_half(module: nn.Module) -> None:
    for parameter in module.parameters():
        parameter.copy_(parameter.half())


def compact_state(module: nn.Module) -> dict[str, Tensor]:
    """Its state, in half precision where that loses nothing."""
    return {name: t.half() if t.half().to(t.dtype).equal(t) else t for name, t in module.state_dict().items()}
