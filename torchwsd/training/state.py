"""The file from which a stopped training goes on."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from torch import Tensor

from torchwsd import tensorfile
from torchwsd.errors import ModelError
from torchwsd.files import PathLike
from torchwsd.training.team import Team


class StateFile:
    """`OUTPUT.state`. All processes hold the same state, so the first alone writes it, for any number to resume.

    Args:
        identity: what must not change between stopping and resuming.
        interval: seconds between saves.
    """

    def __init__(self, output: PathLike, identity: Mapping[str, Any], team: Team, interval: float) -> None:
        self.path, self.identity, self.team, self.interval = Path(f"{output}.state"), identity, team, interval
        self._saved_at = time.monotonic()

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved_at >= self.interval

    def save(self, groups: Mapping[str, Mapping[str, Tensor]], progress: Mapping[str, Any]) -> None:
        if self.team.rank == 0:
            tensors = {f"{group}/{name}": value for group, part in groups.items() for name, value in part.items()}
            tensorfile.write(self.path, "training state", tensors, {"identity": self.identity, "progress": progress})
        self._saved_at = time.monotonic()

    def load(self) -> tuple[dict[str, dict[str, Tensor]], dict[str, Any]] | None:
        """What `save` was given, or None if nothing was saved."""
        if not self.team.any(self.path.exists()):
            return None
        tensors, metadata = tensorfile.read(self.path, "training state")
        # A setting that the state does not name came with a later release.
        saved = metadata["identity"]
        if changed := [name for name, value in self.identity.items() if saved.get(name, value) != value]:
            raise ModelError(
                f"{self.path} was saved with other {' and '.join(changed)}; "
                "resume with the same arguments, or drop --resume to start again"
            )
        groups: dict[str, dict[str, Tensor]] = {}
        for key, value in tensors.items():
            group, name = key.split("/", 1)
            groups.setdefault(group, {})[name] = value
        return groups, metadata["progress"]

    def remove(self) -> None:
        if self.team.rank == 0:
            self.path.unlink(missing_ok=True)
