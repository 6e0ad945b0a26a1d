"""What the dictionaries that are plain lists of senses have in common."""

import hashlib
import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

from torchwsd.errors import DataError, ModelError, ResourceError
from torchwsd.inventory.base import Inventory
from torchwsd.io.files import PathLike


class Entry(NamedTuple):
    """One sense of one lemma."""

    lemma: str
    pos: str
    id: str  # unique among the senses of this lemma and part of speech
    synset: str
    layers: tuple[str, ...]
    gloss: str = ""
    frequency: int = 0


def plain(name: str) -> str:
    """A lemma or label as it is compared: accents composed, one apostrophe, and `_` for any space."""
    return "_".join(unicodedata.normalize("NFC", name).replace("’", "'").split()) or name


def grouped(names: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """Where each name stands."""
    positions = defaultdict(list)
    for position, name in enumerate(names):
        positions[name].append(position)
    return {name: tuple(found) for name, found in positions.items()}


class FlatInventory(Inventory):
    """Senses in rank order within each lemma, and the parent of each concept that has one."""

    def __init__(self, senses: list[Entry], parents: dict[str, str]) -> None:
        self._senses = senses
        self._parents = parents
        self._of_lemma = grouped(plain(entry.lemma) for entry in senses)

    @cached_property
    def _of_synset(self) -> dict[str, tuple[int, ...]]:
        return grouped(entry.synset for entry in self._senses)

    def __len__(self) -> int:
        return len(self._senses)

    def candidates(self, lemma: str, pos: str = "") -> tuple[int, ...]:
        return self._of_lemma.get(plain(lemma), ())

    def resolve(self, label: str, lemma: str = "", pos: str = "") -> int | None:
        """The sense with this id, or else with this synset."""
        senses = (*self.candidates(lemma, pos), *self.candidates(lemma)) if lemma else self._of_id(label)
        by_id = (sense for sense in senses if plain(self._senses[sense].id) == plain(label))
        by_synset = (sense for sense in self._of_synset.get(label, ()) if not lemma or sense in senses)
        return next(chain(by_id, by_synset), None)

    def _of_id(self, label: str) -> tuple[int, ...]:
        """Without a word, a label means something only if it names one concept."""
        senses = self._ids.get(plain(label), ())
        return senses if len({self.synset(sense) for sense in senses}) == 1 else ()

    @cached_property
    def _ids(self) -> dict[str, tuple[int, ...]]:
        return grouped(plain(entry.id) for entry in self._senses)

    def entries(self) -> Iterator[tuple[str, str]]:
        return iter(dict.fromkeys((entry.lemma, entry.pos) for entry in self._senses))

    def sense_id(self, sense: int) -> str:
        return self._senses[sense].id

    def lemma(self, sense: int) -> str:
        return self._senses[sense].lemma

    def pos(self, sense: int) -> str:
        return self._senses[sense].pos

    def synset(self, sense: int) -> str:
        return self._senses[sense].synset

    def gloss(self, sense: int) -> str:
        return self._senses[sense].gloss

    def count(self, sense: int) -> int:
        return self._senses[sense].frequency

    def synonyms(self, sense: int) -> tuple[int, ...]:
        return self._of_synset[self.synset(sense)]

    def layers(self, sense: int) -> tuple[str, ...]:
        return self._senses[sense].layers

    def layer_hypernym(self, label: str) -> str:
        return self._parents.get(label, "")

    def hypernyms(self, sense: int) -> tuple[str, ...]:
        return ancestors(self.synset(sense), self._parents)


def ancestors(name: str, parents: dict[str, str]) -> tuple[str, ...]:
    """The concepts above one, nearest first. A circle is followed once."""
    seen = {name: None}
    while (name := parents.get(name, "")) and name not in seen:
        seen[name] = None
    return tuple(seen)[1:]


class Published(FlatInventory):
    """A dictionary that may not be redistributed: a model keeps only where it was and a digest of its content."""

    location_form: str  # as in `--inventory kind:FORM`

    def __init__(self, senses: list[Entry], parents: dict[str, str], location: PathLike, encoding: str | None) -> None:
        super().__init__(senses, parents)
        self._location, self._encoding = os.path.abspath(location), encoding

    @classmethod
    def load(cls, location: PathLike, encoding: str | None = None) -> Self:
        raise NotImplementedError

    @cached_property
    def _digest(self) -> str:
        """Of the content, so that layout, encoding and line ends do not count."""
        content = sorted(f"{entry.lemma} {entry.id}" for entry in self._senses)
        content += sorted(f"{child} < {parent}" for child, parent in self._parents.items())
        return hashlib.sha256("\n".join(content).encode()).hexdigest()

    def identity(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "location": self._location,
            "encoding": self._encoding,
            "senses": len(self),
            "sha256": self._digest,
        }

    @classmethod
    def restore(cls, identity: dict[str, Any], location: str | None = None) -> Self:
        mend = f"--inventory {cls.kind}:{cls.location_form}"
        path = Path(location or str(identity.get("location"))).expanduser()
        if not path.exists():
            raise ResourceError(f"the model's {cls.kind} dictionary is not at {path}; say where it is with {mend}")
        try:
            dictionary = cls.load(path, identity.get("encoding"))
        except DataError:
            if not identity.get("encoding"):
                raise
            dictionary = cls.load(path)  # this copy may have been saved in another encoding
        if dictionary._digest != identity.get("sha256"):
            raise ModelError(f"{path} is not the dictionary that the model was trained with; name that one with {mend}")
        return dictionary
