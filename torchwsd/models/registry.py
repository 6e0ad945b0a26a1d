"""The methods by name, and their settings from what users type. Listing them imports no torch."""

import dataclasses
import types
import typing
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from torchwsd.errors import UsageError
from torchwsd.plugins import Registry, is_built_in

if TYPE_CHECKING:
    from torchwsd.models.base import Model, Settings

_Class = TypeVar("_Class", bound=type)

# A method's module is imported only when it is used.
METHODS: dict[str, Any] = {
    "first-sense": "baselines.FirstSense",
    "mfs": "baselines.MostFrequentSense",
    "maxent": "crf.MaxEnt",
    "hmm": "hmm.HMM",
    "specialized-hmm": "specialized_hmm.SpecializedHMM",
    "memm": "memm.MEMM",
    "crf": "crf.ChainCRF",
    "tcrf": "crf.TreeCRF",
    "neural": "neural.NeuralCRF",
    "mlcrf": "mlcrf.MultiLayeredCRF",
    "cilin-hmm": "cilin_hmm.CilinHMM",
    "naive-bayes": "naive_bayes.NaiveBayes",
}
_REGISTRY = Registry("method", "torchwsd.methods", "torchwsd.models", METHODS)

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def register_method(cls: _Class, name: str | None = None) -> _Class:
    """Let `train` take this `Model` subclass by name, by default its own `method`. It is also a decorator."""
    _REGISTRY.add(name or method_name(_checked(cls)), _checked(cls))
    return cls


def method_names() -> list[str]:
    """The built-in methods, then those that were registered or that installed packages declare."""
    return _REGISTRY.names()


def model_class(method: "str | type[Model]") -> "type[Model]":
    if not isinstance(method, str):
        return _checked(method)
    if method not in _REGISTRY:
        raise UsageError(f"there is no method {method!r}; choose from {', '.join(method_names())}")
    return _checked(_REGISTRY[method])


def _checked(cls: Any) -> "type[Model]":
    from torchwsd.models.base import Model

    if not isinstance(cls, type) or not issubclass(cls, Model):
        raise UsageError(f"a method is a name or a subclass of torchwsd.models.Model, not {cls!r:.80}")
    return cls


def method_name(cls: "type[Model]") -> str:
    """A subclass never goes by its parent's name, under which it would be loaded as the parent."""
    if is_built_in(cls):
        return cls.method
    name = _REGISTRY.name_of(cls) or vars(cls).get("method") or cls.__name__
    return f"{cls.__module__}.{cls.__name__}" if _REGISTRY.is_reserved(name) else name


def describe_method(cls: "type[Model]") -> dict[str, Any]:
    """What a model file says of its class."""
    if is_built_in(cls):
        return {"method": cls.method}
    base = next((vars(each)["method"] for each in cls.__mro__ if is_built_in(each) and "method" in vars(each)), None)
    return {"method": method_name(cls), "class": {**_REGISTRY.record(cls), "base": base}}


def stored_class(description: Mapping[str, Any]) -> "type[Model]":
    """The class that `describe_method` described."""
    from torchwsd.models.base import Model

    if "class" in description:
        return _checked(_REGISTRY.find(description["method"], description["class"], Model))
    return model_class(description["method"])


def make_settings(method: "str | type[Model]", values: Mapping[str, Any]) -> "Settings":
    """The method's settings, from Python values or from strings such as "0.5", "false" and "pos,bag"."""
    cls = model_class(method)
    names = [field.name for field in dataclasses.fields(cls.settings_type)]
    if unknown := [name for name in values if name not in names]:
        raise UsageError(f"{method_name(cls)} has no setting {unknown[0]!r}; its settings are {', '.join(names)}")
    kinds = typing.get_type_hints(cls.settings_type)
    return cls.settings_type(**{name: _convert(name, value, kinds[name]) for name, value in values.items()})


def _convert(name: str, value: Any, kind: Any) -> Any:
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType) and type(None) in options:
        if value is None or str(value).lower() == "none":
            return None
        return _convert(name, value, options[options[0] is type(None)]) if len(options) == 2 else value
    if origin in (tuple, list) and len(set(options) - {...}) == 1:
        items = value if isinstance(value, list | tuple) else filter(None, map(str.strip, str(value).split(",")))
        return origin(_convert(name, item, options[0]) for item in items)
    if origin is typing.Literal:
        if str(value) not in (choices := {str(option): option for option in options}):
            raise UsageError(f"{name} cannot be {value!r}; choose from {', '.join(choices)}")
        return choices[str(value)]
    if kind not in _KINDS:
        return value
    try:
        return _TRUTH[str(value).lower()] if kind is bool else kind(str(value))
    except (KeyError, ValueError):
        raise UsageError(f"{name} must be {_KINDS[kind]}, not {value!r}") from None
