import json
import math

import numpy as np
import pytest

from torchwsd.errors import UsageError
from torchwsd.evaluation import Instance, Score, calibration_error, compare, dataset_of, score
from torchwsd.evaluation.significance import two_sided_p


def system(outcomes):
    """1 is right, 0 wrong and None unanswered."""
    answers = {1: ("a",), 0: ("b",), None: ()}
    return [Instance(f"i{number}", ("a",), answers[outcome]) for number, outcome in enumerate(outcomes)]


def test_the_official_rule():
    report = score(
        [
            Instance("1", ("a", "b"), ("b",), "x", "NOUN"),
            Instance("2", ("a",), ("a", "c", "c"), "x", "VERB"),
            Instance("3", ("a",), ("c",), "y", "NOUN"),
            Instance("4", ("a",), (), "y", "NOUN"),
            Instance("unknown", (), ("a",)),
        ]
    )
    assert report.overall == Score(50.0, 37.5, pytest.approx(2 * 50 * 37.5 / 87.5), 4, 3)
    assert (report.by_dataset["x"].f1, report.by_dataset["y"].f1, report.by_pos["NOUN"].f1) == (75.0, 0.0, 40.0)
    assert json.loads(json.dumps(report.to_json()))["by_pos"]["VERB"]["recall"] == 50.0
    assert report.to_table().splitlines()[-1].split() == ["overall", "4", "3", "50.0", "37.5", "42.9"]
    assert report.macro is None


def test_nothing_to_score():
    assert score([]).overall == Score(0, 0, 0, 0, 0)
    assert score(system([None])).overall == Score(0, 0, 0, 1, 0)


def test_a_lexical_sample_gets_a_macro_average():
    answers = {"花.1": "a", "花.2": "a", "花.3": "a", "bank.n.bnc.007": "b"}
    report = score(Instance(name, ("a",), (answer,)) for name, answer in answers.items())
    assert (report.overall.f1, report.macro, report.to_json()["macro"]) == (75.0, 50.0, 50.0)


@pytest.mark.parametrize(
    ("instance_id", "source", "name"),
    [
        ("senseval2.d000.s000.t000", "x/ALL.data.xml", "senseval2"),
        ("d000.s000.t000", "x/semeval2007.gold.key.txt", "semeval2007"),
        ("br-a01.s1.t2", "semcor/brown1/tagfiles/br-a01", "brown1"),
        ("花.1", "notes.v2.jsonl", "notes.v2"),
    ],
)
def test_dataset_names(instance_id, source, name):
    assert dataset_of(instance_id, source) == name


@pytest.mark.parametrize("t", [0.0, 0.1, 1.0, -2.5, 40.0])
def test_students_t_against_its_closed_forms(t):
    assert two_sided_p(t, 1) == pytest.approx(1 - 2 * math.atan(abs(t)) / math.pi)
    assert two_sided_p(t, 2) == pytest.approx(1 - abs(t) / math.sqrt(2 + t * t))
    assert two_sided_p(t, 10**7) == pytest.approx(math.erfc(abs(t) / math.sqrt(2)), rel=1e-4)


def test_a_paired_t_test_worked_out():
    # The differences are 1, 1 and 0: their mean is 2/3 and its standard error 1/3.
    result = compare(system([1, 1, 0]), reversed(system([0, 0, 0])))
    assert (result.t, result.p_value) == pytest.approx((2, 1 - 2 / math.sqrt(6)))
    assert result.difference == pytest.approx(200 / 3)


def test_the_bootstrap_agrees_with_resampling_instances():
    generator = np.random.default_rng(1)
    a, b = system(generator.choice([1, 1, 0, None], 200)), system(generator.choice([1, 0], 200))
    differences = [
        score(a[i] for i in picks).overall.f1 - score(b[i] for i in picks).overall.f1
        for picks in generator.integers(200, size=(600, 200))
    ]
    assert compare(a, b).interval == pytest.approx(np.percentile(differences, [2.5, 97.5]), abs=1.5)


def test_comparisons_without_variance():
    same = compare(system([1, 0]), system([1, 0]))
    assert (same.p_value, same.interval) == (1.0, (0.0, 0.0))
    assert json.dumps(compare(system([1, 1]), system([0, 0])).to_json(), allow_nan=False).count('"t": null') == 1
    with pytest.raises(UsageError, match="same instances"):
        compare(system([1]), system([1, 0]))


def test_calibration_error():
    assert calibration_error([0.75] * 4, [True, True, True, False]) == 0
    assert calibration_error([1.0, 0.9, 0.25, 0.25], [1, 0, 1, 0]) == pytest.approx((0.9 + 0.5) / 4)
    assert calibration_error([], []) == 0
    for probabilities in ([0.5, 0.5], [math.nan]):
        with pytest.raises(UsageError):
            calibration_error(probabilities, [True])
