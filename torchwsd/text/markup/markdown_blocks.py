"""What the start of a line means in Markdown: code, headings, lists, quotations, tables and front matter."""

import re
from functools import lru_cache

from torchwsd.text.markup.cursor import BREAK, Cursor

_LINE = re.compile(r"([^\r\n]*+)(?:\r\n?|\n)?")
_END_OF_LINE = re.compile(r"(?=[\r\n])")
_QUOTE = re.compile(r"(?:[ \t]{0,3}>(?!=| ?\d) ?)*+")
_FRONT_MATTER = re.compile(
    r"(---|\+\+\+)[ \t]*+[\r\n]++(?:#.*+\n)*+[\w\"-]++ ?[:=](?s:.*?)[\r\n](?:\1|\.\.\.)(?=\s|\Z)"
)
_FENCE = re.compile(r"(`{3,}+)(?!.*`)|(~{3,}+)(?!.*~)|(\$\$)\s*+\Z")
_HEADING = re.compile(r"#{1,6}[ \t]++")
_ITEM = re.compile(r"(?P<marker>[-*+•◦▪]|\d{1,3}[.)])[ \t]++(?=\S)(?P<box>\[[ xX]\][ \t])?")
_RULE = re.compile(r"(?:[-=*_~|:+#] *+){3,}+|==?|--")
_UNDER_HEADER = re.compile(r"[ \t>]*+(?=.*\|)(?=.*-)[-:| \t]++")
_DEFINITION = re.compile(r"\[(?!\^)[^\[\]]++\]:[ \t]*+(?:<[^<>]*+>|(?=\S*[/.#]\w|#)\S++)(?:[ \t]++[\"'(].*+)?")
_NOTE = re.compile(r"\[\^[^\s\[\]]++\]:|\[![A-Za-z]++\]|(?:!!!|:::) ?[a-z]++")
_SENTENCE = re.compile(r"[\"“‘(*_\[]*+[A-Z][a-z']*+[*_,:]*+(?: [^\s=(){}]++){2}|<[A-Za-z/!]")
_STATEMENT = re.compile(r"(?:\$|>>>) [a-z]|[\w.\[\]]++ = \S|[\w.]++\(.*\);?\Z|(?:def|class) \w++[(:]|.*\{\Z")
# What plain text hardly ever has.
_SIGNS = re.compile(
    r"(?m)\]\([^\s()/.#]*+[/.#][^\s()]*+\)|^ {0,3}```|^#{2,6} \w|(?:\A|\n\r?\n)# \w.*+\n\r?\n|-\s?\|\s?:?--"
    r"|^\[[^\[\]\n]++\]: \S*/|(?<!\S)(?:\*\*\w[^*\n]*+\*\*|`[\w-][^`'\n]*+(?<! )`(?!\w))"
)


@lru_cache(maxsize=16)
def _end_of_fence(fence: str) -> re.Pattern[str]:
    """People also close a fence at the end of its last line of code."""
    sign = re.escape(fence[0])
    return re.compile(rf"(?<!{sign}){sign}{{{len(fence)},}}+[ \t]*+(?=[\r\n]|\Z)")


