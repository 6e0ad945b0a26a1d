"""Which kernel to use. Processors' flags mislead, so each kernel is checked and timed once, and the cache remembers."""

import hashlib
import json
import math
import os
import platform
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import cache, partial
from itertools import takewhile
from pathlib import Path

import torch
from filelock import FileLock

from torchwsd.errors import OutputError, UsageError
from torchwsd.io.files import cache_home, replacing
from torchwsd.models.neural.kernels import KERNELS, PLAIN, Kernel, pack
from torchwsd.models.neural.transformer import Layer, Run

ARITHMETICS = ("auto", "float32", "bfloat16", "int8")
VARIABLE = "TORCHWSD_ARITHMETIC"
ROW_MULTIPLE = 16  # kernels are given multiples of this many rows, as oneDNN compiles code for each new shape

_VERSION = 2  # of the kernels and the probe
_NARROWEST = 256  # in a narrower network the products are not where the time goes
_LEAVE_FLOAT32 = 1.25  # how many times as fast a less exact arithmetic must be
_SWITCH = 1.1  # the same, between kernels of one arithmetic and from bfloat16 to int8
_HOPELESS = 3  # a kernel that takes this many times float32's time on one small product is not timed on a layer
_PROBE_NUMBERS = 256 * 384  # rows times width
_ROUNDS = 4
_LOCK_SECONDS = 60
# The thread's own clock ignores other processes, but on Windows it is too coarse.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time

# For each kernel that works: a layer's time as a share of plain float32's, and whether batches left results alone.
Findings = dict[str, tuple[float, bool]]
_known: dict[Path, Findings] = {}


def requested(arithmetic: str) -> str:
    """`arithmetic`, or what the environment asks for in place of "auto"."""
    name, value = "arithmetic", arithmetic
    if arithmetic == "auto":
        name, value = VARIABLE, os.environ.get(VARIABLE, "").strip().lower() or "auto"
    if value not in ARITHMETICS:
        raise UsageError(f"{name} cannot be {value!r}; choose from {', '.join(ARITHMETICS)}")
    return value


def choose_kernel(layer: Layer, arithmetic: str, training: bool = False) -> str:
    """The name of the kernel for layers like this one; a float32 kernel if none of that arithmetic works.

    In training, "auto" goes no lower than bfloat16.
    """
    if arithmetic in ("auto", "float32") and layer.linears()[0].in_features < _NARROWEST:
        return PLAIN
    if arithmetic != "auto":
        costs = {name: cost for name, (cost, _) in findings(layer, arithmetic).items()}
        return _fastest(costs) if costs else choose_kernel(layer, "float32")
    found = [findings(layer, each) for each in ARITHMETICS[1 : 3 if training else 4]]
    exact = {PLAIN: 1.0} | {name: cost for name, (cost, _) in found[0].items()}
    bar = min(exact.values()) / _LEAVE_FLOAT32
    rough = {name: cost for each in found[1:] for name, (cost, steady) in each.items() if steady and cost < bar}
    return _fastest(rough or exact)


def _fastest(costs: Mapping[str, float]) -> str:
    """The first that is nearly as fast as any."""
    return next(name for name, cost in costs.items() if cost <= _SWITCH * min(costs.values()))


def findings(layer: Layer, arithmetic: str) -> Findings:
    """What the probe found on this kind of machine for layers of this size."""
    key = [_VERSION, _machine(), layer.heads, list(layer.linears()[-1].weight.shape)]
    path = (
        cache_home() / "arithmetic" / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:16]}-{arithmetic}.json"
    )
    if path not in _known:
        found = _read(path)
        if found is None:
            with ExitStack() as held:
                # Workers start together, and must all come to one choice.
                with suppress(OSError):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    held.enter_context(FileLock(path.parent / "probe.lock", timeout=_LOCK_SECONDS))
                found = _read(path)
                if found is None:
                    found = _probe(layer, arithmetic)
                    with suppress(OutputError), replacing(path) as temporary:
                        temporary.write_text(json.dumps(found), encoding="utf-8")
        _known.setdefault(path, found)
    return _known[path]


