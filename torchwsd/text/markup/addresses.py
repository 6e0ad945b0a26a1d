"""What is no prose in any kind of text: URLs, mail addresses, paths and footnote marks."""

import re

from torchwsd.text.markup.cursor import BEHIND, STAND_IN, Cursor, is_letter

_IN_URL = r"(?!&(?:nbsp|quot|lt|gt);)[^\s<>\"`|()\[\]\u2013-\u2026\u2e80-\uffef]"
_REST = rf"(?:{_IN_URL}|\((?:{_IN_URL})*+\))*+"
_NAME = r"(?:(?![\u2e80-\uffef])[\w.+%@~$*=-])++"
_EXTENSION = r"(?<=\w\w)\.[a-z][a-z\d]{0,4}(?![\w/])"
_HOST = r"(?:(?:[A-Za-z\d-]++\.)+(?:com|org|net|edu|gov|info|dev|app|[a-z]{2})|localhost|\d++(?:\.\d++){3})(?::\d++)?"
_URL = re.compile(rf"//(?=[\w/\[]){_REST}")
_SCHEME = re.compile(r"(?i)(?:https?|s?ftp|(?<![a-z])(?![a-z]*http)[a-z][a-z\d+]{1,15}):\Z")
_MAIL = re.compile(rf"[\w.+%-]++@[A-Za-z\d-]++(?:\.[A-Za-z\d-]++)++(?:[:?](?=[\w~]+[/=]){_REST})?")
_LOCATION = re.compile(
    rf"{_HOST}/{_REST}"
    rf"|(?:~\w*+|\.\.?|\$[A-Z_]++)(?:/{_NAME})++/?"
    rf"|(?<![>)\]*])(?=/\.?[A-Za-z_])(?:(?:/{_NAME}){{2,}}+/?|/[\w-]++{_EXTENSION})"
    rf"|(?:[\w.-]++[/\\])++[\w.-]+?{_EXTENSION}"
)
_WINDOWS_PATH = re.compile(
    rf"(?:[A-Za-z]:[\\/]|\\\\(?=\w+\\)|%\w+%\\|\.\.?\\)(?:\\?{_NAME}(?: [\w.()-]++){{0,2}}[\\/])*+\\?(?:{_NAME})?"
)
_DRIVE = re.compile(r"(?<![A-Za-z\d])[A-Za-z]:\Z")
# Matched against the text reversed: a port, and the name before it.
_LEAD = re.compile(r"(?:\d++:)?(?:(?![\u2e80-\uffef])[\w+%~$-]|\.(?!\.\.))*+")
_END_OF_URL = re.compile(r"(?=[\s<>\")])")

_NOTE_NUMBER = r"\d{1,3}(?: ?[,;–-] ?\d{1,3}){0,20}"
_EDITORS_NOTE = r"edit|update|(?:[a-z]+ ){1,2}needed|(?:by |according to )?wh(?:o|om|en|ich|ere|y)\?"
FOOTNOTE = re.compile(
    rf"\[(?:{_NOTE_NUMBER}|\^[^\s\[\]]{{1,50}}|(?:note|nb|fn|n) ?\d{{1,3}}|[*†‡]{{1,3}}|{_EDITORS_NOTE})\]"
    r"|(?<=\S)\[[a-z]\](?!\w)"
    r"|(?<=[\w>])¶"  # the link to a heading
    r"|(?:(?<=[^\W\d]{3})|(?<=[.,;:?!\"”’)]))[¹²³⁰⁴-⁹†‡]++(?:[,˒–-][¹²³⁰⁴-⁹]++)*+"
    r"|(?<=[a-z]{3}[.,])[1-9]\d?(?= [A-Z]|[\r\n]|\Z)"  # a raised number, as it is copied out of a PDF
)


def footnote(cursor: Cursor) -> bool:
    found = cursor.match(FOOTNOTE)
    if found:
        cursor.replace(found.end(), " " if is_letter(cursor.text, found.end()) else "")
    return bool(found)


def address(cursor: Cursor) -> bool:
    """At a slash, a backslash or an @, which may be well inside the address."""
    text, at = cursor.text, cursor.at
    earliest = max(cursor.floor, at - BEHIND // 2)
    start, found = at, None
    if text.endswith(":", earliest, at):
        if (scheme := _SCHEME.search(text, max(earliest, at - 20), at)) and (found := cursor.match(_URL)):
            start = scheme.start()
        elif drive := _DRIVE.search(text, max(earliest, at - 2), at):
            start = drive.start()
            found = cursor.match(_WINDOWS_PATH, start)
    if not found:
        lead = _LEAD.match(text[earliest:at][::-1])
        start = at - (lead.end() if lead else 0)
        if text[at] == "@":
            found = cursor.match(_MAIL, start)
            start -= len("mailto:") * text.endswith("mailto:", earliest, start)
        elif not text.endswith(("/", "\\"), 0, start):  # else this run has been tried from its start
            found = cursor.match(_WINDOWS_PATH, start) or cursor.match(_LOCATION, start)
    if not found:
        return False
    if cursor.runs_out_of_view(found):
        cursor.skip_past(_END_OF_URL, "")
    cursor.replace(max(at + 1, found.start() + len(found[0].rstrip(".,;:?!'*_~"))), STAND_IN, start)
    return True
