"""Where results go."""

import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from torchwsd.errors import OutputError
from torchwsd.io.escaping import escaped
from torchwsd.io.files import replacing, write_error


@contextmanager
def opened_output(path: str | None, for_people: bool = False) -> Iterator[TextIO]:
    """A file that appears only if the block succeeds, or stdout. All is UTF-8 but what people read on stdout."""
    if path is None or path == "-":
        if not for_people and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
        yield sys.stdout
    elif os.path.isdir(path) or not os.path.basename(path):
        raise OutputError(f"cannot write {path!r}: it is a folder; name a file")
    elif path.startswith(("/dev/std", "/dev/fd/")) or (os.path.exists(path) and not os.path.isfile(path)):
        try:
            with _open(path, "a") as out:  # a device or a pipe must not be renamed over
                yield out
        except BrokenPipeError:
            raise
        except OSError as error:
            raise write_error(path, error) from error
    else:
        with replacing(path) as temporary, _open(str(temporary), "w") as out:
            yield out


def _open(path: str, mode: str) -> Any:
    return open(path, mode, encoding="utf-8", errors="backslashreplace", newline="\n")


def print_json(value: Any) -> None:
    with opened_output(None) as out:
        print(escaped(json.dumps(value, ensure_ascii=False, indent=2)), file=out)
