"""The Hugging Face Hub: a user's cached models, and a download that resumes."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path

from torchwsd.io.progress import notice, progress
from torchwsd.resources.archives import Archive, is_set, sha256_of

WEIGHTS = "model.safetensors"
_ENDPOINT = "https://huggingface.co"
_TIMEOUT = 10  # seconds of silence
_ATTEMPTS = 5


class _Unanswered(Exception):
    """The network failed, and not the disk."""


def snapshots(name: str) -> list[Path]:
    """The cached revisions of a model, newest first. The hub's own library is too slow to import for this."""
    get = os.environ.get
    home = get("HF_HOME") or Path(get("XDG_CACHE_HOME") or "~/.cache", "huggingface")
    caches = [
        get("HF_HUB_CACHE") or get("HUGGINGFACE_HUB_CACHE") or Path(home, "hub"),
        get("SENTENCE_TRANSFORMERS_HOME"),
    ]
    folders = [Path(cache, f"models--{name.replace('/', '--')}").expanduser() for cache in caches if cache]
    configs = (config for folder in folders for config in folder.glob("snapshots/*/config.json"))
    return sorted((config.parent for config in configs), key=os.path.getmtime, reverse=True)


def download(name: str, archive: Archive, weights_sha256: str, kept: Path) -> Path | None:
    """A folder inside `kept` with the model's files, or None if the hub does not give the expected ones."""
    if is_set("HF_HUB_OFFLINE") or is_set("TRANSFORMERS_OFFLINE"):
        return None
    endpoint = (os.environ.get("HF_ENDPOINT") or _ENDPOINT).rstrip("/")
    folder = kept / "hub"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        # The weights come last, so that a hub that is out of reach shows on a small file.
        for file in sorted(archive.required, key=lambda file: file == WEIGHTS):
            if file == WEIGHTS:
                notice(f"downloading {archive.name} ({archive.megabytes} MB, once) from the Hugging Face Hub")
            if not (folder / file).is_file():
                _resume(f"{endpoint}/{name}/resolve/main/{file}", folder / file, 2_000_000 * archive.megabytes)
        if sha256_of(folder / WEIGHTS) == weights_sha256 and all(map(_is_json, folder.glob("*.json"))):
            return folder
        for path in folder.iterdir():
            path.unlink()
        cause = "its files are not the expected ones"
    except _Unanswered as error:
        cause = str(error)
    notice(f"the Hugging Face Hub did not give {archive.name}: {cause}")
    return None


def _is_json(path: Path) -> bool:
    try:
        return isinstance(json.loads(path.read_bytes()), dict)
    except ValueError:
        return False


def _resume(url: str, path: Path, most: int) -> None:
    """Download through `NAME.partial`, from where that ends, and try again while each attempt gains something."""
    partial = path.with_name(f"{path.name}.partial")
    partial.touch()
    for attempts_left in reversed(range(_ATTEMPTS)):
        had = partial.stat().st_size
        try:
            _append(url, partial, most)
            break
        except _Unanswered:
            if not attempts_left or partial.stat().st_size == had:
                raise
    partial.replace(path)


def _append(url: str, partial: Path, most: int) -> None:
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    size = partial.stat().st_size
    with _network():
        try:
            response = urlopen(Request(url, headers={"Range": f"bytes={size}-"} if size else {}), timeout=_TIMEOUT)
        except HTTPError as error:
            if size and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:  # nothing is left
                return
            raise
    size = size if response.status == HTTPStatus.PARTIAL_CONTENT else 0
    total = None if response.length is None else size + response.length
    bar = progress(None, partial.stem, total=total, initial=size, unit="B", unit_scale=True)
    with response, bar, partial.open("ab" if size else "wb") as file:
        while size <= most:
            with _network():
                block = response.read1(1 << 20)
            if not block:
                break
            size += file.write(block)
            bar.update(len(block))
    if total is not None and size < min(total, most):
        raise _Unanswered("the connection broke off")


@contextmanager
def _network() -> Iterator[None]:
    from http.client import HTTPException

    try:
        yield
    except (OSError, ValueError, HTTPException) as error:
        raise _Unanswered(getattr(error, "reason", None) or error) from error
