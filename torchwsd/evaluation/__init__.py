"""Scores, significance and calibration."""

from torchwsd.evaluation.calibration import calibration_error
from torchwsd.evaluation.scoring import Instance, Report, Score, dataset_of, score
from torchwsd.evaluation.significance import Comparison, compare

__all__ = ["Comparison", "Instance", "Report", "Score", "calibration_error", "compare", "dataset_of", "score"]
