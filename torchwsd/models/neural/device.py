"""The device that a setting names."""

import os

import torch

from torchwsd.errors import UsageError


def usable_device(name: str) -> torch.device:
    """Under torchrun, a plain "cuda" gives each process of a machine its own GPU."""
    try:
        device = torch.device(
            f"cuda:{os.environ['LOCAL_RANK']}" if name == "cuda" and "LOCAL_RANK" in os.environ else name
        )
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise UsageError(f"this machine's torch cannot use the device {name!r}; try --device cpu") from error
    return device
