"""From what a user writes ("wordnet", "table:senses.csv") or a model remembers, to an inventory."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

from torchwsd.errors import ModelError, UsageError
from torchwsd.inventory.base import Inventory
from torchwsd.io.files import PathLike

SPEC_FORMS = "wordnet[:DIR], hownet:DIR, cilin:FILE, table:FILE or corpus"
_TABLE_SUFFIXES = (".csv", ".tsv", ".jsonl", ".xlsx")

# The module and class of each kind, imported when asked for.
_KINDS = {
    "wordnet": ("wordnet", "WordNet"),
    "hownet": ("hownet", "HowNet"),
    "cilin": ("cilin", "Cilin"),
    "table": ("table", "Table"),
    "corpus": ("table", "Table"),
}


def _class_of(kind: str) -> Any:
    module, name = _KINDS[kind]
    return getattr(import_module(f"torchwsd.inventory.{module}"), name)


def parse_spec(spec: PathLike) -> tuple[str, str | None]:
    """The kind and the location, if any. A table's path needs no prefix."""
    kind, _, location = str(spec).partition(":")
    kind = kind.lower()
    if kind not in _KINDS and str(spec).lower().endswith(_TABLE_SUFFIXES):
        return "table", str(spec)
    if kind not in _KINDS:
        raise UsageError(f"{str(spec)!r} is not an inventory; write {SPEC_FORMS}")
    if kind == "corpus" and location:
        raise UsageError("the corpus inventory takes no path, since it is the labels seen in training; write corpus")
    if kind not in ("wordnet", "corpus") and not location:
        raise UsageError(f"the {kind} inventory needs a path; write {SPEC_FORMS}")
    return kind, location or None


def load_inventory(
    spec: PathLike = "wordnet", labels: Iterable[tuple[str, str, str]] = (), encoding: str | None = None
) -> Inventory:
    """The inventory that `spec` names. `labels`, a (lemma, pos, label) for each occurrence, make the `corpus` kind."""
    kind, location = parse_spec(spec)
    if kind == "corpus":
        return _class_of(kind).from_labels(labels)
    if kind == "wordnet":
        return _class_of(kind).load(location)
    return _class_of(kind).load(location, encoding=encoding)


def restore_inventory(identity: dict[str, Any], spec: PathLike | None = None) -> Inventory:
    """The inventory that a model was trained with. `spec` says where it is now; another dictionary is refused."""
    kind = identity.get("kind")
    if kind not in _KINDS:
        raise ModelError(f"the model needs an inventory of the unknown kind {kind!r}; upgrade torchwsd")
    given, location = parse_spec(spec) if spec else (kind, None)
    if given != kind:
        raise UsageError(f"the model was trained with a {kind} inventory, not {given}; leave out --inventory")
    return _class_of(kind).restore(identity, location)
