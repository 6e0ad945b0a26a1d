"""Stochastic training on minibatches that are the same whatever the number of processes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from typing import Any, Protocol, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from torchwsd.corpus import Sentence
from torchwsd.models import Model
from torchwsd.parallel.sharding import Shard
from torchwsd.training.optimizers.base import Optimizer

# A batch joins this many runs of equally long sentences: nearly no padding, yet a mix of short and long.
_RUNS = 3
_FEWEST_STEPS = 60  # an epoch of a small corpus is a step or two
_WARM_UP_STEPS = 100
_CHECKS = 10
_LARGEST_GRADIENT = 0.1  # the norm, for the loss per unit of batch size


class MinibatchModel(Protocol):
    """What a model adds to be trained on minibatches.

    Its settings have epochs, max_iter, batch_size, snapshots and seed.
    """

    def costs_and_weights(self, sentences: Sequence[Sentence]) -> tuple[Sequence[int], Sequence[float]]:
        """What each sentence costs, in the unit of `batch_size`, and how much it teaches (0 for nothing)."""
        ...

    def prepare_minibatch(self, sentences: Sequence[Sentence], noise: Sequence[np.random.Generator]) -> Any:
        """The argument of `loss`. Whatever is random about a sentence is drawn from its own generator."""
        ...

    def optimizers(self) -> Sequence[torch.optim.Optimizer]:
        """They cover every trainable parameter, and start at their highest learning rates."""
        ...


def epoch_batches(costs: NDArray, worth: NDArray, size: int, random: np.random.Generator) -> list[NDArray]:
    """Sentence numbers in batches that cost about `size`.

    A sentence that teaches less for its cost than the corpus does on average is drawn that much less often.
    """
    useful = worth > 0
    if not useful.any():
        return []
    rates = worth / costs.clip(min=1) / (worth.sum() / costs[useful].sum())
    drawn = random.permutation(np.flatnonzero(random.random(len(costs)) < rates))
    drawn = drawn[np.argsort(costs[drawn], kind="stable")]
    run_of = (np.cumsum(costs[drawn]) - costs[drawn]) * _RUNS // size
    runs = np.split(drawn, np.flatnonzero(np.diff(run_of)) + 1)
    runs = [runs[run] for run in random.permutation(len(runs))]
    return [np.concatenate(runs[first : first + _RUNS]) for first in range(0, len(runs), _RUNS)]


def rate_factor(step: int, steps: int) -> float:
    """The share of the highest learning rate: it rises, stays, and falls to 0 over the second half."""
    return min(1.0, (step + 1) / min(_WARM_UP_STEPS, steps / 10), 2 * (steps - step) / steps)


class _Loss(nn.Module):
    """DistributedDataParallel watches `forward`, and a model's own `forward` is its distribution."""

    def __init__(self, stage: Model) -> None:
        super().__init__()
        self.stage = stage

    def forward(self, batch: list[Any]) -> Tensor:
        return self.stage.loss(batch[0])


class Minibatch(Optimizer):
    """Every process draws the same batches from the whole corpus, and works on the sentences that it holds.

    The result is the mean of the last parameters and of some earlier snapshots, which overfits less than any of them.
    """

    def __init__(self, stage: Model, shard: Shard) -> None:
        super().__init__(stage, shard)
        self._model, settings, world = cast(MinibatchModel, stage), stage.settings, shard.world
        self._held = dict(zip(shard.positions, shard.sentences, strict=True))
        order = world.gather(torch.tensor(list(self._held), dtype=torch.long)).argsort()
        self._costs, self._worth = (
            world.gather(torch.tensor(column, dtype=torch.double))[order].numpy()
            for column in self._model.costs_and_weights(list(self._held.values()))
        )
        per_epoch = len(self._epoch(0))
        wanted = settings.max_iter or max(_FEWEST_STEPS, math.ceil(settings.epochs * per_epoch))
        self.steps = wanted if per_epoch else 0
        self.steps_per_check = max(1, self.steps // _CHECKS)
        self._batches = list(islice(self._all_batches(), self.steps))

        snapshots = settings.snapshots or [self.steps * sixths // 6 for sixths in (3, 4, 5)]
        self._snapshots = {*snapshots, self.steps}
        self._parameters = [parameter for parameter in stage.parameters() if parameter.requires_grad]
        self._sums: dict[str, Tensor] = {}  # of the snapshots so far: by parameter number, and their "count"

        self._loss = world.replicate(_Loss(stage))
        self._optimizers = self._model.optimizers()
        self._groups = [(group, group["lr"]) for optimizer in self._optimizers for group in optimizer.param_groups]

    def _epoch(self, number: int) -> list[NDArray]:
        settings = self.stage.settings
        return epoch_batches(
            self._costs, self._worth, settings.batch_size, np.random.default_rng([settings.seed, number])
        )

    def _all_batches(self) -> Iterator[NDArray]:
        return (batch for number in count() for batch in self._epoch(number))

    def step(self, number: int) -> float:
        settings = self.stage.settings
        own = [position for position in self._batches[number].tolist() if position in self._held]
        noise = [np.random.default_rng([settings.seed, number, position, 1]) for position in own]
        batch = self._model.prepare_minibatch([self._held[position] for position in own], noise)
        self.stage.zero_grad()
        loss = self._loss([batch]) / settings.batch_size
        # Gradients are averaged over the processes, and we want their sum.
        (loss * self.world.size).backward()
        dense = [p for p in self.stage.parameters() if p.grad is not None and not p.grad.is_sparse]
        nn.utils.clip_grad_norm_(dense, _LARGEST_GRADIENT, foreach=True)
        for group, highest in self._groups:
            group["lr"] = highest * rate_factor(number, self.steps)
        # Adagrad builds sparse tensors of its own, and torch warns unless told whether to check them.
        with torch.sparse.check_sparse_tensor_invariants(False):
            for optimizer in self._optimizers:
                optimizer.step()
        if number + 1 in self._snapshots:
            values = {str(place): parameter.detach().cpu() for place, parameter in enumerate(self._parameters)}
            self._sums = {
                name: value + self._sums.get(name, 0) for name, value in {**values, "count": torch.ones(())}.items()
            }
        return self.world.sum(loss.detach().cpu().double()).item()

    @torch.no_grad()
    def finish(self) -> None:
        for place, parameter in enumerate(self._parameters if self._sums else ()):
            parameter.copy_(self._sums[str(place)] / self._sums["count"])

    def state(self) -> dict[str, Tensor]:
        return {f"sums.0.{name}": value for name, value in self._sums.items()} | {
            f"{number}.{parameter}.{name}": value
            for number, optimizer in enumerate(self._optimizers)
            for parameter, values in optimizer.state_dict()["state"].items()
            for name, value in values.items()
        }

    def load_state(self, state: Mapping[str, Tensor]) -> None:
        saved = [{**optimizer.state_dict(), "state": {}} for optimizer in self._optimizers]
        for key, value in state.items():
            number, parameter, name = key.split(".")
            if number == "sums":
                self._sums[name] = value
            else:
                saved[int(number)]["state"].setdefault(int(parameter), {})[name] = value
        rates = [highest for _, highest in self._groups]
        for optimizer, values in zip(self._optimizers, saved, strict=True):
            optimizer.load_state_dict(values)
        # Loading replaces the groups with copies.
        groups = [group for optimizer in self._optimizers for group in optimizer.param_groups]
        self._groups = list(zip(groups, rates, strict=True))
