"""Where the cache lives, and writing files so that a failure leaves the old one whole."""

import glob
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from torchwsd.errors import OutputError

PathLike = str | os.PathLike[str]


def cache_home() -> Path:
    """The folder for downloads, compiled dictionaries and analysed corpora. It may not exist yet."""
    if home := os.environ.get("TORCHWSD_HOME"):
        return Path(home).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "torchwsd"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write; it takes the place of `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}; free space or pick another path") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_unfinished(path: PathLike) -> None:
    """Delete what a process that was killed inside `replacing(path)` left behind."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        for temporary in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.partial"):
            temporary.unlink()
