"""torchrun for `launch.py`, with each failed rank's exit status in a file in place of a page on the terminal."""

import logging
import os
import shutil
import socket
import sys
from contextlib import suppress
from pathlib import Path

from torchwsd.parallel.processes import collect_garbage_less, encode


def main(workers: str, folder: Path, caller: int) -> None:
    logging.disable()
    from torch.distributed import run
    from torch.distributed.elastic.multiprocessing.api import SignalException
    from torch.distributed.elastic.multiprocessing.errors import ChildFailedError

    # The processes meet in files and talk on loopback: torchrun's usual store would listen on every interface.
    os.environ["TORCH_DISABLE_SHARE_RDZV_TCP_STORE"] = "1"
    if loopback := next((name for _, name in socket.if_nameindex() if name in ("lo", "lo0")), None):
        os.environ["GLOO_SOCKET_IFNAME"] = loopback
    options = {
        "nnodes": 1,
        "nproc-per-node": workers,
        "max-restarts": 0,
        "local-addr": "127.0.0.1",
        "rdzv-backend": "c10d",
        "rdzv-conf": "store_type=file",
        "rdzv-endpoint": folder / "rendezvous",
        "log-dir": folder / "logs",
    }
    arguments = [*(f"--{name}={value}" for name, value in options.items()), "-m", "torchwsd.parallel.rank", str(folder)]
    try:
        run.run(run.parse_args(arguments))
    except ChildFailedError as error:
        with suppress(OSError):
            (folder / "exits").write_bytes(encode([[rank, each.exitcode] for rank, each in error.failures.items()]))
    except SignalException as error:
        sys.exit(128 + error.sigval)
    finally:
        if os.getppid() != caller:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    collect_garbage_less()
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
