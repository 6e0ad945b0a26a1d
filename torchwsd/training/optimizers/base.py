"""What an optimiser provides. The trainer adds progress, early stopping, saving and resuming."""

from collections.abc import Mapping

from torch import Tensor

from torchwsd.models import Model
from torchwsd.parallel.sharding import Shard


class Optimizer:
    """Optimises one stage of a model. Every process makes the same calls and must end with the same parameters."""

    steps: int  # how many to take at most
    steps_per_check = 1  # between two scores on the dev set
    converged = False

    def __init__(self, stage: Model, shard: Shard) -> None:
        self.stage, self.world = stage, shard.world

    def step(self, number: int) -> float:
        """Take step `number`, counted from 0, and return the loss over all processes."""
        raise NotImplementedError

    def state(self) -> dict[str, Tensor]:
        """All that resuming needs besides the stage's trainable parameters."""
        return {}

    def load_state(self, state: Mapping[str, Tensor]) -> None:
        """Take back what `state` gave. The parameters are already in place."""

    def finish(self) -> None:
        """Called after the last step, for instance to swap in averaged weights."""
