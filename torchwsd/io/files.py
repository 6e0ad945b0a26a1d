"""Where the cache lives, and writing files so that a failure leaves the old one whole."""

import errno
import glob
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from torchwsd.errors import OutputError

PathLike = str | os.PathLike[str]

_MENDS = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "free space or pick another path"),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), "pick a place where you may write"),
    errno.EFBIG: "raise the limit on a file's size, or write less",
    errno.ENAMETOOLONG: "pick a shorter name",
}


def cache_home() -> Path:
    """The folder for downloads, compiled dictionaries and analysed corpora. It may not exist yet."""
    if home := os.environ.get("TORCHWSD_HOME"):
        return Path(home).expanduser()
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "torchwsd"
    # Earlier releases used this folder on every system.
    if os.environ.get("XDG_CACHE_HOME") or folder.is_dir():
        return folder
    from platformdirs import user_cache_path

    return user_cache_path("torchwsd", appauthor=False)


def write_error(path: PathLike, error: OSError) -> OutputError:
    """The error for a failed write, with the cause and the mend that fit it."""
    cause = error.strerror or str(error)
    if error.errno in (errno.ENOTDIR, errno.EEXIST):
        files = (parent for parent in Path(path).parents if os.path.exists(parent) and not os.path.isdir(parent))
        cause = next((f"{file} is a file, not a folder" for file in files), cause)
    return OutputError(f"cannot write {path}: {cause}; {_MENDS.get(error.errno or 0, 'pick another path')}")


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
        with suppress(OSError):
            shutil.copymode(target, temporary)  # a private file stays private
        temporary.replace(target)
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_unfinished(path: PathLike) -> None:
    """Delete what a process that was killed inside `replacing(path)` left behind."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        for temporary in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.partial"):
            temporary.unlink()
