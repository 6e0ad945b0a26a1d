"""What an optimisation routine provides. `loop.py` adds progress, early stopping, saving and resuming."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.models import Model
from torchwsd.training.team import Team


@dataclass
class Shard:
    """This process's share of the analysed training data; it may be empty."""

    sentences: Sequence[Sentence]
    positions: Sequence[int]  # each sentence's place in the whole corpus, whatever the number of processes
    team: Team


class Routine:
    """Optimises one stage of a model. Every process makes the same calls and must end with the same parameters."""

    steps: int  # how many to take at most
    steps_per_check = 1  # between two scores on the dev set
    converged = False

    def __init__(self, stage: Model, shard: Shard) -> None:
        self.stage, self.team = stage, shard.team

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
