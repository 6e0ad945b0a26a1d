"""Turns WordNet's database files into flat arrays.

Offsets differ between distributions, so senses are numbered by key and synsets by name.
Keys are derived from the data files, since Debian ships `index.sense` apart.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from pathlib import Path

import numpy as np

from torchwsd.errors import ResourceError
from torchwsd.inventory.wordnet_glosses import definition_of, examples_of
from torchwsd.inventory.wordnet_ids import ILI_PARTS, has_princeton_order, princeton_offsets
from torchwsd.resources.locations import WORDNET_PARTS

# Part of the compiled file's name: raise it when the arrays change.
LAYOUT = 3

SUPERSENSES = (
    *("adj.all", "adj.pert", "adv.all"),
    *(
        f"noun.{name}"
        for name in re.findall(
            r"\w+",
            "Tops act animal artifact attribute body cognition communication event feeling food group location motive "
            "object person phenomenon plant possession process quantity relation shape state substance time",
        )
    ),
    *(
        f"verb.{name}"
        for name in re.findall(
            r"\w+",
            "body change cognition communication competition consumption contact creation emotion motion perception "
            "possession social stative weather",
        )
    ),
    "adj.ppl",
)
RELATIONS = {
    "@": "hypernym",
    "@i": "instance_hypernym",
    "~": "hyponym",
    "~i": "instance_hyponym",
    "#m": "member_holonym",
    "#s": "substance_holonym",
    "#p": "part_holonym",
    "%m": "member_meronym",
    "%s": "substance_meronym",
    "%p": "part_meronym",
    "!": "antonym",
    "=": "attribute",
    "+": "derivation",
    ";c": "topic_domain",
    ";r": "region_domain",
    ";u": "usage_domain",
    "-c": "in_topic_domain",
    "-r": "in_region_domain",
    "-u": "in_usage_domain",
    "*": "entailment",
    ">": "cause",
    "^": "also_see",
    "$": "verb_group",
    "&": "similar_to",
    "<": "participle",
    "\\": "pertainym",
}
MARKER = re.compile(r"\((?:a|p|ip)\)")  # where an adjective may stand; not part of its lemma

_RELATION_NUMBERS = {symbol: number for number, symbol in enumerate(RELATIONS)}
_PARTS = {"n": 0, "v": 1, "a": 2, "s": 2, "r": 3}
_KEY_TYPES = {"n": 1, "v": 2, "a": 3, "r": 4, "s": 5}
_OFFENSIVE_DOMAINS = ("ethnic_slur", "disparagement", "obscenity")
# A gloss that says how the word is used, not one that defines offence: "an offensive term for", not "offensive odor".
_OFFENSIVE_GLOSS = re.compile(
    r"\b(?:offensive|derogatory|vulgar|obscene|disparaging|pejorative|uncomplimentary|contemptuous)\)? "
    r"(?:term|name|slang|reference|expression)s? (?:for|to|of)\b"
    r"|\((?:ethnic slur|used pejoratively|offensive|derogatory|vulgar)\)|term of abuse|now considered offensive"
)

_Address = tuple[int, str]  # part of speech and offset


@dataclass(slots=True)
class _Synset:
    type: str
    supersense: int
    words: list[str]
    lex_ids: list[int]
    pointers: list[tuple[str, _Address, int]]  # symbol, target, and the word it starts from (0: all)
    frames: list[tuple[int, int]]  # frame, and the word it holds for (0: all)
    gloss: str
    name: str = ""
    number: int = 0


def compile_wordnet(folder: Path) -> dict[str, np.ndarray]:
    """The arrays that `WordNet` reads. `X_starts` cuts `X` into rows; text is UTF-8, one item a line."""
    try:
        return _compile(folder)
    except (ValueError, LookupError, StopIteration, OSError) as error:
        raise ResourceError(
            f"the WordNet in {folder} is damaged or cut short ({type(error).__name__}: {error}); "
            "replace or delete that copy"
        ) from error


def _lines(file: Path) -> Iterator[str]:
    with file.open(encoding="utf-8-sig") as lines:
        yield from (line for line in lines if not line[0].isspace())  # the licence is indented


def _parse_synset(line: str) -> tuple[str, _Synset]:
    columns, _, gloss = line.partition("|")
    fields = columns.split()
    pointers_at = 5 + 2 * int(fields[3], 16)
    frames_at = pointers_at + 4 * int(fields[pointers_at - 1])
    return fields[0], _Synset(
        type=fields[2],
        supersense=int(fields[1]),
        words=[MARKER.sub("", word) if word[-1] == ")" else word for word in fields[4 : pointers_at - 1 : 2]],
        lex_ids=[int(lex_id, 16) for lex_id in fields[5:pointers_at:2]],
        pointers=[
            (fields[at], (_PARTS[fields[at + 2]], fields[at + 1]), int(fields[at + 3][:2], 16))
            for at in range(pointers_at, frames_at, 4)
        ],
        frames=[(int(fields[at + 1]), int(fields[at + 2], 16)) for at in range(frames_at + 1, len(fields), 3)],
        gloss=gloss.strip(),
    )


def _read(folder: Path) -> tuple[dict[_Address, _Synset], dict[tuple[str, int], list[_Synset]]]:
    """The named synsets by address, and those of each (lemma, part of speech) in rank order."""
    synsets, entries = {}, {}
    for part, suffix in enumerate(WORDNET_PARTS):
        for offset, synset in map(_parse_synset, _lines(folder / f"data.{suffix}")):
            synsets[part, offset] = synset
        for fields in map(str.split, _lines(folder / f"index.{suffix}")):
            entries[fields[0], part] = [synsets[part, offset] for offset in fields[-int(fields[2]) :]]
    for (part, _), synset in synsets.items():
        lemma = synset.words[0].lower()
        # NLTK 3.10 numbers a satellite among the lemma's satellites, and a head among all its adjectives.
        peers = [id(other) for other in entries[lemma, part] if synset.type != "s" or other.type == "s"]
        synset.name = f"{lemma}.{synset.type}.{peers.index(id(synset)) + 1:02d}"
    return synsets, entries


def _break_verb_cycle(synsets: dict[_Address, _Synset]) -> None:
    """Two verbs are each other's hypernym in 3.0, and copies mend that wholly, partly or not. Do as Debian does."""
    names = ("inhibit.v.04", "restrain.v.01", "suppress.v.04")
    addresses = {synset.name: address for address, synset in synsets.items() if synset.name in names}
    if len(addresses) < len(names):
        return
    verb, old_parent, new_parent = (addresses[name] for name in names)
    synsets[verb].pointers = [link for link in synsets[verb].pointers if link[0] != "@"] + [("@", new_parent, 0)]
    synsets[old_parent].pointers = [link for link in synsets[old_parent].pointers if link[:2] != ("~", verb)]
    synsets[new_parent].pointers.append(("~", verb, 0))


