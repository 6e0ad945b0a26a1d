"""CoNLL-U, with a word's label as `Sense=` in MISC and its instance id, if it has one, as `Id=`."""

import re
from collections.abc import Iterator
from itertools import chain

from torchwsd.corpus.sentence import ROOT, Sentence, Token
from torchwsd.corpus.source import Source

_NODE_ID = re.compile(r"[0-9]{1,9}([-.][0-9]+)?")
_HEAD = re.compile(r"[0-9]{1,9}|_")
_COMMENT = re.compile(r"#\s*(newdoc|sent_id)(?: id)?\s*(?:=(.*))?")
# An unescaped bar, as in a HowNet definition, belongs to the value unless an attribute follows it.
_ATTRIBUTE_BREAK = re.compile(r"\|(?=[A-Za-z][A-Za-z0-9_]*(?:=|\||$))")
_ESCAPES = {"p": "|", "s": " ", "t": "\t", "n": "\n", "r": "\r", "\\": "\\"}


def recognises(lines: list[str]) -> bool:
    """Whether the first line after the comments is a sentence's first word."""
    first = next((line for line in map(str.strip, lines) if line and not line.startswith("#")), "")
    cells = _cells(first)
    if len(cells) != 10 or not re.fullmatch(r"1|1-\d+|0\.1", cells[0]) or not _HEAD.fullmatch(cells[6]):
        return False
    # A numbered line of prose, or a table of figures, may have ten parts too.
    return ("_" in cells or "\t" in first) and all(cell == "_" or "=" in cell for cell in (cells[5], cells[9]))


def _cells(line: str) -> list[str]:
    return [cell.strip() or "_" for cell in line.split("\t")] if "\t" in line else line.split()


def read(source: Source) -> Iterator[Sentence]:
    doc, sentence_id, count = source.name, "", 0
    tokens: list[Token] = []
    for number, written in chain(source.lines(), [(0, "")]):
        line = written.strip()
        if line.startswith("#"):
            if comment := _COMMENT.fullmatch(line):
                value = "_".join((comment[2] or "").split())
                if comment[1] == "newdoc":
                    doc = value or f"{source.name}.d{count + 1}"
                else:
                    sentence_id = value
        elif line:
            cells = _cells(line)
            if len(cells) != 10 or not (node := _NODE_ID.fullmatch(cells[0])):
                raise source.error(number, "not a CoNLL-U word line; write a number and nine more columns, with tabs")
            if not node[1]:
                if int(cells[0]) != len(tokens) + 1:
                    mend = "number words from 1 and put a blank line between sentences"
                    raise source.error(number, f"word {cells[0]} stands where {len(tokens) + 1} should; {mend}")
                tokens.append(_token(cells, source, number))
            elif "sense" in _misc(cells[9]):
                source.unused["senses on multiword tokens or empty nodes"] += 1
        elif tokens:
            count += 1
            sentence_id = sentence_id or f"{source.name}.s{count}"
            _check_tree(tokens, source)
            for position, token in enumerate(tokens):
                if token.senses and not token.id:
                    token.id = f"{sentence_id}.t{position}"
            yield Sentence(tokens, sentence_id, doc, str(source.path))
            tokens, sentence_id = [], ""


def _misc(cell: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in _ATTRIBUTE_BREAK.split(cell))
    return {
        name.lower(): re.sub(r"\\([pstnr\\])", lambda escape: _ESCAPES[escape[1]], value)
        for name, _, value in pairs
        if value not in ("", "_")
    }


def _token(cells: list[str], source: Source, line: int) -> Token:
    if not _HEAD.fullmatch(cells[6]):
        raise source.error(line, f"the head {cells[6]!r} is not a word's number; write one, 0 for the root, or _")
    lemma, pos, tag, _, head, relation = ("" if cell == "_" else cell for cell in cells[2:8])
    misc = _misc(cells[9]) if cells[9] != "_" else {}
    senses = tuple(filter(None, map(str.strip, misc.get("sense", "").split(";"))))
    return Token(
        cells[1], lemma, pos, tag, int(head) - 1 if head else None, relation, misc.get("id", ""), senses, line=line
    )


def _check_tree(tokens: list[Token], source: Source) -> None:
    """Refuse heads that make no forest, and drop those of a sentence that is parsed only in part."""
    heads = [token.head for token in tokens if token.head is not None]
    if len(heads) < len(tokens):
        if heads:
            source.unused["incomplete trees"] += 1
        for token in tokens:
            token.head = None
        return
    for token, head in zip(tokens, heads, strict=True):
        if head >= len(tokens):
            raise source.error(token.line, f"the head {head + 1} is past the sentence's last word; mend the tree")
    rooted = {ROOT}
    for node in range(len(tokens)):
        path = set()
        while node not in rooted:
            if node in path:
                raise source.error(tokens[node].line, "the heads lead in a circle; mend the tree")
            path.add(node)
            node = heads[node]
        rooted |= path
