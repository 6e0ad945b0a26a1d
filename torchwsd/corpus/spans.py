"""Running text with labelled spans: JSON Lines, or a spreadsheet with columns such as text, word and sense."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import cache, cached_property, partial
from itertools import accumulate, pairwise
from typing import Any

from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.errors import DataError
from torchwsd.inventory.table_rows import universal
from torchwsd.io.json_lines import json_records
from torchwsd.io.records import Fields, missing_column, open_sheet, whole_number

_SPAN_NAMES = {
    "word": "target term abbreviation acronym",
    "sense": "senses senseid label",
    "start": "begin",
    "end": "",
    "occurrence": "",
    "token": "tokenindex wordindex targetindex tokenidx targetidx",
    "index": "idx position",
    "lemma": "",
    "pos": "partofspeech",
    "id": "",
}
FIELDS = Fields(("text|tokens", "word|token|index|start"), text="sentence context", tokens="words", **_SPAN_NAMES)
_LISTS = Fields((), spans="annotations labels entities senses label")
_SPAN = Fields((), **_SPAN_NAMES | {"word": _SPAN_NAMES["word"] + " text"})
MAX_TEXT = 2_000_000  # characters of one record, whose analysis is held whole
_LONGEST_WORD = 1000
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
        source.check_words(len(listed), line)
        spans = [_span_fields(span, source, line) for span in listed]
        # An empty list of spans must not hide one that stands beside the text.
        if not spans and (_marks_a_word(fields) or ("index" in fields and isinstance(fields.get("tokens"), list))):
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
    sheet = open_sheet(source.file, FIELDS)
    if source.needs_labels and "sense" not in FIELDS.find(sheet.header) and FIELDS.unknown(sheet.header):
        raise DataError(f"{source.path} lacks a column: {missing_column(sheet.header, ['sense'])}")
    for line, fields in sheet.records(FIELDS):
        spans = [fields] if _marks_a_word(fields) else []
        if not spans:
            source.unused["rows that mark no word"] += 1
        yield _sentence(fields, spans, source, line)


def is_header(names: list[str]) -> bool:
    """Whether these columns mark words. Alone beside a text, "index" and "start" are a row's number or its time."""
    return not FIELDS.lacking(names) and not FIELDS.find(names).keys().isdisjoint(("word", "token", "sense"))


def _marks_a_word(fields: dict[str, Any]) -> bool:
    return any(fields.get(name, []) != [] for name in ("word", "sense", "start", "token"))


def _span_fields(span: Any, source: Source, line: int) -> dict[str, Any]:
    if isinstance(span, list) and len(span) == 3:
        return dict(zip(("start", "end", "sense"), span, strict=True))
    if not isinstance(span, dict):
        raise source.error(line, 'a span is malformed; write {"word": ..., "sense": ...} or [start, end, sense]')
    return _SPAN.pick(span)


class _Text:
    """A record's text, and the places of its words."""

    def __init__(self, fields: dict[str, Any], by_index: bool) -> None:
        text, tokens = fields.get("text"), fields.get("tokens")
        listed = text if isinstance(text, list) else tokens if by_index or not text else None
        self.words: list[str] | None = None  # if the record lists them
        if isinstance(listed, list) and listed and all(isinstance(word, str) and word.strip() for word in listed):
            self.words = [word.strip() for word in listed]
            text = " ".join(self.words)
        elif isinstance(listed, list) and (listed is text or not text):
            raise ValueError("the list of tokens is empty or holds something that is no word; mend it")
        elif not text and isinstance(tokens, str):
            text = tokens
        if not isinstance(text, str):
            raise ValueError('the "text" is missing or not a string; add it, or tag with --column NAME or --plain')
        if len(text) > MAX_TEXT:
            raise ValueError(f"the text has over {MAX_TEXT:,} characters; split it, or tag it as plain text")
        self.text = text
        self.occurrences = cache(partial(_occurrences, text))

    @cached_property
    def tokens(self) -> list[tuple[int, int]]:
        """The spans of the listed words, or else of what stands between spaces."""
        if self.words is None:
            return [match.span() for match in re.finditer(r"\S+", self.text)]
        starts = accumulate((len(word) + 1 for word in self.words), initial=0)
        return [(start, start + len(word)) for start, word in zip(starts, self.words, strict=False)]


def _sentence(fields: dict[str, Any], spans: list[dict[str, Any]], source: Source, line: int) -> Sentence:
    try:
        name = "_".join(_name(fields, "id").split())
        sentence_id = name or f"{source.name}.s{line}"
        text = _Text(fields, any(span.keys() & {"token", "index"} and "start" not in span for span in spans))
        tokens = sorted((_token(text, span, line) for span in spans), key=lambda token: token.start)
    except ValueError as error:
        raise source.error(line, str(error)) from None
    for left, right in pairwise(tokens):
        if right.start < left.end:
            raise source.error(line, f"the spans {left.text!r} and {right.text!r} overlap; keep one of them")
    for position, token in enumerate(tokens):
        token.id = token.id or f"{sentence_id}.t{position}"
    if text.words is None:
        return Sentence(tokens, sentence_id, sentence_id, str(source.path), text.text, tokenized=False)
    return Sentence(list(_among_words(text, tokens, line)), sentence_id, sentence_id, str(source.path), text.text)


