"""The tree CRF with neural potentials."""

from torchwsd.models.neural.model import NeuralCRF
from torchwsd.models.neural.settings import NeuralSettings

__all__ = ["NeuralCRF", "NeuralSettings"]
