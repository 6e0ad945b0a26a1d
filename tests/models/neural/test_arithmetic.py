"""The kernels and the choice among them. No test depends on which is fastest here."""

import pytest
import torch

from tests.models.neural.tiny_encoder import WORDS, write_encoder
from torchwsd.errors import UsageError
from torchwsd.models.neural import NeuralSettings, arithmetic, kernels
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.kernels import KERNELS, Kernel
from torchwsd.models.neural.pieces import Window


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path))
    monkeypatch.delenv(arithmetic.VARIABLE, raising=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_encoder(tmp_path_factory.mktemp("encoder"))


@pytest.fixture
def encoder(folder):
    encoder, random = Encoder(str(folder), window=22), torch.Generator().manual_seed(0)
    for parameter in encoder.network.encoder.parameters():  # so that the layers matter
        parameter.add_(torch.randn(parameter.shape, generator=random) / 10)
    return encoder


def read(encoder, sizes, choice):
    cuts = encoder.splitter.windows([WORDS.split()[size : 2 * size] for size in sizes])
    return encoder([Window(cut[0].pieces, [(row, 1, 3)]) for row, cut in enumerate(cuts)], len(sizes), choice)


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_is_near_float32_and_int8_ignores_the_batch_to_the_last_bit(encoder, monkeypatch, name):
    kind, sizes = KERNELS[name].arithmetic, [5, 2, 9, 5, 14, 3]
    if name not in arithmetic.findings(encoder.network.layers[0], kind):
        pytest.skip("this machine lacks the kernel")
    exact = read(encoder, sizes, "float32")
    monkeypatch.setattr(encoder, "kernel", lambda _: name)
    together, alone = read(encoder, sizes, kind), torch.cat([read(encoder, [size], kind) for size in sizes])
    error = (together - exact).norm() / exact.norm()
    assert error < 1e-5 if kind == "float32" else 1e-4 < error < 0.03
    torch.testing.assert_close(alone, together, rtol=0, atol={"int8": 0, "float32": 1e-5, "bfloat16": 0.03}[kind])


def saturating(shift):
    """What x86 does without VNNI, or with a `shift` of 1 a processor that pairs other neighbours."""

    def library(codes, scales, zero):
        def product(rows):
            pairs = ((rows.round() + zero)[:, None] * codes).roll(shift, 2).unflatten(2, (-1, 2)).sum(3)
            return (pairs.clamp(-32768, 32767).sum(2) - zero * codes.sum(1)) * scales

        return product

    return library


def int8_kernel(library):
    return Kernel("int8", lambda *given: kernels._int8(library, *given))


def only_int8_kernels(monkeypatch, added):
    for name in [name for name in KERNELS if name.startswith("int8")]:
        monkeypatch.delitem(KERNELS, name)
    for name, kernel in added.items():
        monkeypatch.setitem(KERNELS, name, kernel)


def test_sums_of_16_bits_do_not_saturate_and_a_kernel_in_which_they_would_is_refused(encoder, monkeypatch):
    only_int8_kernels(monkeypatch, {"odd": int8_kernel(saturating(1)), "x86": int8_kernel(saturating(0))})
    assert list(arithmetic.findings(encoder.network.layers[0], "int8")) == ["x86"]
    codes, _ = kernels._weight_codes(torch.randn(500, 64, generator=torch.Generator().manual_seed(0)).sign())
    assert codes.int().unflatten(1, (-1, 2)).sum(2).abs().max() * 255 <= 32767


def test_without_any_int8_kernel_float32_answers_and_says_so_once(encoder, monkeypatch, caplog):
    only_int8_kernels(monkeypatch, {"gone": int8_kernel(lambda *_: torch.ops.onednn.no_such_product())})
    for _ in range(2):
        assert read(encoder, [4], "int8").equal(read(encoder, [4], "float32"))
    assert caplog.text.count("float32 is used") == 1


@pytest.mark.parametrize(
    ("onednn", "bfloat16", "int8", "tagging", "training"),
    [
        (0.97, (7, True), (0.9, True), "float32", "float32"),
        (0.7, (7, True), (0.65, True), "float32 by oneDNN", "float32 by oneDNN"),
        (0.7, (7, True), (0.5, True), "int8 by fbgemm", "float32 by oneDNN"),
        (1, (0.35, True), (0.25, True), "int8 by fbgemm", "bfloat16"),
        (1, (0.35, True), (0.34, True), "bfloat16", "bfloat16"),
        (1, (0.35, False), (0.9, True), "float32", "float32"),
    ],
)
def test_auto_leaves_float32_only_for_a_clear_gain(encoder, monkeypatch, onednn, bfloat16, int8, tagging, training):
    found = {
        "float32": {"float32": (1.0, True), "float32 by oneDNN": (onednn, True)},
        "bfloat16": {"bfloat16": bfloat16},
        "int8": {"int8 by _int_mm": (24, False), "int8 by fbgemm": int8},
    }
    monkeypatch.setattr(arithmetic, "_probe", lambda _, kind: found[kind])
    assert encoder.kernel() == "float32"  # it is too narrow to gain
    monkeypatch.setattr(arithmetic, "_NARROWEST", 0)
    assert (encoder.kernel(), encoder.kernel("int8"), encoder.kernel("bfloat16")) == (
        tagging,
        "int8 by fbgemm",
        "bfloat16",
    )
    encoder.unfreeze(1)
    assert encoder.kernel() == training


def test_the_probe_is_remembered_for_one_kind_of_machine(encoder, monkeypatch, tmp_path):
    probes = []
    monkeypatch.setattr(arithmetic, "_probe", lambda *_: probes.append(1) or {"bfloat16": (0.5, True)})

    def count_after_new_start():
        arithmetic._known.clear()
        assert encoder.kernel("bfloat16") == "bfloat16"
        return len(probes)

    assert [count_after_new_start(), count_after_new_start()] == [1, 1]
    next(tmp_path.glob("arithmetic/*.json")).write_text('{"bfloat16": 3}')
    assert count_after_new_start() == 2
    monkeypatch.setattr(arithmetic, "_machine", lambda: ["another"])
    assert count_after_new_start() == 3
    (tmp_path / "file").touch()
    monkeypatch.setenv("TORCHWSD_HOME", str(tmp_path / "file" / "unwritable"))
    assert count_after_new_start() == 4


def test_the_environment_stands_in_for_auto_only(encoder, monkeypatch):
    monkeypatch.setenv(arithmetic.VARIABLE, "bfloat16")
    assert (encoder.kernel("auto"), encoder.kernel("float32")) == ("bfloat16", "float32")
    monkeypatch.setenv(arithmetic.VARIABLE, "int4")
    with pytest.raises(UsageError, match="TORCHWSD_ARITHMETIC cannot be 'int4'"):
        encoder.kernel("auto")
    with pytest.raises(UsageError, match="arithmetic cannot be 'half'; choose from auto, float32"):
        NeuralSettings(arithmetic="half")


def test_packed_weights_follow_the_parameters(encoder):
    before = read(encoder, [6], "int8")
    encoder.load_state_dict(
        {name: -tensor if "dense" in name else tensor for name, tensor in encoder.state_dict().items()}
    )
    after, exact = read(encoder, [6], "int8"), read(encoder, [6], "float32")
    assert (after - exact).norm() < 0.1 * (before - exact).norm()


def test_a_hosts_autocast_and_inference_mode_change_nothing(folder):
    expected = read(Encoder(str(folder), window=22), [6], "int8")
    with torch.inference_mode(), torch.autocast("cpu"):
        assert read(Encoder(str(folder), window=22), [6], "int8").equal(expected)
