"""The file from which a stopped training goes on."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from torchwsd.errors import ModelError, OutputError
from torchwsd.io import tensorfile
from torchwsd.io.files import PathLike, remove_unfinished
from torchwsd.io.progress import notice
from torchwsd.parallel.world import World


class StateFile:
    """`OUTPUT.state`. The first process alone writes and reads it, and any number of processes can resume from it.

    Args:
        interval: seconds between saves.
        resume: whether a state that is there already belongs to this run. If not, it is moved aside, never replaced.

    Attributes:
        identity: what must not change between stopping and resuming.
    """

    def __init__(self, output: PathLike, world: World, interval: float, resume: bool) -> None:
        self.path, self.world, self.interval = Path(f"{output}.state"), world, interval
        self.identity: Mapping[str, Any] = {}
        self._saved_at = time.monotonic()
        self._earlier_run = world.rank == 0 and not resume and self.path.exists()
        if self._earlier_run:
            notice(
                f"{self.path} holds a stopped run, which --resume would continue; "
                f"this run starts anew and will keep that file as {self._aside.name}"
            )
        if world.rank == 0:
            remove_unfinished(output)
            remove_unfinished(self.path)

    @property
    def _aside(self) -> Path:
        return Path(f"{self.path}.old")

    @property
    def due(self) -> bool:
        """By the first process's clock, for all."""
        return self.world.any(self.world.rank == 0 and time.monotonic() - self._saved_at >= self.interval)

    def save(self, groups: Mapping[str, Mapping[str, Tensor]], progress: Mapping[str, Any]) -> None:
        try:
            if self.world.rank == 0:
                self._move_earlier_run()
                tensors = {f"{group}/{name}": value for group, part in groups.items() for name, value in part.items()}
                metadata = {"identity": self.identity, "progress": progress}
                tensorfile.write(self.path, "training state", tensors, metadata)
        finally:
            self._saved_at = time.monotonic()

    def _move_earlier_run(self) -> None:
        if self._earlier_run:
            try:
                with suppress(FileNotFoundError):
                    self.path.replace(self._aside)
            except OSError as error:
                raise OutputError(f"cannot move {self.path} aside: {error.strerror}; move it yourself") from error
            self._earlier_run = False

    def load(self) -> tuple[dict[str, dict[str, Tensor]], dict[str, Any]] | None:
        """What `save` was given, or None if nothing was saved."""
        with self.world.sharing_errors():
            tensors, progress = self._read() if self.world.rank == 0 and self.path.exists() else ({}, None)
        # Other machines may not see the file.
        layout = [[key, str(value.dtype).removeprefix("torch."), list(value.shape)] for key, value in tensors.items()]
        progress, layout = self.world.exchange([progress, layout])[0]
        groups: dict[str, dict[str, Tensor]] = {}
        for key, dtype, shape in layout:
            value = tensors[key] if tensors else torch.empty(shape, dtype=getattr(torch, dtype))
            self.world.copy_from_first(value.view(-1).view(torch.uint8))
            group, name = key.split("/", 1)
            groups.setdefault(group, {})[name] = value
        return None if progress is None else (groups, progress)

    def _read(self) -> tuple[dict[str, Tensor], dict[str, Any]]:
        tensors, metadata = tensorfile.read(self.path, "training state")
        # A setting that the state does not name came with a later release.
        saved = metadata["identity"]
        if changed := [name for name, value in self.identity.items() if saved.get(name, value) != value]:
            raise ModelError(
                f"{self.path} was saved with other {' and '.join(changed)}; "
                "resume with the same arguments, or drop --resume to start again"
            )
        return tensors, metadata["progress"]

    def remove(self) -> None:
        """Once the model is safe."""
        if self.world.rank == 0:
            self._move_earlier_run()
            self.path.unlink(missing_ok=True)
