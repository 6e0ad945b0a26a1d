"""Tags, comments and entities."""

import re
from functools import cache
from html import unescape
from html.entities import html5

from torchwsd.text.markup.addresses import FOOTNOTE
from torchwsd.text.markup.cursor import AHEAD, BREAK, LONGEST_INLINE, STAND_IN, Cursor, is_letter


def _names(names: str) -> frozenset[str]:
    return frozenset(names.split())


_BLOCKS = _names(
    "address article aside blockquote body button caption center col colgroup dd details dialog dir div dl dt fieldset "
    "figcaption figure footer form frame frameset h1 h2 h3 h4 h5 h6 head header hgroup hr html iframe label legend li "
    "main menu nav noscript ol optgroup option p section select summary table tbody td tfoot th thead title tr ul"
)
# These may stand inside a word.
_INLINE = _names(
    "a abbr acronym b bdi bdo big cite data del dfn em font i ins mark nobr q ruby s small span strike strong sub sup "
    "time u wbr"
)
_PICTURES = _names("area audio base br canvas embed img input link meta object param picture source track video")
_CODE = _names("code kbd math samp tt var")
_RUBY_TEXT = _names("rp rt")
_NO_PROSE = {"script": " ", "style": " ", "svg": " ", "template": " ", "pre": BREAK, "textarea": BREAK}
_KNOWN = _BLOCKS | _INLINE | _PICTURES | _CODE | _RUBY_TEXT | set(_NO_PROSE)
_FLAGS = _names("async autoplay checked controls defer disabled hidden itemscope nowrap open required selected")

_TAG = re.compile(
    r"<(?P<closing>/?)(?P<name>[A-Za-z][\w:.-]*+)(?=[\s/>])"
    r"(?P<attributes>(?:[^<>=]++|=\s*+(?:\"[^\"]*+\"|'[^']*+'|(?P<unclosed>[\"'])[\s\S]*+|)){0,200}+)(?P<end>>|\Z)"
)
_ATTRIBUTES = re.compile(r"(?:\s*+[A-Za-z_:@][\w:.-]*+(?:\s*+=\s*+(?:\"[^\"]*+\"|'[^']*+'|[^\s\"']++))?+)*+[\s/]*+")
_AUTOLINK = re.compile(r"<(?:[a-z][a-z\d+.-]{1,30}://|mailto:|[\w.+-]++@)[^\s<>]++>")
_DECLARATION = re.compile(r"(?i)<(?:(?P<page>!doctype\s|\?xml\s)[^<>]*+>|!\[cdata\[|!\[(?:if|endif)[^<>]*+>)")
_END_OF_COMMENT, _END_OF_PHP, _END_OF_TAG = re.compile(r"--!?>"), re.compile(r"\?>"), re.compile(">")
_ANY_TAG = re.compile(r"<[^<>]*+>")
_NO_WORD = re.compile(r"[\W\d]*+(?:[a-z][\W\d]*+)?")
_ENTITY = re.compile(r"&(?:amp;)*(#\d{1,7};|#[xX][\da-fA-F]{1,6};|[A-Za-z][A-Za-z\d]{1,31};|(?:nbsp|amp|quot)\b)")
_GOES_ON = re.compile(r"\s*+[a-z]")
_SPOKEN_OF = re.compile(r" (?:tag|element)s?\b")
_AMID_WORDS = re.compile(r"[a-z,] <\w+>(?: [a-z]|[,.;:?!)](?:\s|\Z))")
_END_OF_WORD = re.compile(r"[,.;:?!)\"'”’]*+(?:\s|\Z)")
_BLANKS = re.compile(r"\s*+")
_LINE_END = re.compile(r"\r\n?|\n")


@cache
def _closer(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)</{name}\s*+>")


