"""Each method without an encoder behaves as any `nn.Module` does."""

import copy
import pickle

import pytest
import torch

from tests.models import tiny
from torchwsd.models import make_settings

CASES = [
    *((method, {}) for method in ("first-sense", "mfs", "hmm", "specialized-hmm", "cilin-hmm", "naive-bayes")),
    *((method, {"max_iter": 2}) for method in ("maxent", "crf", "memm", "mlcrf")),
    ("hmm", {"smoothing": "backoff"}),
    ("specialized-hmm", {"variant": "UNI"}),
    ("memm", {"max_iter": 2, "smoothing": "backoff"}),
]


def answers(model):
    return [tiny.predict(model, text) for text in tiny.UNLABELLED]


@pytest.mark.parametrize(("method", "settings"), CASES)
def test_state_dicts_copies_and_pickles_hold_all_that_was_learned(method, settings, tmp_path):
    model = tiny.trained(method, tiny.MIXED, **settings)
    for _ in ("as the optimiser left it", "as it is stored"):
        torch.save(torch.nn.Sequential(model).state_dict(), tmp_path / "state")
        fresh = type(model)(model.inventory, make_settings(method, settings))
        torch.nn.Sequential(fresh).load_state_dict(torch.load(tmp_path / "state", weights_only=True))
        for twin in fresh, copy.deepcopy(model), pickle.loads(pickle.dumps(model)):
            assert answers(twin) == answers(model)
            assert twin.penalty() == model.penalty()
        model.finish()


@pytest.mark.parametrize(("method", "key"), [("hmm", "senses.totals"), ("crf", "weights.keys")])
def test_a_state_dict_that_lacks_a_tensor_or_has_a_strange_one_is_refused(method, key):
    state = tiny.built(method, tiny.corpus(*tiny.MIXED)).state_dict()
    state[f"{key}?"] = state.pop(key)
    with pytest.raises(RuntimeError, match=f'(?s)Missing.*"{key}".*Unexpected.*"{key}\\?"'):
        tiny.built(method, []).load_state_dict(state)


def test_a_loaded_state_shares_no_memory_and_keeps_the_parameter():
    model, other = tiny.trained("crf", tiny.MIXED, max_iter=2), tiny.built("crf", tiny.corpus(*tiny.MIXED))
    (parameter,), expected = other.parameters(), answers(model)
    other.load_state_dict({"weights.free": model.weights.free})  # all that the first release's held
    model.weights.free.detach().zero_()
    assert other.weights.free is parameter and answers(other) == expected
