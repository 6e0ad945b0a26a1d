"""What one training run is asked to do."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from torchwsd.corpus.dataset import Data, Dataset
from torchwsd.errors import OutputError, UsageError
from torchwsd.inventory import load_inventory, restore_inventory
from torchwsd.inventory.specs import InventoryLike, identity_of, kind_of, outside_class, parse_spec
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.models import Model, Settings, make_settings, model_class, register_method
from torchwsd.models.registry import describe_method, method_name, stored_class
from torchwsd.plugins import importable_module, is_built_in

_PLAIN_FIELDS = ("pipeline", "encoding", "resume", "save_every")


@dataclass
class TrainingConfig:
    """The arguments of `torchwsd.train`, checked."""

    method: type[Model]
    settings: Settings
    train: Dataset
    dev: Dataset | None = None
    output: PathLike | None = None
    inventory: InventoryLike = "wordnet"
    pipeline: str | None = None
    encoding: str | None = None
    resume: bool = False
    save_every: float = 120.0
    calibrate: bool = True  # whether the dev set decides the temperature

    def __post_init__(self) -> None:
        """Refuse now what would otherwise fail, or destroy the data, after the training."""
        kind_of(self.inventory)
        self.pipeline = self.pipeline and str(self.pipeline)
        try:
            json.dumps(asdict(self.settings))
        except TypeError as error:
            raise UsageError(f"settings are stored in the model as JSON: {error}") from error
        if self.output is not None:
            self._check_output(Path(self.output))
        elif self.resume:
            raise UsageError("resuming needs the output path, beside which the state was saved")

    @classmethod
    def of(cls, method: str | type[Model], train: Data, output: PathLike | None = None, **settings: Any) -> Self:
        """From the arguments of `torchwsd.train`, less those that say which processes train."""
        dev, keys, max_iter = (settings.pop(name, None) for name in ("dev", "keys", "max_iter"))
        options = {name: settings.pop(name) for name in ("inventory", *_PLAIN_FIELDS) if name in settings}
        model_type = model_class(method)
        if max_iter is not None and hasattr(make_settings(model_type, settings), "max_iter"):
            settings["max_iter"] = max_iter
        elif max_iter is not None:
            notice(f"{method_name(model_type)} is trained without iterations, so max_iter has no effect")
        training = Dataset(train, keys, options.get("encoding"))
        held_out = None if dev is None else Dataset(dev, None, options.get("encoding"))
        chosen = make_settings(model_type, settings)
        return cls(model_type, chosen, training, held_out, output, calibrate="temperature" not in settings, **options)

    def _check_output(self, output: Path) -> None:
        if output.is_dir():
            raise OutputError(f"{output} is a folder; name a file, such as {output / 'model.safetensors'}")
        inputs = [*self.train.files, *(self.dev.files if self.dev else ())]
        if isinstance(self.inventory, str | os.PathLike) and (dictionary := parse_spec(self.inventory)[1]):
            inputs.append(os.path.expanduser(dictionary))
        if output.exists() and any(os.path.exists(path) and output.samefile(path) for path in inputs):
            raise OutputError(f"{output} is part of the data; write the model to another file")
        folder = next(parent for parent in output.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise OutputError(f"cannot write {output}, since {folder} is not a writable folder; pick another path")

    def to_json(self) -> dict[str, Any]:
        """For worker processes, with the modules that they must import to have the outside classes."""
        # A kind that this program registered means nothing to another, so it travels as the dictionary itself.
        inventory = load_inventory(self.inventory) if outside_class(self.inventory) else self.inventory
        classes = [cls for cls in (self.method, outside_class(inventory)) if cls and not is_built_in(cls)]
        return {
            "modules": list(map(importable_module, classes)),
            **describe_method(self.method),
            "settings": asdict(self.settings),
            "train": self.train.to_json(),
            "dev": self.dev and self.dev.to_json(),
            "output": self.output and os.fspath(self.output),
            "inventory": os.fspath(inventory) if isinstance(inventory, str | os.PathLike) else identity_of(inventory),
            **{name: getattr(self, name) for name in ("calibrate", *_PLAIN_FIELDS)},
        }

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        for module in values["modules"]:
            import_module(module)
        method, inventory = stored_class(values), values["inventory"]
        if not is_built_in(method):
            register_method(method, values["method"])  # the caller's name for it, which importing may not give it
        return cls(
            method,
            make_settings(method, values["settings"]),
            Dataset.from_json(values["train"]),
            values["dev"] and Dataset.from_json(values["dev"]),
            values["output"],
            inventory if isinstance(inventory, str) else restore_inventory(inventory),
            calibrate=values["calibrate"],
            **{name: values[name] for name in _PLAIN_FIELDS},
        )
