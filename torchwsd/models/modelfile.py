"""Finding, writing and reading trained models."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torchwsd.errors import ModelError, UsageError
from torchwsd.inventory import restore_inventory
from torchwsd.io import tensorfile
from torchwsd.io.files import PathLike
from torchwsd.version import __version__

if TYPE_CHECKING:
    from torchwsd.models import Model

DEFAULT_MODEL = "en-tcrf"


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


def load_model(name: PathLike, inventory: str | None, device: str | None) -> tuple["Model", dict[str, Any]]:
    """The model and its metadata. `inventory` says where its dictionary is now."""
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
        model = model_class(method)(restore_inventory(metadata["inventory"], inventory), settings)
        model.restore(tensors)
    except KeyError as error:
        raise ModelError(f"{path} is damaged: it lacks {error}; copy or train it again") from error
    return model.eval(), metadata
