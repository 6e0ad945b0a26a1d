"""One tagging process of `pool.py`: a line of JSON in, a line out."""

import os
import sys
from contextlib import suppress
from functools import cache

import torchwsd
from torchwsd.parallel.processes import claim_stdout, collect_garbage_less, decode, describe_error, encode


def main(model: str, device: str) -> None:
    tagger = cache(lambda: torchwsd.load(model, device=device))
    with suppress(BrokenPipeError), os.fdopen(claim_stdout(), "wb") as channel:
        for line in sys.stdin.buffer:
            try:
                reply = encode({"result": tagger()._answer(*decode(line))})
            except Exception as error:
                reply = encode({"error": describe_error(error)})
            channel.write(reply)
            channel.flush()
    # A living caller kills its workers, so this one has died without removing its temporary folder.
    with suppress(OSError):
        os.remove(model)
        os.rmdir(os.path.dirname(model))


if __name__ == "__main__":
    collect_garbage_less()
    main(*sys.argv[1:])