class Blocks:
    """Plain text has indented lines, dashes and rows of tildes too, so those need other signs of Markdown nearby."""

    def __init__(self, cursor: Cursor, markup: str) -> None:
        self._cursor = cursor
        self.is_declared = self._has_signs = markup == "markdown"
        self._searched: tuple[int, int] | None = None
        self.in_heading = self.in_table = False
        self._is_fresh = True  # no paragraph is under way
        self._in_code = False
        self._last_sign = ""  # of the line before
        self._item_indent = 0  # of the text of the list item under way
        self._quote_depth = 0

    def note_sign(self) -> None:
        self._has_signs = True

    def is_markdown(self) -> bool:
        cursor = self._cursor
        view = cursor.offset, len(cursor.text)
        if not self._has_signs and view != self._searched:
            self._has_signs, self._searched = bool(_SIGNS.search(cursor.text)), view
        return self._has_signs

    def _line(self, start: int) -> re.Match[str]:
        line = self._cursor.match(_LINE, min(start, len(self._cursor.text)))
        assert line
        return line

    def start_line(self) -> None:
        cursor = self._cursor
        if cursor.offset + cursor.at == 0:
            cursor.at += cursor.text.startswith("\ufeff")
            if found := cursor.match(_FRONT_MATTER):
                self.note_sign()
                cursor.replace(found.end(), BREAK)
                return
        line = self._line(cursor.at)
        quote = _QUOTE.match(line[1])
        assert quote
        rest, depth = line[1][quote.end() :], quote[0].count(">")
        body = rest.strip()
        is_fresh = self._is_fresh or depth > self._quote_depth
        cursor.replace(cursor.at + quote.end(), BREAK if is_fresh or not body else "")
        self._is_fresh, self._quote_depth, self.in_heading = True, depth, False
        self.in_table &= "|" in body
        if not body:
            return
        margin = rest[: len(rest) - len(rest.lstrip())]
        indent = len(margin.expandtabs(4))
        self._in_code = is_fresh and indent >= self._item_indent + 4 and (self._in_code or self._is_code(body))
        if (
            self._in_code
            or (_RULE.fullmatch(body) and not self._is_fence(body, line, is_fresh))
            or self._is_definition(body)
        ):
            cursor.skip_past(_END_OF_LINE, BREAK)
        else:
            cursor.at += len(margin)
            self._start_block(body, line, indent, is_fresh)
        self._last_sign = body[-1]

    def _start_block(self, body: str, line: re.Match[str], indent: int, is_fresh: bool) -> None:
        cursor = self._cursor
        if is_fresh:
            self._item_indent = min(self._item_indent, indent)
        if (item := _ITEM.match(body)) and (is_fresh or self._interrupts(item, line)):
            self._item_indent = indent + item.end("marker") + 1
            cursor.replace(cursor.at + item.end(), BREAK)
            body, is_fresh = body[item.end() :], True
        if fence := self._is_fence(body, line, is_fresh):
            self._has_signs |= fence != "$$"
            cursor.replace(line.end(1), BREAK)
            cursor.skip_past(_end_of_fence(fence), BREAK)
        elif (heading := _HEADING.match(body)) and (is_fresh or self.is_markdown()):
            self.in_heading = True
            cursor.replace(cursor.at + heading.end(), BREAK)
        else:
            self._is_fresh = False
            if note := _NOTE.match(body):
                cursor.replace(cursor.at + note.end(), BREAK)
            elif "|" in body and not self.in_table:
                self.in_table = body[0] == body[-1] == "|" or bool(_UNDER_HEADER.fullmatch(self._line(line.end())[1]))

    def _is_code(self, body: str) -> bool:
        if self.is_declared or _STATEMENT.match(body):
            return True
        return not (_SENTENCE.match(body) or _ITEM.match(body) or _FENCE.match(body)) and self.is_markdown()

    def _is_definition(self, body: str) -> bool:
        return body[0] == "[" and bool(_DEFINITION.fullmatch(body))

    def _interrupts(self, item: re.Match[str], line: re.Match[str]) -> bool:
        """Whether this is a list's item, and not a dash or a number that wrapping has brought to the margin."""
        marker, following = item["marker"], _ITEM.match(self._line(line.end())[1].lstrip(" \t>"))
        if self._item_indent or self._last_sign in ":.?!" or marker in "•◦▪":
            return True
        if following and following["marker"][-1] == marker[-1]:
            return True
        return marker[:-1] in ("", "1") and self.is_markdown()

    def _is_fence(self, body: str, line: re.Match[str], is_fresh: bool) -> str:
        """The fence that the line opens, or ""."""
        found = _FENCE.match(body)
        if not found:
            return ""
        fence = found[1] or found[2] or found[3]
        if fence != "$$" and (self.is_declared or (found[1] and len(fence) <= 5)):
            return fence
        # Rows of tildes also underline titles and part scenes.
        names_language = body[len(fence) :].strip().isalnum()
        holds_lines = (is_fresh or self._last_sign == ":") and len(fence) <= 5 and self._line(line.end())[1].strip()
        if not (names_language or holds_lines or (found[1] and self.is_markdown())):
            return ""
        return fence if self._cursor.find(_end_of_fence(fence), line.end()) else ""
