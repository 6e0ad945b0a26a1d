"""How far a training has come, and its best parameters so far."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import torch
from torch import Tensor

from torchwsd.errors import ModelError
from torchwsd.models import Model
from torchwsd.training.optimizers import Optimizer

_OPTIMIZER = "routine"  # the name of its tensors in a training state of format 1


@dataclass
class Progress:
    stage: int = 0
    step: int = 0  # the next one
    best_score: float = -1.0
    checks_since_best: int = 0
    finished: bool = False  # whether the stage needs no more steps
    history: list[dict[str, float]] = field(default_factory=list)


class Checkpoint:
    """All that a `StateFile` holds, and the early stopping that rests on it.

    A model with a `patience` setting ends on the last parameters that scored within half a standard error of the best.
    """

    def __init__(self, model: Model) -> None:
        self.progress = Progress()
        self._patience = getattr(model.settings, "patience", None)
        self._parameters = {name: p for name, p in model.named_parameters() if p.requires_grad}
        self._best: Mapping[str, Tensor] = {}

    def note_score(self, score: float, instances: int) -> None:
        """Take the dev set's accuracy in percent, and finish the stage if patience has run out."""
        if not self._patience:
            return
        at = self.progress
        at.checks_since_best += 1
        # Within the dev set's noise the later parameters win: they fit the training data better.
        if score >= at.best_score - math.sqrt(score * (100 - score) / instances) / 2:
            at.best_score, at.checks_since_best = max(score, at.best_score), 0
            self._best = {name: parameter.detach().clone() for name, parameter in self._parameters.items()}
        at.finished |= at.checks_since_best >= self._patience

    def end_stage(self) -> None:
        self._set_parameters(self._best)
        self.progress, self._best = Progress(self.progress.stage + 1, history=self.progress.history), {}

    def export(self, optimizer: Optimizer) -> tuple[dict[str, Mapping[str, Tensor]], dict[str, Any]]:
        groups = {"parameters": self._parameters, "best": self._best, _OPTIMIZER: optimizer.state()}
        return groups, asdict(self.progress)

    def restore(
        self, groups: Mapping[str, Mapping[str, Tensor]], progress: Mapping[str, Any]
    ) -> Mapping[str, Tensor] | None:
        """Take back what `export` gave, and return the optimiser's state."""
        shapes = {name: value.shape for name, value in groups.get("parameters", {}).items()}
        if shapes != {name: parameter.shape for name, parameter in self._parameters.items()}:
            raise ModelError(
                "the saved state does not fit this model, so the dictionary, the pipeline or torchwsd has changed; "
                "drop --resume to start again"
            )
        self._set_parameters(groups.get("parameters", {}))
        self.progress, self._best = Progress(**progress), groups.get("best", {})
        return groups.get(_OPTIMIZER)

    @torch.no_grad()
    def _set_parameters(self, values: Mapping[str, Tensor]) -> None:
        for name, value in values.items():
            self._parameters[name].copy_(value)
