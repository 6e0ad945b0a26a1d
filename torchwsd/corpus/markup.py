"""Streaming XML with line numbers, which fetches nothing and expands nothing without bound."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from xml.parsers import expat

from torchwsd.corpus.entities import named_character
from torchwsd.corpus.source import Source

MAX_DEPTH = 100
MAX_ENTITY = 100  # characters
MAX_RECORD = 2_000_000  # characters, entities expanded, from the end of one sentence or instance to the end of the next
MAX_EXPANSION = 5  # how many times its own length a file may grow, beyond the first MAX_RECORD characters

_CLOSERS = {"<![CDATA[": "]]>", "<!--": "-->"}
_SIGN = re.compile(
    r"<!\[CDATA\[|<!--|\]\]>|-->|<!ENTITY\s+(?P<declared>[^\s%]+)"
    r"|&(?!#\w+;|(?:amp|lt|gt|quot|apos);)(?:(?P<name>[^\W\d][\w.-]{0,50});)?"
)


@dataclass(slots=True)
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    content: "list[Element | str]" = field(default_factory=list)

    def text(self) -> str:
        return "".join(part if isinstance(part, str) else part.text() for part in self.content)

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def joined(self) -> "Iterator[Element | str]":
        """The content, with each stretch of text in one piece."""
        for is_text, parts in groupby(self.content, lambda part: isinstance(part, str)):
            run = list(parts)
            yield from ["".join(map(str, run))] if is_text else run

    def find(self, *names: str) -> "Iterator[Element]":
        """The outermost descendants with one of these names, in order."""
        for part in self.content:
            if isinstance(part, Element):
                yield from (part,) if part.name in names else part.find(*names)

    def ancestor(self, name: str) -> "Element | None":
        """The nearest enclosing element of this name."""
        return self if self.name == name else self.parent.ancestor(name) if self.parent else None

    def inherited(self, name: str, attribute: str) -> str:
        """An attribute of that element, or ""."""
        element = self.ancestor(name)
        return element.get(attribute) if element else ""


def records(source: Source, name: str, pieces: Iterable[str] | None = None) -> Iterator[Element]:
    """Each element of this name, whole. Of the rest of the document only its ancestors' attributes are kept."""
    builder = _Builder(source, name)
    started, held = False, 0
    try:
        for piece in _repaired(source.pieces if pieces is None else pieces, builder):
            if not started and (declaration := piece.lstrip()).startswith("<?xml"):
                # Nothing may precede the declaration, so blank lines there move behind it.
                piece = declaration.replace("?>", "?>" + piece[: len(piece) - len(declaration)], 1)
            started = True
            builder.allowed += MAX_EXPANSION * len(piece)
            builder.parser.Parse(piece, False)
            held = 0 if builder.finished else held + len(piece)
            if held > MAX_RECORD:
                raise builder.too_long()
            yield from builder.finished
            builder.finished.clear()
        builder.parser.Parse("", True)
    except expat.ExpatError as error:
        cut_short = error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
        cause = "the file ends early" if cut_short else f"{expat.ErrorString(error.code)}, column {error.offset + 1}"
        raise source.error(error.lineno, f"malformed XML ({cause}); mend it or copy the file again") from None
    yield from builder.finished


def _repaired(pieces: Iterable[str], builder: "_Builder") -> Iterator[str]:
    """The text without bare ampersands and with named characters by number, which expat reads in attributes too."""
    declared: set[str] = set()
    closer, line, rest, text = "", 1, "", ""

    def repair(sign: re.Match[str]) -> str:
        nonlocal closer
        if closer:
            closer = "" if sign[0] == closer else closer
        elif sign[0] in _CLOSERS:
            closer = _CLOSERS[sign[0]]
        elif sign["declared"]:
            declared.add(sign["declared"])
        elif sign[0] == "&":
            return "&amp;"
        elif (name := sign["name"]) and name not in declared:
            if (meaning := named_character(name)) is None:
                place = line + text.count("\n", 0, sign.start())
                raise builder.source.error(place, f"the XML entity {name!r} is not defined; write its text in place")
            return "".join(f"&#{ord(character)};" for character in meaning)
        return sign[0]

    for piece in chain(filter(None, pieces), [""]):
        # No sign goes on past a ">".
        cut = len(rest) + piece.rfind(">") + 1 if ">" in piece or not piece else 0
        text, rest = (rest + piece)[:cut], (rest + piece)[cut:]
        if len(rest) > MAX_RECORD:
            raise builder.too_long()
        if text:
            yield _SIGN.sub(repair, text)
            line += text.count("\n")


class _Builder:
    def __init__(self, source: Source, name: str) -> None:
        self.source, self.name = source, name
        self.finished: list[Element] = []
        self.open: list[Element] = []
        self.record: Element | None = None
        self.held, self.allowed = 0, MAX_RECORD  # characters: of this record so far, and for the rest of the file
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.specified_attributes = True  # a DTD's defaults would be copied into every element
        parser.UseForeignDTD(True)  # no DTD is ever opened
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = self.characters
        parser.EntityDeclHandler = self.declare
        parser.SkippedEntityHandler = self.skipped

    def error(self, message: str) -> Exception:
        return self.source.error(self.parser.CurrentLineNumber, message)

    def too_long(self) -> Exception:
        return self.error(f"no <{self.name}> ends within {MAX_RECORD:,} characters, entities expanded; split it")

    def count(self, characters: int) -> None:
        self.held += characters
        self.allowed -= characters
        if self.held > MAX_RECORD:
            raise self.too_long()
        if self.allowed < 0:
            raise self.error(
                f"XML entities make the file over {MAX_EXPANSION} times as long; write their text in place"
            )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.count(len(name) + 2 + sum(map(len, attributes.values())))
        if len(self.open) >= MAX_DEPTH:
            raise self.error(f"XML nested more than {MAX_DEPTH} deep; flatten it")
        element = Element(name, attributes, self.parser.CurrentLineNumber, self.open[-1] if self.open else None)
        if self.record:
            self.open[-1].content.append(element)
        elif name == self.name:
            self.record = element
        self.open.append(element)

    def end(self, name: str) -> None:
        element = self.open.pop()
        if element is self.record:
            self.finished.append(element)
            self.record, self.held = None, 0

    def characters(self, text: str) -> None:
        self.count(len(text))
        if self.record:
            self.open[-1].content.append(text)
        elif not text.isspace():
            self.source.ignored(f"words outside any <{self.name}>", text)

    def declare(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or re.search("&(?!amp;)", value) or len(value) > MAX_ENTITY:
            raise self.error(
                f"the XML entity {name!r} is external, nested or over {MAX_ENTITY} characters; write its text in place"
            )

    def skipped(self, name: str, is_parameter: bool) -> None:
        raise self.error(f"the XML entity {name!r} is not defined; write its text in place")