def _read(path: Path) -> Findings | None:
    with suppress(OSError, ValueError, TypeError, AttributeError):
        stored = json.loads(path.read_bytes()).items()
        found = {name: (float(cost), bool(steady)) for name, (cost, steady) in stored}
        if all(name in KERNELS and 0 < cost < math.inf for name, (cost, _) in found.items()):
            return found
    return None


@cache
def _machine() -> list[str]:
    """All that decides which kernels are there and how fast they are. A cache may be shared by unlike machines."""
    described = [platform.node()]
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8", errors="replace") as lines:
        wanted = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU implementer", "CPU part")
        described = [line for line in takewhile(str.strip, lines) if line.startswith(wanted)] or described
    limits = [
        os.environ.get(name, "") for name in ("ONEDNN_MAX_CPU_ISA", "DNNL_MAX_CPU_ISA", "MKL_ENABLE_INSTRUCTIONS")
    ]
    backends = [torch.backends.cpu.get_cpu_capability(), torch.backends.quantized.engine]
    return [torch.__version__, platform.machine(), *backends, *limits, *described]


@torch.no_grad()
def _probe(layer: Layer, arithmetic: str) -> Findings:
    first = layer.linears()[0]
    texts = max(4, _PROBE_NUMBERS // max(first.in_features, _NARROWEST) // ROW_MULTIPLE)
    rows = torch.randn(
        texts * ROW_MULTIPLE, first.in_features, generator=torch.Generator().manual_seed(0), device="cpu"
    )
    one, runs = [Run(1, ROW_MULTIPLE, None)], [Run(texts, ROW_MULTIPLE, None)]
    sample, expected = rows[:ROW_MULTIPLE], layer(rows, runs)
    found: Findings = {}
    tasks = {PLAIN: partial(layer, rows, runs)}
    for name, kernel in KERNELS.items():
        if kernel.arithmetic != arithmetic or name == PLAIN:
            continue
        # This torch may lack the kernel, or take other arguments.
        with suppress(RuntimeError, AttributeError, TypeError):
            if not _survives_extremes(kernel, first.in_features):
                continue
            small = [each.make(first.weight, first.bias, sample, False) for each in (KERNELS[PLAIN], kernel)]
            plain, own = _seconds([partial(product, rows[:64]) for product in small], 3)
            if own > _HOPELESS * plain:
                found[name] = own / plain, False
                continue
            (products,) = pack([layer], kernel, sample, one)
            result = layer(rows, runs, products)
            if (result - expected).norm() < 0.2 * expected.norm():
                found[name] = 1.0, layer(sample, one, products).equal(result[:ROW_MULTIPLE])
                tasks[name] = partial(layer, rows, runs, products)
    seconds = dict(zip(tasks, _seconds(list(tasks.values()), _ROUNDS), strict=True)) if len(tasks) > 1 else {}
    timed = {n: (seconds[n] / seconds[PLAIN] if n in seconds else cost, steady) for n, (cost, steady) in found.items()}
    return {PLAIN: (1.0, True), **timed} if arithmetic == "float32" else timed


def _survives_extremes(kernel: Kernel, width: int) -> bool:
    """Whether the largest inputs times the largest weights come out right, which they do not if sums saturate."""
    weight = torch.ones(width, width)
    # Pairs of neighbours at their limit: both large, or either one twice as large.
    weight[::2] = (torch.arange(width) % 4 % 3 == 0).float()
    weight[::3] *= -1
    product = kernel.make(weight, torch.zeros(width), torch.zeros(1, width), True)
    results = (product(torch.ones(count, width)).float() for count in (ROW_MULTIPLE, 4 * ROW_MULTIPLE))
    return all(torch.allclose(result, weight.sum(1), rtol=0.02) for result in results)


def _seconds(tasks: list[Callable], rounds: int) -> list[float]:
    """Each one's best time. They take turns, so that a slow spell falls on all."""
    best = [math.inf] * len(tasks)
    for _ in range(rounds):
        for place, task in enumerate(tasks):
            start = _clock()
            task()
            best[place] = min(best[place], max(_clock() - start, 1e-7))
    return best
