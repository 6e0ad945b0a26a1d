"""HowNet (Dong and Dong), from its glossary of definitions and its tree of sememes."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Self

from torchwsd.errors import DataError
from torchwsd.inventory.flat import Entry, Published, ancestors, plain
from torchwsd.io.decoding import read_lines
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice

_DEFINITION_LINE = re.compile(r"(\S.{0,200}?)(?:\s*/\s*([A-Z]+)\s*/|\s++([A-Z]+)\s)\s*(\S.*)")
_SEMEME_LINE = re.compile(r"(\d+)\s++(\S.{0,200}?)\s++(\d+)")
_RELATION_SYMBOLS = "#%$*+&~@?!^{}()[] _"
_POS_OF_UNIVERSAL = {"NOUN": "N", "PROPN": "N", "VERB": "V", "ADP": "PREP"}


class HowNet(Published):
    """A sense is a word with one definition (DEF), which is also its id. Its layers are the DEF's sememes in order."""

    kind = "hownet"
    location_form = "DIR"
    _parts_of_speech: list[list[str]]  # one definition may be listed under several

    @classmethod
    def load(cls, location: PathLike, encoding: str | None = None) -> Self:
        path = Path(location).expanduser()
        glossary, tree = _find_files(path, encoding)
        listed: dict[tuple[str, str], list[str]] = {}
        for _, match in _matches(glossary, encoding, _DEFINITION_LINE, "word, part of speech and definition"):
            definition = ",".join(plain(part) for part in match[4].split(",") if part.strip())
            listed.setdefault((match[1], definition), []).append(match[2] or match[3])
        sememes = cache(_sememes)
        senses = [
            Entry(word, parts[0], definition, definition, sememes(definition), " ".join(sememes(definition)))
            for (word, definition), parts in listed.items()
        ]
        if not tree:
            notice(f"no sememe tree (WHOLE.DAT) beside {glossary}, so sememes have no hypernyms")
        hownet = cls(senses, _parents(tree, encoding) if tree else {}, path, encoding)
        hownet._parts_of_speech = list(listed.values())
        return hownet

    def candidates(self, lemma: str, pos: str = "") -> tuple[int, ...]:
        """A HowNet or universal part of speech narrows the senses if any has it. Other tag sets narrow nothing."""
        senses = super().candidates(lemma)
        wanted = _POS_OF_UNIVERSAL.get(pos, pos)
        return tuple(sense for sense in senses if wanted in self._parts_of_speech[sense]) or senses

    def resolve(self, label: str, lemma: str = "", pos: str = "") -> int | None:
        """The sense with this definition, or else the first with these sememes."""
        exact = super().resolve(label, lemma, pos)
        if exact is not None:
            return exact
        senses = (*self.candidates(lemma, pos), *self.candidates(lemma))
        return next((sense for sense in senses if self.layers(sense) == _sememes(label)), None)

    def hypernyms(self, sense: int) -> tuple[str, ...]:
        """The first sememe, which gives the category, and those above it."""
        category, *others = self.layers(sense)
        return (category,) * bool(others) + ancestors(category, self._parents)


def _sememes(definition: str) -> tuple[str, ...]:
    """Without relation symbols, brackets and role names such as `patient=`."""
    parts = (part.rpartition("=")[2].strip(_RELATION_SYMBOLS) for part in definition.split(","))
    return tuple(plain(part) for part in parts if part) or (definition,)


def _find_files(path: Path, encoding: str | None) -> tuple[Path, Path | None]:
    """The glossary and the sememe tree, known by their content. `path` is their folder or the glossary itself."""
    if not path.exists():
        raise DataError(f"cannot read {path}: no such folder; give the one with HowNet's glossary and WHOLE.DAT")
    folder = path if path.is_dir() else path.parent
    glossaries: list[Path] = []
    trees: list[Path] = []
    unreadable = []
    for file in sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")):
        try:
            top = [line.strip() for _, line in islice(read_lines(file, encoding), 20) if line.strip()]
        except DataError as error:
            unreadable.append((file, error))
            continue
        for pattern, files in ((_SEMEME_LINE, trees), (_DEFINITION_LINE, glossaries)):
            if 2 * sum("|" in line and bool(pattern.fullmatch(line)) for line in top) > len(top):
                files.append(file)
                break
    if path.is_file():
        glossaries = [path]
    for file, failure in unreadable:
        if not glossaries or (not trees and file.name.lower().startswith("whole")):
            raise failure
    if not glossaries:
        raise DataError(f"{path} holds no HowNet glossary; give a folder with one, as `word/POS/DEF` or tab-separated")
    return glossaries[0], next(iter(trees), None)


def _matches(path: Path, encoding: str | None, pattern: re.Pattern[str], form: str) -> Iterator[tuple[int, re.Match]]:
    found = False
    for number, line in read_lines(path, encoding):
        if match := pattern.fullmatch(line.strip()):
            found = True
            yield number, match
        elif line.strip("/ \t") and not line.startswith("#"):
            raise DataError(f"{path}, line {number}: not a HowNet line; write {form}")
    if not found:
        raise DataError(f"{path} is empty; give a file with {form} on each line")


def _parents(path: Path, encoding: str | None) -> dict[str, str]:
    lines = list(_matches(path, encoding, _SEMEME_LINE, "number, sememe and parent's number"))
    names = {match[1]: plain(match[2]) for _, match in lines}
    parents: dict[str, str] = {}
    for number, match in lines:
        if match[3] not in names:
            raise DataError(f"{path}, line {number}: there is no sememe {match[3]}; copy the whole file again")
        # A few sememes stand in the tree twice. The first place counts.
        parents.setdefault(plain(match[2]), names[match[3]])
    return {child: parent for child, parent in parents.items() if child != parent}
