"""Time one layer of the default encoder with each of our kernels, and with ONNX Runtime's matrix products.

ONNX Runtime's int8 gets the same codes and row scales as ours, so its answers would not depend on the batch either.
Times are the thread's CPU time, and the best of several rounds in which the kernels take turns.
"""

import argparse
import sys
from functools import partial

import torch
from torch import Tensor

from benchmarks.setting import table
from benchmarks.timing import processor
from torchwsd.models.neural import arithmetic, kernels
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.kernels import KERNELS, PLAIN, Kernel, Product, pack
from torchwsd.resources import DEFAULT_ENCODER

_TEXTS, _PIECES = 16, 32
_ROUNDS = 7


def _session(operator: str, domain: str, input_type: int, constants: list[Tensor]) -> Product:
    """A graph of one node, which takes the rows and then the constants."""
    import onnxruntime
    from onnx import TensorProto, helper, numpy_helper

    stored = [numpy_helper.from_array(tensor.contiguous().numpy(), f"c{n}") for n, tensor in enumerate(constants)]
    node = helper.make_node(operator, ["rows", *(tensor.name for tensor in stored)], ["result"], domain=domain)
    rows = helper.make_tensor_value_info("rows", input_type, None)
    result = helper.make_tensor_value_info("result", TensorProto.FLOAT, None)
    versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
    model = helper.make_model(helper.make_graph([node], "product", [rows], [result], stored), opset_imports=versions)
    model.ir_version = 8
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
    return lambda rows: torch.from_numpy(session.run(None, {"rows": rows.contiguous().numpy()})[0])


def _onnx_float32(weight: Tensor, bias: Tensor, *_: object) -> Product:
    from onnx import TensorProto

    return _session("Gemm", "", TensorProto.FLOAT, [weight.T, bias])


def _onnx_integers(codes: Tensor, scales: Tensor, zero: int) -> Product:
    from onnx import TensorProto

    constants = [codes.T, torch.ones(()), scales, torch.tensor(zero, dtype=torch.uint8)]
    multiply = _session("MatMulIntegerToFloat", "com.microsoft", TensorProto.UINT8, constants)
    return lambda rows: multiply(kernels._bytes(rows, zero))


PEERS = {
    "float32 by ONNX Runtime": Kernel("float32", _onnx_float32),
    "int8 by ONNX Runtime": Kernel("int8", partial(kernels._int8, _onnx_integers)),
}


@torch.no_grad()
def main() -> int:
    argparse.ArgumentParser("python -m benchmarks.kernels", description=__doc__).parse_args()
    torch.set_num_threads(1)
    network = Encoder(DEFAULT_ENCODER, _PIECES).network
    pieces = torch.randint(2000, 9000, (_TEXTS, _PIECES), generator=torch.Generator().manual_seed(0))
    layer, rows, runs = network.layers[0], network.embed(pieces.tolist()), network.runs([_PIECES] * _TEXTS)
    tasks = {}
    for name, kernel in (KERNELS | PEERS).items():
        try:
            (products,) = pack([layer], kernel, rows[:_PIECES], network.runs([_PIECES]))
        except ImportError:
            sys.exit("ONNX Runtime is missing: pip install -r benchmarks/requirements.txt")
        except (RuntimeError, AttributeError) as error:
            print(f"{name} does not run here: {error}", file=sys.stderr)
        else:
            tasks[name] = partial(layer, rows, runs, products)
    best = dict(zip(tasks, arithmetic._seconds(list(tasks.values()), _ROUNDS), strict=True))
    exact = tasks[PLAIN]()
    results = [
        (name, f"{best[PLAIN] / best[name]:.2f}", f"{(task() - exact).norm() / exact.norm():.1%}")
        for name, task in tasks.items()
    ]
    print(processor(), table(["kernel", "times as fast as float32", "error"], results), sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
