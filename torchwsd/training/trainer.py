"""From labelled sentences to a trained model."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from itertools import chain
from typing import Any

from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import DataError, OutputError, TrainingError
from torchwsd.inventory import load_inventory
from torchwsd.io.progress import notice, progress
from torchwsd.models import Model
from torchwsd.models.modelfile import describe, save_model
from torchwsd.models.registry import method_name
from torchwsd.parallel.sharding import CorpusSummary, Shard, balance, shard_corpus
from torchwsd.parallel.world import World
from torchwsd.text import Analyzer, choose_pipeline
from torchwsd.training.checkpoint import Checkpoint
from torchwsd.training.config import TrainingConfig
from torchwsd.training.dev import DevSet
from torchwsd.training.labels import follow_labels
from torchwsd.training.optimizers import Optimizer, optimizer_class
from torchwsd.training.signals import deferred_signals
from torchwsd.training.state import StateFile

_LABELS_SHOWN = 5
_FREE_SETTINGS = (
    "max_iter",
    "device",
    "arithmetic",
)  # a resumed run may differ in these: it can be extended, and moved


class Trainer:
    """One training run. Every process of the world makes the same calls and ends with the same model."""

    def __init__(self, config: TrainingConfig, world: World) -> None:
        self.config, self.world = config, world
        output = config.output
        self._state = None if output is None else StateFile(output, world, config.save_every, config.resume)
        self._saving_fails = False

    def fit(self) -> tuple[Model, Analyzer, dict[str, Any]]:
        """The trained model, its analyzer and its metadata, which are what a `Tagger` is made of."""
        config = self.config
        # Read first, so that a mistake in the dev set shows before the long analysis.
        with self.world.sharing_errors():
            held_out = None if config.dev is None else list(config.dev)
        model, analyzer, shard, summary = self.load()
        model.build(shard.sentences, self.world.gather)
        held_out = None if held_out is None else _analyze_dev(analyzer, held_out)
        dev = None if held_out is None else DevSet(model, held_out)
        if self._state:
            self._state.identity = {
                "method": method_name(config.method),
                "training data": summary.digest,
                "dev data": dev and dev.instances,
                "inventory": len(model.inventory),
                "pipeline": analyzer.identity()["name"],
                **{name: repr(value) for name, value in asdict(config.settings).items() if name not in _FREE_SETTINGS},
            }
        history = self.optimise(model, shard, dev)
        model.finish()
        model.eval()
        if held_out is not None and config.calibrate:
            # Prepared anew, because `finish` may have renumbered the weights.
            model.settings.temperature = self.world.from_first(DevSet(model, held_out).fit_temperature())
        record = {
            "data": config.train.names,
            "dev": config.dev.names if config.dev else [],
            "sentences": summary.sentences,
            "labelled": summary.labelled,
            "sha256": summary.digest,
            "history": history,
        }
        return model, analyzer, describe(model, analyzer.identity(), record)

    def load(self) -> tuple[Model, Analyzer, Shard, CorpusSummary]:
        """The untrained model, and this process's share of the data, analysed."""
        config = self.config
        shard, summary = shard_corpus(config.train, self.world)
        if not summary.labelled:
            raise DataError("the training data has no labelled word; label some, or name their key file (--keys)")
        with self.world.sharing_errors():
            inventory = load_inventory(config.inventory, summary.labels.elements(), config.encoding)
            model = config.method(inventory, config.settings)
            pipeline = config.pipeline or choose_pipeline(inventory, summary.sample)
            analyzer = Analyzer(inventory, pipeline, model.chooses_readings)
            shard.sentences = model.analyze_training(analyzer, shard.sentences)
            follow_labels(shard.sentences, inventory)
        _check_labels(shard, summary.labelled)
        return model, analyzer, balance(shard, model.needs_trees), summary

    def optimise(self, model: Model, shard: Shard, dev: DevSet | None = None) -> list[dict[str, float]]:
        """Optimise the stages of a built model in turn, and return the loss and the dev score at each check."""
        if model.algorithm == "counting":
            return []
        optimizer_type, checkpoint = optimizer_class(model.algorithm), Checkpoint(model)
        optimizer_state = self._resume(checkpoint) if self.config.resume else None
        model.train()
        for stage in model.stages()[checkpoint.progress.stage :]:
            optimizer = optimizer_type(stage, shard)
            if optimizer_state:
                optimizer.load_state(optimizer_state)
            self._run_stage(optimizer, checkpoint, dev)
            optimizer.finish()
            checkpoint.end_stage()
            optimizer_state = None
            del optimizer  # or its data would still be held while the next stage prepares its own
        model.zero_grad()
        return checkpoint.progress.history

    def save(self, model: Model, metadata: Mapping[str, Any]) -> None:
        """Write the model to the output, if there is one. Only then is the training state removed."""
        with self.world.sharing_errors():
            if self.config.output is not None and self._state and self.world.rank == 0:
                save_model(self.config.output, model, metadata)
                self._state.remove()

    def _resume(self, checkpoint: Checkpoint) -> Mapping[str, Tensor] | None:
        saved = self._state.load() if self._state else None
        if saved is None:
            notice("found no saved training state; starting from the beginning")
            return None
        optimizer_state = checkpoint.restore(*saved)
        notice(f"resuming after step {checkpoint.progress.step}")
        return optimizer_state

    def _run_stage(self, optimizer: Optimizer, checkpoint: Checkpoint, dev: DevSet | None) -> None:
        at, state = checkpoint.progress, self._state
        bar = progress(None, "training", total=optimizer.steps, initial=at.step, unit="step")
        with deferred_signals(state is not None) as signals, bar:
            while at.step < optimizer.steps and not at.finished:
                loss = optimizer.step(at.step)
                if not math.isfinite(loss):
                    raise TrainingError(f"the loss became {loss} at step {at.step + 1}; regularise more")
                at.step, at.finished = at.step + 1, optimizer.converged
                if at.step % optimizer.steps_per_check == 0 or at.step == optimizer.steps:
                    figures = {"loss": loss, **self._check_dev(checkpoint, dev)}
                    at.history.append({"stage": at.stage, "step": at.step, **figures})
                    bar.set_postfix(figures, refresh=False)
                bar.update()
                if state and state.due:
                    self._save_in_passing(state, checkpoint, optimizer)
                if state and self.world.any(bool(signals)):
                    self._stop(state, checkpoint, optimizer)

    def _check_dev(self, checkpoint: Checkpoint, dev: DevSet | None) -> dict[str, float]:
        if dev is None:
            return {}
        score = self.world.from_first(dev.accuracy())
        checkpoint.note_score(score, dev.instances)
        return {"dev": score}

    def _save_in_passing(self, state: StateFile, checkpoint: Checkpoint, optimizer: Optimizer) -> None:
        """A full disk does not end the run: the model is far smaller than the state, and there is time to make room."""
        try:
            state.save(*checkpoint.export(optimizer))
            self._saving_fails = False
        except OutputError as error:
            if not self._saving_fails:
                notice(f"training goes on without saving its state: {error}")
            self._saving_fails = True

    def _stop(self, state: StateFile, checkpoint: Checkpoint, optimizer: Optimizer) -> None:
        # All wait for the save, because torchrun ends every process once one has gone.
        with self.world.sharing_errors():
            try:
                state.save(*checkpoint.export(optimizer))
            except OutputError:
                notice(f"stopped without saving {state.path}")  # SIGTERM will end the process before the error shows
                raise
            notice(f"stopped after step {checkpoint.progress.step}; run again with --resume to go on from {state.path}")
        raise KeyboardInterrupt


