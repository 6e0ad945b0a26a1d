"""The ids by which other tools know a synset of WordNet 3.0: Princeton's offset and the interlingual index (ILI).

The ILI is a synset's rank from 1 among adjectives, adverbs, verbs and nouns, each in the order of their offsets.
"""

import hashlib
import re
from collections.abc import Iterable, Sequence

import numpy as np

ILI_PARTS = "arvn"
PART_SIZES = {"a": 18_156, "r": 3_621, "v": 13_767, "n": 82_115}

_ORDER_DIGEST = "db01dc8973eb3fe8"
_OFFSET_DIGESTS = {"a": "e81f0b68a36e42b9", "r": "7950b32f8e84f2bc", "v": "66f8df1b17e7891e", "n": "d84f3938d86f35c5"}
# Debian edits three lines, which moves those after them: (first line, last line + 1, by how many bytes).
_DEBIAN_SHIFTS = {"a": (9210, None, 1), "v": (3045, 12071, 18)}

_ILI = re.compile(r"i([1-9][0-9]{0,5})")
# As OMW and `wn` write an offset, as BabelNet does, and as ImageNet does.
_OFFSET = re.compile(r"(?:omw-en-|wn:)?(?P<offset>[0-9]{4,8})-?(?P<type>[nvasr])")
_TYPE_FIRST = re.compile(r"(?P<type>[nvasr])(?P<offset>[0-9]{8})")


def _digest(items: Iterable[object]) -> str:
    return hashlib.sha256(" ".join(map(str, items)).encode()).hexdigest()[:16]


def has_princeton_order(synsets: Iterable[str]) -> bool:
    """Whether a copy has Princeton's synsets in Princeton's order. Each is given as word%lexfile:lex_id."""
    return _digest(synsets) == _ORDER_DIGEST


def princeton_offsets(part: str, own: Sequence[int]) -> np.ndarray:
    """Princeton's offsets from a copy's own, in order. They are 0 for a copy that was edited in an unknown way."""
    offsets = np.array(own, np.int32)
    restored = offsets.copy()
    first, last, shift = _DEBIAN_SHIFTS.get(part, (0, 0, 0))
    restored[first:last] -= shift
    genuine = (each for each in (offsets, restored) if _digest(each.tolist()) == _OFFSET_DIGESTS[part])
    return next(genuine, np.zeros_like(offsets))


def parse_ili(label: str) -> int | None:
    """The rank from 0."""
    match = _ILI.fullmatch(label)
    return int(match[1]) - 1 if match else None


def parse_offset(label: str) -> tuple[str, int] | None:
    """The letter of the part of speech, which is "a" for a satellite too, and the offset."""
    match = _OFFSET.fullmatch(label) or _TYPE_FIRST.fullmatch(label)
    return (match["type"].replace("s", "a"), int(match["offset"])) if match else None


def ranks_of(part: str) -> range:
    start = sum(PART_SIZES[earlier] for earlier in ILI_PARTS[: ILI_PARTS.index(part)])
    return range(start, start + PART_SIZES[part])
