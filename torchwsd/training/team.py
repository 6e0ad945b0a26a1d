"""The processes that train together. One process is a team of one, and every collective then does nothing."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

from torchwsd.errors import TrainingError


class Team:
    """This process and those that torchrun started with it."""

    def __init__(self) -> None:
        if int(os.environ.get("WORLD_SIZE", "1")) > 1 and not dist.is_initialized():
            dist.init_process_group("gloo")
            atexit.register(_leave)
        self.rank, self.size = (dist.get_rank(), dist.get_world_size()) if dist.is_initialized() else (0, 1)

    def gather(self, values: Tensor) -> Tensor:
        """The 1-D tensors of all processes, joined in rank order."""
        if self.size == 1:
            return values
        lengths = self.sum(torch.eye(self.size, dtype=torch.long)[self.rank] * len(values)).tolist()
        parts = [values.contiguous() if rank == self.rank else values.new_empty(n) for rank, n in enumerate(lengths)]
        for rank, part in enumerate(parts):
            if len(part):
                dist.broadcast(part, rank)
        return torch.cat(parts)

    def sum(self, values: Tensor) -> Tensor:
        if self.size > 1:
            values = values.detach().clone()
            dist.all_reduce(values)
        return values

    def from_first(self, value: float) -> float:
        """The first process's value, so that all take the same decision."""
        return self.sum(torch.tensor(value if self.rank == 0 else 0, dtype=torch.double)).item()

    def any(self, condition: bool) -> bool:
        return bool(self.sum(torch.tensor(int(condition))))

    def wait(self) -> None:
        """Return when every process has come this far."""
        self.any(False)

    def replicate(self, module: nn.Module) -> nn.Module:
        """A module whose backward pass averages the gradients of all processes."""
        if self.size == 1:
            return module
        return DistributedDataParallel(module, broadcast_buffers=False, gradient_as_bucket_view=True)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Turn the loss of another process into one line."""
        try:
            yield
        except RuntimeError as error:
            if self.size > 1 and (isinstance(error, dist.DistError) or "gloo" in str(error).lower()):
                raise TrainingError("another training process died; run again with --resume to go on") from error
            raise


def _leave() -> None:
    if dist.is_initialized():
        dist.destroy_process_group()
