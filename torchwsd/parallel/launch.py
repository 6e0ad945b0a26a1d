"""Training on several local processes, by running torchrun for the caller."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from torchwsd.errors import TrainingError
from torchwsd.io.progress import logger, notice
from torchwsd.parallel.processes import OWN_SESSION, child_environment, decode, describe_exit, encode, rebuild_error
from torchwsd.parallel.world import LOST_PROCESS


@contextmanager
def launched(workers: int, function: Callable[[Any, Path], None], argument: Any, resumable: bool) -> Iterator[Path]:
    """Call `function(argument, folder)` on processes that form a world, then yield that temporary folder.

    Args:
        function: one at the top level of a module.
        argument: a JSON value.
        resumable: whether a failed run leaves a state to go on from, for the message.
    """
    with TemporaryDirectory(prefix="torchwsd-") as name:
        folder = Path(name)
        call = {"function": f"{function.__module__}:{function.__qualname__}", "argument": argument}
        (folder / "call").write_bytes(encode({**call, "log_level": logger.getEffectiveLevel()}))
        del call, argument
        status = _run_launcher(workers, folder)
        if not (folder / "done").exists():
            raise _cause(folder, status, resumable)
        yield folder


def _run_launcher(workers: int, folder: Path) -> int:
    """Pass on the workers' notices until they end. Closing their stdin, as our death does too, makes them save."""
    command = [sys.executable, "-m", "torchwsd.parallel.torchrun", str(workers), str(folder), str(os.getpid())]
    # In a session of its own, because on Ctrl-C torchrun would allow the workers only 30 seconds.
    launcher = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=child_environment(workers), **OWN_SESSION
    )
    assert launcher.stdin and launcher.stdout
    with launcher.stdout:
        try:
            _relay(launcher.stdout)
        except KeyboardInterrupt:
            launcher.stdin.close()
            _relay(launcher.stdout)
            launcher.wait()
            raise
        finally:
            launcher.stdin.close()
    return launcher.wait()


def _relay(lines: Iterable[bytes]) -> None:
    for line in lines:
        notice(decode(line))


def _cause(folder: Path, launcher_status: int, resumable: bool) -> BaseException:
    """The one error to show. When a process fails, the others fail too, but only for having lost it."""
    for path in sorted(folder.glob("error-*")):
        if (description := decode(path.read_bytes()))[1] != LOST_PROCESS:
            return rebuild_error(description)
    exits = decode((folder / "exits").read_bytes()) if (folder / "exits").exists() else []
    # torchrun itself ends the survivors with SIGTERM.
    exits.sort(key=lambda item: (item[1] > 0, item[1] == -signal.SIGTERM))
    who, status = (f"training process {exits[0][0]}", exits[0][1]) if exits else ("torchrun", launcher_status)
    mend = "run again with --resume to go on" if resumable else "run again, with an output path to be able to resume"
    return TrainingError(f"{who} {describe_exit(status)}; {mend}")
