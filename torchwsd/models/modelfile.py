"""Finding, writing and reading trained models."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torchwsd.errors import ModelError, ResourceError, UsageError
from torchwsd.inventory import load_inventory, restore_inventory
from torchwsd.inventory.specs import InventoryLike, identity_of, kind_of
from torchwsd.io import tensorfile
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.models.registry import describe_method, make_settings, stored_class
from torchwsd.plugins import importable_module, is_built_in
from torchwsd.version import __version__

if TYPE_CHECKING:
    from torchwsd.models import Model

DEFAULT_MODEL = "en-neural"
FALLBACK_MODEL = "en-tcrf"  # it needs no encoder
_RUNNING = {"device": "cpu", "arithmetic": "auto"}  # the settings that whoever loads a model chooses


def bundled_models() -> dict[str, Path]:
    """The models that ship with torchwsd: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "checkpoints" if (package / "checkpoints").is_dir() else package.parent / "checkpoints"
    return {path.stem: path for path in sorted(folder.glob("*.safetensors"))}


def find_model(name: PathLike) -> Path:
    bundled = bundled_models()
    if isinstance(name, str) and name in bundled:
        return bundled[name]
    path = Path(name).expanduser()
    if not path.is_file():
        raise ModelError(f"there is no model {name}; give a model file's path or one of: {', '.join(bundled)}")
    return path


def read_metadata(name: PathLike = DEFAULT_MODEL) -> dict[str, Any]:
    """What a model says about itself, without loading it."""
    return tensorfile.read_metadata(find_model(name), "model")


def describe(model: "Model", pipeline: Mapping[str, Any], training: Mapping[str, Any]) -> dict[str, Any]:
    """The metadata of a model that was just trained."""
    return {
        "torchwsd_version": __version__,
        **describe_method(type(model)),
        "settings": asdict(model.settings),
        "inventory": identity_of(model.inventory),
        "pipeline": dict(pipeline),
        "training": dict(training),
        "scores": {},
    }


def save_model(path: PathLike, model: "Model", metadata: Mapping[str, Any]) -> None:
    """The classes and the settings are taken from the model, whatever the metadata says of them."""
    header = {name: value for name, value in metadata.items() if name != "class"}
    header |= {**describe_method(type(model)), "settings": asdict(model.settings)}
    if not is_built_in(type(model.inventory)):
        header["inventory"] = identity_of(model.inventory)
    tensorfile.write(path, "model", model.export(), header)


def outside_modules(model: "Model") -> list[str]:
    """What another process must import before it can load this model's file."""
    return [importable_module(cls) for cls in (type(model), type(model.inventory)) if not is_built_in(cls)]


def load_model(
    name: PathLike | None,
    inventory: InventoryLike | None,
    device: str | None,
    arithmetic: str | None = None,
    encoding: str | None = None,
) -> tuple["Model", dict[str, Any]]:
    """The model and its metadata. `inventory` is a glossary, or the model's own dictionary or where that is now."""
    if name is None:
        return _load_default(inventory, device, arithmetic, encoding)
    path, asked = find_model(name), {"device": device, "arithmetic": arithmetic}
    tensors, metadata = tensorfile.read(path, "model")
    try:
        try:
            model_type = stored_class(metadata)
            # Where and how a model was trained says nothing about how it will run.
            running = {key: value for key, value in _RUNNING.items() if hasattr(model_type.settings_type, key)}
            settings = make_settings(model_type, metadata["settings"] | running)
        except UsageError as error:
            raise ModelError(f"{path} is from a newer version; upgrade {_maker(metadata)} ({error})") from error
        if chosen := {key: value for key, value in asked.items() if value and key in running}:
            settings = make_settings(model_type, metadata["settings"] | running | chosen)
        is_glossary = _is_glossary(inventory, metadata)
        if inventory is None or not is_glossary:
            dictionary = restore_inventory(metadata["inventory"], inventory, encoding)
        elif model_type.reads_glosses:
            dictionary = load_inventory(inventory, encoding=encoding)
            metadata |= {"inventory": identity_of(dictionary), "scores": {}}
        else:
            raise UsageError(
                f"{name} was trained with a {metadata['inventory'].get('kind')} inventory and cannot read a table's "
                f"glosses; use a neural model such as {DEFAULT_MODEL} for a glossary, or leave out --inventory"
            )
        model = model_type(dictionary, settings)
        model.restore(tensors)
        if is_glossary:  # the model has adapted its settings to it
            metadata["settings"] = asdict(model.settings)
    except (KeyError, RuntimeError) as error:
        if "class" in metadata:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:300]
            raise ModelError(
                f"{path} does not fit the class of {metadata['method']} as it is now ({cause}); "
                f"use the version of {_maker(metadata)} that trained it, or train it again"
            ) from error
        if isinstance(error, KeyError):
            raise ModelError(f"{path} is damaged: it lacks {error}; copy or train it again") from error
        raise
    if device and "device" not in running and not str(device).startswith("cpu"):
        notice(f"{metadata['method']} models run on the CPU, so the device {device} is not used")
    if arithmetic not in (None, "auto", "float32") and "arithmetic" not in running:
        notice(f"{metadata['method']} models have no encoder, so the arithmetic {arithmetic} is not used")
    return model.eval(), metadata


def _maker(metadata: Mapping[str, Any]) -> str:
    return metadata.get("class", {}).get("package", "torchwsd")


def _is_glossary(inventory: InventoryLike | None, metadata: Mapping[str, Any]) -> bool:
    """Whether this is a table that is to take the place of another kind of dictionary."""
    trained_with = metadata["inventory"].get("kind")
    return inventory not in (None, "") and kind_of(inventory) == "table" and trained_with != "table"


def _load_default(
    inventory: InventoryLike | None, device: str | None, arithmetic: str | None, encoding: str | None
) -> tuple["Model", dict[str, Any]]:
    """Whoever names no model has asked for no encoder and no accelerator, so the lack of one is not an error."""
    metadata = read_metadata(DEFAULT_MODEL)
    is_glossary = _is_glossary(inventory, metadata)
    # The dictionary first, so that what it lacks is not blamed on the encoder.
    if inventory is not None and is_glossary:
        inventory = load_inventory(inventory, encoding=encoding)
    else:
        restore_inventory(metadata["inventory"], inventory, encoding)
    if device and not _is_usable(device):
        notice(f"this machine's torch cannot use the device {device}, so the model runs on the CPU")
        device = None
    try:
        return load_model(DEFAULT_MODEL, inventory, device, arithmetic, encoding)
    except ResourceError as error:
        if is_glossary:
            raise ResourceError(f"a glossary needs the encoder of {DEFAULT_MODEL}: {error}") from error
        notice(f"using {FALLBACK_MODEL}, which is less accurate, since {DEFAULT_MODEL} lacks its encoder: {error}")
    return load_model(FALLBACK_MODEL, inventory, device, arithmetic, encoding)


def _is_usable(device: str) -> bool:
    import torch

    try:
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError):
        return False
    return True
