"""A user's own senses: a table of them, or the labels seen in training."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from torchwsd.errors import DataError, ModelError
from torchwsd.inventory.flat import Entry, FlatInventory, ancestors, grouped, plain
from torchwsd.inventory.table_rows import Row, count_rows, read_rows, universal
from torchwsd.io.files import PathLike

MAX_ANCESTORS = 100


class Table(FlatInventory):
    """Senses ranked by count, then by their order in the table. The whole table travels in the model file."""

    def __init__(self, rows: Iterable[Row], kind: str = "table", name: str = "the table") -> None:
        self.kind = kind
        self._rows = sorted(rows, key=lambda row: -row.frequency)
        synsets = _synsets(self._rows)
        parents = _parents(self._rows, synsets, name)
        senses = [
            Entry(
                row.lemma,
                row.pos,
                row.sense,
                synset,
                (*ancestors(synset, parents)[-1:], synset),
                row.gloss,
                row.frequency,
            )
            for row, synset in zip(self._rows, synsets, strict=True)
        ]
        super().__init__(senses, parents)
        self._of_any_case = grouped(_narrow(row.lemma).casefold() for row in self._rows)
        self._own_tags = {row.pos for row in self._rows if row.pos}

    @classmethod
    def load(cls, location: PathLike, encoding: str | None = None) -> Self:
        return cls(read_rows(Path(location).expanduser(), encoding), name=str(location))

    @classmethod
    def from_labels(cls, labels: Iterable[tuple[str, str, str]]) -> Self:
        """The `corpus` inventory, from a (lemma, pos, label) for each labelled occurrence.

        It follows universal tags if at most 1% of its senses have two.
        """
        return cls(count_rows(labels), "corpus")

    def identity(self) -> dict[str, Any]:
        rows = [[*row[:-1], list(row.examples)] if row.examples else list(row[:-1]) for row in self._rows]
        return {"kind": self.kind, "senses": len(self), "rows": rows}

    @classmethod
    def restore(cls, identity: dict[str, Any], location: str | None = None) -> Self:
        """The table inside a model. A file at `location` may add senses and reword glosses, but not drop senses."""
        try:
            trained = cls([Row(*row[:6], *map(tuple, row[6:])) for row in identity["rows"]], identity["kind"])
        except (KeyError, TypeError, AttributeError):
            raise ModelError("the model's table of senses is damaged; train it or copy it again") from None
        if not location:
            return trained
        table = cls.load(location, identity.get("encoding"))
        kept = {(entry.lemma, entry.pos, entry.id, entry.synset) for entry in table._senses}
        for entry in trained._senses:
            if (entry.lemma, entry.pos, entry.id, entry.synset) not in kept:
                raise ModelError(
                    f"{location} drops or changes the sense {entry.id!r} of {entry.lemma!r} that the model was "
                    "trained with; leave out --inventory, or train again"
                )
        return table

    def candidates(self, lemma: str, pos: str = "") -> tuple[int, ...]:
        """Case counts only for abbreviations: "Bank" finds "bank", but "us" does not find "US".

        Rows without a part of speech fit every tag, and a tag of an unknown set fits every row.
        """
        senses = super().candidates(lemma) or tuple(
            sense
            for sense in self._of_any_case.get(_narrow(lemma).casefold(), ())
            if not _is_abbreviation(self.lemma(sense)) or _narrow(self.lemma(sense)) == _narrow(lemma)
        )
        wanted = universal(pos) or (pos if pos in self._own_tags else None)
        if not wanted:
            return senses
        # A row in the user's own tag set cannot be told from a universal tag.
        return tuple(
            sense
            for sense in senses
            if self.pos(sense) in ("", wanted) or bool(universal(self.pos(sense))) != bool(universal(wanted))
        )

    def resolve(self, label: str, lemma: str = "", pos: str = "") -> int | None:
        """The sense with this id, or else the only one that has it but for case."""
        exact = super().resolve(label, lemma, pos)
        if exact is not None:
            return exact
        wanted = plain(label).casefold()
        close = [sense for sense in self.candidates(lemma, pos) if plain(self.sense_id(sense)).casefold() == wanted]
        return close[0] if len(close) == 1 else None

    def examples(self, sense: int) -> tuple[str, ...]:
        return self._rows[sense].examples

    def homographs(self) -> list[tuple[int, ...]]:
        """The groups of senses among which a word may have to choose: those spelled alike but for case."""
        return [senses for senses in self._of_any_case.values() if len(senses) > 1]

    def related(self, sense: int) -> tuple[tuple[str, int], ...]:
        parent = self._of_synset.get(self.layer_hypernym(self.synset(sense)), ())
        return tuple(("hypernym", other) for other in parent[:1])


def _narrow(lemma: str) -> str:
    """With full-width letters, which Chinese keyboards type, as ordinary ones."""
    return plain(unicodedata.normalize("NFKC", lemma))


def _is_abbreviation(lemma: str) -> bool:
    return any(word[1:] != word[1:].lower() for word in lemma.replace("_", " ").replace("-", " ").split())


def _synsets(rows: list[Row]) -> list[str]:
    """Words that share an id are synonyms if they share a gloss too. Otherwise the word's name tells them apart."""
    synsets = [row.sense for row in rows]
    taken = set(synsets)
    for positions in grouped(row.sense for row in rows).values():
        glosses = {rows[position].gloss for position in positions}
        if len(positions) > 1 and (len(glosses) > 1 or glosses == {""}):
            for position in positions:
                row = rows[position]
                name = ".".join(filter(None, (plain(row.lemma), row.pos.lower(), row.sense)))
                while name in taken:
                    name += "'"
                taken.add(name)
                synsets[position] = name
    return synsets


def _parents(rows: list[Row], synsets: list[str], name: str) -> dict[str, str]:
    """A parent is the id of another sense, the same word's first, or else the name of a class."""
    own = {(row.lemma, row.sense): synset for row, synset in zip(rows, synsets, strict=True)}
    parents = {
        synset: parent
        for row, synset in zip(rows, synsets, strict=True)
        if (parent := own.get((row.lemma, row.parent), row.parent)) not in ("", synset)
    }
    for synset in parents:
        above = ancestors(synset, parents)
        if above[-1] in parents:
            raise DataError(f"{name}: the parents of {synset!r} lead in a circle; leave the topmost one's empty")
        if len(above) > MAX_ANCESTORS:
            raise DataError(f"{name}: {synset!r} has more than {MAX_ANCESTORS} levels of parents; flatten them")
    return parents
