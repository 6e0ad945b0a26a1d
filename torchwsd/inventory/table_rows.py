"""The rows of a table of senses: from a user's file, or counted from a corpus's labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from torchwsd.errors import DataError
from torchwsd.inventory.flat import plain
from torchwsd.io.decoding import split_lines
from torchwsd.io.files import PathLike
from torchwsd.io.json_lines import Records, is_json, json_records
from torchwsd.io.opening import open_file
from torchwsd.io.progress import notice
from torchwsd.io.records import Fields, open_sheet, whole_number

_FIELDS = Fields(
    ("lemma", "sense|gloss|expansion"),
    lemma="word term abbreviation acronym headword",
    sense="senseid sensekey id label",
    pos="partofspeech upos",
    gloss="definition meaning description",
    expansion="",
    parent="parentid hypernym category",
    count="frequency freq",
    examples="example sentences sentence usage examplesentence examplesentences",
    **{f"example{number}": f"sentence{number}" for number in range(1, 21)},
)
_NAMES_OF_POS = {
    "NOUN": "noun n propn",
    "VERB": "verb v aux",
    "ADJ": "adj adjective a j s",
    "ADV": "adv adverb r",
    **{pos.upper(): pos for pos in ("adp", "cconj", "det", "intj", "num", "part", "pron", "punct", "sconj", "sym")},
}
_UNIVERSAL = {name: pos for pos, names in _NAMES_OF_POS.items() for name in names.split()}
_SHOWN_PAIRS = 5
_NOTHING = ("-", "n/a", "na", "null", "none", "nan", "#n/a")


class Row(NamedTuple):
    lemma: str
    pos: str
    sense: str
    gloss: str = ""
    parent: str = ""
    frequency: int = 0
    examples: tuple[str, ...] = ()


def universal(pos: str) -> str | None:
    """The universal tag that a name such as `n.` or `Verb` means, if any."""
    return _UNIVERSAL.get(pos.casefold().rstrip("."))


def read_rows(path: PathLike, encoding: str | None) -> list[Row]:
    opened = open_file(path, encoding)
    if is_json(opened.start):
        records = _picked(json_records(split_lines(opened.pieces, path), path), path)
    else:
        sheet = open_sheet(opened, _FIELDS)
        given = _blank_sense(sheet.header)
        records = ((number, given | record) for number, record in sheet.records(_FIELDS))
        if not given and (unknown := _FIELDS.unknown(sheet.header)):
            notice(f"{path} has no column 'sense', so senses are numbered; if {unknown[0]!r} holds ids, rename it")
    unit = "row" if opened.workbook else "line"
    rows: dict[tuple[str, str, str], tuple[int, Row]] = {}
    numbered: dict[tuple[str, str, str], str] = {}
    counts: Counter[str] = Counter()
    for number, record in records:
        row = _row(record, f"{path}, {unit} {number}")
        if not row.sense:
            word = plain(row.lemma)
            if (word, row.pos, row.gloss) not in numbered:
                counts[word] += 1
            row = row._replace(sense=numbered.setdefault((word, row.pos, row.gloss), f"{word}.{counts[word]}"))
        key = plain(row.lemma), row.pos, plain(row.sense)
        earlier, first = rows.setdefault(key, (number, row))
        if first._replace(examples=()) != row._replace(examples=()):
            raise DataError(
                f"{path}, {unit} {number}: {unit} {earlier} already gives {row.lemma!r} a sense {row.sense!r}; "
                "give each sense its own id"
            )
        rows[key] = earlier, first._replace(examples=tuple(dict.fromkeys(first.examples + row.examples)))
    if not rows:
        raise DataError(f"{path} lists no senses; add a row for each")
    if pairs := list(_nearly_alike(rows.values(), unit)):
        more = f"; and {len(pairs) - _SHOWN_PAIRS:,} more" if pairs[_SHOWN_PAIRS:] else ""
        notice(
            f"{path}: these differ only in case, width or a final stop, and are kept apart: "
            f"{'; '.join(pairs[:_SHOWN_PAIRS])}{more}. Spell them alike if they are one"
        )
    return [row for _, row in rows.values()]


def _nearly_alike(rows: Iterable[tuple[int, Row]], unit: str) -> Iterator[str]:
    """The pairs of words, and of one word's senses, that may be one thing spelled in two ways."""
    spellings: dict[tuple[str, ...], dict[str, int]] = {}
    for number, row in rows:
        word = _folded(row.lemma)
        for key, written in (((word,), row.lemma), ((word, row.pos, _folded(row.sense)), row.sense)):
            seen = spellings.setdefault(key, {})
            if seen and plain(written) not in seen:
                first, earlier = next(iter(seen.items()))
                kind = "senses" if key[1:] else "words"
                yield f"the {kind} {first!r} ({unit} {earlier}) and {written!r} ({unit} {number})"
            seen.setdefault(plain(written), number)