def _keys(synset: _Synset, synsets: dict[_Address, _Synset]) -> list[str]:
    head = ":"
    if synset.type == "s":
        similar = synsets[next(target for symbol, target, _ in synset.pointers if symbol == "&")]
        head = f"{similar.words[0]}:{similar.lex_ids[0]:02d}"
    return [
        f"{word}%{_KEY_TYPES[synset.type]}:{synset.supersense:02d}:{lex_id:02d}:{head}".lower()
        for word, lex_id in zip(synset.words, synset.lex_ids, strict=True)
    ]


def _is_offensive(synset: _Synset, positions: list[int], synsets: dict[_Address, _Synset]) -> bool:
    return bool(_OFFENSIVE_GLOSS.search(synset.gloss.partition('"')[0])) or any(
        symbol == ";u" and word in (0, *positions) and synsets[target].words[0] in _OFFENSIVE_DOMAINS
        for symbol, target, word in synset.pointers
    )


def _public_ids(synsets: dict[_Address, _Synset]) -> dict[str, np.ndarray]:
    """The synsets in the order of the ILI, each one's rank, and the offsets by rank; empty for another order."""
    parts = {part: sorted(address for address in synsets if address[0] == _PARTS[part]) for part in ILI_PARTS}
    ordered = [synsets[address] for addresses in parts.values() for address in addresses]
    if not has_princeton_order(f"{s.words[0]}%{s.supersense}:{s.lex_ids[0]}" for s in ordered):
        return {name: _integers(()) for name in ("by_rank", "ranks", "offsets")}
    by_rank = _integers(synset.number for synset in ordered)
    offsets = [princeton_offsets(part, [int(offset) for _, offset in addresses]) for part, addresses in parts.items()]
    return {"by_rank": by_rank, "ranks": by_rank.argsort().astype(np.int32), "offsets": np.concatenate(offsets)}


