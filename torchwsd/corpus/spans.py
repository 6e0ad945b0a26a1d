"""Running text with labelled spans: JSON Lines, or a spreadsheet with the columns text, word and sense."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.inventory.table_rows import universal
from torchwsd.io.json_lines import json_records
from torchwsd.io.opening import Opened
from torchwsd.io.records import Fields, open_sheet, whole_number

_SPAN_NAMES = {
    "word": "target term abbreviation acronym",
    "sense": "senses senseid label",
    "start": "begin",
    "end": "",
    "occurrence": "",
    "lemma": "",
    "pos": "partofspeech",
    "id": "",
}
FIELDS = Fields(("text", "word", "sense"), text="sentence context", **_SPAN_NAMES)
_LISTS = Fields((), spans="annotations labels entities senses label")
_SPAN = Fields((), **_SPAN_NAMES | {"word": _SPAN_NAMES["word"] + " text"})
# Scripts that put spaces between words; in the others a word may stand anywhere.
_WORD_CHARACTER = r"[^\W_\u0e00-\u0eff\u2e80-\U0003ffff]"


def read_json(source: Source) -> Iterator[Sentence]:
    passed_over: Counter[str] = Counter()
    labelled = False
    for line, record in json_records(source.lines(), source.path):
        fields = FIELDS.pick(record)
        if "text" in FIELDS.find(record):
            fields.setdefault("text", "")
        listed = _LISTS.pick(record).get("spans")
        if isinstance(listed, dict):
            listed = [listed]
        if not isinstance(listed, list) or any(isinstance(span, str | int) for span in listed):
            listed = []
        spans = [_span_fields(span, source, line) for span in listed]
        # An empty list of spans must not hide one that stands beside the text.
        if not spans and any(fields.get(name, []) != [] for name in ("word", "sense", "start")):
            spans = [fields]
        sentence = _sentence(fields, spans, source, line)
        labelled = labelled or any(token.senses for token in sentence.tokens)
        if not labelled:
            passed_over.update(_LISTS.unknown(FIELDS.unknown(record)))
            passed_over.update(name for span in listed if isinstance(span, dict) for name in _SPAN.unknown(span))
        yield sentence
    if not labelled:  # the labels may be there under another name
        for name, count in passed_over.most_common(3):
            source.unused[f'values of {name[:30]!r} (labels are read from "sense" and "spans")'] += count


def read_sheet(source: Source) -> Iterator[Sentence]:
    for line, fields in open_sheet(Opened(str(source.path), "", source.pieces), FIELDS).records(FIELDS):
        spans = [fields] if fields.keys() & {"word", "sense"} else []
        if not spans:
            source.unused["rows that mark no word"] += 1
        yield _sentence(fields, spans, source, line)


def _span_fields(span: Any, source: Source, line: int) -> dict[str, Any]:
    if isinstance(span, list) and len(span) == 3:
        return dict(zip(("start", "end", "sense"), span, strict=True))
    if not isinstance(span, dict):
        raise source.error(line, 'a span is malformed; write {"word": ..., "sense": ...} or [start, end, sense]')
    return _SPAN.pick(span)


def _sentence(fields: dict[str, Any], spans: list[dict[str, Any]], source: Source, line: int) -> Sentence:
    text = fields.get("text")
    if not isinstance(text, str):
        raise source.error(line, 'the "text" is missing or not a string; add it')
    try:
        name = "_".join(_name(fields, "id").split())
        sentence_id = name or f"{source.name}.s{line}"
        tokens = sorted((_token(text, span, line) for span in spans), key=lambda token: token.start)
    except ValueError as error:
        raise source.error(line, str(error)) from None
    for left, right in pairwise(tokens):
        if right.start < left.end:
            raise source.error(line, f"the spans {left.text!r} and {right.text!r} overlap; keep one of them")
    for position, token in enumerate(tokens):
        token.id = token.id or f"{sentence_id}.t{position}"
    return Sentence(tokens, sentence_id, sentence_id, str(source.path), text, tokenized=False)


def _token(text: str, span: dict[str, Any], line: int) -> Token:
    word = _name(span, "word")
    if "start" in span or "end" in span:
        start = _number(span, "start")
        end = start + len(word) if word and "end" not in span else _number(span, "end")
        if not start < end <= len(text) or not text[start:end].strip():
            raise ValueError(f"{start} to {end} is no span of this text of {len(text)} characters; mend the offsets")
        if word and _comparable(text[start:end]) != _comparable(word):
            raise ValueError(f"{start} to {end} is {text[start:end]!r}, not {word!r}; count characters from 0")
        marked = text[start:end]
        start, end = end - len(marked.lstrip()), start + len(marked.rstrip())
    else:
        start, end = _find(text, word or _name(span, "lemma"), span)
    labels = span.get("sense", [])
    senses = (_name({"sense": label}, "sense") for label in (labels if isinstance(labels, list) else [labels]))
    return Token(
        text[start:end],
        lemma=_name(span, "lemma"),
        pos=universal(_name(span, "pos")) or _name(span, "pos"),
        id="_".join(_name(span, "id").split()),
        senses=tuple(filter(None, senses)),
        start=start,
        end=end,
        line=line,
    )


def _find(text: str, word: str, span: dict[str, Any]) -> tuple[int, int]:
    if not word:
        raise ValueError('a sense has no word; give "word", or "start" and "end"')
    forms = "|".join(re.escape(unicodedata.normalize(form, word)) for form in ("NFC", "NFD"))
    pattern = re.sub("['’]", "['’]", forms).replace(r"\ ", r"\s+")
    left = f"(?<!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, word[0]) else ""
    right = f"(?!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, word[-1]) else ""
    whole = f"{left}(?:{pattern}){right}"
    found = list(re.finditer(whole, text)) or list(re.finditer(whole, text, re.IGNORECASE))
    if not found:
        raise ValueError(f"{word!r} is not a word of the text; write it as it stands there")
    if len(found) > 1 and "occurrence" not in span:
        raise ValueError(f'{word!r} is in the text {len(found)} times; say which with "occurrence" (1 is the first)')
    occurrence = _number(span, "occurrence") if "occurrence" in span else 1
    if not 1 <= occurrence <= len(found):
        raise ValueError(f"{word!r} has no occurrence {occurrence}; give a number from 1 to {len(found)}")
    return found[occurrence - 1].span()


def _comparable(word: str) -> list[str]:
    return unicodedata.normalize("NFC", word).casefold().split()


def _name(fields: dict[str, Any], field: str) -> str:
    value = fields.get(field, "")
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f'"{field}" is neither text nor a number; mend it')
    return " ".join(str(value).split())


def _number(fields: dict[str, Any], field: str) -> int:
    number = whole_number(_name(fields, field))
    if number is None:
        raise ValueError(f'"{field}" is missing or not a whole number from 0; mend it')
    return number
