"""What our processes need to work together: an environment, messages, and errors that are reported once."""

import atexit
import gc
import json
import os
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from torchwsd import errors

# Arguments of Popen for a child that the terminal's Ctrl-C does not reach. Each system ignores the other's.
OWN_SESSION: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
_PLAIN_ERRORS = {"KeyboardInterrupt": KeyboardInterrupt, "MemoryError": MemoryError, "OSError": OSError}


def child_environment(processes: int) -> dict[str, str]:
    """For one of so many children: our own import path, and a share of the cores unless the user has set one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return {
        "OMP_NUM_THREADS": str(max(1, cores // processes)),
        **os.environ,
        "PYTHONPATH": os.pathsep.join([*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]),
        "PYTHONSAFEPATH": "1",  # a file in the working folder must not stand in for a library
    }


def collect_garbage_less() -> None:
    """For a process that is wholly ours. Torch, spaCy and a corpus are millions of objects that stay alive."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def claim_stdout() -> int:
    """A descriptor of stdout for messages alone. Whatever a library prints goes to stderr from now on."""
    channel = os.dup(1)
    os.dup2(2, 1)
    return channel


def encode(message: Any) -> bytes:
    """One line of JSON that keeps every code point, so that offsets into a text stay true."""
    return json.dumps(message, ensure_ascii=False, separators=(",", ":")).encode("utf-8", "surrogatepass") + b"\n"


def decode(line: bytes) -> Any:
    return json.loads(line.decode("utf-8", "surrogatepass"))


def describe_error(error: BaseException) -> list[str]:
    """JSON from which `rebuild_error` makes the error again. One that nobody meant keeps its traceback."""
    for kind in type(error).__mro__:
        if kind in (*vars(errors).values(), *_PLAIN_ERRORS.values()):
            return [kind.__name__, str(error)]
    return ["RuntimeError", "in a worker process:\n" + "".join(traceback.format_exception(error))]


def rebuild_error(description: list[str]) -> BaseException:
    name, message = description
    return getattr(errors, name, _PLAIN_ERRORS.get(name, RuntimeError))(message)


def describe_exit(status: int) -> str:
    """How a process ended, to follow its name."""
    if status >= 0:
        return f"ended with status {status}"
    name = next((number.name for number in signal.Signals if number == -status), f"signal {-status}")
    return f"was killed by {name}" + (", perhaps for lack of memory" if name == "SIGKILL" else "")


def is_first_to_fail() -> bool:
    """Whether this process should print its error. Of those that one torchrun started, only the first does.

    It cannot be left to rank 0, which torchrun ends as soon as a faster rank has failed.
    """
    error_file = os.environ.get("TORCHELASTIC_ERROR_FILE")  # LOGS/attempt_N/RANK/error.json
    if not error_file or os.environ.get("LOCAL_WORLD_SIZE", "1") == "1":
        return True
    claim, rank = Path(error_file).parent.parent / "torchwsd-failed", os.environ.get("RANK", "0")
    try:
        with suppress(FileExistsError), claim.open("x") as file:
            file.write(rank)
        return claim.read_text() == rank
    except OSError:
        return True
