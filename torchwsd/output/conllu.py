"""CoNLL-U with senses in MISC. Input in CoNLL-U is kept whole; elsewhere a multiword is one line, with spaces."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

from torchwsd.corpus import Sentence, Token
from torchwsd.corpus.conllu import attributes_of
from torchwsd.io.escaping import CONTROLS, escaped
from torchwsd.output.tagged import Tagged, one_line, spaces_after

if TYPE_CHECKING:
    from torchwsd.annotation import Annotation

_ESCAPES = str.maketrans({"\\": r"\\", "|": r"\p", " ": r"\s", "\t": r"\t", "\n": r"\n", "\r": r"\r"})
# What would end a label, be trimmed from it, or mean that there is none.
_RESERVED = re.compile(rf"[;\s{CONTROLS}]|^_$")
_OURS = ("sense", "synset", "probability")


def write(tagged: Tagged, out: TextIO) -> None:
    document = None
    for number, (sentence, annotations) in enumerate(tagged, 1):
        if not sentence.tokens:
            continue
        if sentence.lines:
            out.write(escaped("\n".join(_with_senses(sentence, annotations))) + "\n")
            continue
        lines = []
        if document != (document := (sentence.source, sentence.doc)):
            lines.append(f"# newdoc id = {one_line(sentence.doc)}" if sentence.doc.strip() else "# newdoc")
        words = list(zip(sentence.tokens, annotations, spaces_after(sentence), strict=True))
        lines.append(f"# sent_id = {'_'.join(sentence.id.split()) or number}")
        lines.append(f"# text = {one_line(''.join(token.text + space for token, _, space in words))}")
        lines += [_word_line(index, *word) for index, word in enumerate(words, 1)]
        out.write(escaped("\n".join(lines)) + "\n\n")


def _with_senses(sentence: Sentence, annotations: Sequence["Annotation | None"]) -> Iterator[str]:
    words = {token.line: annotation for token, annotation in zip(sentence.tokens, annotations, strict=True)}
    for number, line in enumerate(sentence.lines, sentence.line):
        if not line.strip() or line.lstrip().startswith("#"):
            yield line.lstrip()
            continue
        cells = line.lstrip().split("\t") if "\t" in line.strip() else line.split()
        if number in words:
            cells[9] = "|".join([*_kept(cells[9], words[number]), *_attributes(_answer(words[number]))]) or "_"
        yield "\t".join(cells)
    if sentence.lines[-1].strip() and not sentence.lines[-1].lstrip().startswith("#"):
        yield ""


def _kept(misc: str, annotation: "Annotation | None") -> Iterator[str]:
    """A word's own attributes. An earlier answer gives way, and a label that was given becomes `GoldSense`."""
    attributes = [(written.partition("=")[0].strip().lower(), written) for written in attributes_of(misc)]
    was_tagged = {name for name, _ in attributes}.issuperset(_OURS)
    for name, written in attributes:
        if name not in _OURS or not (annotation or was_tagged):
            yield written
        elif not was_tagged:
            yield f"Gold{written.lstrip()}"


def _answer(annotation: "Annotation | None") -> dict[str, str]:
    if annotation is None:
        return {}
    return {"Sense": annotation.sense, "Synset": annotation.synset, "Probability": f"{annotation.probability:.4f}"}


def _attributes(misc: dict[str, str]) -> list[str]:
    return [f"{name}={escaped(value.translate(_ESCAPES), _RESERVED)}" for name, value in misc.items() if value]


def _word_line(index: int, token: Token, annotation: "Annotation | None", space: str) -> str:
    misc = {**_answer(annotation), "Id": token.id, "SpaceAfter": "" if space else "No"}
    head = "" if token.head is None else str(token.head + 1)
    relation = "root" if head == "0" else token.relation
    columns = map(one_line, (str(index), token.text, token.lemma, token.pos, token.tag, "", head, relation, ""))
    return "\t".join(column or "_" for column in (*columns, "|".join(_attributes(misc))))
