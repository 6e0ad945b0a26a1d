from unittest.mock import patch

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from torchwsd.features import Incidence, KeyIndex, SparseWeights

keys = st.lists(st.integers(0, 20) | st.integers(0, 2**48 - 1))


@given(stored=keys, asked=keys)
def test_the_index_finds_what_a_dict_finds_also_after_a_round_trip(stored, asked):
    numbers = {key: number for number, key in enumerate(sorted(set(stored)))}
    index = KeyIndex(np.array(list(numbers), np.int64))
    asked = asked + stored
    expected = [(place, numbers[key]) for place, key in enumerate(asked) if key in numbers]
    for version in index, KeyIndex.restore(index.export("keys"), "keys"):
        assert list(zip(*version.find(np.array(asked, np.int64)), strict=True)) == expected


@given(
    cells=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4))), repeated=st.booleans(), at_once=st.integers(1, 9)
)
def test_products_and_gradients_equal_the_dense_ones(cells, repeated, at_once):
    dense = torch.zeros(4, 5)
    for cell in cells:
        dense[cell] += 1
    weights, upstream = torch.arange(5.0).requires_grad_(), torch.tensor([1.0, -2, 3, 0.5])
    with patch("torchwsd.features.sparse._AT_ONCE", at_once):
        scores = Incidence([tuple(np.array(cells, np.int64).reshape(-1, 2).T)], (4, 5), repeated) @ weights
    torch.testing.assert_close(scores, dense @ weights)
    torch.testing.assert_close(torch.autograd.grad(scores, weights, upstream)[0], upstream @ dense)


@pytest.fixture
def weights():
    weights = SparseWeights()
    weights.allocate([(np.array([7, 7, 7, 9]), 1.0), (np.array([8]), 0.5)], 3.0, lambda values: values)
    weights.free.data = torch.tensor([1.0, -2.0, 0.25]) / weights.unit
    return weights


def test_the_penalty_is_l2_on_the_textbook_weights(weights):
    expected = 3.0 / 2 * (weights.values / torch.tensor([1, 0.5, 1])).square().sum()
    assert weights.penalty().item() == pytest.approx(expected.item())
    torch.testing.assert_close(*(torch.autograd.grad(value, weights.free) for value in (weights.penalty(), expected)))


def test_adding_and_pruning(weights):
    weights.add(np.array([7, 3]), np.array([0.5, 0.75]))
    weights.freeze(max_weights=3)
    assert dict(zip(weights.index.keys.tolist(), weights.values.tolist(), strict=True)) == {3: 0.75, 7: 1.5, 8: -2}
