"""One process of `launch.py`."""

import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from torchwsd.errors import OutputError
from torchwsd.io.files import replacing
from torchwsd.io.progress import logger
from torchwsd.parallel.processes import claim_stdout, collect_garbage_less, decode, describe_error, encode
from torchwsd.plugins import resolve


class _ToCaller(logging.Handler):
    def __init__(self, channel: int) -> None:
        super().__init__()
        self.channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            os.write(self.channel, encode(record.getMessage()))


def _stop_with_caller() -> None:
    os.read(0, 1)  # returns when the caller closes the pipe or dies
    signal.raise_signal(signal.SIGTERM)  # on Windows, os.kill would end the process without calling its handler


def _call(folder: Path, rank: int) -> None:
    from torchwsd.parallel.world import join

    call = decode((folder / "call").read_bytes())
    logger.setLevel(call["log_level"])
    function = resolve(call["function"])
    join(f"file://{folder / 'store'}")
    function(call["argument"], folder)
    if rank == 0:
        (folder / "done").touch()


def main(folder: Path) -> int:
    logger.addHandler(_ToCaller(claim_stdout()))
    logger.propagate = False
    threading.Thread(target=_stop_with_caller, daemon=True).start()
    rank = int(os.environ["RANK"])
    try:
        _call(folder, rank)
    except BaseException as error:
        if folder.exists():  # not if the caller has stopped waiting
            with suppress(OutputError), replacing(folder / f"error-{rank}") as temporary:
                temporary.write_bytes(encode(describe_error(error)))
        return 1
    return 0


if __name__ == "__main__":
    collect_garbage_less()
    sys.exit(main(Path(sys.argv[1])))
