"""The methods by name, and their settings from what users type."""

import dataclasses
import importlib
import typing
from collections.abc import Mapping
from typing import Any

from torchwsd.errors import UsageError
from torchwsd.models.base import Model, Settings

# A method's module is imported only when it is used.
METHODS = {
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

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def model_class(method: str) -> type[Model]:
    if method not in METHODS:
        raise UsageError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    module, name = METHODS[method].rsplit(".", 1)
    return getattr(importlib.import_module(f"torchwsd.models.{module}"), name)


def make_settings(method: str, values: Mapping[str, Any]) -> Settings:
    """The method's settings, from Python values or from strings such as "0.5", "false" and "pos,bag"."""
    settings_type = model_class(method).settings_type
    names = [field.name for field in dataclasses.fields(settings_type)]
    if unknown := [name for name in values if name not in names]:
        raise UsageError(f"{method} has no setting {unknown[0]!r}; its settings are {', '.join(names)}")
    types = typing.get_type_hints(settings_type)
    return settings_type(**{name: _convert(name, value, types[name]) for name, value in values.items()})


def _convert(name: str, value: Any, kind: Any) -> Any:
    options = typing.get_args(kind)
    if type(None) in options:
        return None if value is None or str(value).lower() == "none" else _convert(name, value, options[0])
    if typing.get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple) else filter(None, map(str.strip, str(value).split(",")))
        return tuple(_convert(name, item, options[0]) for item in items)
    try:
        return _TRUTH[str(value).lower()] if kind is bool else kind(str(value))
    except (KeyError, ValueError):
        raise UsageError(f"{name} must be {_KINDS[kind]}, not {value!r}") from None
