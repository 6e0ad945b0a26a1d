"""The tensors of a neural model's file, whose names begin with the part that they belong to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.features.hashing import hash_texts
from torchwsd.inventory import Inventory
from torchwsd.inventory.table import Table
from torchwsd.io import tensorfile
from torchwsd.models.modelfile import find_model
from torchwsd.models.neural.quantize import quantize
from torchwsd.models.neural.senses import find_rows

_INHERITED = ("encoder", "window", "dimensions", "edge_rank")


def part_of(tensors: Mapping[str, Tensor], part: str, separator: str = "/") -> dict[str, Tensor]:
    prefix = part + separator
    return {name.removeprefix(prefix): tensor for name, tensor in tensors.items() if name.startswith(prefix)}


def flattened(parts: Mapping[str, Mapping[str, Tensor]]) -> dict[str, Tensor]:
    return {f"{part}/{name}": tensor for part, named in parts.items() for name, tensor in named.items()}


def read_start(name: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    """The tensors of a model to go on from, and the settings that come with them: its encoder and its sizes."""
    tensors, metadata = tensorfile.read(find_model(name), "model")
    if metadata.get("class", {}).get("base", metadata["method"]) != "neural":
        raise UsageError(f"start must be a neural model, and {name} is a {metadata['method']}")
    return tensors, {setting: metadata["settings"][setting] for setting in _INHERITED}


def blended(trained: Mapping[str, Tensor], start: Mapping[str, Tensor], share: float) -> dict[str, Tensor]:
    """The trained tensors, moved that share of the way back to those of the model that training started from.

    Concepts that the start lacks, and the choice among readings, stay as trained.
    """

    def whole(tensors: Mapping[str, Tensor], prefix: str) -> Tensor:
        return tensors[f"{prefix}codes"] * tensors[f"{prefix}scales"]

    tensors = dict(trained)
    for name, tensor in trained.items():
        if name.startswith("head/") or name == "senses/projection":
            tensors[name] = tensor.cpu().float().lerp(start[name].float(), share).to(tensor.dtype)
        elif name.endswith(".up"):  # the start's columns come first
            old_rank = start[name].shape[1] if name in start else 0
            tensors[name] = torch.cat([tensor[:, :old_rank], tensor[:, old_rank:] * (1 - share)], 1)
        elif name.endswith("codes"):
            prefix = name.removesuffix("codes")
            new = whole(trained, prefix).cpu()
            old = whole(start, prefix) if name in start else torch.zeros_like(new)
            if prefix == "senses/":
                rows = torch.from_numpy(find_rows(start["senses/keys"].numpy(), trained["senses/keys"].cpu().numpy()))
                old = old[rows].where(rows[:, None] >= 0, new)
            tensors[name], tensors[f"{prefix}scales"] = quantize(new.lerp(old, share))
    return tensors


def is_glossary(inventory: Inventory, tensors: Mapping[str, Tensor]) -> bool:
    """Whether this is a user's table, and the model's networks were not trained on it. Such a table only grows."""
    if not isinstance(inventory, Table) or inventory.kind == "corpus":
        return False
    concepts = hash_texts(map(inventory.synset, range(len(inventory))))
    return "glossary/digest" in tensors or not np.isin(tensors["senses/keys"].numpy(), concepts).all()
