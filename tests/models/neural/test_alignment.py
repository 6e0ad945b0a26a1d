"""A head that starts from the labels' canonical correlations."""

import numpy as np
import pytest
import torch

import torchwsd
from tests.models.neural.tiny_encoder import LABELLED, write_data, write_labels
from torchwsd.errors import DataError, UsageError
from torchwsd.models.neural import alignment


def test_the_directions_are_the_canonical_ones(monkeypatch):
    monkeypatch.setattr(alignment, "_RIDGE", 0.0)
    random = np.random.default_rng(0)
    both = np.cov(random.normal(size=(9, 9)) @ random.normal(size=(9, 200)))
    first, second, cross = both[:5, :5], both[5:, 5:], both[:5, 5:]
    squares = np.linalg.eigvals(np.linalg.solve(first, cross) @ np.linalg.solve(second, cross.T)).real
    correlations = np.sqrt(np.sort(squares)[::-1][:3])
    a, b = (part.numpy() for part in alignment.canonical_directions(*map(torch.tensor, (first, second, cross)), 3))
    assert a @ first @ a.T == pytest.approx(np.diag(correlations), abs=1e-3)
    assert b @ second @ b.T == pytest.approx(np.diag(correlations), abs=1e-3)
    assert a @ cross @ b.T == pytest.approx(np.diag(correlations**2), abs=1e-3)


@pytest.fixture
def options(tmp_path):
    """No step changes anything, so only the start can know the labels."""
    still = {"max_iter": 1, "trained_layers": 0, "head_rate": 0.0, "sense_rate": 0.0, "rank_prior": 0.0}
    return write_data(tmp_path) | still | {"dimensions": 2, "aligned_start": True}


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 3, 2), (1, 0, 2, 3)])
def test_the_start_alone_knows_the_labels(options, order):
    rows = [(text, word, LABELLED[place][2]) for (text, word, _), place in zip(LABELLED, order, strict=True)]
    write_labels(options["train"], rows)
    tagger = torchwsd.train("neural", **options)
    assert [tagger.word(text, word).sense for text, word, _ in rows] == [sense for _, _, sense in rows]


def test_too_few_labels_and_a_second_start_are_refused(options):
    with pytest.raises(DataError, match=r"more labels than dimensions \(4\).* has 4;"):
        torchwsd.train("neural", **options | {"dimensions": 4})
    with pytest.raises(UsageError, match="give one of them"):
        torchwsd.train("neural", **options, start="en-neural")
