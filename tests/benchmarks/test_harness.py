"""The benchmarks' arithmetic and plumbing. Nothing here depends on how long anything takes."""

import pytest

from benchmarks.scaling import Costs, pass_seconds
from benchmarks.setting import Row
from benchmarks.timing import Timing, command, medians
from torchwsd.errors import TorchWSDError


def test_contestants_alternate_and_each_gets_its_median_time_and_highest_memory():
    runs = iter([Timing(1, 10), Timing(50, 7), Timing(9, 30), Timing(70, 9), Timing(2, 20, "a"), Timing(60, 8, "b")])
    assert medians(3, runs.__next__, runs.__next__) == [Timing(2, 30, "a"), Timing(60, 9, "b")]


@pytest.mark.parametrize(("faster", "ratio"), [(True, "1.50 times faster"), (False, "0.67 times the time")])
def test_a_ratio_is_given_in_its_own_direction(faster, ratio):
    assert Row("work", Timing(2, 1), "peer", Timing(3, 1), faster).cells() == [
        "work",
        "2 s, 1 MB",
        "peer",
        "3 s, 1 MB",
        ratio,
    ]


def test_the_estimate_divides_only_the_data_and_adds_the_traffic():
    costs = Costs(whole_pass=100, fixed=4, all_reduce=2, broadcast=1, update=50)
    assert [pass_seconds(costs, processes) for processes in (1, 2, 8)] == [100, 4 + 48 + 2 + 1, 4 + 12 + 3.5 + 3]


@pytest.mark.slow
def test_a_command_that_fails_gives_no_timing():
    assert command("-c", "import sys; sys.stderr.write('fine')")().value == "fine"
    with pytest.raises(TorchWSDError, match="failed: broken"):
        command("-c", "raise SystemExit('broken')")()
