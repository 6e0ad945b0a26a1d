"""Low-rank changes, bfloat16 in training, and the cache of the frozen layers."""

import copy

import pytest
import torch

import torchwsd
from tests.models.neural.tiny_encoder import LABELLED, write_data, write_encoder
from torchwsd.errors import UsageError
from torchwsd.models.neural import NeuralSettings, layer_cache
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.quantize import compact_state, round_to_half

TEXT = ["the", "old", "bank", "is", "a", "bat"]


@pytest.fixture(scope="module")
def name(tmp_path_factory):
    return str(write_encoder(tmp_path_factory.mktemp("encoder")))


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path))
    monkeypatch.setattr(layer_cache, "_SPARE_BYTES", 0)


def read(encoder, words=TEXT, arithmetic="float32"):
    return encoder(encoder.splitter.windows([words])[0], len(words), arithmetic)


def loss(encoder, arithmetic="float32"):
    return (read(encoder, arithmetic=arithmetic)[:, 2, :8] - 2).square().mean()


def fit(encoder, **options):
    encoder.unfreeze(1, **options)
    optimizer = torch.optim.Adam([p for p in encoder.parameters() if p.requires_grad], 0.003)
    for _ in range(8):
        optimizer.zero_grad()
        loss(encoder).backward()
        optimizer.step()
    return read(encoder).detach()


def restored(name, tensors):
    encoder = Encoder(name, 16)
    encoder.restore(tensors)
    return encoder


@pytest.mark.parametrize("architecture", ["Bert", "DistilBert"])
def test_a_low_rank_change_learns_and_is_stored_as_its_factors(tmp_path, architecture):
    name = str(write_encoder(tmp_path / "encoder", architecture=architecture))
    encoder = Encoder(name, 16)
    base, first = copy.deepcopy(encoder.network.state_dict()), loss(encoder)
    trained = fit(encoder, rank=3)
    assert loss(encoder) < 0.7 * first
    encoder.freeze(1.0)
    torch.testing.assert_close(read(encoder), trained, atol=2e-3, rtol=0)
    assert list(encoder.network.state_dict()) == list(base)
    changed = [
        weight - base[key] for key, weight in encoder.network.state_dict().items() if ".1." in key and weight.dim() == 2
    ]
    assert [int(torch.linalg.matrix_rank(change, atol=1e-6)) for change in changed] == [3] * 6
    stored = encoder.export()
    assert max(tensor.numel() for tensor in stored.values()) == 3 * 64
    assert read(restored(name, stored)).equal(read(encoder))


@pytest.mark.parametrize("ranks", [(2, 3), (0, 3), (2, 0), (0, 0)])
def test_training_goes_on_from_either_kind_of_change(name, ranks):
    encoder = Encoder(name, 16)
    for rank in ranks:
        trained = fit(encoder, rank=rank, seed=rank)
        encoder.freeze(1.0)
    torch.testing.assert_close(read(restored(name, encoder.export())), read(encoder))
    torch.testing.assert_close(read(encoder), trained, atol=0.01, rtol=0)


def test_a_low_rank_change_to_matrices_that_are_stored_whole_adds_nothing_to_the_file(name):
    encoder, shapes = Encoder(name, 16), []
    for rank in (0, 3):
        fit(encoder, rank=rank)
        encoder.freeze(1.0)
        shapes.append({key: tensor.shape for key, tensor in encoder.export().items()})
    assert shapes[0] == shapes[1]


def test_weights_are_stored_in_half_precision_only_if_that_loses_nothing():
    layer = torch.nn.Linear(8, 8)
    assert {tensor.dtype for tensor in compact_state(layer).values()} == {torch.float}
    round_to_half(layer)
    assert {tensor.dtype for tensor in compact_state(layer).values()} == {torch.half}


def test_the_state_dict_carries_the_changes_for_the_model_file(name):
    encoder, other = Encoder(name, 16), Encoder(name, 16)
    fit(encoder, rank=2)
    encoder.freeze(1.0)
    other.load_state_dict(encoder.state_dict())
    assert read(restored(name, other.export())).equal(read(encoder))


