"""How far stated probabilities are from observed accuracy."""

import numpy as np
from numpy.typing import ArrayLike

from torchwsd.errors import UsageError


def calibration_error(probabilities: ArrayLike, correct: ArrayLike, bins: int = 10) -> float:
    """The expected calibration error: the gap between confidence and accuracy in bins of equal width, by their size.

    `probabilities` [N] are those of the chosen senses, and `correct` [N] says whether each was right.
    """
    stated, observed = np.asarray(probabilities, float), np.asarray(correct, float)
    if stated.ndim != 1 or stated.shape != observed.shape:
        raise UsageError(f"give one outcome per probability, not shapes {stated.shape} and {observed.shape}")
    if not np.all((stated >= 0) & (stated <= 1 + 1e-4)):
        raise UsageError("probabilities must lie between 0 and 1")
    gaps = np.bincount(np.minimum((stated * bins).astype(int), bins - 1), weights=stated - observed)
    return float(np.abs(gaps).sum() / max(1, len(stated)))
