"""The tensors of a neural model's file, whose names begin with the part that they belong to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.features.hashing import hash_texts
from torchwsd.inventory import Inventory
from torchwsd.inventory.table import Table
from torchwsd.io import tensorfile
from torchwsd.models.modelfile import find_model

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


def is_glossary(inventory: Inventory, tensors: Mapping[str, Tensor]) -> bool:
    """Whether this is a user's table, and the model's networks were not trained on it. Such a table only grows."""
    if not isinstance(inventory, Table) or inventory.kind == "corpus":
        return False
    concepts = hash_texts(map(inventory.synset, range(len(inventory))))
    return "glossary/digest" in tensors or not np.isin(tensors["senses/keys"].numpy(), concepts).all()
