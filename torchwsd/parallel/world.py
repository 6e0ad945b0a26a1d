"""The processes that train together. One process is a world of one, and every collective then does nothing."""

import atexit
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any

import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

from torchwsd.errors import TorchWSDError, TrainingError, UsageError
from torchwsd.parallel.processes import decode, describe_error, encode, is_first_to_fail, rebuild_error

LOST_PROCESS = "another training process failed or was killed; run again with --resume to go on"

_generations = count()  # of the groups that this process has joined
_own_group: dist.ProcessGroup | None = None  # the default group, while it is one that we made


def started_by_torchrun() -> bool:
    """Whether this process is one of several."""
    return _world_size() > 1


def _world_size() -> int:
    # Clusters set WORLD_SIZE for reasons of their own; without a rank there is no world to join.
    return int(os.environ.get("WORLD_SIZE") or 1) if "RANK" in os.environ else 1


@cache
def _store(address: str) -> dist.Store:
    """Kept, because the first process may be its server."""
    store, _, _ = next(dist.rendezvous(address, int(os.environ["RANK"]), _world_size()))
    return store


def join(address: str = "env://") -> None:
    """Connect to the other processes that torchrun started."""
    global _own_group
    # Under keys of its own, so that no later group, ours or the program's, finds this one's addresses.
    prefix = f"torchwsd/{os.environ.get('TORCHELASTIC_RESTART_COUNT', 0)}/{next(_generations)}"
    hook = sys.excepthook
    try:
        store = dist.PrefixStore(prefix, _store(address))
        dist.init_process_group("gloo", store=store, rank=int(os.environ["RANK"]), world_size=_world_size())
    except (RuntimeError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise TrainingError(
            f"cannot reach the other training processes ({cause}); start them with torchrun, "
            "and name the network interface in GLOO_SOCKET_IFNAME"
        ) from error
    sys.excepthook = hook  # torch wraps it anew for each group
    _own_group = dist.group.WORLD


@atexit.register
def _leave() -> None:
    global _own_group
    if _is_joined():
        dist.destroy_process_group()
    _own_group = None


def _is_joined() -> bool:
    return _own_group is not None and dist.group.WORLD is _own_group


def has_foreign_group() -> bool:
    """Whether the program has a default process group of its own, which we neither use nor change."""
    return dist.is_available() and dist.is_initialized() and not _is_joined()


@contextmanager
def visiting(group: dist.ProcessGroup | None = None) -> Iterator["World"]:
    """The world for one call in someone's program, which is left with the process groups that it had."""
    was_joined = _is_joined()
    world = World(group=group)
    try:
        with world.reporting_lost_processes():
            yield world
    except BaseException:
        if _is_joined() and not was_joined:
            is_first_to_fail()  # before our leaving makes the others fail
        raise
    finally:
        if not was_joined:
            _leave()


class World:
    """The processes of `group`, or else those that torchrun started, which it joins for good.

    It is this process alone if told so, or if the program has made a default process group for purposes of its own.
    """

    def __init__(self, alone: bool = False, group: dist.ProcessGroup | None = None) -> None:
        if group is not None:
            if not isinstance(group, dist.ProcessGroup) or dist.get_backend(group) == "nccl":
                raise UsageError(
                    "process_group must hold this process and carry CPU tensors; "
                    "make one with torch.distributed.new_group(backend='gloo')"
                )
        elif not alone and started_by_torchrun() and not has_foreign_group():
            if not _is_joined():
                join()
            group = _own_group
        self._group = group
        self.rank, self.size = (0, 1) if group is None else (group.rank(), group.size())

    def _broadcast(self, values: Tensor, rank: int) -> None:
        assert self._group is not None
        dist.broadcast(values, dist.get_global_rank(self._group, rank), self._group)

    def gather(self, values: Tensor) -> Tensor:
        """The 1-D tensors of all processes, joined in rank order."""
        if self.size == 1:
            return values
        lengths = self.sum(torch.eye(self.size, dtype=torch.long)[self.rank] * len(values)).tolist()
        parts = [values.contiguous() if rank == self.rank else values.new_empty(n) for rank, n in enumerate(lengths)]
        for rank, part in enumerate(parts):
            if len(part):
                self._broadcast(part, rank)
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
            self._broadcast(values.detach(), 0)

    def sum(self, values: Tensor) -> Tensor:
        if self.size > 1:
            values = values.detach().clone()
            dist.all_reduce(values, group=self._group)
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
            return DistributedDataParallel(
                module, process_group=self._group, broadcast_buffers=False, gradient_as_bucket_view=True
            )

    @contextmanager
    def sharing_errors(self) -> Iterator[None]:
        """For work without collectives: if one process meets a user's mistake, all raise it."""
        try:
            yield
        except TorchWSDError as error:
            self.exchange(describe_error(error))
            raise
        if description := next(filter(None, self.exchange(None)), None):
            raise rebuild_error(description)

    @contextmanager
    def reporting_lost_processes(self) -> Iterator[None]:
        """Turn the loss of another process into one line."""
        try:
            yield
        except RuntimeError as error:
            if self.size > 1 and (isinstance(error, dist.DistError) or "gloo" in str(error).lower()):
                raise TrainingError(LOST_PROCESS) from error
            raise
