import copy
import pickle

import pytest
import torch
import transformers
from hypothesis import given
from hypothesis import strategies as st

from tests.models.neural.tiny_encoder import SENSES, write_encoder
from torchwsd.inventory import load_inventory
from torchwsd.models.neural import glosses
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.quantize import quantize


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return Encoder(str(write_encoder(tmp_path_factory.mktemp("encoder"))), window=512)


@given(st.lists(st.text("abc🙂 \u200b\ud800", max_size=9), max_size=60))
def test_every_word_is_read_once_with_context_on_both_sides(encoder, words):
    splitter = encoder.splitter
    (windows,) = splitter.windows([words])
    alone = [cut[0].pieces[1:-1] for cut in splitter.windows([[word] for word in words])]
    assert [word for window in windows for word, _, _ in window.spans] == list(range(len(words)))
    for window in windows:
        assert len(window.pieces) <= 22
        for word, first, last in window.spans:
            assert window.pieces[first:last] == alone[word] != []
            assert first - 1 >= min(5, sum(map(len, alone[:word])))
            assert len(window.pieces) - 1 - last >= min(5, sum(map(len, alone[word + 1 :])))


def test_a_users_special_token_is_plain_text(encoder):
    ((window,),) = encoder.splitter.windows([["[SEP]"]])
    assert window.pieces.count(encoder.splitter.closing[0]) == 1


def test_vectors_are_means_of_the_networks_own_states_whatever_the_neighbours(encoder):
    (short,), (long,) = encoder.splitter.windows([["a", "xyz"], ["the", "old", "bank", "is", "a", "bat"]])
    long.spans = [(2, 1, 2)]
    network = transformers.AutoModel.from_pretrained(encoder.name)
    states = network(torch.tensor([short.pieces]), output_hidden_states=True).hidden_states
    expected = [*(states[layer][0, 2:5].mean(0) for layer in (1, 2, 2)), states[2][0].mean(0)]
    torch.testing.assert_close(encoder([long, short], 3)[1], torch.stack(expected))


@pytest.mark.parametrize("architecture", ["Bert", "DistilBert"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda encoder: pickle.loads(pickle.dumps(encoder))])
def test_a_copy_reads_alike_and_has_its_own_weights(tmp_path, architecture, clone):
    encoder = Encoder(str(write_encoder(tmp_path, architecture=architecture)), window=16)
    (windows,) = encoder.splitter.windows([["the", "[SEP]", "bank"]])
    expected = encoder(windows, 3, "int8")
    other = clone(encoder)
    assert other.splitter.windows([["the", "[SEP]", "bank"]]) == [windows]
    assert other(windows, 3, "int8").equal(expected)
    for parameter in other.parameters():
        parameter.mul_(2)
    assert encoder(windows, 3, "int8").equal(expected)


def test_freezing_keeps_the_given_share_of_the_change(tmp_path):
    encoder = Encoder(str(write_encoder(tmp_path)), window=16)
    encoder.unfreeze(1)
    weight = encoder.network.encoder.layer[-1].output.dense.weight
    base = weight.detach().clone()
    weight.data += 1
    encoder.freeze(0.25)
    torch.testing.assert_close(weight, base + 0.25)


def test_glosses_are_cached_and_a_damaged_cache_is_rebuilt(encoder, tmp_path, monkeypatch):
    (tmp_path / "senses.csv").write_text(SENSES)
    inventory = load_inventory(f"table:{tmp_path / 'senses.csv'}")
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path))

    def encode():
        return glosses.encode_glosses(encoder, inventory, [0, 1, 2] * 70, lambda own: own)

    expected = encode()
    (file,) = (tmp_path / "glosses").rglob("*.safetensors")
    file.write_bytes(file.read_bytes()[:-9])
    assert encode().equal(expected)
    monkeypatch.delattr(glosses, "encode_windows")
    assert encode().equal(expected)


def test_quantizing_keeps_zeros_and_errs_by_half_a_step_at_most():
    rows = torch.tensor([[0.0, 0.0, 0.0], [1.27, -0.5, 0.004]])
    codes, scales = quantize(rows)
    assert codes.tolist() == [[0, 0, 0], [127, -50, 0]]
    torch.testing.assert_close(codes * scales, rows, atol=0.005, rtol=0)
