"""Our BERT and MPNet against those of transformers."""

import hashlib
import json
import sys

import pytest
import torch
import transformers
from huggingface_hub import utils as hub

from tests.models.neural.tiny_encoder import write_encoder
from torchwsd.errors import ResourceError
from torchwsd.models.neural import loading
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.pieces import Window
from torchwsd.models.neural.transformer import Transformer

WORDS = ["The", "BANK", "Crâne", "[SEP]", "[mask]", "银行", "a-bat", "\u200b", "x" * 200]


def write_random(folder, architecture, head="Model", **options):
    """Every parameter is far from its first value, so none can be mixed up unnoticed."""
    write_encoder(folder)
    sizes = {"hidden_size": 16, "num_hidden_layers": 3, "num_attention_heads": 4, "intermediate_size": 24}
    config = getattr(transformers, f"{architecture}Config")(vocab_size=99, **sizes, **options)
    with torch.random.fork_rng([]):
        torch.manual_seed(0)
        network = getattr(transformers, architecture + head)(config)
        for parameter in network.parameters():
            torch.nn.init.normal_(parameter, std=0.5)
    network.save_pretrained(folder)
    return str(folder)


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def assert_reads_as_transformers(encoder):
    network = transformers.AutoModel.from_pretrained(encoder.name)
    random = torch.Generator().manual_seed(0)
    texts = [torch.randint(2, 99, (length,), generator=random).tolist() for length in (200, 7, 3, 7)]
    found = encoder([Window(text, [(place, 1, 3)]) for place, text in enumerate(texts)], len(texts))
    for text, views in zip(texts, found, strict=True):
        states = network(torch.tensor([text]), output_hidden_states=True).hidden_states
        expected = [*(states[layer][0, 1:3].mean(0) for layer in (2, 2, 3)), states[3][0].mean(0)]
        torch.testing.assert_close(views, torch.stack(expected), atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize(("architecture", "head"), [("Bert", "Model"), ("Bert", "ForMaskedLM"), ("MPNet", "Model")])
def test_names_order_digest_and_vectors_are_those_of_transformers(tmp_path, monkeypatch, architecture, head):
    name = write_random(tmp_path, architecture, head, layer_norm_eps=0.01)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "transformers", None)
        encoder = Encoder(name, 512)
    theirs = transformers.AutoModel.from_pretrained(name).named_parameters()
    kept = {key: value for key, value in theirs if architecture == "MPNet" or not key.startswith("pooler")}
    assert [key for key, _ in encoder.network.named_parameters()] == list(encoder.network.state_dict()) == list(kept)
    assert encoder.digest == hashlib.sha256(b"".join(p.detach().numpy().tobytes() for p in kept.values())).digest()
    assert_reads_as_transformers(encoder)


@pytest.mark.parametrize(
    ("architecture", "head", "options", "is_ours"),
    [("Bert", "Model", {"hidden_act": "relu"}, False), ("MPNet", "ForMaskedLM", {}, True)],
)
def test_what_we_cannot_read_alone_is_left_to_transformers(tmp_path, architecture, head, options, is_ours):
    name = write_random(tmp_path, architecture, head, **options)
    encoder = Encoder(name, 512)
    assert isinstance(encoder.network, Transformer) == is_ours
    assert encoder.digest == Encoder(name, 512).digest
    assert_reads_as_transformers(encoder)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tokenizer_class": "BertTokenizer", "model_max_length": 18},
        {"tokenizer_class": "BertTokenizer", "do_lower_case": False},
        {"tokenizer_class": "BertTokenizer", "strip_accents": False},
    ],
)
def test_the_pieces_are_those_of_transformers(tmp_path, options):
    edit(write_encoder(tmp_path) / "tokenizer_config.json", **options)
    tokenizer = transformers.AutoTokenizer.from_pretrained(tmp_path, split_special_tokens=True)
    splitter = Encoder(str(tmp_path), 512).splitter
    assert splitter.room == options.get("model_max_length", 22) - 2
    assert (splitter.padding, splitter.unknown, splitter.mask) == (0, 1, 4)
    for word in WORDS * 2:
        inner = tokenizer(word, add_special_tokens=False)["input_ids"][: splitter.room // 4] or [1]
        assert splitter.windows([[word]])[0][0].pieces == [2, *inner, 3]


def test_without_transformers_another_architecture_says_what_to_install(tmp_path, monkeypatch):
    write_encoder(tmp_path, architecture="DistilBert")
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(ResourceError, match=r"torchwsd\[neural\]"):
        Encoder(str(tmp_path), 16)


@pytest.mark.parametrize("file", ["config.json", "model.safetensors", "tokenizer.json"])
def test_a_truncated_file_is_one_line(tmp_path, file):
    path = write_encoder(tmp_path) / file
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ResourceError, match=r"^cannot load the encoder [^\n]*$"):
        Encoder(str(tmp_path), 16)


def test_the_digest_is_remembered_until_the_file_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path))
    monkeypatch.setattr(loading, "_QUICKLY_HASHED", 0)
    name = str(write_encoder(tmp_path / "encoder"))
    first = Encoder(name, 16).digest
    (record,) = (tmp_path / "digests").iterdir()
    record.write_bytes(b"x" + record.read_bytes()[:-1])
    assert Encoder(name, 16).digest == first
    with monkeypatch.context() as patch:
        patch.delattr(loading, "_digest")
        assert Encoder(name, 16).digest == first
    write_encoder(tmp_path / "encoder", seed=1)
    assert Encoder(name, 16).digest != first


@pytest.mark.parametrize("architecture", ["Bert", "DistilBert"])
def test_loading_leaves_the_hosts_generators_and_progress_bars_alone(tmp_path, monkeypatch, capsys, architecture):
    name, reseeded = str(write_encoder(tmp_path, architecture=architecture)), []
    monkeypatch.setattr(torch.cuda, "manual_seed_all", reseeded.append)
    capsys.readouterr()
    before = torch.get_rng_state()
    hub.disable_progress_bars("the.host")
    try:
        Encoder(name, 16)
        assert hub.are_progress_bars_disabled("the.host")
    finally:
        hub.enable_progress_bars("the.host")
    assert (reseeded, capsys.readouterr().err) == ([], "")
    assert torch.get_rng_state().equal(before)
