"""Word sense disambiguation with exact structured models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from torchwsd.annotation import Alternative, Annotation, Annotations
from torchwsd.errors import TorchWSDError
from torchwsd.version import __version__

if TYPE_CHECKING:
    from torchwsd.api import evaluate, load, train
    from torchwsd.tagger import Tagger

__all__ = [
    "Alternative",
    "Annotation",
    "Annotations",
    "Tagger",
    "TorchWSDError",
    "__version__",
    "evaluate",
    "load",
    "train",
]


def __getattr__(name: str) -> Any:
    # These need torch, which takes seconds to import; `--help` and spaCy's entry point should not pay for it.
    if name in ("structs", "models"):
        return import_module(f"torchwsd.{name}")
    if name in __all__:
        return getattr(import_module("torchwsd.api"), name)
    raise AttributeError(f"module 'torchwsd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
