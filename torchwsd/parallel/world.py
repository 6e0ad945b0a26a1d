"""The processes that train together. One process is a world of one, and every collective then does nothing."""

import atexit
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

from torchwsd.errors import TorchWSDError, TrainingError
from torchwsd.parallel.processes import decode, describe_error, encode, rebuild_error

LOST_PROCESS = "another training process failed or was killed; run again with --resume to go on"


def in_world() -> bool:
    """Whether torchrun, or the caller, has made this process one of several."""
    return dist.get_world_size() > 1 if dist.is_initialized() else _world_size() > 1


def _world_size() -> int:
    # Clusters set WORLD_SIZE for reasons of their own; without a rank there is no world to join.
    return int(os.environ.get("WORLD_SIZE") or 1) if "RANK" in os.environ else 1


def join(address: str = "env://") -> None:
    """Connect to the other processes that torchrun started."""
    try:
        dist.init_process_group("gloo", address, rank=int(os.environ["RANK"]), world_size=_world_size())
    except (RuntimeError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise TrainingError(
            f"cannot reach the other training processes ({cause}); start them with torchrun, "
            "and name the network interface in GLOO_SOCKET_IFNAME"
        ) from error
    atexit.register(_leave)


class World:
    """This process and those that torchrun started with it, unless it is to work `alone`."""

    def __init__(self, alone: bool = False) -> None:
        self.rank, self.size = 0, 1
        if not alone and in_world():
            if not dist.is_initialized():
                join()
            self.rank, self.size = dist.get_rank(), dist.get_world_size()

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

    def exchange(self, value: Any) -> list[Any]:
        """A JSON value from each process, in rank order."""
        if self.size == 1:
            return [value]
        lines = self.gather(torch.frombuffer(bytearray(encode(value)), dtype=torch.uint8)).numpy().tobytes()
        return [decode(line) for line in lines.splitlines()]

    def copy_from_first(self, values: Tensor) -> None:
        """Overwrite `values` with the first process's."""
        if self.size > 1 and values.numel():
            dist.broadcast(values.detach(), 0)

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
        with warnings.catch_warnings():
            # Its successor is too new for the oldest torch that we support.
            warnings.filterwarnings("ignore", "`broadcast_buffers` is deprecated")
            return DistributedDataParallel(module, broadcast_buffers=False, gradient_as_bucket_view=True)

    @contextmanager
    def together(self) -> Iterator[None]:
        """For work without collectives: if one process meets a user's mistake, all raise it."""
        try:
            yield
        except TorchWSDError as error:
            self.exchange(describe_error(error))
            raise
        if description := next(filter(None, self.exchange(None)), None):
            raise rebuild_error(description)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Turn the loss of another process into one line."""
        try:
            yield
        except RuntimeError as error:
            if self.size > 1 and (isinstance(error, dist.DistError) or "gloo" in str(error).lower()):
                raise TrainingError(LOST_PROCESS) from error
            raise


def _leave() -> None:
    if dist.is_initialized():
        dist.destroy_process_group()
