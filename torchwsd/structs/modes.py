"""Autograd's modes, and properties that are cached only where the mode allows it."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import torch

Result = TypeVar("Result")


def in_transform() -> bool:
    """Whether this runs inside `torch.func.grad` or one of its kin. `autograd.Function` asks in the same way."""
    return torch._C._are_functorch_transforms_active()


class cached_constant(Generic[Result]):
    """A property that has no gradient, kept until one of the owner's `_scores` is changed in place."""

    def __init__(self, query: Callable[[Any], Result]) -> None:
        self._query, self.__doc__ = query, query.__doc__

    def __get__(self, owner: Any, _: type | None = None) -> Result:
        if owner is None:
            return self  # type: ignore[return-value]
        if not self._can_keep(owner):
            return self._query(owner)
        # Autograd refuses what inference mode made, and such tensors have no version.
        versions = [None if scores.is_inference() else scores._version for scores in owner._scores]
        state, name = (torch.is_inference_mode_enabled(), versions), self._query.__name__
        kept = owner._cache.get(name)
        if kept is None or kept[0] != state:
            kept = owner._cache[name] = state, self._query(owner)
        return kept[1]

    def _can_keep(self, owner: Any) -> bool:
        return not in_transform()


class cached(cached_constant[Result]):
    """A differentiable property. It is computed anew where it needs a graph, since a kept graph may be spent."""

    def _can_keep(self, owner: Any) -> bool:
        needs_graph = torch.is_grad_enabled() and any(scores.requires_grad for scores in owner._scores)
        return not needs_graph and not in_transform()
