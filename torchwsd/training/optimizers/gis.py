"""Generalised iterative scaling (Darroch and Ratcliff), with a Gaussian prior and sums over missing labels."""

import torch
from torch import Tensor

from torchwsd.models.memm import MEMM
from torchwsd.parallel.sharding import Shard
from torchwsd.training.optimizers.base import Optimizer

# Without a prior, the best move of a weight can be infinite. Any shorter one still gains.
_LONGEST_MOVE = 10.0


class GIS(Optimizer):
    """Each step maximises a lower bound on the gain, one weight at a time, so the loss never rises."""

    stage: MEMM

    def __init__(self, stage: MEMM, shard: Shard) -> None:
        super().__init__(stage, shard)
        self.steps = stage.settings.max_iter
        self._batch, weights = stage.prepare_training(shard.sentences), stage.weights
        # The bound needs no correction feature, only that no step has more features than this.
        active = torch.cat([torch.ones(1), stage.step_scores(self._batch, torch.ones(len(weights.free)))])
        self._most_features = self.world.gather(active.max()[None]).max().item()
        self._precision = weights.stiffness / weights.unit**2
        self._measure()

    def _measure(self) -> float:
        """Count each feature in the corpus and under the model, and return the loss."""
        values = self.stage.weights.values.detach().requires_grad_()
        scores = self.stage.step_scores(self._batch, values)
        loss, *step_counts = self.stage.expectations(self._batch, scores.detach())
        # The scores are linear in the weights, so their gradient carries counts of steps over to the features.
        self._observed, self._expected = (
            self.world.sum(torch.autograd.grad(scores, values, counts, retain_graph=True)[0]) for counts in step_counts
        )
        return (self.world.sum(loss) + self.stage.penalty()).item()

    def step(self, number: int) -> float:
        weights = self.stage.weights
        with torch.no_grad():
            wanted = self._observed - self._precision * weights.values
            factor = _scaling_factor(wanted, self._expected, self._precision / self._most_features)
            move = factor.log().nan_to_num(0.0).clamp(-_LONGEST_MOVE, _LONGEST_MOVE)
            weights.free.add_(move / (self._most_features * weights.unit))
        return self._measure()


def _scaling_factor(wanted: Tensor, expected: Tensor, stiffness: Tensor) -> Tensor:
    """The z with `expected * z + stiffness * sinh(log z) = wanted`; without a prior, the classic wanted / expected.

    The prior's own term is `stiffness * log z`. Sinh is more cautious, keeps the fixed point, and needs no iteration.
    """
    leading = 2 * expected + stiffness
    root = (wanted**2 + stiffness * leading).sqrt()
    # The same root of a quadratic twice, each in the form that subtracts no nearly equal numbers.
    return torch.where(wanted >= 0, (wanted + root) / leading, stiffness / (root - wanted))
