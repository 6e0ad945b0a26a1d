"""Training on several local processes, by running torchrun for the caller."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from torchwsd.corpus import Sentence
from torchwsd.corpus.packing import pack
from torchwsd.errors import TrainingError, UsageError
from torchwsd.io.files import PathLike
from torchwsd.io.progress import logger, notice
from torchwsd.parallel.processes import child_environment, decode, describe_exit, encode, rebuild_error
from torchwsd.parallel.world import LOST_PROCESS


@contextmanager
def trained_by_workers(workers: int, arguments: Mapping[str, Any]) -> Iterator[Path]:
    """Make the call `torchwsd.train(**arguments)` under torchrun, and yield the model's file."""
    with TemporaryDirectory(prefix="torchwsd-") as name:
        folder = Path(name)
        call = {
            **arguments,
            "train": _as_json(arguments["train"]),
            "dev": None if arguments["dev"] is None else _as_json(arguments["dev"]),
            "keys": None if arguments["keys"] is None else _as_json([arguments["keys"]])[0],
            "output": None if arguments["output"] is None else os.fspath(arguments["output"]),
        }
        (folder / "job").write_bytes(encode({"call": call, "log_level": logger.getEffectiveLevel()}))
        del call
        status = _run_launcher(workers, folder)
        if not (folder / "done").exists():
            raise _cause(folder, status, resumable=arguments["output"] is not None)
        yield Path(arguments["output"] or folder / "model").absolute()


def _as_json(items: Iterable[PathLike | Sentence]) -> list[Any]:
    listed = [pack(item) if isinstance(item, Sentence) else os.fspath(item) for item in items]
    for path in filter(os.path.exists, (item for item in listed if isinstance(item, str))):
        if path.startswith(("/dev/fd/", "/dev/stdin")) or not (os.path.isfile(path) or os.path.isdir(path)):
            raise UsageError(f"{path} is a stream, and every worker reads the data itself; save it as a file")
    return listed


def _run_launcher(workers: int, folder: Path) -> int:
    """Pass on the workers' notices until they end. Closing their stdin, as our death does too, makes them save."""
    command = [sys.executable, "-m", "torchwsd.parallel.torchrun", str(workers), str(folder), str(os.getpid())]
    # In a session of its own, because on Ctrl-C torchrun would allow the workers only 30 seconds.
    launcher = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=child_environment(workers), start_new_session=True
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
