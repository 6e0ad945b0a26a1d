"""Key files: `id label...` a line, or Senseval's `item id label...`."""

import re
from collections import Counter
from collections.abc import Container

from torchwsd.errors import DataError
from torchwsd.io.decoding import read_lines
from torchwsd.io.escaping import CONTROLS, escaped, unescaped
from torchwsd.io.files import PathLike

Keys = dict[str, tuple[str, ...]]

_PADDING = re.compile(r"^([^.]*[^.\d]\.)0{1,20}(?=\d{1,20}$)")
_WEIGHT = r"(?:[0-9]{1,18}(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]{1,2})?"
_WEIGHTED = re.compile(f"(.+)/({_WEIGHT})")
# What would be read as a comment, a weight, an escape or another kind of file.
_RESERVED = re.compile(rf"[{CONTROLS}\ufeff]|!(?=!)|/(?={_WEIGHT}$)|\\(?=u[0-9a-fA-F]{{4}})|^#$")


def key_field(name: str) -> str:
    """An id or a label as a key file holds it. Inventories take `_` for a space."""
    return escaped("_".join(name.split()), _RESERVED)


def unpadded(instance_id: str) -> str:
    """`word.01` as `word.1`: a lexical sample may number one instance both ways."""
    return _PADDING.sub(r"\1", instance_id)


def read_keys(path: PathLike, encoding: str | None = None) -> Keys:
    """The labels of each instance. As in the official scorer, lines with the same id add up.

    Ids of the form `word.01` come back as `word.1`, unless the file uses both. Weights are dropped where they cannot
    be part of a label: after a sense key, or with a decimal point.
    """

    def label_of(written: str) -> str:
        weighted = _WEIGHTED.fullmatch(written)
        return unescaped(weighted[1] if weighted and ("%" in weighted[1] or "." in weighted[2]) else written)

    return {name: tuple(dict.fromkeys(map(label_of, labels))) for name, labels in _written(path, encoding).items()}


def read_answers(path: PathLike, encoding: str | None, labels: Container[str]) -> dict[str, dict[str, float | None]]:
    """Each instance's answers with their weights, as in `sense/0.9`. One of the known `labels` is never taken apart."""
    answers: dict[str, dict[str, float | None]] = {}
    for name, row in _written(path, encoding).items():
        weights = answers[name] = {}
        for written in row:
            if written not in labels and (weighted := _WEIGHTED.fullmatch(written)):
                label = unescaped(weighted[1])
                weights[label] = (weights.get(label) or 0.0) + float(weighted[2])
            else:
                weights[unescaped(written)] = None
    return answers


def _written(path: PathLike, encoding: str | None) -> Keys:
    rows: list[list[str]] = []
    for number, line in read_lines(path, encoding):
        fields = line.partition("!!")[0].split()
        if not fields or fields[0] == "#":
            continue
        if not rows and fields[0].startswith(("<", "{")):
            raise DataError(f"{path} is not a key file; give one with `instance-id sense` on each line")
        if len(fields) == 1:
            raise DataError(f"{path}, line {number}: {fields[0][:60]!r} has no sense; write `instance-id sense`")
        rows.append(fields)
    if _has_item_column(rows):
        rows = [fields[1:] for fields in rows]
    spellings = Counter(map(unpadded, {fields[0] for fields in rows}))
    keys: dict[str, dict[str, None]] = {}
    for written, *labels in rows:
        instance_id = unescaped(unpadded(written) if spellings[unpadded(written)] == 1 else written)
        keys.setdefault(instance_id, {}).update(dict.fromkeys(labels))
    return {instance_id: tuple(labels) for instance_id, labels in keys.items()}


def _has_item_column(rows: list[list[str]]) -> bool:
    """Whether each line starts with the word or document that its id is named after, as in `art.n art.40001 ...`."""
    return all(
        second.startswith(re.sub(r"[.-][a-z]$", "", first) + ".") and "%" not in second for first, second, *_ in rows
    ) and any(len(fields) > 2 for fields in rows)
