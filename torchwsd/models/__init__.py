"""The methods. Each is a module that fills in the potentials of a lattice."""

from torchwsd.models.base import Model, Prediction, Settings
from torchwsd.models.crf import ChainCRF, MaxEnt, TreeCRF
from torchwsd.models.registry import METHODS, make_settings, model_class

__all__ = [
    "METHODS",
    "ChainCRF",
    "MaxEnt",
    "Model",
    "Prediction",
    "Settings",
    "TreeCRF",
    "make_settings",
    "model_class",
]
