"""Turning text as people write it into text as a tagger was trained on, without losing the way back."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

Span = tuple[int, int]

UNSPACED_LANGUAGES = ("zh", "ja", "th")

_HAN = "\u3000-\u30ff\u3400-\u9fff\uff00-\uffef"
_INVISIBLE = "\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff"
_BLANK = r"\s\x00-\x1f\x7f-\x9f"
_PICTURE = "\u2190-\u21ff\u2300-\u23ff\u25a0-\u27bf\u2b00-\u2bff\U0001f000-\U0001faff"
_MARK = "\u0300-\u036f\u1160-\u11ff\u1ab0-\u1aff\u1dc0-\u1dff\u3099\u309a"
_LINE_END = r"[ \t]*(?:\r\n?|\n)[ \t]*"
_ODDITY = re.compile(
    rf"(?P<mark>[^{_BLANK}][{_MARK}]+)"
    rf"|(?P<nothing>[{_INVISIBLE}]+|(?<=[^\W\d][-‐]){_LINE_END}(?=\w)|(?<=[{_HAN}]){_LINE_END}(?=[{_HAN}]))"
    rf"|(?P<blank>[{_BLANK}]{{2,}}|(?! )[{_BLANK}])"
    r"|(?P<dash>(?<=[a-z]{3})-(?= (?!and |or |to )\w))"  # "good food- slow service", but not "short- and long-term"
    rf"|(?P<picture>[{_PICTURE}][{_PICTURE}\u200d\ufe0e\ufe0f\U000e0020-\U000e007f]*)"
    rf"|(?P<other>``|''|[`\u00a1-\u2fff\ud800-\udfff\ufb00-\ufb06\uff10-\uff5a])"
)
_SUSPECT = re.compile(r"[^ -_a-~]|  |''|- ")
_PLAIN_ENGLISH = {
    **dict.fromkeys("‘’‚‛ʼ′´`", "'"),
    **dict.fromkeys(["“", "”", "„", "‟", "``", "''"], '"'),
    **dict.fromkeys("‐‑‒–−", "-"),
    **dict.fromkeys("—―", " -- "),
}
_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_JOINS_LEFT = frozenset([*",.;:?!)]}%/'", "...", "'s", "n't", "'ll", "'d", "'re", "'ve", "'m"])
_JOINS_RIGHT = frozenset("([{$/`‘")
_SHORT_WORDS = frozenset(["THE", "AND", "OF", "TO", "IS", "WAS", "NOT", "YOU", "FOR", "MY", "HE", "SHE", "WE"])
_LONGEST_HEADLINE = 150
_HEADLINE = re.compile(r"(?=(?:.*? [A-Z][a-z]){3})(?:(?:[A-Z\d][\w'-]*+|[a-z]{1,3}+)[,:]?(?: |$))+")
# Some people capitalise every word of their sentences. No list of names has so many small words with a capital.
_TITLED_SMALL_WORD = re.compile(rf"(?<=[a-z,] )(?:{'|'.join(sorted(map(str.title, _SHORT_WORDS)))})\b")
_LOWER_WORD = re.compile(r"(?<![\w'-])[a-z]{4}")
_CAPITALS = re.compile(r"(?<![\w'])[A-Z][A-Z'-]*(?:[ ,;:\"()\d]+[A-Z][A-Z'-]*)+(?![\w'])")


@dataclass(slots=True)
class Normalized:
    """Cleaned text. Its character i stands for `original[starts[i]:ends[i]]`."""

    text: str
    starts: Sequence[int]
    ends: Sequence[int]

    def span_of(self, start: int, end: int) -> Span:
        """Where a span of the original lies in the cleaned text, without the blanks around it."""
        first, last = bisect_right(self.ends, start), bisect_left(self.starts, end)
        inside = self.text[first:last]
        first += len(inside) - len(inside.lstrip(" "))
        return first, first + len(inside.strip(" "))


def _oddities(text: str) -> Iterator[re.Match[str]]:
    """`_ODDITY.finditer`, which is slow to try at every letter."""
    done = 0
    while suspect := _SUSPECT.search(text, done):
        match = _ODDITY.search(text, max(done, suspect.start() - 1))
        if match is None:
            return
        yield match
        done = match.end()


def _replacement(match: re.Match[str], english: bool) -> str:
    found, kind = match.group(), match.lastgroup
    if kind == "nothing":
        return ""
    if kind == "blank":
        return " "
    if kind == "dash":
        return " -" if english else found
    if kind == "picture":
        return f" {found[0]} "  # one token, however many characters draw it
    if "\ud800" <= found[0] <= "\udfff":
        return "\ufffd"
    if english and (found in _PLAIN_ENGLISH or found.isalpha() or found == "…"):
        return _PLAIN_ENGLISH.get(found) or unicodedata.normalize("NFKC", found)
    return unicodedata.normalize("NFC", found)


def normalize(text: str, language: str) -> Normalized:
    """One space between words, composed accents, emoji set apart and, for English, ASCII quotes and dashes."""
    plain = text.isascii() and text.isprintable() and not any(odd in text for odd in ("  ", "`", "''", "- "))
    if plain and not text.startswith(" "):
        return Normalized(text, range(len(text)), range(1, len(text) + 1))
    parts: list[str] = []
    starts: list[int] = []
    ends: list[int] = []

    def add(part: str, start: int, end: int, replaced: bool) -> None:
        if part.startswith(" ") and (not parts or parts[-1].endswith(" ")):
            part, start = part[1:], start if replaced else start + 1
        if part:
            parts.append(part)
            starts.extend([start] * len(part) if replaced else range(start, end))
            ends.extend([end] * len(part) if replaced else range(start + 1, end + 1))

    done = 0
    for match in _oddities(text):
        replacement = _replacement(match, language == "en")
        if replacement != match.group():
            add(text[done : match.start()], done, match.start(), replaced=False)
            add(replacement, *match.span(), replaced=True)
            done = match.end()
    add(text[done:], done, len(text), replaced=False)
    return Normalized("".join(parts), starts, ends)


@lru_cache(maxsize=1 << 16)
def _clean_token(text: str, language: str) -> str:
    return _BRACKETS.get(text) or normalize(text, language).text.strip(" ") or "_"


def write_prose(tokens: Sequence[str], language: str) -> tuple[str, list[Span]]:
    """Join tokens as a writer would, and say where each one went.

    spaCy's taggers look at the space after a word, so given tokens must be spaced like raw text to be tagged like it.
    """
    parts, spans = [], []
    length, attach, quoting = 0, True, False
    for index, token in enumerate(tokens):
        word = _clean_token(token, language)
        opens = _BRACKETS.get(token, token) in _JOINS_RIGHT
        closes = word.lower() in _JOINS_LEFT and token not in "`‘"
        if word == '"':
            # Some corpora write `` for both ends of a quotation, and a quotation may have begun sentences ago.
            closes = quoting or token in ("''", "”") or "".join(tokens[index + 1 : index + 2]) in ".,;:?!)"
            quoting = opens = not closes
        if not (attach or closes or language in UNSPACED_LANGUAGES):
            parts.append(" ")
            length += 1
        parts.append(word)
        spans.append((length, length + len(word)))
        length, attach = length + len(word), opens
    return "".join(parts), spans


def _lowered(match: re.Match[str]) -> str:
    return match.group().lower()


def without_shouting(text: str) -> str:
    """Lower-case runs of capitals and headlines, which an English tagger takes for names. The length stays."""

    def calm(match: re.Match[str]) -> str:
        words = re.findall("[A-Z]+", match.group())
        acronyms = (len(words) < 3 or max(map(len, words)) < 4) and _SHORT_WORDS.isdisjoint(words)
        if acronyms and not text.isupper():
            return match.group()
        lowered = re.sub(r"\bi\b", "I", match.group().lower())
        before = text[max(0, match.start() - 4) : match.start()].rstrip(' "(')
        return lowered[0].upper() + lowered[1:] if not before or before[-1] in ".?!" else lowered

    if not _LOWER_WORD.search(text) and len(_TITLED_SMALL_WORD.findall(text)) > 1:
        return re.sub(r"(?<=[^.?!] )[A-Z](?=[a-z])", _lowered, text)
    if len(text) <= _LONGEST_HEADLINE and _HEADLINE.fullmatch(text):
        return text[0] + re.sub(r"\b[A-Z](?=[a-z])", _lowered, text[1:])
    return _CAPITALS.sub(calm, text)
