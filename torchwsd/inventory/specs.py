"""From what a user writes ("wordnet", "senses.csv") or a model remembers, to an inventory."""

import json
import os
from collections.abc import Iterable
from typing import Any, TypeVar

from torchwsd.errors import ModelError, UsageError
from torchwsd.inventory.base import Inventory
from torchwsd.io.files import PathLike
from torchwsd.plugins import Registry, is_built_in

# A spec, a table's path, or the dictionary itself.
InventoryLike = PathLike | Inventory
_Class = TypeVar("_Class", bound=type)

_FORMS = {"wordnet": "[:DIR]", "hownet": ":DIR", "cilin": ":FILE", "table": ":FILE", "corpus": ""}
_TABLE_SUFFIXES = (".csv", ".tsv", ".jsonl", ".xlsx")
_WHEREABOUTS = ("location", "encoding", "class")  # what an identity says that does not tell dictionaries apart

# A kind's module is imported only when it is used.
_KINDS = Registry(
    "inventory",
    "torchwsd.inventories",
    "torchwsd.inventory",
    {
        "wordnet": "wordnet.WordNet",
        "hownet": "hownet.HowNet",
        "cilin": "cilin.Cilin",
        "table": "table.Table",
        "corpus": "table.Table",
    },
)


def register_inventory(cls: _Class, name: str | None = None) -> _Class:
    """Let "NAME" and "NAME:LOCATION" mean `cls.load(location)`. The name is `cls.kind` by default; also a decorator."""
    if not isinstance(cls, type) or not hasattr(cls, "load"):
        raise UsageError(f"register_inventory takes an Inventory subclass with a class method `load`, not {cls!r}")
    _KINDS.add(name or str(getattr(cls, "kind", cls.__name__)), cls)
    return cls


def inventory_forms() -> list[str]:
    """How each kind is written, those of other packages included."""
    return [kind + _FORMS.get(kind, "[:LOCATION]") for kind in _KINDS.names()]


def parse_spec(spec: PathLike) -> tuple[str, str | None]:
    """The kind and the location, if any. A table's path needs no prefix."""
    text = os.fspath(spec)
    kind, _, location = text.partition(":")
    kind = kind.lower() if kind.lower() in _FORMS else kind
    if kind not in _FORMS and text.lower().endswith(_TABLE_SUFFIXES) and not (location and kind in _KINDS):
        return "table", text
    if kind not in _KINDS:
        forms = ", ".join(inventory_forms())
        raise UsageError(f"{text!r} is not an inventory; write one of {forms}, or a {'/'.join(_TABLE_SUFFIXES)} path")
    if kind == "corpus" and location:
        raise UsageError("the corpus inventory takes no path, since it is the labels seen in training; write corpus")
    if _FORMS.get(kind, "").startswith(":") and not location:
        raise UsageError(f"the {kind} inventory needs a path; write {kind}{_FORMS[kind]}")
    return kind, location or None


def kind_of(inventory: Any) -> str:
    """Of a spec or of a dictionary."""
    if isinstance(inventory, str | os.PathLike):
        return parse_spec(inventory)[0]
    if isinstance(inventory, type) or not all(hasattr(inventory, name) for name in ("candidates", "sense_id")):
        raise UsageError(f"an inventory is a spec such as 'wordnet', a path or an Inventory object, not {inventory!r}")
    if not isinstance(getattr(inventory, "kind", None), str):
        raise UsageError(f"{type(inventory).__name__} needs a name; give it the class attribute `kind`")
    return inventory.kind


def outside_class(inventory: InventoryLike) -> type | None:
    """The class of a spec or of a dictionary, unless it is one of ours."""
    if isinstance(inventory, str | os.PathLike):
        return None if (kind := kind_of(inventory)) in _FORMS else _KINDS[kind]
    return None if is_built_in(type(inventory)) else type(inventory)


def load_inventory(
    spec: InventoryLike = "wordnet", labels: Iterable[tuple[str, str, str]] = (), encoding: str | None = None
) -> Inventory:
    """The inventory that `spec` names. `labels`, a (lemma, pos, label) for each occurrence, make the `corpus` kind."""
    if not isinstance(spec, str | os.PathLike):
        kind_of(spec)
        return spec
    kind, location = parse_spec(spec)
    if kind == "corpus":
        return _KINDS[kind].from_labels(labels)
    if kind == "wordnet" or kind not in _FORMS:
        return load_inventory(_KINDS[kind].load(location))
    return _KINDS[kind].load(location, encoding=encoding)


def identity_of(inventory: Inventory) -> dict[str, Any]:
    """What a model file keeps of its dictionary: the `identity`, and the class if that is not one of ours."""
    if is_built_in(type(inventory)):
        return inventory.identity()
    identity = {"kind": inventory.kind, "senses": len(inventory), **(inventory.identity() or {})}
    try:
        return {**json.loads(json.dumps(identity)), "class": _KINDS.record(type(inventory))}
    except (TypeError, ValueError) as error:
        raise UsageError(f"{type(inventory).__name__}.identity() must give a dict of JSON values: {error}") from error


def restore_inventory(
    identity: dict[str, Any], spec: InventoryLike | None = None, encoding: str | None = None
) -> Inventory:
    """The inventory that a model was trained with. `spec` says where it is now; another dictionary is refused."""
    kind = identity.get("kind")
    if spec is not None and not isinstance(spec, str | os.PathLike):
        if _content(identity_of(load_inventory(spec))) != _content(identity):
            raise ModelError(f"this {spec.kind} inventory is not the {kind} one that the model was trained with")
        return spec
    if "class" in identity:
        cls = _KINDS.find(str(kind), identity["class"], Inventory)
    elif kind in _KINDS:
        cls = _KINDS[str(kind)]
    else:
        raise ModelError(f"the model needs an inventory of the unknown kind {kind!r}; upgrade torchwsd")
    given, location = parse_spec(spec) if spec else (kind, None)
    if given != kind and given != _KINDS.name_of(cls):
        raise UsageError(f"the model was trained with a {kind} inventory, not {given}; leave out --inventory")
    if location and encoding:
        identity = {**identity, "encoding": encoding}
    restored = cls.restore(identity, location) if hasattr(cls, "restore") else None
    if not isinstance(restored, cls):
        raise ModelError(
            f"{cls.__name__} has no class method `restore(identity, location)` that gives one of its own; "
            "add one, or pass the dictionary itself, as in torchwsd.load(path, inventory=dictionary)"
        )
    return restored


def _content(identity: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in json.loads(json.dumps(identity)).items() if name not in _WHEREABOUTS}
