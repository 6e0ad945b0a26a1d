"""A model as plain values, for pickles and deep copies: its class, its settings and what `export` gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from safetensors.torch import load, save

from torchwsd.errors import ModelError
from torchwsd.inventory import Inventory
from torchwsd.io import tensorfile
from torchwsd.models import Model
from torchwsd.models.modelfile import bundled_models, read_metadata
from torchwsd.tagging.scoring import use_one_thread_after_fork


class PackedModel(NamedTuple):
    """Tensors that still equal those of a bundled model are only named, since every installation has them."""

    model_type: type[Model]
    inventory: Inventory
    settings: Any
    tensors: bytes
    checksum: Any  # of the bundled model
    unchanged: tuple[str, ...]

    def unpack(self) -> Model:
        use_one_thread_after_fork()
        bundled = _bundled_tensors(self.checksum) if self.unchanged else {}
        if self.unchanged and not bundled:
            raise ModelError("the tagger was pickled with another version's bundled model; install that torchwsd here")
        model = self.model_type(self.inventory, self.settings)
        model.restore({**{name: bundled[name] for name in self.unchanged}, **load(self.tensors)})
        return model.eval()


def pack_model(model: Model, metadata: Mapping[str, Any]) -> PackedModel:
    bundled = _bundled_tensors(checksum := metadata.get("checksum"))
    tensors = {name: tensor.detach().cpu() for name, tensor in model.export().items()}
    unchanged = tuple(name for name, tensor in tensors.items() if name in bundled and _same(tensor, bundled[name]))
    own = {name: tensor.contiguous().clone() for name, tensor in tensors.items() if name not in unchanged}
    return PackedModel(type(model), model.inventory, model.settings, save(own), checksum, unchanged)


def _bundled_tensors(checksum: Any) -> dict[str, torch.Tensor]:
    for path in bundled_models().values() if checksum is not None else ():
        if read_metadata(path).get("checksum") == checksum:
            return tensorfile.read(path, "model")[0]
    return {}


def _same(one: torch.Tensor, other: torch.Tensor) -> bool:
    return one.dtype == other.dtype and torch.equal(one, other)
