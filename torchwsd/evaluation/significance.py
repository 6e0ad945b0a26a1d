"""Whether two systems differ by more than chance on the same instances."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from torchwsd.errors import UsageError
from torchwsd.evaluation.scoring import Instance, score


@dataclass(frozen=True, slots=True)
class Comparison:
    """System A against system B. F1 is in percent, and every difference is A minus B."""

    f1_a: float
    f1_b: float
    difference: float
    interval: tuple[float, float]  # 95% of the paired bootstrap's differences in F1
    t: float  # of the paired t-test on each instance's credit
    p_value: float  # two-sided
    total: int

    def to_json(self) -> dict[str, Any]:
        """Plain values for `json.dumps`; `t` is None where it is infinite."""
        return {**asdict(self), "interval": list(self.interval), "t": self.t if math.isfinite(self.t) else None}

    def to_table(self) -> str:
        low, high = self.interval
        return (
            f"F1 {self.f1_a:.1f} against {self.f1_b:.1f} on {self.total:,} instances\n"
            f"difference {self.difference:+.2f}, 95% bootstrap interval {low:+.2f} to {high:+.2f}\n"
            f"paired t-test: t = {self.t:.2f}, p = {self.p_value:.3g}"
        )

    def __str__(self) -> str:
        return self.to_table()


def compare(
    instances_a: Iterable[Instance], instances_b: Iterable[Instance], *, resamples: int = 10_000, seed: int = 0
) -> Comparison:
    """A paired t-test and a paired bootstrap. The same instances must be on both sides, in any order."""
    first, second = (
        sorted((instance for instance in side if instance.gold), key=lambda instance: (instance.dataset, instance.id))
        for side in (instances_a, instances_b)
    )
    if [instance.id for instance in first] != [instance.id for instance in second] or not first:
        raise UsageError("the two systems were not scored on the same instances; score both against one key")
    outcomes = np.array(
        [(a.credit, b.credit, a.attempted, b.attempted) for a, b in zip(first, second, strict=True)], float
    )
    t, p_value = _paired_t_test(outcomes[:, 0] - outcomes[:, 1])
    f1_a, f1_b = score(first).overall.f1, score(second).overall.f1
    return Comparison(f1_a, f1_b, f1_a - f1_b, _bootstrap(outcomes, resamples, seed), t, p_value, len(first))


def _bootstrap(outcomes: np.ndarray, resamples: int, seed: int) -> tuple[float, float]:
    """`outcomes` is [instances, 4]: both credits, then how much each system attempted."""
    # Instances fall into a few kinds, so resampling them is one multinomial draw over the kinds.
    total = len(outcomes)
    kinds, counts = np.unique(outcomes, axis=0, return_counts=True)
    draw = np.random.default_rng(seed).multinomial
    step = max(1, 1_000_000 // len(kinds))  # with weighted answers, every instance may be a kind of its own
    sizes = [min(step, resamples - done) for done in range(0, resamples, step)]
    sums = np.concatenate([draw(total, counts / total, size=size) @ kinds for size in sizes])
    f1 = 200 * sums[:, :2] / (sums[:, 2:] + total)
    low, high = np.percentile(f1[:, 0] - f1[:, 1], [2.5, 97.5])
    return float(low), float(high)


def _paired_t_test(differences: np.ndarray) -> tuple[float, float]:
    mean = float(differences.mean())
    if len(differences) < 2 or mean == 0:
        return 0.0, 1.0
    if np.ptp(differences) == 0:
        return math.copysign(math.inf, mean), 0.0
    t = mean * math.sqrt(len(differences)) / float(differences.std(ddof=1))
    return t, two_sided_p(t, len(differences) - 1)


def two_sided_p(t: float, freedom: int) -> float:
    """The chance that Student's t with these degrees of freedom is further from 0 than `t`."""
    return _incomplete_beta(freedom / (freedom + t * t), freedom / 2, 0.5)


def _incomplete_beta(x: float, a: float, b: float) -> float:
    """The regularised I_x(a, b), from its continued fraction summed from the far end."""
    if x <= 0 or x >= 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):  # the fraction converges quickly only below this point
        return 1 - _incomplete_beta(1 - x, b, a)
    tail = 1.0
    for m in range(200 + int(4 * math.sqrt(a + b)), -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        tail = 1 + odd / (1 + even / tail)
    log_front = a * math.log(x) + b * math.log1p(-x) + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(log_front) / (a * tail)
