"""Finding, writing and reading trained models."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torchwsd.errors import ModelError, ResourceError, UsageError
from torchwsd.inventory import Inventory, load_inventory, parse_spec, restore_inventory
from torchwsd.io import tensorfile
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.version import __version__

if TYPE_CHECKING:
    from torchwsd.models import Model

DEFAULT_MODEL = "en-neural"
FALLBACK_MODEL = "en-tcrf"  # it needs no encoder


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
        "method": model.method,
        "settings": asdict(model.settings),
        "inventory": model.inventory.identity(),
        "pipeline": dict(pipeline),
        "training": dict(training),
        "scores": {},
    }


def save_model(path: PathLike, model: "Model", metadata: Mapping[str, Any]) -> None:
    tensorfile.write(path, "model", model.export(), {**metadata, "settings": asdict(model.settings)})


def load_model(name: PathLike | None, inventory: PathLike | None, device: str | None) -> tuple["Model", dict[str, Any]]:
    """The model and its metadata. `inventory` is a glossary, or says where the model's dictionary is now."""
    if name is None:
        return _load_default(inventory, device)
    from torchwsd.models import make_settings, model_class

    path = find_model(name)
    tensors, metadata = tensorfile.read(path, "model")
    try:
        method = metadata["method"]
        # Where a model was trained says nothing about where it will run.
        placed = {"device": device or "cpu"} if "device" in metadata["settings"] else {}
        try:
            settings = make_settings(method, {**metadata["settings"], **placed})
        except UsageError as error:
            raise ModelError(f"{path} is from a newer version; upgrade torchwsd ({error})") from error
        model_type = model_class(method)
        if _is_glossary(inventory, metadata):
            dictionary = _read_glossary(inventory, model_type, name)
            metadata |= {"inventory": dictionary.identity(), "scores": {}}
        else:
            dictionary = restore_inventory(metadata["inventory"], inventory)
        model = model_type(dictionary, settings)
        model.restore(tensors)
    except KeyError as error:
        raise ModelError(f"{path} is damaged: it lacks {error}; copy or train it again") from error
    if device and not placed and not str(device).startswith("cpu"):
        notice(f"{method} models run on the CPU, so the device {device} is not used")
    return model.eval(), metadata


def _is_glossary(inventory: PathLike | None, metadata: Mapping[str, Any]) -> bool:
    """Whether this is a table that is to take the place of another kind of dictionary."""
    return bool(inventory) and parse_spec(inventory or "")[0] == "table" != metadata["inventory"].get("kind")


def _read_glossary(inventory: Any, model_type: type["Model"], name: PathLike) -> Inventory:
    if not model_type.reads_glosses:
        raise UsageError(
            f"{name} cannot score new senses from their glosses; use a neural model such as {DEFAULT_MODEL} "
            "for a glossary, or leave out --inventory"
        )
    return load_inventory(inventory)


def _load_default(inventory: PathLike | None, device: str | None) -> tuple["Model", dict[str, Any]]:
    """Whoever names no model has asked for no encoder and no accelerator, so the lack of one is not an error."""
    metadata = read_metadata(DEFAULT_MODEL)
    is_glossary = _is_glossary(inventory, metadata)
    if not is_glossary:
        restore_inventory(metadata["inventory"], inventory)  # without its dictionary the fallback would fail too
    if device and not _is_usable(device):
        notice(f"this machine's torch cannot use the device {device}, so the model runs on the CPU")
        device = None
    try:
        return load_model(DEFAULT_MODEL, inventory, device)
    except ResourceError as error:
        if is_glossary:
            raise ResourceError(f"a glossary needs the encoder of {DEFAULT_MODEL}: {error}") from error
        notice(f"using {FALLBACK_MODEL}, which is less accurate, since {DEFAULT_MODEL} lacks its encoder: {error}")
    return load_model(FALLBACK_MODEL, inventory, device)


def _is_usable(device: str) -> bool:
    import torch

    try:
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError):
        return False
    return True
