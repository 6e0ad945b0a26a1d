"""The worker's end of `pool.py`: a line of JSON in, a line out."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from torchwsd.parallel.processes import claim_stdout, decode, describe_error, encode


def serve(handle: Callable[[Any], Any], shared_file: str) -> None:
    """Reply to each request on stdin with what `handle` returns or raises, until stdin ends."""
    with suppress(BrokenPipeError), os.fdopen(claim_stdout(), "wb") as channel:
        for line in sys.stdin.buffer:
            try:
                reply = encode({"result": handle(decode(line))})
            except Exception as error:
                reply = encode({"error": describe_error(error)})
            channel.write(reply)
            channel.flush()
    # A living caller kills its workers, so this one has died without removing its temporary folder.
    with suppress(OSError):
        os.remove(shared_file)
        os.rmdir(os.path.dirname(shared_file))
