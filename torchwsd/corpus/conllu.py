"""CoNLL-U, with a word's label as `Sense=` in MISC and its instance id, if it has one, as `Id=`."""

import re
from collections.abc import Iterator

from torchwsd.corpus.sentence import ROOT, Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.io.escaping import unescaped

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
# A sentence keeps its tree and its lines, so it cannot be cut as others are.
MAX_WORDS = 10_000
MAX_CHARACTERS = 5_000_000

_NODE_ID = re.compile(r"[0-9]{1,9}([-.][0-9]+)?")
_HEAD = re.compile(r"[0-9]{1,9}|_")
_UPOS = re.compile("ADJ|ADP|ADV|AUX|CCONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|PUNCT|SCONJ|SYM|VERB|X|_")
_COMMENT = re.compile(r"#\s*+(newdoc|sent_id|global\.columns)(?: id)?\s*+(?:=(.*))?")
# An unescaped bar belongs to the value in a HowNet definition, where Chinese follows it.
_ATTRIBUTE_BREAK = re.compile(r"\|(?:(?![\u3400-\u9fff])|(?=\w++=))")
_ESCAPES = {"p": "|", "s": " ", "t": "\t", "n": "\n", "r": "\r", "\\": "\\"}
_ESCAPE = re.compile(r"\\(?:([pstnr\\])|u[0-9a-fA-F]{4})")


def recognises(lines: list[str]) -> bool:
    """Whether the first line after the comments is a sentence's first word."""
    if lines[0].startswith("# global.columns"):
        return True
    first = next((line for line in lines if line.strip() and not line.lstrip().startswith("#")), "")
    cells = cells_of(first)
    if len(cells) < 10 or not re.fullmatch(r"1|1-\d+|0\.1", cells[0]) or not _HEAD.fullmatch(cells[6]):
        return False
    # A numbered line of prose, or a table of figures, may have ten parts too.
    if "\t" in first.strip() and "_" in cells and _UPOS.fullmatch(cells[3]):
        return True  # MISC and FEATS may hold anything
    return ("_" in cells or "\t" in first.strip()) and all(cell == "_" or "=" in cell for cell in (cells[5], cells[9]))


def cells_of(line: str) -> list[str]:
    """A spreadsheet may leave cells empty, the last ones too."""
    if "\t" not in line.strip():
        return line.split()
    cells = [cell.strip() or "_" for cell in line.lstrip().split("\t")]
    return cells[: max(len(COLUMNS), line.strip().count("\t") + 1)]


def attributes_of(misc: str) -> list[str]:
    """The `Name=value` parts of a MISC cell, as written."""
    return [] if misc.strip() in ("", "_") else _ATTRIBUTE_BREAK.split(misc.strip())


def read(source: Source) -> Iterator[Sentence]:
    """Lines without a word, such as comments at the end of the file, stay with the sentence before them."""
    held: Sentence | None = None
    for sentence in _sentences(source):
        if sentence.tokens:
            if held:
                yield held
            held = sentence
        elif held:
            held.lines = [*held.lines, *sentence.lines]
    if held:
        yield held


def _sentences(source: Source) -> Iterator[Sentence]:
    doc, sentence_id, count, width = source.name, "", 0, 0
    for first, lines in _blocks(source):
        tokens: list[Token] = []
        for number, written in enumerate(lines, first):
            line = written.strip()
            if line.startswith("#"):
                comment = _COMMENT.fullmatch(line)
                if not comment:
                    continue
                value = "_".join((comment[2] or "").split())
                if comment[1] == "newdoc":
                    doc = value or f"{source.name}.d{count + 1}"
                elif comment[1] == "sent_id":
                    sentence_id = value
                elif tuple(value.split("_")[:10]) != COLUMNS:
                    raise source.error(number, f"the first ten columns are not CoNLL-U's; write {' '.join(COLUMNS)}")
            elif line:
                cells = cells_of(written)
                if not width and (width := len(cells)) > 10:
                    source.unused["columns after the tenth"] = width - 10
                if not (len(cells) == 10 or len(cells) > 10 < width) or not (node := _NODE_ID.fullmatch(cells[0])):
                    mend = "write a number and nine more columns, with tabs"
                    raise source.error(number, f"not a CoNLL-U word line; {mend}")
                if node[1]:
                    if "sense" in _misc(cells[9]):
                        source.unused["senses on multiword tokens or empty nodes"] += 1
                elif int(cells[0]) == len(tokens) + 1:
                    tokens.append(_token(cells, source, number))
                else:
                    mend = "number words from 1 and put a blank line between sentences"
                    raise source.error(number, f"word {cells[0]} stands where {len(tokens) + 1} should; {mend}")
        if len(tokens) > MAX_WORDS or sum(len(token.text) for token in tokens) > 10 * MAX_WORDS:
            raise source.error(first, f"a sentence of over {MAX_WORDS:,} words or {10 * MAX_WORDS:,} letters; split it")
        if tokens:
            count += 1
            sentence_id = sentence_id or f"{source.name}.s{count}"
            _check_tree(tokens, source)
            for position, token in enumerate(tokens):
                if token.senses and not token.id:
                    token.id = f"{sentence_id}.t{position}"
            yield Sentence(tokens, sentence_id, doc, str(source.path), lines=lines, line=first)
            sentence_id = ""
        else:
            yield Sentence(lines=lines)


def _blocks(source: Source) -> Iterator[tuple[int, list[str]]]:
    """Each sentence's lines, with the number of the first: from its comments to the blank line that ends it."""
    first, size, has_words = 1, 0, False
    lines: list[str] = []
    for number, line in source.lines():
        lines.append(line)
        size += len(line) + 1
        if size > MAX_CHARACTERS:
            raise source.error(first, f"no sentence ends within {MAX_CHARACTERS:,} characters; put blank lines between")
        if line.strip():
            has_words = has_words or not line.lstrip().startswith("#")
        elif has_words:
            yield first, lines
            first, lines, size, has_words = number + 1, [], 0, False
    yield first, lines


def _misc(cell: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in attributes_of(cell))
    return {name.strip().lower(): value for name, _, value in pairs if value not in ("", "_")}


def _value(written: str) -> str:
    return _ESCAPE.sub(lambda escape: _ESCAPES[escape[1]] if escape[1] else unescaped(escape[0]), written.strip())


def _token(cells: list[str], source: Source, line: int) -> Token:
    if not _HEAD.fullmatch(cells[6]):
        raise source.error(line, f"the head {cells[6]!r} is not a word's number; write one, 0 for the root, or _")
    lemma, pos, tag, _, head, relation = ("" if cell == "_" else cell for cell in cells[2:8])
    misc = _misc(cells[9]) if cells[9] != "_" else {}
    senses = tuple(filter(None, map(_value, misc.get("sense", "").split(";"))))
    name = _value(misc.get("id", ""))
    return Token(cells[1], lemma, pos, tag, int(head) - 1 if head else None, relation, name, senses, line=line)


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
