"""Markdown inside a paragraph: code, links, pictures, emphasis and escapes."""

import re

from torchwsd.text.markup.addresses import FOOTNOTE, footnote
from torchwsd.text.markup.cursor import BLANK_LINE, BREAK, LETTER, LONGEST_INLINE, STAND_IN, Cursor, is_letter
from torchwsd.text.markup.markdown_blocks import Blocks

_RUN = re.compile(r"`++|\*++|_++|~++")
_LONGEST_RUN = 3


def _closer(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?P<closer>{pattern})|{BLANK_LINE}")


_END_OF_CODE = {size: _closer(rf"(?<!`)`{{{size}}}(?!`)") for size in range(1, _LONGEST_RUN + 1)}
_END_OF_EMPHASIS = {
    "*": _closer(rf"(?<![\s*\\])(?:\*{{2,3}}+|\*(?!{LETTER}))(?!\*)"),
    "_": _closer(r"(?<![\s_\\])_{1,3}+(?!\w)"),
    "~": _closer(r"(?<![\s~])~~(?!~)"),
}
_APOSTROPHE = re.compile(rf"(?<={LETTER})`(?!s\b){LETTER}")
_LABEL = re.compile(rf"\[((?:(?!{BLANK_LINE})[^\[\]]|\[[^\[\]]{{0,{LONGEST_INLINE}}}+\]){{0,{LONGEST_INLINE}}}+)\]")
_TARGET = re.compile(
    r"\([ \t]*+(?:<[^<>\n]*+>|(?:[^\s()]|\([^\s()]*+\))*+)(?:\s++(?:\"[^\"]{0,500}+\"|'[^']{0,500}+'))?[ \t]*+(?:\)|\Z)"
)
_REFERENCE = re.compile(r"\[[^\[\]\n]{0,100}+\]")
_END_OF_TARGET = re.compile(r"\)|(?=\s)")
_ESCAPE = re.compile(r"\\(?:[!-/:-@\[-`{-~]|(?=[\r\n]))")
_BRACES = re.compile(r"(?P<value>\{\{[^{}\n]{1,200}+\}\})|\{%[^{}\n]{1,200}+\}|\{(?:[#.][a-z]|: )[^{}\n]{0,200}+\}")
_HASHES = re.compile(r"(?<=[ \t])#++[ \t]*+(?![^\r\n])")