def test_none_of_a_low_rank_change_is_kept_at_share_zero(name):
    encoder = Encoder(name, 16)
    before = read(encoder)
    fit(encoder, rank=2)
    encoder.freeze(0.0)
    assert read(encoder).equal(before)


@pytest.mark.parametrize("arithmetic", ["bfloat16", "int8"])
def test_gradients_in_a_rougher_arithmetic_are_near_those_of_float32(name, arithmetic):
    encoder = Encoder(name, 16)
    encoder.unfreeze(1)
    trained = [p for p in encoder.parameters() if p.requires_grad]
    exact, rough = (
        torch.cat([part.flatten() for part in torch.autograd.grad(loss(encoder, each), trained)])
        for each in ("float32", arithmetic)
    )
    assert 0 < (rough - exact).norm() < 0.03 * exact.norm()


def caching(name, layers=1, tensors=None):
    """An encoder in training, and a list that grows whenever its lowest layer runs."""
    encoder, runs = restored(name, tensors or {}), []
    encoder.unfreeze(layers, cache=True)
    encoder.network.layers[0].register_forward_hook(lambda *_: runs.append(1))
    return encoder, runs


@pytest.mark.parametrize("layers", [0, 1])
def test_frozen_layers_run_once_for_a_text_even_in_another_run(name, layers):
    encoder, runs = caching(name, layers)
    first = read(encoder)
    torch.testing.assert_close(first, read(Encoder(name, 16)), atol=3e-3, rtol=0)
    assert read(encoder).equal(first)
    resumed, later_runs = caching(name, layers)
    assert read(resumed).equal(first)
    assert (len(runs), len(later_runs), first.requires_grad) == (1, 0, layers > 0)
    read(resumed, TEXT[1:])
    resumed.freeze(1.0)
    assert read(resumed).equal(read(Encoder(name, 16)))
    assert len(later_runs) == 2


def test_other_lower_layers_do_not_share_the_cache(name):
    read(caching(name)[0])
    earlier = Encoder(name, 16)
    earlier.unfreeze(2)
    earlier.network.layers[0].output.dense.bias.data[:9] += 1
    earlier.freeze(1.0)
    torch.testing.assert_close(read(caching(name, 1, earlier.export())[0]), read(earlier), atol=3e-3, rtol=0)


def test_a_damaged_cache_is_begun_again(name, tmp_path):
    encoder, runs = caching(name)
    expected = read(encoder)
    next(tmp_path.glob("layers/*.sqlite")).write_bytes(b"not a database" * 99)
    assert read(encoder).equal(expected) and read(encoder).equal(expected)
    assert len(runs) == 2


def test_a_full_disk_only_slows_the_training(name, monkeypatch, caplog):
    monkeypatch.setattr(layer_cache, "_SPARE_BYTES", 1 << 62)
    encoder, runs = caching(name)
    assert read(encoder).equal(read(encoder))
    assert (len(runs), caplog.text.count("nearly full")) == (2, 1)


def test_the_cache_turns_masking_off_and_needs_our_own_network(tmp_path):
    assert NeuralSettings(cache_frozen=True).masking == 0
    with pytest.raises(UsageError, match="cache_frozen needs a BERT or MPNet"):
        Encoder(str(write_encoder(tmp_path / "other", architecture="DistilBert")), 16).unfreeze(1, cache=True)


@pytest.mark.slow
def test_a_model_trains_with_all_three_and_its_file_demands_no_arithmetic(tmp_path):
    options = write_data(tmp_path) | {"trained_layers": 1, "max_iter": 40, "encoder_rate": 2e-3}
    options |= {"change_rank": 2, "cache_frozen": True, "arithmetic": "bfloat16"}
    trained = torchwsd.train("neural", output=tmp_path / "model", **options)
    assert [trained.word(text, word).sense for text, word, _ in LABELLED] == [sense for _, _, sense in LABELLED]
    assert sum(name.endswith(".up") for name in trained.model.export()) == 6
    assert trained.model.export()["head/direct.weight"].dtype == torch.half
    assert len(list(tmp_path.glob("layers/*.sqlite"))) == 1
    assert torchwsd.load(tmp_path / "model").model.settings.arithmetic == "auto"
    assert torchwsd.load(tmp_path / "model", arithmetic="bfloat16")("a new seal") == trained("a new seal")
