"""Timing work in processes of its own, so that each has its own peak memory. Contestants take turns."""

import logging
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import takewhile
from statistics import median
from typing import Any, NamedTuple

from torchwsd.errors import TorchWSDError
from torchwsd.parallel.processes import child_environment, claim_stdout, decode, encode

# What a contestant's set-up function returns: the pieces of work that can be timed, by name.
Tasks = Mapping[str, Callable[[], Any]]

_ON_CPU_TIME = "TORCHWSD_BENCHMARK_CPU_TIME"
_RSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # the process's peak so far; of several processes, the highest
    value: Any = None


def processor() -> str:
    """Its name. Virtual machines give several generations one name, so the family and the extensions follow it."""
    if sys.platform == "darwin":
        return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
    with open("/proc/cpuinfo", encoding="utf-8") as lines:
        facts = {
            key.strip(): value.strip() for key, _, value in (x.partition(":") for x in takewhile(str.strip, lines))
        }
    flags = facts.get("flags", facts.get("Features", "")).split()
    wanted = ("avx2", "avx_vnni", "avx512f", "avx512_vnni", "avx512_bf16", "amx_int8", "asimddp", "i8mm", "bf16")
    details = [f"{key} {facts[key]}" for key in ("cpu family", "model", "CPU part") if key in facts]
    details += [flag for flag in wanted if flag in flags]
    return f"{facts.get('model name', platform.machine())} ({', '.join(details)})"


def use_cpu_time() -> None:
    os.environ[_ON_CPU_TIME] = "1"


def clock() -> float:
    return time.process_time() if _ON_CPU_TIME in os.environ else time.perf_counter()


def medians(repeats: int, *contestants: Callable[[], Timing]) -> list[Timing]:
    """Each one's median time, highest memory and last value. They alternate, so a slow spell falls on all."""
    rounds = [[contestant() for contestant in contestants] for _ in range(repeats)]
    return [
        Timing(median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[-1].value)
        for runs in zip(*rounds, strict=True)
    ]


def _environment(threads: int) -> dict[str, str]:
    loopback = "lo0" if sys.platform == "darwin" else "lo"
    limits = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    return {**child_environment(1), **limits, "GLOO_SOCKET_IFNAME": loopback}


def command(*arguments: object) -> Callable[[], Timing]:
    """A whole Python process on one thread, from start to exit. The value is what it wrote to stderr."""

    def run() -> Timing:
        start, words = time.perf_counter(), [sys.executable, *map(str, arguments)]
        with subprocess.Popen(words, env=_environment(1), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            assert process.stderr
            messages = process.stderr.read().decode(errors="replace")
            _, status, usage = os.wait4(process.pid, 0)
        seconds = usage.ru_utime + usage.ru_stime if _ON_CPU_TIME in os.environ else time.perf_counter() - start
        if status:
            raise TorchWSDError(f"{' '.join(words)} failed: {messages.strip()}")
        return Timing(seconds, usage.ru_maxrss / _RSS_PER_MEGABYTE, messages)

    return run


@contextmanager
def contestant(
    set_up: str, *arguments: Any, processes: int = 1, threads: int = 1
) -> Iterator[Callable[[str], Callable[[], Timing]]]:
    """Call "module.function" in new processes. Yields a function from a task's name to a run of that task."""
    launcher = ["torch.distributed.run", f"--nproc-per-node={processes}", "--local-addr=127.0.0.1"]
    launcher += ["--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0", "-m"]
    words = [sys.executable, "-m", *(launcher if processes > 1 else ()), __name__, set_up, encode(arguments).decode()]
    with subprocess.Popen(words, env=_environment(threads), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def run(task: str) -> Timing:
            assert process.stdin and process.stdout
            if process.poll() is None:
                os.write(process.stdin.fileno(), encode(task))
            if not (reply := process.stdout.readline()):
                raise TorchWSDError(f"{set_up} failed; its message is above")
            return Timing(*decode(reply))

        yield lambda task: lambda: run(task)


def _serve(set_up: str, arguments: Sequence[Any]) -> None:
    channel = claim_stdout()
    logging.getLogger("torchwsd").setLevel(logging.ERROR)
    module, function = set_up.split(".")
    tasks = getattr(import_module(f"benchmarks.{module}"), function)(*arguments)
    is_first, exchange = os.environ.get("RANK", "0") == "0", lambda value: [value]
    if "RANK" in os.environ:
        exchange = import_module("torchwsd.parallel.world").World().exchange
    while request := exchange(sys.stdin.readline() if is_first else "")[0]:
        start = clock()
        value = tasks[decode(request.encode())]()
        figures = exchange([clock() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MEGABYTE])
        if is_first:
            os.write(channel, encode([*map(max, zip(*figures, strict=True)), value]))


if __name__ == "__main__":
    _serve(sys.argv[1], decode(sys.argv[2].encode()))
