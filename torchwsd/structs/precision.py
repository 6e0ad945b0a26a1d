"""The dtypes that scores are added up in."""

import torch
from torch import Tensor

from torchwsd.errors import UsageError


def summing_dtype(node_scores: Tensor, edge_scores: Tensor) -> torch.dtype:
    """The wider of the two dtypes, and at least float32. Under autocast they often differ."""
    if not (node_scores.is_floating_point() and edge_scores.is_floating_point()):
        raise UsageError(f"scores need floating dtypes, not {node_scores.dtype} and {edge_scores.dtype}")
    return torch.float64 if torch.float64 in (node_scores.dtype, edge_scores.dtype) else torch.float32


def widened(scores: Tensor) -> Tensor:
    """In float64, on every device that has it."""
    return scores.float() if scores.device.type == "mps" else scores.double()


def at_most(values: Tensor, limits: Tensor | float) -> Tensor:
    """Undo rounding that took `values` above their `limits`. Unlike `clamp` it leaves the gradient alone."""
    return values - (values.detach() - limits).nan_to_num(0.0).clamp(min=0)