def _compile(folder: Path) -> dict[str, np.ndarray]:
    synsets, entries = _read(folder)
    _break_verb_cycle(synsets)
    ordered = sorted(synsets.values(), key=lambda synset: synset.name)

    # Words of one synset that differ only in case ("Earth", "earth") are one sense, under the first one's key.
    senses: list[tuple[str, str, _Synset, list[int]]] = []  # key, lemma, synset, word numbers from 1
    aliases = []
    for number, synset in enumerate(ordered):
        synset.number = number
        keys = _keys(synset, synsets)
        spellings: dict[str, list[int]] = {}
        for position, word in enumerate(synset.words, 1):
            spellings.setdefault(word.lower(), []).append(position)
        for lemma, positions in spellings.items():
            key = keys[positions[0] - 1]
            senses.append((key, lemma, synset, positions))
            aliases += [f"{keys[other - 1]} {key}" for other in positions[1:] if keys[other - 1] != key]
    senses.sort(key=lambda sense: sense[0])
    sense_of = {(lemma, synset.number): number for number, (_, lemma, synset, _) in enumerate(senses)}
    members = [
        list(dict.fromkeys(sense_of[word.lower(), synset.number] for word in synset.words)) for synset in ordered
    ]
    lemmas = sorted({lemma for lemma, _ in entries})
    ranked = [
        [sense_of[lemma, synset.number] for synset in entries.get((lemma, part), ())]
        for lemma in lemmas
        for part in range(len(WORDNET_PARTS))
    ]
    if sum(map(len, ranked)) != len(senses):
        raise ValueError("the index files do not list every sense")
    links = [
        sorted(
            {(_RELATION_NUMBERS[symbol], members[synsets[target].number][0]) for symbol, target, _ in synset.pointers}
        )
        for synset in ordered
    ]
    frames = [
        sorted({frame for frame, word in synset.frames if word == 0 or word in positions})
        for _, _, synset, positions in senses
    ]
    counts = {MARKER.sub("", key): int(count) for key, _, count in map(str.split, _lines(folder / "cntlist.rev"))}
    arrays = {
        "keys": _text(key for key, *_ in senses),
        "aliases": _text(aliases),
        "written": _text(synset.words[positions[0] - 1] for _, _, synset, positions in senses),
        "synsets": _integers(synset.number for _, _, synset, _ in senses),
        "parts": _integers(_PARTS[synset.type] for _, _, synset, _ in senses),
        "supersenses": _integers(synset.supersense for _, _, synset, _ in senses),
        "counts": _integers(counts.get(key, 0) for key, *_ in senses),
        "named": _integers(all(s.words[at - 1] != lemma for at in positions) for _, lemma, s, positions in senses),
        "offensive": _integers(_is_offensive(synset, positions, synsets) for _, _, synset, positions in senses),
        "lemmas": _text(lemmas),
        "multiwords": _text(lemma for lemma in lemmas if "_" in lemma or "-" in lemma),
        "names": _text(synset.name for synset in ordered),
        "exceptions": _text(
            f"{part}{line.strip()}"
            for part, name in enumerate(WORDNET_PARTS)
            for line in _lines(folder / f"{name}.exc")
        ),
        **_public_ids(synsets),
        **_rows("ranked", ranked),
        **_rows("members", members),
        **_rows("frames", frames),
        **_rows("links", [list(chain.from_iterable(row)) for row in links]),
        **_text_rows("glosses", [definition_of(synset.gloss) for synset in ordered]),
        **_text_rows("examples", ["\n".join(examples_of(synset.gloss)) for synset in ordered]),
    }
    digest = hashlib.sha256(b"".join(arrays[name].tobytes() for name in ("keys", "names", "synsets", "ranked")))
    return {**arrays, "digest": _text([digest.hexdigest()[:16]])}


def _integers(values: Iterable[int]) -> np.ndarray:
    return np.fromiter(values, dtype=np.int32)


def _text(items: Iterable[str]) -> np.ndarray:
    return np.frombuffer("\n".join(items).encode(), dtype=np.uint8)


def _rows(name: str, rows: Sequence[Sequence[int]]) -> dict[str, np.ndarray]:
    return {
        name: _integers(chain.from_iterable(rows)),
        f"{name}_starts": _integers(accumulate(map(len, rows), initial=0)),
    }


def _text_rows(name: str, rows: Sequence[str]) -> dict[str, np.ndarray]:
    encoded = [row.encode() for row in rows]
    starts = _integers(accumulate(map(len, encoded), initial=0))
    return {name: np.frombuffer(b"".join(encoded), dtype=np.uint8), f"{name}_starts": starts}
