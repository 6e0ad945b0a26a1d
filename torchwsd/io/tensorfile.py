"""Safetensors files with a JSON header of our own: the container of models and of training states."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from safetensors import SafetensorError, safe_open

from torchwsd.errors import ModelError
from torchwsd.io.files import PathLike, replacing

if TYPE_CHECKING:
    from torch import Tensor

_HEADER = "torchwsd"
FORMAT_VERSIONS = {"model": 2, "training state": 1}
# From format 2 on. A method and its settings are checked by name instead, which tells damage from a newer release.
_SEALED = ("kind", "inventory", "pipeline", "layout")
_MENDS = {"model": "copy or train it again", "training state": "delete it and train from the start"}


def write(path: PathLike, kind: str, tensors: Mapping[str, "Tensor"], metadata: Mapping[str, Any]) -> None:
    from safetensors.torch import save

    # Copies, because safetensors refuses tensors that share memory.
    copies = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    header = {**metadata, "kind": kind, "format_version": FORMAT_VERSIONS[kind], "checksum": _checksum(copies)}
    if FORMAT_VERSIONS[kind] > 1:
        header["layout"] = _layout(copies)
        header["header_checksum"] = _header_checksum(json.loads(json.dumps(header)))
    with replacing(path) as temporary:
        temporary.write_bytes(save(copies, {_HEADER: json.dumps(header)}))


def read_metadata(path: PathLike, kind: str) -> dict[str, Any]:
    """The header alone, which needs no torch."""
    try:
        with safe_open(Path(path), "numpy") as file:
            metadata = json.loads((file.metadata() or {}).get(_HEADER, "null"))
    except OSError as error:
        raise ModelError(f"cannot read the {kind} {path}: {error.strerror or error}; check the path") from error
    except (SafetensorError, ValueError, RecursionError) as error:
        raise ModelError(f"{path} is truncated, damaged or no {kind} file; {_MENDS[kind]}") from error
    if not isinstance(metadata, dict) or metadata.get("kind") != kind:
        raise ModelError(f"{path} is not a torchwsd {kind}; give a {kind} that `torchwsd train` wrote")
    if metadata.get("format_version") not in range(1, FORMAT_VERSIONS[kind] + 1):
        version = metadata.get("format_version")
        raise ModelError(f"{path} has format version {version}, which a newer torchwsd wrote; upgrade torchwsd")
    is_sealed = metadata["format_version"] > 1 or "header_checksum" in metadata
    if is_sealed and metadata.get("header_checksum") != _header_checksum(metadata):
        raise ModelError(f"{path} was edited or damaged: its header does not match its checksum; {_MENDS[kind]}")
    return metadata


def read(path: PathLike, kind: str) -> tuple[dict[str, "Tensor"], dict[str, Any]]:
    from safetensors.torch import load_file

    metadata = read_metadata(path, kind)
    # Copies, so that the file can be replaced or overwritten while the model is in use.
    tensors = {name: tensor.clone() for name, tensor in load_file(Path(path)).items()}
    if _checksum(tensors) != metadata.get("checksum") or metadata.get("layout") not in (None, _layout(tensors)):
        raise ModelError(f"{path} is damaged: its contents do not match their checksum; {_MENDS[kind]}")
    return tensors, metadata


def _header_checksum(header: Mapping[str, Any]) -> int:
    return zlib.crc32(json.dumps([header.get(name) for name in _SEALED], sort_keys=True).encode())


def _layout(tensors: Mapping[str, "Tensor"]) -> int:
    """A checksum of the tensors' names, types and shapes."""
    return zlib.crc32(json.dumps(sorted((name, str(t.dtype), list(t.shape)) for name, t in tensors.items())).encode())


def _checksum(tensors: Mapping[str, "Tensor"]) -> int:
    import torch

    checksum = 0
    for _, tensor in sorted(tensors.items()):
        if tensor.numel():
            checksum = zlib.crc32(tensor.reshape(-1).view(torch.uint8).numpy().data, checksum)
    return checksum
