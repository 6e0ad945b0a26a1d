"""A frozen layer's matrix products in float32, bfloat16 or int8, by each library that torch may contain."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import linear, pad

from torchwsd.models.neural.transformer import Layer, Products, Run

Product = Callable[[Tensor], Tensor]
# Takes weight codes [out, in], their scales [out], and `zero`. Its product takes float rows which, once rounded and
# added to `zero`, are bytes; it may overwrite them.
_IntegerLibrary = Callable[[Tensor, Tensor, int], Product]

_GELU_FLOOR = 0.17  # no output of GELU is below minus this
_ROUNDER = 1.5 * 2**23  # a float32 of this size has no fraction, and holds what was added to it in its lowest bits
_TINY = 1e-12


class Kernel(NamedTuple):
    arithmetic: str
    # Takes a weight [out, in], a bias [out], some typical input [N, in], and whether the input comes from GELU.
    make: Callable[[Tensor, Tensor, Tensor, bool], Product]


def _torch_float32(weight: Tensor, bias: Tensor, *_: object) -> Product:
    return lambda rows: linear(rows, weight, bias)


def _onednn_float32(weight: Tensor, bias: Tensor, *_: object) -> Product:
    return lambda rows: torch.ops.mkldnn._linear_pointwise(rows, weight, bias, "none", [], "")


def _bfloat16(weight: Tensor, bias: Tensor, *_: object) -> Product:
    weight, bias = weight.bfloat16(), bias.bfloat16()
    return lambda rows: linear(rows.bfloat16(), weight, bias)


def _bytes(rows: Tensor, zero: int) -> Tensor:
    """Round, add `zero` and keep the lowest byte, in half the time of converting floats to bytes."""
    return rows.add_(_ROUNDER + zero).view(torch.int32).to(torch.uint8)


def _int_mm(codes: Tensor, scales: Tensor, zero: int) -> Product:
    columns, shortfall = codes.T.contiguous(), (128 - zero) * codes.sum(1, dtype=torch.int32)

    def product(rows: Tensor) -> Tensor:
        sums = torch._int_mm(_bytes(rows, zero - 128).view(torch.int8), columns)
        return (sums if zero == 128 else sums.add_(shortfall)).float().mul_(scales)

    return product


def _onednn(codes: Tensor, scales: Tensor, zero: int) -> Product:
    packed, zeros = torch.ops.onednn.qlinear_prepack(codes, None), torch.zeros(len(codes), dtype=torch.long)
    return lambda rows: torch.ops.onednn.qlinear_pointwise(
        _bytes(rows, zero), 1.0, zero, packed, scales, zeros, None, 1.0, 0, torch.float32, "none", [], ""
    )


def _fbgemm(codes: Tensor, scales: Tensor, zero: int) -> Product:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # quantized tensors are deprecated; once they are gone, the probe skips this
        zeros = torch.zeros(len(codes), dtype=torch.long)
        weight = torch._make_per_channel_quantized_tensor(codes, scales.double(), zeros, 0)
        packed = torch.ops.quantized.linear_prepack(weight, None)
    return lambda rows: torch.ops.quantized.linear_with_input_q_dq_qweight_dq_output_fp32(rows, 1.0, zero, packed)


def _int8(library: _IntegerLibrary, weight: Tensor, bias: Tensor, sample: Tensor, after_gelu: bool) -> Product:
    """Each row of the input and each of the weight has its own scale."""
    centre = sample.median(0).values
    if after_gelu:
        codes, scales = _weight_codes(weight)
        multiply, origin = library(codes, scales[:, 0], 0), centre + _GELU_FLOOR
        # With this bias, the weights' rounding adds no error at the typical input.
        bias = bias + (weight * centre).sum(1) - (codes * origin).sum(1) * scales[:, 0]
    else:
        # A few channels are far larger than the rest, and would take the whole range. So centre each channel, and
        # share its size evenly between input and weight, as in SmoothQuant (Xiao et al., 2023).
        spread, sizes = (sample - centre).abs().amax(0), weight.square().mean(0).sqrt_()
        stretch = ((sizes + _TINY) / (spread + spread.median() / 4 + _TINY)).sqrt_()
        codes, scales = _weight_codes(weight / stretch)
        multiply, shift, bias = library(codes, scales[:, 0], 128), -centre * stretch, bias + (weight * centre).sum(1)

    def product(rows: Tensor) -> Tensor:
        if after_gelu:  # never negative once lifted, so it has all eight bits
            steps = rows.add_(_GELU_FLOOR).amax(1, keepdim=True).div_(255)
        else:
            rows = torch.addcmul(shift, rows, stretch)
            steps = _magnitudes(rows).div_(127)
        result = multiply(rows.mul_(steps.reciprocal()))
        return torch.addcmul(bias, result, steps, out=result)

    return product


def _weight_codes(weight: Tensor) -> tuple[Tensor, Tensor]:
    """Codes [out, in] and scales [out, 1].

    Without VNNI, x86 adds each two neighbouring products in 16 bits. That cannot saturate if the two codes sum to at
    most 128, which costs far less precision than keeping each within 64.
    """
    even = pad(weight, (0, 1)) if weight.shape[1] % 2 else weight
    scales = torch.maximum(_magnitudes(weight), _magnitudes(even[:, ::2] + even[:, 1::2])) / 127
    return (weight / scales).round_().to(torch.int8), scales


def _magnitudes(rows: Tensor) -> Tensor:
    """[N, 1]. Two passes that only read take a third of the time of `abs`."""
    return torch.maximum(rows.amax(1, keepdim=True), rows.amin(1, keepdim=True).neg_()).clamp_(min=_TINY)


PLAIN = "float32"
KERNELS = {
    PLAIN: Kernel("float32", _torch_float32),
    "float32 by oneDNN": Kernel("float32", _onednn_float32),
    "bfloat16": Kernel("bfloat16", _bfloat16),
    "int8 by oneDNN": Kernel("int8", partial(_int8, _onednn)),
    "int8 by _int_mm": Kernel("int8", partial(_int8, _int_mm)),
    "int8 by fbgemm": Kernel("int8", partial(_int8, _fbgemm)),
}


@torch.no_grad()
def pack(layers: Sequence[Layer], kernel: Kernel, sample: Tensor, runs: Sequence[Run]) -> list[Products]:
    """The products of consecutive `layers`, fitted to what each meets when `sample` [N, width], one text, goes in.

    The sample passes through the new products themselves, so any number of threads gives the same int8 codes.
    """
    packed = []
    for layer in layers:
        products, sample = _pack_layer(layer, kernel, sample, runs)
        packed.append(products)
    return packed


def _pack_layer(layer: Layer, kernel: Kernel, sample: Tensor, runs: Sequence[Run]) -> tuple[Products, Tensor]:
    *together, attended, expand, contract = layer.linears()
    made: list[Callable] = []

    def make_together(typical: Tensor) -> Callable[[Tensor], Sequence[Tensor]]:
        if kernel.arithmetic == "float32":  # joining the weights would only copy them
            apart = [kernel.make(part.weight, part.bias, typical, False) for part in together]
            return lambda rows: [product(rows) for product in apart]
        weight, bias = torch.cat([part.weight for part in together]), torch.cat([part.bias for part in together])
        joined = kernel.make(weight, bias, typical, False)
        return lambda rows: joined(rows).float().chunk(3, 1)

    def make_one(part: nn.Linear, typical: Tensor) -> Product:
        return kernel.make(part.weight, part.bias, typical, part is contract)

    def make_and_run(make: Callable, rows: Tensor) -> Tensor:
        made.append(make(rows))
        return made[-1](rows)

    makers: list[Callable] = [make_together, *(partial(make_one, part) for part in (attended, expand, contract))]
    output = layer(sample, runs, Products._make(partial(make_and_run, make) for make in makers))
    return Products(*made), output