class Spans:
    """Each method is called at its sign, and says whether it has dealt with it."""

    def __init__(self, cursor: Cursor, blocks: Blocks) -> None:
        self._cursor, self._blocks = cursor, blocks
        self._open = dict.fromkeys(_END_OF_EMPHASIS, (0, 0))  # how many signs, and where in the document they lapse
        self._targets: list[tuple[int, int]] = []  # of the links whose text is being read, the innermost last

    def _run(self) -> tuple[int, int]:
        """The end and the length of the run of one sign that begins here."""
        run = self._cursor.match(_RUN)
        assert run
        return run.end(), len(run[0])

    def _closing(self, pattern: re.Pattern[str], start: int) -> re.Match[str] | None:
        found = self._cursor.find(pattern, start)
        return found if found and found["closer"] and found.start() - start <= LONGEST_INLINE else None

    def code(self) -> bool:
        cursor, (start, size) = self._cursor, self._run()
        closer = self._closing(_END_OF_CODE[size], start) if size in _END_OF_CODE else None
        if closer and (self._blocks.is_declared or self._is_code(cursor.text[start : closer.start()], size, closer)):
            self._blocks.note_sign()
            cursor.replace(closer.end(), STAND_IN)
        else:
            cursor.at = start
        return True

    def _is_code(self, content: str, size: int, closer: re.Match[str]) -> bool:
        """Backticks also open `quotations' and ``quotations'', and some people type don`t."""
        cursor = self._cursor
        if is_letter(cursor.before()) or cursor.match(_APOSTROPHE, closer.start()) or (size == 2 and "''" in content):
            return False
        if content[0].isspace():
            return size == 3 or self._blocks.is_markdown()
        quotes = "'" in content and is_letter(cursor.text, closer.end())
        return not (quotes or (content[-1].isspace() and not self._blocks.is_markdown()))

    def emphasis(self) -> bool:
        cursor, (end, size) = self._cursor, self._run()
        sign, place = cursor.text[cursor.at], cursor.offset + cursor.at
        count, lapse = self._open[sign]
        count *= place < lapse
        closes = cursor.match(_END_OF_EMPHASIS[sign]) if count else None
        if closes:
            self._open[sign] = max(0, count - size), lapse
            cursor.replace(end)
        elif self._may_open(sign, size, end) and self._closing(_END_OF_EMPHASIS[sign], end):
            self._open[sign] = count + size, place + LONGEST_INLINE + 2 * _LONGEST_RUN
            cursor.replace(end)
        else:
            cursor.at = end
        return True

    def _may_open(self, sign: str, size: int, end: int) -> bool:
        cursor = self._cursor
        after = cursor.text[end : end + 1]
        if size > _LONGEST_RUN or after.strip() in ".,;:/" or (sign == "~" and size != 2):
            return False
        # Not in 2*3, *.txt, snake_case or f***ing.
        return not is_letter(cursor.before()) or (
            sign == "*" and size == 2 and after.isalpha() and self._blocks.is_markdown()
        )

    def opening_bracket(self) -> bool:
        cursor = self._cursor
        label = cursor.match(_LABEL)
        if not label:
            return False
        is_picture = cursor.before() == "!" and cursor.at > cursor.floor
        target = cursor.match(_TARGET, label.end())
        if target and cursor.runs_out_of_view(target):  # a picture that is written into its link
            cursor.replace(target.end(), " ", cursor.at - is_picture)
            cursor.skip_past(_END_OF_TARGET, " ")
            return True
        is_call = is_letter(cursor.before()) and not (target and re.search("[/.#]", target[0]))  # a[i](x)
        if target and target[0].endswith(")") and not is_call:
            self._blocks.note_sign()
        elif footnote(cursor):
            return True
        elif not ((target := cursor.match(_REFERENCE, label.end())) and not is_call and self._blocks.is_markdown()):
            return False
        if is_picture or FOOTNOTE.fullmatch("[" + label[1].strip("\\[]") + "]"):
            cursor.replace(target.end(), " ", cursor.at - is_picture)
        else:
            self._drop_passed_targets()
            self._targets.append((cursor.offset + label.end() - 1, cursor.offset + target.end()))
            cursor.replace(cursor.at + 1, " " if cursor.before() == ")" else "")
        return True

    def _drop_passed_targets(self) -> None:
        """Their brackets have turned out to be inside code or a tag."""
        while self._targets and self._targets[-1][0] < self._cursor.offset + self._cursor.at:
            self._targets.pop()

    def closing_bracket(self) -> bool:
        cursor = self._cursor
        self._drop_passed_targets()
        if not self._targets or self._targets[-1][0] != cursor.offset + cursor.at:
            return False
        cursor.replace(self._targets.pop()[1] - cursor.offset)
        return True

    def escape(self) -> bool:
        cursor = self._cursor
        found = cursor.match(_ESCAPE)
        if not (found and (found[0][1:] in ("*", "_") or self._blocks.is_markdown())):
            return False
        cursor.replace(cursor.at + 1)
        cursor.at = found.end()
        return True

    def brace(self) -> bool:
        """The templates and attributes of site generators."""
        found = self._cursor.match(_BRACES)
        if found:
            self._cursor.replace(found.end(), STAND_IN if found["value"] else " ")
        return bool(found)

    def hash(self) -> bool:
        found = self._cursor.match(_HASHES) if self._blocks.in_heading else None
        if found:
            self._cursor.replace(found.end(), BREAK)
        return bool(found)

    def bar(self) -> bool:
        if self._blocks.in_table:
            self._cursor.replace(self._cursor.at + 1, BREAK)
        return self._blocks.in_table
