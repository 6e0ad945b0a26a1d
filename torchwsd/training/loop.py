"""The loop around every optimiser: progress, early stopping, saving, Ctrl-C and resuming."""

import importlib
import math
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

import torch
from torch import Tensor

from torchwsd.errors import ModelError, OutputError, TrainingError
from torchwsd.io.progress import notice, progress
from torchwsd.models import Model
from torchwsd.parallel.sharding import Shard
from torchwsd.training.dev import DevSet
from torchwsd.training.optimizers.base import Optimizer
from torchwsd.training.state import StateFile

_OPTIMIZERS = {"lbfgs": "lbfgs.LBFGS", "gis": "gis.GIS", "minibatch": "minibatch.Minibatch"}


@dataclass
class _Progress:
    stage: int = 0
    step: int = 0  # the next one
    best_score: float = -1.0
    checks_since_best: int = 0
    finished: bool = False  # whether the stage needs no more steps
    history: list[dict[str, float]] = field(default_factory=list)


class Loop:
    """Optimises the stages of a built model in turn.

    With a dev set and a `patience` setting it stops early, and ends on the last parameters that scored within half
    a standard error of the best.
    """

    def __init__(self, model: Model, shard: Shard, dev: DevSet | None, state: StateFile | None) -> None:
        self.model, self.shard, self.dev, self.state = model, shard, dev, state
        self._parameters = {name: p for name, p in model.named_parameters() if p.requires_grad}
        self._at = _Progress()
        self._best: dict[str, Tensor] = {}
        self._saving_fails = False

    def run(self, resume: bool) -> list[dict[str, float]]:
        """Train, and return the loss and the dev score at each check."""
        if self.model.trainer == "counting":
            return []
        optimizer_state = self._resume() if resume else None
        module, name = _OPTIMIZERS[self.model.trainer].split(".")
        optimizer_type = getattr(importlib.import_module(f"torchwsd.training.optimizers.{module}"), name)
        self.model.train()
        for stage in self.model.stages()[self._at.stage :]:
            optimizer = optimizer_type(stage, self.shard)
            if optimizer_state:
                optimizer.load_state(optimizer_state)
            self._optimise(optimizer)
            optimizer.finish()
            self._set_parameters(self._best)
            self._at, self._best, optimizer_state = _Progress(self._at.stage + 1, history=self._at.history), {}, None
            del optimizer  # or its data would still be held while the next stage prepares its own
        self.model.zero_grad()
        return self._at.history

    def _resume(self) -> Mapping[str, Tensor] | None:
        saved = self.state.load() if self.state else None
        if saved is None:
            notice("found no saved training state; starting from the beginning")
            return None
        groups, self._at = saved[0], _Progress(**saved[1])
        shapes = {name: value.shape for name, value in groups.get("parameters", {}).items()}
        if shapes != {name: parameter.shape for name, parameter in self._parameters.items()}:
            raise ModelError(
                "the saved state does not fit this model, so the dictionary, the pipeline or torchwsd has changed; "
                "drop --resume to start again"
            )
        self._set_parameters(groups.get("parameters", {}))
        self._best = groups.get("best", {})
        notice(f"resuming after step {self._at.step}")
        return groups.get("routine")

    @torch.no_grad()
    def _set_parameters(self, values: Mapping[str, Tensor]) -> None:
        for name, value in values.items():
            self._parameters[name].copy_(value)

    def _optimise(self, optimizer: Optimizer) -> None:
        at = self._at
        bar = progress(None, "training", total=optimizer.steps, initial=at.step, unit="step")
        with bar, _deferred_signals(self.state is not None) as signals:
            while at.step < optimizer.steps and not at.finished:
                loss = optimizer.step(at.step)
                if not math.isfinite(loss):
                    raise TrainingError(f"the loss became {loss} at step {at.step + 1}; regularise more")
                at.step, at.finished = at.step + 1, optimizer.converged
                if at.step % optimizer.steps_per_check == 0 or at.step == optimizer.steps:
                    figures = {"loss": loss, **self._check_dev()}
                    at.history.append({"stage": at.stage, "step": at.step, **figures})
                    bar.set_postfix(figures, refresh=False)
                bar.update()
                if self.state and self.state.due:
                    self._save_in_passing(self.state, optimizer)
                if self.state and self.shard.world.any(bool(signals)):
                    self._stop(self.state, optimizer)

    def _save(self, state: StateFile, optimizer: Optimizer) -> None:
        state.save({"parameters": self._parameters, "best": self._best, "routine": optimizer.state()}, asdict(self._at))

    def _save_in_passing(self, state: StateFile, optimizer: Optimizer) -> None:
        """A full disk does not end the run: the model is far smaller than the state, and there is time to make room."""
        try:
            self._save(state, optimizer)
            self._saving_fails = False
        except OutputError as error:
            if not self._saving_fails:
                notice(f"training goes on without saving its state: {error}")
            self._saving_fails = True

    def _stop(self, state: StateFile, optimizer: Optimizer) -> None:
        # Together, because torchrun ends all processes once one has gone.
        with self.shard.world.together():
            self._save(state, optimizer)
            notice(f"stopped after step {self._at.step}; run again with --resume to go on from {state.path}")
        raise KeyboardInterrupt

    def _check_dev(self) -> dict[str, float]:
        if self.dev is None:
            return {}
        score = self.shard.world.from_first(self.dev.accuracy())
        if patience := getattr(self.model.settings, "patience", None):
            at = self._at
            at.checks_since_best += 1
            # Within the dev set's noise the later parameters win: they fit the training data better.
            if score >= at.best_score - math.sqrt(score * (100 - score) / self.dev.instances) / 2:
                at.best_score, at.checks_since_best = max(score, at.best_score), 0
                self._best = {name: parameter.detach().clone() for name, parameter in self._parameters.items()}
            at.finished |= at.checks_since_best >= patience
        return {"dev": score}


@contextmanager
def _deferred_signals(wanted: bool) -> Iterator[list[float]]:
    """Note when Ctrl-C or SIGTERM came, so that the step can end and be saved. A second Ctrl-C does not wait."""
    received: list[float] = []

    def note(number: int, _: object) -> None:
        # One key press can arrive twice, from the terminal and through a wrapper.
        if number == signal.SIGINT and received and time.monotonic() - received[0] > 1:
            raise KeyboardInterrupt
        received.append(time.monotonic())

    usable = wanted and threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM) if usable}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
