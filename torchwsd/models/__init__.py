"""The methods. Each is a module that fills in the potentials of a lattice."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from torchwsd.models.registry import METHODS, make_settings, method_names, model_class, register_method

if TYPE_CHECKING:
    from torchwsd.models.base import Model, Prediction, Settings
    from torchwsd.models.crf import ChainCRF, CRFSettings, MaxEnt, TreeCRF

__all__ = [
    "METHODS",
    "CRFSettings",
    "ChainCRF",
    "MaxEnt",
    "Model",
    "Prediction",
    "Settings",
    "TreeCRF",
    "make_settings",
    "method_names",
    "model_class",
    "register_method",
]


def __getattr__(name: str) -> Any:
    # Lazy, so that a model file's header can be read without importing torch.
    if name in __all__:
        modules = (import_module(f"{__name__}.{module}") for module in ("base", "crf"))
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
