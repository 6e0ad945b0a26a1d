"""Full-batch L-BFGS on the loss of all processes."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from torchwsd.models import Model
from torchwsd.parallel.sharding import Shard
from torchwsd.parallel.world import World
from torchwsd.training.optimizers.base import Optimizer

# Each step of history takes twice the parameters' memory.
HISTORY = 6
_TOLERANCE = 1e-7
_DEFAULT_STEPS = 100  # for a method without the setting max_iter
_LISTS = ("old_dirs", "old_stps", "ro")


class _LocalObjective(nn.Module):
    """One process's part of the objective, scaled so that the mean over processes is the whole."""

    def __init__(self, stage: Model, processes: int) -> None:
        super().__init__()
        self.stage, self.processes = stage, processes

    def forward(self, batch: list[Any]) -> Tensor:
        return self.stage.loss(batch[0]) * self.processes + self.stage.penalty()


class Objective:
    """The summed loss plus the penalty. Every process gets the same value and gradient."""

    def __init__(self, stage: Model, batch: Any, world: World) -> None:
        self.stage, self.batch, self.world = stage, batch, world
        self._local = world.replicate(_LocalObjective(stage, world.size))

    def __call__(self) -> float:
        """The value at the first process's parameters; the gradient is left in the parameters."""
        for parameter in self.stage.parameters():
            if parameter.requires_grad:
                self.world.copy_from_first(parameter)
        self.stage.zero_grad()
        local = self._local([self.batch])
        local.backward()
        # Processes that saw different losses would search different lines and hang.
        return self.world.sum(local.detach().double()).item() / self.world.size


class LBFGS(Optimizer):
    """The first process keeps the history and searches the line; all compute the gradient where it says.

    Were each to search for itself, a difference in rounding between two machines could part their ways for ever.
    """

    def __init__(self, stage: Model, shard: Shard) -> None:
        super().__init__(stage, shard)
        self.steps = getattr(stage.settings, "max_iter", _DEFAULT_STEPS)
        self._parameters = [p for p in stage.parameters() if p.requires_grad]
        self.objective = Objective(stage, stage.prepare_training(shard.sentences), shard.world)
        # max_eval would default to max_iter, which starves the line search.
        self._optimizer = torch.optim.LBFGS(
            self._parameters, max_iter=1, max_eval=25, history_size=HISTORY, line_search_fn="strong_wolfe"
        )
        self._evaluated_at: list[Tensor] = []
        self._loss = 0.0

    def _evaluate(self) -> float:
        # Each step starts by evaluating the point where the last one ended.
        if not self._evaluated_at or not all(map(torch.equal, self._evaluated_at, self._parameters)):
            self.world.any(True)  # the others are waiting to hear whether there is another point
            self._loss = self.objective()
            self._evaluated_at = [parameter.detach().clone() for parameter in self._parameters]
        return self._loss

    def _search(self) -> bool:
        """Take a step, and say whether it was too small to matter."""
        before = self._evaluate()
        if any(parameter.numel() for parameter in self._parameters):
            self._optimizer.step(lambda: torch.tensor(self._evaluate(), dtype=torch.double))
        return before - self._evaluate() <= _TOLERANCE * abs(before)

    def step(self, number: int) -> float:
        converged = self.world.rank == 0 and self._search()
        while self.world.any(False):
            self._loss = self.objective()
        self.converged = self.world.any(converged)
        return self._loss

    def state(self) -> dict[str, Tensor]:
        state: dict[str, Tensor] = {}
        for name, value in self._optimizer.state[self._parameters[0]].items():
            if name in _LISTS:
                state |= {f"{name}.{place}": item for place, item in enumerate(value)}
            elif isinstance(value, Tensor):
                state[name] = value
            elif isinstance(value, int | float):
                state[f"number.{name}"] = torch.tensor(
                    value, dtype=torch.long if isinstance(value, int) else torch.double
                )
        return state

    def load_state(self, state: Mapping[str, Tensor]) -> None:
        if self.world.rank > 0:
            return
        restored: dict[str, Any] = {name: value for name, value in state.items() if "." not in name}
        restored |= {
            name[len("number.") :]: value.item() for name, value in state.items() if name.startswith("number.")
        }
        for name in _LISTS:
            restored[name] = [state[f"{name}.{place}"] for place in range(HISTORY) if f"{name}.{place}" in state]
        self._optimizer.state[self._parameters[0]] = restored
