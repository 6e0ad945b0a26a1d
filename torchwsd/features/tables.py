"""Modules whose tensors get their sizes from the training data."""

from collections.abc import Mapping
from typing import Any

from torch import Tensor, nn


class LearnedTable(nn.Module):
    """A leaf module whose `load_state_dict` takes tensors of any size, so that an unbuilt model can load them."""

    def _tensors(self, prefix: str) -> dict[str, Tensor]:
        """Its part of the `state_dict`. Here and in `_take`, `prefix` is empty or ends with a dot."""
        raise NotImplementedError

    def _take(self, tensors: Mapping[str, Tensor], prefix: str) -> None:
        """Copy what `_tensors` gave. A tensor that is needed and absent raises KeyError."""
        raise NotImplementedError

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        for name, tensor in self._tensors(prefix).items():
            destination[name] = tensor if keep_vars else tensor.detach()

    def _load_from_state_dict(
        self,
        state_dict: Mapping[str, Tensor],
        prefix: str,
        local_metadata: Any,
        strict: bool,
        missing_keys: list[str],
        unexpected_keys: list[str],
        error_msgs: list[str],
    ) -> None:
        known = self._tensors(prefix)
        unexpected_keys += [name for name in state_dict if name.startswith(prefix) and name not in known]
        try:
            self._take(state_dict, prefix)
        except KeyError:
            missing_keys += [name for name in known if name not in state_dict]
