"""Fitting models: the trainer, its optimisers, and the state from which it resumes."""

from torchwsd.training.config import TrainingConfig
from torchwsd.training.dev import DevSet
from torchwsd.training.trainer import Trainer

__all__ = ["DevSet", "Trainer", "TrainingConfig"]
