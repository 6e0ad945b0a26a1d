"""Matrices in a byte a number, for the model file."""

import torch
from torch import Tensor


def quantize(rows: Tensor) -> tuple[Tensor, Tensor]:
    """Int8 codes [R, D] and scales [R, 1] whose product is nearly `rows` [R, D]."""
    scales = rows.abs().amax(1, keepdim=True).clamp(min=1e-20) / 127
    return (rows / scales).round().to(torch.int8), scales
