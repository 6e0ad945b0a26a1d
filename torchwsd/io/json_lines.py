"""The objects of a JSON Lines file or a JSON array, each with its line."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from torchwsd.errors import DataError
from torchwsd.io.decoding import join_text
from torchwsd.io.files import PathLike

Lines = Iterable[tuple[int, str]]
Records = Iterator[tuple[int, dict[str, Any]]]

MAX_JSON_DEPTH = 100
COMMENTS = ("#", "//", "```")
_JSON_START = re.compile(r'\s*+(?:(?:#|//|```)[^\r\n]*+\s*+)*+(\[\s*)?\{\s*"')
_JSON_BRACKETS = re.compile(r'"(?:[^"\\]|\\.)*+"?|([\[{])|([\]}])')
_BETWEEN_OBJECTS = re.compile(r"[\s,]*")


def is_json(start: str) -> bool:
    return bool(_JSON_START.match(start))


def json_records(lines: Lines, path: PathLike) -> Records:
    """(line, object) from JSON Lines. An array of objects and indented objects are read too, but all at once."""
    remaining = iter(lines)
    for number, line in remaining:
        if line.strip().startswith("{") and line.rstrip(", \t").endswith("}"):
            yield from _objects(line, number, path)
        elif line.strip() and not line.lstrip().startswith(COMMENTS):
            rest = chain([line], ("\n" + following for _, following in remaining))
            yield from _objects(join_text(rest, path), number, path)


def _objects(text: str, first_line: int, path: PathLike) -> Records:
    _check_depth(text, first_line, path)
    text = text.rstrip()
    if text.lstrip().startswith("[") and text.endswith("]"):
        text = text.replace("[", " ", 1)[:-1]
    decoder = json.JSONDecoder(strict=False, object_pairs_hook=_without_repeats)
    line, counted, end = first_line, 0, 0
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", counted, gap.end())
        counted = gap.end()
        try:
            record, end = decoder.raw_decode(text, counted)
            json.dumps(record, ensure_ascii=False).encode()  # half a surrogate pair would fail far from here
        except json.JSONDecodeError as error:
            # An unclosed object is noticed only on the line after it, so name where it began.
            raise DataError(f"{path}, line {line}: malformed JSON ({error.msg}); mend that object") from None
        except (ValueError, RecursionError) as error:
            raise DataError(f"{path}, line {line}: unusable JSON ({error}); mend that object") from None
        if not isinstance(record, dict):
            raise DataError(f"{path}, line {line}: not a JSON object; write one {{...}} on each line")
        yield line, record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, value in pairs:
        if record.setdefault(name, value) != value:
            raise ValueError(f"{name!r} has two values")
    return record


def _check_depth(text: str, line: int, path: PathLike) -> None:
    if text.count("[") + text.count("{") <= MAX_JSON_DEPTH:
        return
    depth = 0
    for match in _JSON_BRACKETS.finditer(text):
        depth += bool(match[1]) - bool(match[2])
        if depth > MAX_JSON_DEPTH:
            line += text.count("\n", 0, match.start())
            raise DataError(f"{path}, line {line}: JSON nested more than {MAX_JSON_DEPTH} deep; flatten it")
