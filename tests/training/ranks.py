"""What each process of `test_processes.py` does. One launch runs it all, because starting is the slow part."""

import json
import logging
import sys
from contextlib import suppress
from pathlib import Path

import torch

import torchwsd
from tests.training.toy import OPTIONS, signal_at_check
from torchwsd.io.progress import logger
from torchwsd.parallel.processes import collect_garbage_less
from torchwsd.parallel.sharding import candidate_pairs
from torchwsd.parallel.world import World
from torchwsd.training import Trainer, TrainingConfig
from torchwsd.training.optimizers.gis import GIS
from torchwsd.training.optimizers.lbfgs import Objective
from torchwsd.training.optimizers.minibatch import Minibatch

# Each run's method and settings.
RUNS = {
    "maxent": ("maxent", {"max_iter": 6}),
    "crf": ("crf", {"max_iter": 6}),
    "tcrf": ("tcrf", {"max_iter": 6}),
    "memm": ("memm", {"max_iter": 4}),
    "memm-gis": ("memm", {"max_iter": 4, "optimizer": "gis", "smoothing": "backoff"}),
    "mlcrf": ("mlcrf", {"max_iter": 4, "space": "exdef"}),
    "neural": ("neural", {"max_iter": 4, "batch_size": 64, "dimensions": 8, "trained_layers": 1}),
}
COUNTED = ("first-sense", "mfs", "hmm", "specialized-hmm", "cilin-hmm", "naive-bayes")
STOP_AT = 2


def method_and_settings(folder, run):
    method, settings = RUNS[run]
    return method, settings | ({"encoder": str(folder / "encoder")} if method == "neural" else {})


def train(folder, run, output, corpus="train.conllu", **options):
    method, settings = method_and_settings(folder, run)
    return torchwsd.train(method, folder / corpus, output, **{**OPTIONS, **settings, **options})


def measure(folder, run, corpus):
    """This process's share, and each stage's loss and gradient at fixed random weights."""
    method, settings = method_and_settings(folder, run)
    world = World()
    model, _, shard, _ = Trainer(TrainingConfig.of(method, folder / corpus, **OPTIONS, **settings), world).load()
    model.build(shard.sentences, world.gather)
    found = {"positions": list(shard.positions), "stages": []}
    found["pairs"] = [candidate_pairs(sentence, model.needs_trees) for sentence in shard.sentences]
    for stage in model.stages():
        parameters = [parameter for parameter in stage.parameters() if parameter.requires_grad]
        for parameter in parameters:
            noise = torch.randn(parameter.shape, generator=torch.Generator().manual_seed(0))
            parameter.detach().add_(noise, alpha=0.1)
        if model.algorithm == "lbfgs":
            loss = Objective(stage, stage.prepare_training(shard.sentences), world)()
        else:
            loss = {"gis": GIS, "minibatch": Minibatch}[model.algorithm](stage, shard).step(0)
        # Iterative scaling has no gradient; its step stands in.
        vectors = [p if model.algorithm == "gis" else p.grad.to_dense() for p in parameters]
        found["stages"].append([loss, torch.cat([vector.flatten() for vector in vectors]).tolist()])
    return found


def error_of(call):
    try:
        call()
    except torchwsd.TorchWSDError as error:
        return [type(error).__name__, str(error)]


def train_in_every_way(world, folder, out):
    found = {}
    for run in RUNS:
        train(folder, run, out / f"{run}.whole")
        train(folder, run, out / f"{run}.one", "one.conllu")
        train(folder, run, out / f"{run}.resumed", resume=True)
        with suppress(KeyboardInterrupt), signal_at_check(STOP_AT if world.rank == 1 else 0):
            train(folder, run, out / f"{run}.stopped")
    for method in COUNTED:
        torchwsd.train(method, folder / "train.conllu", out / method, **OPTIONS)
    train(folder, "tcrf", out / "dev", dev=folder / "dev.conllu")

    # As on machines that share no disk.
    train(folder, "tcrf", out / f"private{world.rank}", resume=True)
    own_data = "dev.conllu" if world.rank else "train.conllu"
    found["different data"] = error_of(lambda: train(folder, "crf", None, own_data))
    found["missing file"] = error_of(lambda: train(folder, "crf", None, "absent" if world.rank == 1 else "one.conllu"))

    logger.addHandler(logging.FileHandler(out / f"notices{world.rank}"))
    train(folder, "crf", None, "strange.conllu", inventory=f"table:{folder / 'senses.csv'}")
    return found


def main(work, folder, out):
    world = World()
    found = {run: {corpus: measure(folder, run, corpus) for corpus in ("train.conllu", "one.conllu")} for run in RUNS}
    if work == "train":
        found |= train_in_every_way(world, folder, out)
    (out / f"rank{world.rank}.json").write_text(json.dumps(found))


if __name__ == "__main__":
    collect_garbage_less()
    main(sys.argv[1], *map(Path, sys.argv[2:]))