def _folded(name: str) -> str:
    return plain(unicodedata.normalize("NFKC", name).casefold().rstrip(".。"))


def _picked(objects: Records, path: PathLike) -> Records:
    for number, record in objects:
        if _FIELDS.unknown(record) and (advice := _FIELDS.advice(list(record))):
            raise DataError(f"{path}, line {number}: {advice}, and write one object for each sense")
        yield number, _blank_sense(record) | _FIELDS.pick(record)


def _blank_sense(names: Iterable[str]) -> dict[str, Any]:
    """Where there is a column of ids, an empty cell is a fault. Where there is none, senses are numbered."""
    return {"sense": ""} if "sense" in _FIELDS.find(names) else {}


def _row(record: dict[str, Any], place: str) -> Row:
    cells: dict[str, str] = {}
    examples: list[str] = []
    for field, value in record.items():
        parts = value if isinstance(value, list) and field.startswith("example") else [value]
        if any(isinstance(part, list | dict | bool | None) for part in parts):
            raise DataError(f"{place}: the {field} is neither text nor a number; write one object for each sense")
        if field.startswith("example"):
            examples += map(_tidy, parts if parts is value else re.split(r"[|\r\n]", str(value)))
        else:
            cells[field] = _tidy(value)
    cells["gloss"] = ": ".join(dict.fromkeys(filter(None, (cells.get("expansion"), cells.get("gloss")))))
    for field in ("lemma", "sense" if "sense" in cells else "gloss"):
        if not cells.get(field):
            raise DataError(f"{place}: the {field} is missing; fill it in on every row, or delete the row")
    pos, parent, count = (
        "" if cells.get(field, "").casefold() in _NOTHING else cells.get(field, "")
        for field in ("pos", "parent", "count")
    )
    frequency = whole_number(count or "0")
    if frequency is None:
        raise DataError(f"{place}: the count {count!r} is not a whole number; write digits, or leave it empty")
    usable = tuple(example for example in examples if example and example.casefold() not in _NOTHING)
    return Row(cells["lemma"], universal(pos) or pos, cells.get("sense", ""), cells["gloss"], parent, frequency, usable)


def _tidy(value: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(value)).split())


def count_rows(labels: Iterable[tuple[str, str, str]]) -> list[Row]:
    """One row per sense, with its part of speech only where the corpus's senses keep to theirs."""
    seen = Counter(labels)
    if not seen:
        raise DataError("the training data has no labelled word to make an inventory of; give a corpus with senses")
    tagged = {(lemma, universal(pos) if pos.isupper() else None, label) for lemma, pos, label in seen}
    senses = {(lemma, label) for lemma, _, label in tagged}
    # A tagger's guesses scatter one sense over several tags, and would hide it from the word's next occurrence.
    follows_pos = all(pos for _, pos, _ in tagged) and len(tagged) <= 1.01 * len(senses)
    counts: Counter[tuple[str, str, str]] = Counter()
    spellings = {plain(lemma): lemma for lemma, _, _ in sorted(seen)}
    for (lemma, pos, label), count in seen.items():
        # "Bank" at the start of a sentence is "bank".
        name = plain(lemma.lower()) if lemma.istitle() and plain(lemma.lower()) in spellings else plain(lemma)
        counts[spellings[name], (universal(pos) or "") if follows_pos else "", label] += count
    return [Row(*sense, frequency=count) for sense, count in sorted(counts.items())]
