"""Streaming XML with line numbers, which fetches nothing and expands nothing without bound."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from html.entities import html5
from xml.parsers import expat

from torchwsd.corpus.source import Source

MAX_DEPTH = 100
MAX_ENTITY = 100  # characters
MAX_RECORD = 20_000_000  # characters from the end of one sentence or instance to the end of the next


@dataclass(slots=True)
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    content: "list[Element | str]" = field(default_factory=list)

    def text(self) -> str:
        return "".join(part if isinstance(part, str) else part.text() for part in self.content)

    def find(self, *names: str) -> "Iterator[Element]":
        """The outermost descendants with one of these names, in order."""
        for part in self.content:
            if isinstance(part, Element):
                yield from (part,) if part.name in names else part.find(*names)

    def inherited(self, name: str, attribute: str) -> str:
        """An attribute of the nearest enclosing element of this name, or ""."""
        if self.name == name:
            return self.attributes.get(attribute, "").strip()
        return self.parent.inherited(name, attribute) if self.parent else ""


def records(source: Source, name: str, pieces: Iterable[str] | None = None) -> Iterator[Element]:
    """Each element of this name, whole. Of the rest of the document only its ancestors' attributes are kept."""
    builder = _Builder(source, name)
    started, held = False, 0
    try:
        for piece in source.pieces if pieces is None else pieces:
            if not started and (declaration := piece.lstrip()).startswith("<?xml"):
                # Nothing may precede the declaration, so blank lines there move behind it.
                piece = declaration.replace("?>", "?>" + piece[: len(piece) - len(declaration)], 1)
            started = True
            builder.parser.Parse(piece, False)
            held = 0 if builder.finished else held + len(piece)
            if held > MAX_RECORD:
                raise builder.error(f"no <{name}> ends within {MAX_RECORD:,} characters; split it")
            yield from builder.finished
            builder.finished.clear()
        builder.parser.Parse("", True)
    except expat.ExpatError as error:
        cut_short = error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
        cause = "the file ends early" if cut_short else f"{expat.ErrorString(error.code)}, column {error.offset + 1}"
        raise source.error(error.lineno, f"malformed XML ({cause}); mend it or copy the file again") from None
    yield from builder.finished


class _Builder:
    def __init__(self, source: Source, name: str) -> None:
        self.source, self.name = source, name
        self.finished: list[Element] = []
        self.open: list[Element] = []
        self.record: Element | None = None
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.specified_attributes = True  # a DTD's defaults would be copied into every element
        parser.UseForeignDTD(True)  # an undeclared entity then reaches `named_character`; no DTD is ever opened
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = self.characters
        parser.EntityDeclHandler = self.declare
        parser.SkippedEntityHandler = self.named_character

    def error(self, message: str) -> Exception:
        return self.source.error(self.parser.CurrentLineNumber, message)

    def start(self, name: str, attributes: dict[str, str]) -> None:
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
            self.record = None

    def characters(self, text: str) -> None:
        if self.record:
            self.open[-1].content.append(text)

    def declare(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or "&" in value or len(value) > MAX_ENTITY:
            raise self.error(
                f"the XML entity {name!r} is external, nested or over {MAX_ENTITY} characters; write its text in place"
            )

    def named_character(self, name: str, is_parameter: bool) -> None:
        if is_parameter or f"{name};" not in html5:
            raise self.error(f"the XML entity {name!r} is not defined; write its text in place")
        self.characters(html5[f"{name};"])
