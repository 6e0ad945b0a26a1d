"""Classes from outside the package: finding them by name, and naming them in a model file.

A model file never makes anything be imported. Its class is looked for among those that the program has defined, that
it has registered, or that an installed package declares as an entry point.
"""

import re
import sys
from collections.abc import Iterator, Mapping
from functools import reduce
from importlib import import_module
from typing import TYPE_CHECKING, Any

from torchwsd.errors import ModelError, ResourceError, UsageError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_SCRIPTS = ("__main__", "__mp_main__")


def resolve(reference: str) -> Any:
    """The object that "module:attribute" names."""
    module, _, attribute = reference.partition(":")
    return reduce(getattr, attribute.split("."), import_module(module))


def is_built_in(cls: type) -> bool:
    return _package(cls.__module__) == "torchwsd"


def importable_module(cls: type) -> str:
    """The module that another process must import to have this class."""
    if cls.__module__ in _SCRIPTS or "<locals>" in cls.__qualname__:
        raise UsageError(
            f"workers cannot import {cls.__name__}, which is defined in a script, a notebook or a function; "
            "move it to the top level of a module, or use one worker"
        )
    return cls.__module__


class Registry:
    """The classes of one role, by name.

    Args:
        role: "method" or "inventory", for messages.
        group: the entry points that add to it.
        classes: a class or a "module.Class" inside `package` for each name; those given now are the built-in ones.
    """

    def __init__(self, role: str, group: str, package: str, classes: dict[str, Any]) -> None:
        self.role, self.group, self._package, self._classes = role, group, package, classes
        self._built_in = frozenset(classes)
        self._seen: list[type] = []  # those that were stored, which need be no subclass of the base

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._classes, *sorted(self._entry_points())]))

    def __contains__(self, name: object) -> bool:
        return name in self._classes or name in self._entry_points()

    def __getitem__(self, name: str) -> Any:
        if name not in self._classes:
            self._classes[name] = self._load(self._entry_points()[name])
        found = self._classes[name]
        return resolve(":".join(f"{self._package}.{found}".rsplit(".", 1))) if isinstance(found, str) else found

    def add(self, name: str, cls: type) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"[\w.-]+", name):
            raise UsageError(f"a {self.role}'s name is letters, digits, dots and hyphens, not {name!r}")
        if name in self._built_in:
            raise UsageError(f"{name} is a built-in {self.role}; register {cls.__name__} under another name")
        self._classes[name] = cls

    def name_of(self, cls: type) -> str | None:
        """What it was registered as, if it was."""
        return next((name for name, found in self._classes.items() if found is cls), None)

    def is_reserved(self, name: str) -> bool:
        return name in self._built_in

    def record(self, cls: type) -> dict[str, str]:
        """JSON from which `find` gets an outside class again."""
        if cls not in self._seen:
            self._seen.append(cls)
        return {"module": cls.__module__, "name": cls.__qualname__, "package": _distribution(cls.__module__)}

    def find(self, name: str, record: Mapping[str, Any], base: type) -> Any:
        """The class that was stored under `name` with this `record`."""
        module, class_name = str(record["module"]), str(record["name"])

        def defined() -> list[type]:
            """Oldest first, since a notebook may have defined a class several times."""
            registered = [cls for cls in self._classes.values() if isinstance(cls, type)]
            return [cls for cls in (*self._seen, *registered, *_subclasses(base)) if cls.__qualname__ == class_name]

        if not any(cls.__module__ == module for cls in defined()):
            for entry, point in self._entry_points().items():
                if entry not in self._classes and (entry == name or _package(point.module) == _package(module)):
                    self[entry]
        if same := [cls for cls in defined() if cls.__module__ == module]:
            return same[-1]
        # A package may move or rename the class behind a name, but another package's is another class.
        if isinstance(named := self._classes.get(name), type) and (
            named.__qualname__ == class_name or _package(named.__module__) == _package(module) not in _SCRIPTS
        ):
            return named
        # A file that ran as a script may now be imported, or the other way round.
        scripts = [cls for cls in defined() if {module, cls.__module__} & {*_SCRIPTS} and not is_built_in(cls)]
        if scripts:
            return scripts[-1]
        if module in _SCRIPTS:
            mend = "it was defined in a script or a notebook, so define or import it before loading the model"
        else:
            mend = f"install the package {record.get('package') or _package(module)}, and import {module} first"
        raise ModelError(_printable(f"the model needs the {self.role} {name}, whose class is {class_name}; {mend}"))

    def _entry_points(self) -> dict[str, "EntryPoint"]:
        from importlib.metadata import entry_points

        return {point.name: point for point in entry_points(group=self.group)}

    def _load(self, point: "EntryPoint") -> type:
        try:
            found = point.load()
        except Exception as error:  # whatever the other package's import raises
            raise ResourceError(
                f"cannot import the {self.role} {point.name} from {point.value} ({type(error).__name__}: {error}); "
                f"mend or reinstall {point.dist.name if point.dist else 'its package'}"
            ) from error
        if not isinstance(found, type):
            raise ResourceError(f"the entry point {point.name} in {self.group} must name a class, not {point.value}")
        return found


def _package(module: str) -> str:
    return module.partition(".")[0]


def _distribution(module: str) -> str:
    """What to install to have this module."""
    from importlib.metadata import packages_distributions

    package = _package(module)
    # Listing every installed package's files is slow, and finds nothing for a module that was not installed.
    if "-packages" not in (getattr(sys.modules.get(package), "__file__", None) or ""):
        return package
    return next(iter(packages_distributions().get(package, ())), package)


def _subclasses(base: type) -> Iterator[type]:
    direct: list[type] = type.__subclasses__(base)
    for cls in direct:
        yield cls
        yield from _subclasses(cls)


def _printable(message: str) -> str:
    """Parts of it come from a file."""
    return "".join(character if character.isprintable() else "?" for character in message)