def _analyze_dev(analyzer: Analyzer, sentences: list[Sentence]) -> list[Sentence]:
    sentences = analyzer.analyze(sentences)
    if not any(token.gold for sentence in sentences for token in sentence.tokens):
        raise DataError("the dev set has no label that the inventory knows; check its labels or its key file")
    return sentences


def _check_labels(shard: Shard, labelled: int) -> None:
    """Report the labels that the inventory lacks. Their words count as unlabelled."""
    lacking = [
        [position, f"{label!r} for {token.lemma!r} ({sentence.source or sentence.id}, line {token.line})"]
        for position, sentence in zip(shard.positions, shard.sentences, strict=True)
        for token in sentence.tokens
        if not token.gold
        for label in token.senses[:1]
    ]
    count = sum(shard.world.exchange(len(lacking)))
    first = sorted(chain(*shard.world.exchange(lacking[:_LABELS_SHOWN])), key=lambda item: item[0])[:_LABELS_SHOWN]
    shown = "; ".join(place for _, place in first) + ("; ..." if count > len(first) else "")
    if count == labelled:
        raise DataError(f"the inventory has none of the training labels, such as {shown}; name theirs with --inventory")
    if count:
        notice(f"the inventory lacks {count:,} of {labelled:,} training labels, which are left out: {shown}")
