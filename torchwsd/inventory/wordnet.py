"""Princeton WordNet 3.0."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from torchwsd.errors import ModelError
from torchwsd.inventory.base import Inventory
from torchwsd.inventory.wordnet_cache import compiled_arrays, compiled_file
from torchwsd.inventory.wordnet_compile import MARKER, RELATIONS, SUPERSENSES
from torchwsd.inventory.wordnet_ids import ILI_PARTS, parse_ili, parse_offset, ranks_of
from torchwsd.io.files import PathLike
from torchwsd.resources.locations import WORDNET_VERSION, wordnet_dir

_POS = ("NOUN", "VERB", "ADJ", "ADV")
_PARTS = {"NOUN": 0, "PROPN": 0, "VERB": 1, "ADJ": 2, "ADV": 3}
_POS_OF_TYPE = {"1:": "NOUN", "2:": "VERB", "3:": "ADJ", "4:": "ADV", "5:": "ADJ"}
_POS_OF_LETTER = {"n": "NOUN", "v": "VERB", "a": "ADJ", "s": "ADJ", "r": "ADV"}
_SYNSET_NAME = re.compile(r".+\.([nvasr])\.[0-9]{2}")
_RELATIONS = tuple(RELATIONS.values())
_INSTANCE_HYPERNYM = _RELATIONS.index("instance_hypernym")
_HYPERNYMS = (_RELATIONS.index("hypernym"), _INSTANCE_HYPERNYM)

# Regular inflections, as (ending, what the base form has instead), by part of speech.
_ENDINGS: tuple[tuple[tuple[str, str], ...], ...] = (
    (
        *(("s", ""), ("ses", "s"), ("ves", "f"), ("xes", "x"), ("zes", "z")),
        *(("ches", "ch"), ("shes", "sh"), ("men", "man"), ("ies", "y")),
    ),
    (("s", ""), ("ies", "y"), ("es", "e"), ("es", ""), ("ed", "e"), ("ed", ""), ("ing", "e"), ("ing", "")),
    (("er", ""), ("est", ""), ("er", "e"), ("est", "e")),
    (),
)


class WordNet(Inventory):
    """Senses are numbered in the order of their keys, so every copy of 3.0 gives the same numbers.

    Opening reads flat arrays; the lists and tables over them are built on first use.
    """

    kind = "wordnet"

    def __init__(self, folder: Path, named_by_user: bool = False) -> None:
        self.folder = folder
        self._named_by_user = named_by_user
        # Indexing a memoryview gives a plain int, several times faster than indexing an array.
        self._arrays = {name: array.data for name, array in compiled_arrays(folder).items()}
        self._synsets, self._parts, self._supersenses, self._counts, self._ranked, self._ranked_starts = (
            self._arrays[name] for name in ("synsets", "parts", "supersenses", "counts", "ranked", "ranked_starts")
        )
        self._hypernyms: dict[int, tuple[str, ...]] = {}

    @classmethod
    def load(cls, dir: PathLike | None = None) -> "WordNet":
        """The WordNet in `dir`, or else the user's own copy, or else a download."""
        folder = wordnet_dir(dir).resolve()
        return _shared(folder, dir is not None, compiled_file(folder))

    @classmethod
    def restore(cls, identity: dict[str, Any], location: str | None = None) -> "WordNet":
        remembered = identity.get("location")
        wordnet = cls.load(location or (remembered if remembered and Path(remembered, "data.noun").is_file() else None))
        if wordnet.identity()["digest"] != identity.get("digest"):
            raise ModelError(
                f"the model was trained with a WordNet whose senses differ from those in {wordnet.folder}; "
                "name the one it was trained with, as in --inventory wordnet:DIR"
            )
        return wordnet

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy, or a worker process, opens the cache instead of being sent the arrays.
        return _reopen, (str(self.folder), self._named_by_user, self.identity())

    def _row(self, name: str, index: int) -> memoryview:
        starts = self._arrays[name + "_starts"]
        return self._arrays[name][starts[index] : starts[index + 1]]

    def _lines(self, name: str) -> list[str]:
        text = str(self._arrays[name], "utf-8")
        return text.split("\n") if text else []

    @cached_property
    def _keys(self) -> list[str]:
        return self._lines("keys")

    @cached_property
    def _names(self) -> list[str]:
        return self._lines("names")

    @cached_property
    def _written(self) -> list[str]:
        return self._lines("written")

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return dict(map(str.split, self._lines("aliases")))

    @cached_property
    def _lemma_rows(self) -> dict[str, int]:
        """Each lemma's first row in `ranked`; it has one row for each part of speech."""
        lemmas = self._lines("lemmas")
        return dict(zip(lemmas, range(0, len(_POS) * len(lemmas), len(_POS)), strict=True))

    @cached_property
    def _exceptions(self) -> dict[tuple[int, str], list[str]]:
        exceptions: dict[tuple[int, str], list[str]] = {}
        for line in self._lines("exceptions"):
            inflected, *bases = line[1:].split()
            exceptions.setdefault((int(line[0]), inflected), []).extend(bases)
        return exceptions

    def __len__(self) -> int:
        return len(self._synsets)

    def identity(self) -> dict[str, Any]:
        identity = {"kind": self.kind, "version": WORDNET_VERSION, "digest": self._lines("digest")[0]}
        return {**identity, "location": str(self.folder)} if self._named_by_user else identity

    def candidates(self, lemma: str, pos: str = "") -> tuple[int, ...]:
        row = self._lemma_rows.get(lemma.lower().replace(" ", "_"))
        if row is None:
            return ()
        starts = self._ranked_starts
        if not pos:
            return tuple(self._ranked[starts[row] : starts[row + len(_POS)]])
        part = _PARTS.get(pos)
        return () if part is None else tuple(self._ranked[starts[row + part] : starts[row + part + 1]])

    def resolve(self, label: str, lemma: str = "", pos: str = "") -> int | None:
        """The sense with this key, or the lemma's sense in the synset with this name, offset or ILI.

        Without a lemma that WordNet has, a synset stands for its first word.
        A satellite's key may have %3 for %5, or a marker such as (a).
        """
        key = label.strip().lower()
        if "%" not in key:
            if (synset := self._find_synset(key)) is None:
                return None
            senses = self.candidates(lemma) or self._row("members", synset)
            return next((sense for sense in senses if self._synsets[sense] == synset), None)
        key = MARKER.sub("", key).replace(" ", "_")
        if not key.endswith("::"):  # only a satellite names a head word
            key = key.replace("%3:", "%5:")
        key = self._aliases.get(key, key)
        sense = bisect_left(self._keys, key)
        return sense if sense < len(self._keys) and self._keys[sense] == key else None

    def _find_synset(self, label: str) -> int | None:
        by_rank, offsets = self._arrays["by_rank"], self._arrays["offsets"]
        if (rank := parse_ili(label)) is not None:
            return by_rank[rank] if rank < len(by_rank) else None
        if (parsed := parse_offset(label)) and by_rank:
            ranks, offset = ranks_of(parsed[0]), parsed[1]
            rank = bisect_left(offsets, offset, ranks.start, ranks.stop)
            return by_rank[rank] if rank in ranks and offsets[rank] == offset != 0 else None
        synset = bisect_left(self._names, label)
        return synset if synset < len(self._names) and self._names[synset] == label else None

    def entries(self) -> Iterator[tuple[str, str]]:
        starts = self._ranked_starts
        for lemma, row in self._lemma_rows.items():
            yield from ((lemma, pos) for at, pos in enumerate(_POS, row) if starts[at] < starts[at + 1])

    def sense_id(self, sense: int) -> str:
        return self._keys[sense]

    def lemma(self, sense: int) -> str:
        return self._keys[sense].rpartition("%")[0]

    def pos(self, sense: int) -> str:
        return _POS[self._parts[sense]]

    def synset(self, sense: int) -> str:
        return self._names[self._synsets[sense]]

    def gloss(self, sense: int) -> str:
        return str(self._row("glosses", self._synsets[sense]), "utf-8")

    def _rank(self, sense: int) -> int | None:
        ranks = self._arrays["ranks"]
        return ranks[self._synsets[sense]] if ranks else None

    def offset(self, sense: int) -> str | None:
        rank = self._rank(sense)
        if rank is None or not (offset := self._arrays["offsets"][rank]):
            return None
        return f"{offset:08d}-{self.synset(sense).rsplit('.', 2)[1]}"

    def ili(self, sense: int) -> str | None:
        rank = self._rank(sense)
        return None if rank is None else f"i{rank + 1}"

    def examples(self, sense: int) -> tuple[str, ...]:
        return tuple(str(self._row("examples", self._synsets[sense]), "utf-8").splitlines())

    def count(self, sense: int) -> int:
        return self._counts[sense]

    def synonyms(self, sense: int) -> tuple[int, ...]:
        return tuple(self._row("members", self._synsets[sense]))

    def _links(self, sense: int) -> Iterator[tuple[int, int]]:
        row = self._row("links", self._synsets[sense])
        return zip(row[::2], row[1::2], strict=True)

    def related(self, sense: int) -> tuple[tuple[str, int], ...]:
        """The links of the synset and of all its words, each to the first sense of the other synset."""
        return tuple((_RELATIONS[relation], other) for relation, other in self._links(sense))

    def hypernyms(self, sense: int) -> tuple[str, ...]:
        synset = self._synsets[sense]
        names = self._hypernyms.get(synset)
        if names is None:
            found = [self._row("members", synset)[0]]
            for current in found:  # breadth first
                found += [up for relation, up in self._links(current) if relation in _HYPERNYMS and up not in found]
            names = self._hypernyms[synset] = tuple(map(self.synset, found[1:]))
        return names

    def supersense(self, sense: int) -> str:
        return SUPERSENSES[self._supersenses[sense]]

    def frames(self, sense: int) -> tuple[int, ...]:
        return tuple(self._row("frames", sense))

    def layers(self, sense: int) -> tuple[str, ...]:
        return self.supersense(sense), self.synset(sense)

    def layer_hypernym(self, label: str) -> str:
        if (synset := self._find_synset(label)) is None:
            return ""
        return next(iter(self.hypernyms(self._row("members", synset)[0])), "")

    def base_forms(self, word: str, pos: str) -> tuple[str, ...]:
        """The lemmas that `word` may be a form of: itself first, then irregular bases or else regular ones."""
        part = _PARTS.get(pos)
        if part is None:
            return ()
        word = word.lower().replace(" ", "_")
        bases = self._exceptions.get((part, word)) or [
            word.removesuffix(ending) + base for ending, base in _ENDINGS[part] if word.endswith(ending)
        ]
        return tuple(form for form in dict.fromkeys([word, *bases]) if self.candidates(form, pos))

    def senses_of_form(self, word: str) -> tuple[int, ...]:
        """The senses of every lemma that `word` may be a form of, its own first."""
        inflected = (
            sense for pos in _POS for base in self.base_forms(word, pos) for sense in self.candidates(base, pos)
        )
        return tuple(dict.fromkeys([*self.candidates(word), *inflected]))

    def written_form(self, sense: int) -> str:
        return self._written[sense]

    def is_named(self, sense: int) -> bool:
        """Whether the sense is only ever written with a capital: "Paris", "Monday" and "DNA", but not "earth"."""
        return bool(self._arrays["named"][sense])

    def is_offensive(self, sense: int) -> bool:
        return bool(self._arrays["offensive"][sense])

    def is_instance(self, sense: int) -> bool:
        """Whether the sense is one named thing and not a class."""
        return _INSTANCE_HYPERNYM in self._row("links", self._synsets[sense])[::2]

    def multiwords(self) -> Iterable[str]:
        """The lemmas that hold "_" or "-"."""
        return self._lines("multiwords")


def pos_of_key(label: str) -> str:
    """The part of speech that a sense key or another of WordNet's ids states, or "" for any other label."""
    if "%" in label:
        return _POS_OF_TYPE.get(label.rpartition("%")[2][:2], "")
    if (rank := parse_ili(label)) is not None:
        return next((_POS_OF_LETTER[part] for part in ILI_PARTS if rank in ranks_of(part)), "")
    if parsed := parse_offset(label):
        return _POS_OF_LETTER[parsed[0]]
    return _POS_OF_LETTER[name[1]] if (name := _SYNSET_NAME.fullmatch(label)) else ""


def _reopen(folder: str, named_by_user: bool, identity: dict[str, Any]) -> WordNet:
    """The same copy or, on a machine that lacks it, that machine's own."""
    if Path(folder, "data.noun").is_file():
        return _shared(Path(folder), named_by_user, compiled_file(Path(folder)))
    return WordNet.restore(identity)


@lru_cache(maxsize=4)
def _shared(folder: Path, named_by_user: bool, compiled: Path) -> WordNet:
    """One object for all models of a process. `compiled` is in the key because it changes with the files."""
    return WordNet(folder, named_by_user)
