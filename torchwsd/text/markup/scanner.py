"""One pass over a document, in flat memory and linear time, that finds what is not prose."""

import re
from collections.abc import Callable, Iterable, Iterator

from torchwsd.errors import UsageError
from torchwsd.text.markup.addresses import address, footnote
from torchwsd.text.markup.cursor import AHEAD, BREAK, Cursor, Edit
from torchwsd.text.markup.html import Html
from torchwsd.text.markup.markdown_blocks import Blocks
from torchwsd.text.markup.markdown_spans import Spans

MARKUPS = ("auto", "none", "html", "markdown")

_BLOCK = 2 * AHEAD
# One class of characters, which is quick to search for. A digit counts only where it may be a footnote's.
_SIGN = re.compile(r"[\n\r<&/\\@\[\]`*_~|#{¹²³⁰⁴-⁹†‡¶1-9](?:(?<![1-9])|(?<=[a-z]{3}[.,].))")
_IN_MARKDOWN: dict[str, Callable[[Spans], bool]] = {
    **dict.fromkeys("*_~", Spans.emphasis),
    "`": Spans.code,
    "[": Spans.opening_bracket,
    "]": Spans.closing_bracket,
    "\\": Spans.escape,
    "{": Spans.brace,
    "#": Spans.hash,
    "|": Spans.bar,
}


def check_markup(markup: str) -> None:
    if markup not in MARKUPS:
        raise UsageError(f"markup must be one of {', '.join(MARKUPS)}, not {markup!r}")


def _blocks(texts: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """The text in blocks of one size, so that nothing depends on how it arrived; and whether each is the last."""
    rest = ""
    for text in texts:
        rest += text
        whole = len(rest) - len(rest) % _BLOCK
        for start in range(0, whole, _BLOCK):
            yield rest[start : start + _BLOCK], False
        rest = rest[whole:]
    yield rest, True


class _Scanner:
    def __init__(self, markup: str) -> None:
        self._cursor = cursor = Cursor()
        self._html, self._blocks = Html(cursor, markup), Blocks(cursor, markup)
        self._spans = Spans(cursor, self._blocks)
        self._starts_line = True

    def read(self, block: str, complete: bool) -> tuple[str, list[Edit]]:
        cursor = self._cursor
        cursor.extend(block, complete)
        while cursor.at < cursor.limit:
            if cursor.skip():
                continue
            if self._starts_line:
                self._starts_line = False
                if not self._html.is_page:
                    self._blocks.start_line()
            elif found := _SIGN.search(cursor.text, cursor.at, cursor.limit):
                cursor.at = found.start()
                if not self._at_sign(found[0]):
                    cursor.at += 1
            else:
                cursor.at = cursor.limit
        return cursor.release()

    def _at_sign(self, sign: str) -> bool:
        cursor = self._cursor
        if sign in "\r\n":
            self._end_line()
            return True
        if sign == "<":
            return self._html.angle_bracket()
        if sign == "&":
            return self._html.entity()
        if (sign in "/\\@" and address(cursor)) or (sign == "]" and self._html.end_of_data()):
            return True
        if sign in _IN_MARKDOWN and not self._html.is_page:
            return _IN_MARKDOWN[sign](self._spans)
        return footnote(cursor)

    def _end_line(self) -> None:
        cursor = self._cursor
        if self._html.is_page:
            self._html.line_end()
            return
        end = cursor.at + 1 + cursor.text.startswith("\r\n", cursor.at)
        if self._blocks.in_heading or self._blocks.in_table:
            cursor.replace(end, BREAK)
        cursor.at, self._starts_line = end, True


def scan(texts: Iterable[str], markup: str) -> Iterator[tuple[str, list[Edit]]]:
    """A document in consecutive parts, each with the edits inside it, in order and by offsets into the document."""
    check_markup(markup)
    scanner = None if markup == "none" else _Scanner(markup)
    for block, complete in _blocks(texts):
        yield scanner.read(block, complete) if scanner else (block, [])


def covered(text: str, offset: int, edits: Iterable[Edit], cover: Callable[[str], str]) -> str:
    """The text, which begins at `offset`, with each edit's characters overwritten by `cover(replacement)`."""
    parts: list[str] = []
    done = 0
    for start, end, replacement in edits:
        parts += text[done : start - offset], cover(replacement) * (end - start)
        done = end - offset
    return "".join([*parts, text[done:]])


def prose_only(text: str, markup: str = "auto") -> str:
    """The text at the same length, with spaces in place of whatever is not prose."""
    return covered(text, 0, (edit for _, edits in scan([text], markup) for edit in edits), lambda _: " ")
