"""Contestant: a gradient pass of the tree CRF, on one process or several, and its parts."""

from collections.abc import Iterable
from statistics import median

import torch

from benchmarks.timing import Tasks, clock
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.models import Model
from torchwsd.parallel.sharding import Shard
from torchwsd.parallel.world import World
from torchwsd.training import Trainer, TrainingConfig
from torchwsd.training.optimizers.lbfgs import HISTORY, LBFGS, Objective


def load(method: str, sentences: Iterable[Sentence], **settings: object) -> tuple[Model, Shard]:
    """A model that is not built yet, and this process's share of the sentences, analysed."""
    model, _, shard, _ = Trainer(TrainingConfig.of(method, sentences, **settings), World()).load()
    return model, shard


def analysed(files: list[str]) -> Tasks:
    return {"warm the cache": lambda: len(load("tcrf", read_corpus(files))[1].sentences)}


def tasks(files: list[str]) -> Tasks:
    model, shard = load("tcrf", read_corpus(files))
    world = shard.world
    model.build(shard.sentences, world.gather)
    routine = LBFGS(model, shard)
    objective, (weights,) = routine.objective, model.parameters()
    weights.detach().normal_(std=0.1, generator=torch.Generator().manual_seed(0))
    objective()
    incidence, pairs = objective.batch.incidence, len(objective.batch.lattice.pair_child)
    alone = World(alone=True)
    gradient = torch.zeros_like(weights)

    def unavoidable() -> None:
        scores = incidence.matrix @ weights.detach()
        scores[-pairs:].exp_()
        incidence.transpose @ scores

    def update() -> float:
        """The time of an iteration outside its passes, once the history is full."""
        outside = []

        def timed() -> float:
            start, loss = clock(), objective()
            outside[-1] -= clock() - start
            return loss

        routine.objective = timed
        for number in range(HISTORY + 3):
            outside.append(-clock())
            routine.step(number)
            outside[-1] += clock()
        return median(outside[HISTORY:])

    return {
        "size": lambda: [len(weights), len(incidence.matrix.values()), pairs],
        "pass": objective,
        "unavoidable": unavoidable,
        "pass apart": Objective(_twin(model), objective.batch, alone),
        "pass without data": Objective(_twin(model), model.prepare_training([]), alone),
        "all-reduce": lambda: torch.distributed.all_reduce(gradient),
        "broadcast": lambda: world.copy_from_first(gradient),
        "update": update,
    }


def _twin(model: Model) -> Model:
    """The same weights, without the hooks through which DistributedDataParallel shares gradients."""
    twin = type(model)(model.inventory, model.settings)
    twin.weights.free = torch.nn.Parameter(model.weights.free.detach())
    twin.weights.unit, twin.weights.stiffness = model.weights.unit, model.weights.stiffness
    return twin
