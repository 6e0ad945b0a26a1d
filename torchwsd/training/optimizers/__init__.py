"""One file for each algorithm that a model can name."""

from torchwsd.errors import UsageError
from torchwsd.plugins import resolve
from torchwsd.training.optimizers.base import Optimizer

__all__ = ["Optimizer", "optimizer_class"]

_CLASSES = {"lbfgs": "LBFGS", "gis": "GIS", "minibatch": "Minibatch"}


def optimizer_class(algorithm: str) -> type[Optimizer]:
    if algorithm not in _CLASSES:
        raise UsageError(f"a model's algorithm cannot be {algorithm!r}; choose from counting, {', '.join(_CLASSES)}")
    return resolve(f"{__name__}.{algorithm}:{_CLASSES[algorithm]}")