class Html:
    """In a page, whatever looks like a tag is one. Elsewhere "a<b and c>d" and "<your name>" are prose."""

    def __init__(self, cursor: Cursor, markup: str) -> None:
        self._cursor, self._markup = cursor, markup
        self.is_page = markup == "html"
        self._in_data = False
        self._last_closing = -1  # where in the document the last closing tag ended

    def entity(self) -> bool:
        cursor = self._cursor
        found = cursor.match(_ENTITY)
        if found and (found[1] in html5 or found[1][0] == "#"):
            text = unescape("&" + found[1])
            cursor.replace(found.end(), " " if text.isspace() or text == STAND_IN else text)
        elif cursor.text.startswith("&amp;", cursor.at):
            cursor.replace(cursor.at + len("&amp;"), "&")
        else:
            return False
        return True

    def line_end(self) -> None:
        """In a page, a blank line inside a sentence is only the layout of the source."""
        cursor = self._cursor
        blanks = cursor.match(_BLANKS)
        assert blanks
        following = cursor.text[blanks.end() : blanks.end() + 1]
        if (following.islower() or following == "<") and len(_LINE_END.findall(blanks[0])) > 1:
            cursor.replace(blanks.end(), " ")
        cursor.at = blanks.end()

    def angle_bracket(self) -> bool:
        cursor = self._cursor
        if cursor.text.startswith("<!--", cursor.at):
            return self._instruction(_END_OF_COMMENT)
        if cursor.text.startswith("<?php", cursor.at):
            return self._instruction(_END_OF_PHP)
        if found := cursor.match(_AUTOLINK):
            cursor.replace(found.end(), STAND_IN)
        elif found := cursor.match(_DECLARATION):
            self._in_data = found[0].endswith("[")
            self.is_page |= bool(found["page"]) and self._may_open_page()
            cursor.replace(found.end(), BREAK)
        elif (found := cursor.match(_TAG)) and found["end"] and self._is_tag(found):
            self._tag(found)
        elif found and cursor.runs_out_of_view(found) and found["name"].lower() in _KNOWN and "=" in found[0][:100]:
            cursor.replace(found.end(), " ")  # such as a picture that is written into its tag
            if found["unclosed"]:
                cursor.skip_past(re.compile(found["unclosed"]), " ")
            cursor.skip_past(_END_OF_TAG, " ")
        else:
            return False
        return True

    def end_of_data(self) -> bool:
        cursor = self._cursor
        if not (self._in_data and cursor.text.startswith("]]>", cursor.at)):
            return False
        self._in_data = False
        cursor.replace(cursor.at + len("]]>"), BREAK)
        return True

    def _opens_line(self) -> bool:
        return self._cursor.before(80).rstrip(" \t")[-1:] in ("", "\n", "\r", ">", "\ufeff")

    def _may_open_page(self) -> bool:
        return self._markup == "auto" and self._opens_line()

    def _instruction(self, end: re.Pattern[str]) -> bool:
        cursor = self._cursor
        # "<!--" may also be an arrow, or be spoken of.
        glued = not cursor.before().isspace()
        if not (self.is_page or glued or self._opens_line() or cursor.find(end, cursor.at)):
            return False
        cursor.skip_past(end, "")
        return True

    def _is_tag(self, tag: re.Match[str]) -> bool:
        cursor, name, attributes = self._cursor, tag["name"], tag["attributes"]
        if self.is_page:
            return True
        if not attributes.strip():
            closer = f"</{name}>"
            return (
                bool(tag["closing"])
                or name.lower() in _KNOWN
                or cursor.text.find(closer, tag.end(), tag.end() + AHEAD) > 0
            )
        if '="' in attributes or "='" in attributes:
            return True
        if tag["closing"] or not _ATTRIBUTES.fullmatch(attributes):
            return False
        words = attributes.lower().replace("/", " ").split()
        return not words or (name.lower() in _KNOWN and ("=" in words[0] or "=" in words[1:2] or words[0] in _FLAGS))

    def _is_spoken_of(self, tag: re.Match[str], name: str) -> bool:
        """As in "put a <script> in the head", which must not hide the rest of the text."""
        cursor = self._cursor
        if self.is_page or tag["attributes"] or tag["closing"] or name not in _KNOWN:
            return False
        if cursor.match(_SPOKEN_OF, tag.end()):
            return True
        if name in _NO_PROSE:
            is_amid_words = not self._opens_line() and cursor.match(_END_OF_WORD, tag.end())
        else:
            is_amid_words = cursor.at >= 2 and cursor.match(_AMID_WORDS, cursor.at - 2)
        return bool(is_amid_words) and name != "br" and not cursor.find(_closer(name), tag.end())

    def _tag(self, tag: re.Match[str]) -> None:
        cursor, name, end = self._cursor, tag["name"].lower(), tag.end()
        if self._is_spoken_of(tag, name):
            cursor.replace(end, STAND_IN)
            return
        if name == "html" and self._markup == "auto":
            self.is_page = not tag["closing"] and (self.is_page or self._may_open_page())
        if tag["closing"]:
            self._last_closing = cursor.offset + end
        elif not tag["attributes"].endswith("/") and self._whole_element(name, end):
            return
        cursor.replace(end, self._gap(name, end, bool(tag["closing"])))

    def _whole_element(self, name: str, start: int) -> bool:
        """Replace an element whose content, which begins at `start`, is no prose."""
        cursor = self._cursor
        if name in _NO_PROSE:
            cursor.replace(start, _NO_PROSE[name])
            cursor.skip_past(_closer(name), _NO_PROSE[name])
            return True
        if not (name in _CODE or name in _RUBY_TEXT or name == "sup"):
            return False
        closer = cursor.find(_closer(name), start)
        if not closer:
            return False
        is_short = closer.start() - start <= LONGEST_INLINE
        if name in _CODE:
            cursor.replace(closer.end(), STAND_IN if is_short or name == "math" else BREAK)
        elif is_short and (name in _RUBY_TEXT or _is_note(cursor.text[start : closer.start()])):
            cursor.replace(closer.end(), " " if name == "sup" and is_letter(cursor.text, closer.end()) else "")
        else:
            return False
        return True

    def _gap(self, name: str, end: int, is_closing: bool) -> str:
        """What a tag leaves between the words on its two sides."""
        cursor = self._cursor
        if name == "br":
            # Mail and verse break their lines inside sentences too.
            return " " if cursor.match(_GOES_ON, end) and not cursor.before(8).rstrip().endswith(">") else BREAK
        if name in _BLOCKS or name in _NO_PROSE:
            return BREAK
        touches = self._last_closing == cursor.offset + cursor.at and not is_closing
        if name not in _INLINE:
            return BREAK if touches and name not in _KNOWN else " "  # the next field of an XML record
        # Links and labels side by side are set apart by a style sheet.
        return " " if touches and (name == "a" or cursor.text[end : end + 1].isupper()) else ""


def _is_note(content: str) -> bool:
    """Whether raised text is a footnote mark, and not the "st" of "1st"."""
    shown = unescape(_ANY_TAG.sub("", content)).strip()
    return bool(_NO_WORD.fullmatch(shown) or FOOTNOTE.fullmatch(shown) or (shown[0], shown[-1]) == ("[", "]"))
