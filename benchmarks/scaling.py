"""An estimate of how far training scales, from costs measured on one and two processes.

It assumes a core for each process, and links as fast as loopback.
"""

import math
from typing import NamedTuple

from benchmarks.setting import duration, table

_PROCESSES = (2, 4, 8, 20, 64)


class Costs(NamedTuple):
    """In seconds."""

    whole_pass: float  # on one process
    fixed: float  # the part of a pass that a process does even without data
    all_reduce: float  # of the gradient, between two processes
    broadcast: float  # of the weights, from one process to another
    update: float  # L-BFGS's own arithmetic in an iteration


def pass_seconds(costs: Costs, processes: int) -> float:
    """A ring all-reduce sends 2 (N - 1) / N of the vector from each process; a broadcast doubles its reach a round."""
    sending = costs.all_reduce * 2 * (processes - 1) / processes + costs.broadcast * math.ceil(math.log2(processes))
    return costs.fixed + (costs.whole_pass - costs.fixed) / processes + sending


def report(costs: Costs) -> str:
    estimates = [pass_seconds(costs, processes) for processes in _PROCESSES]
    rows = [
        [f"{name}, estimated speed-up", *(f"{(costs.whole_pass + own) / (each + own):.1f}" for each in estimates)]
        for name, own in (("a gradient pass", 0.0), ("an L-BFGS iteration", costs.update))
    ]
    return (
        "An estimate, from these measured costs: a pass {}, of which {} does not shrink with the data; "
        "an all-reduce {}; a broadcast {}; L-BFGS's update {}.\n\n".format(*map(duration, costs))
    ) + table(["processes", *map(str, _PROCESSES)], rows)