def _among_words(text: _Text, marked: list[Token], line: int) -> Iterator[Token]:
    """The listed words, with the marked ones in the place of those that they cover."""
    waiting, done = marked[::-1], 0
    for start, end in text.tokens:
        while done < end:
            start = max(start, done)
            if waiting and waiting[-1].start <= start:
                done = waiting[-1].end
                yield waiting.pop()
            else:
                done = min(end, waiting[-1].start) if waiting else end
                if text.text[start:done].strip():
                    yield Token(text.text[start:done], start=start, end=done, line=line)


def _token(record: _Text, span: dict[str, Any], line: int) -> Token:
    text, word = record.text, _name(span, "word")
    if "start" in span or "end" in span:
        if record.words and not word:
            raise ValueError('in a list of tokens, "start" is ambiguous; give "token_index", which counts from 0')
        start = _number(span, "start")
        end = start + len(word) if word and "end" not in span else _number(span, "end")
        if not start < end <= len(text) or not text[start:end].strip():
            raise ValueError(f"{start} to {end} is no span of this text of {len(text)} characters; mend the offsets")
        if word and _comparable(text[start:end]) != _comparable(word):
            raise ValueError(f"{start} to {end} is {text[start:end]!r}, not {word!r}; count characters from 0")
        marked = text[start:end]
        start, end = end - len(marked.lstrip()), start + len(marked.rstrip())
    elif "token" in span and isinstance(span["token"], str) and whole_number(span["token"].strip()) is None:
        start, end = _find(record, word or _name(span, "token"), span)
    elif "token" in span or ("index" in span and (record.words or not word)):
        start, end = _at_index(record, span.get("token", span.get("index")), word)
    else:
        start, end = _find(record, word or _name(span, "lemma"), span)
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


def _at_index(text: _Text, written: Any, word: str) -> tuple[int, int]:
    """The span of the token with this index, or of the consecutive ones with these."""
    indices = [whole_number(str(index).strip()) for index in (written if isinstance(written, list) else [written])]
    first, count = indices[0] if indices else None, len(text.tokens)
    if first is None or indices != list(range(first, first + len(indices))) or first + len(indices) > count:
        mend = "count from 0" + ("" if word else " (if it numbers the rows, tag the text with --column)")
        raise ValueError(f"the token index {str(written)[:40]} is not among the text's {count} tokens; {mend}")
    last = min(count, first + max(len(indices), 1 if text.words and " " in text.words[first] else len(word.split())))
    start, end = text.tokens[first][0], text.tokens[last - 1][1]
    if word:
        if _comparable(word) == _comparable(text.text[start:end]):
            return start, end
        if inside := _occurrences(text.text[start:end], word):
            return start + inside[0][0], start + inside[0][1]
        if not text.text[start:end].casefold().startswith(word.casefold()[: max(3, len(word) - 1)]):  # its lemma
            raise ValueError(f"token {first} is {text.text[start:end]!r}, not {word!r}; count tokens from 0")
    if text.words is None and (letters := re.search(r"\w(?:.*\w)?", text.text[start:end], re.S)):
        return start + letters.start(), start + letters.end()  # without the punctuation that clings to it
    return start, end


def _find(text: _Text, word: str, span: dict[str, Any]) -> tuple[int, int]:
    if not word:
        raise ValueError(
            'a sense has no word; give "word", "token_index", or "start" and "end" (to tag a field, use --column)'
        )
    found = text.occurrences(word)
    if not found:
        raise ValueError(f"{word!r} is not a word of the text; write it as it stands there")
    if len(found) > 1 and "occurrence" not in span:
        # Beside a word, "index" may as well number the rows, so it counts only where it is needed.
        if "index" in span:
            return _at_index(text, span["index"], word)
        raise ValueError(f'{word!r} is in the text {len(found)} times; say which with "occurrence" (1 is the first)')
    occurrence = _number(span, "occurrence") if "occurrence" in span else 1
    if not 1 <= occurrence <= len(found):
        raise ValueError(f"{word!r} has no occurrence {occurrence}; give a number from 1 to {len(found)}")
    return found[occurrence - 1]


def _occurrences(text: str, word: str) -> list[tuple[int, int]]:
    if len(word) > _LONGEST_WORD:
        raise ValueError(f'the word has over {_LONGEST_WORD} characters; mark it with "start" and "end"')
    forms = "|".join(re.escape(unicodedata.normalize(form, word)) for form in ("NFC", "NFD"))
    pattern = re.sub("['’]", "['’]", forms).replace(r"\ ", r"\s+")
    left = f"(?<!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, word[0]) else ""
    right = f"(?!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, word[-1]) else ""
    whole = f"{left}(?:{pattern}){right}"
    for flags in (re.NOFLAG, re.IGNORECASE):
        if found := [match.span() for match in re.finditer(whole, text, flags)]:
            return found
    return []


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
