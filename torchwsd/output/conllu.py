"""CoNLL-U with senses in MISC. A multiword is one line, with spaces in its form."""

from typing import TYPE_CHECKING, TextIO

from torchwsd.corpus import Token
from torchwsd.output.tagged import Tagged, one_line, spaces_after

if TYPE_CHECKING:
    from torchwsd.annotation import Annotation

_ESCAPES = str.maketrans({"\\": r"\\", "|": r"\p", " ": r"\s", "\t": r"\t", "\n": r"\n", "\r": r"\r"})


def write(tagged: Tagged, out: TextIO) -> None:
    document = None
    for number, (sentence, annotations) in enumerate(tagged, 1):
        if not sentence.tokens:
            continue
        lines = []
        if document != (document := (sentence.source, sentence.doc)):
            lines.append(f"# newdoc id = {one_line(sentence.doc)}" if sentence.doc.strip() else "# newdoc")
        words = list(zip(sentence.tokens, annotations, spaces_after(sentence), strict=True))
        lines.append(f"# sent_id = {'_'.join(sentence.id.split()) or number}")
        lines.append(f"# text = {one_line(''.join(token.text + space for token, _, space in words))}")
        lines += [_word_line(index, *word) for index, word in enumerate(words, 1)]
        out.write("\n".join(lines) + "\n\n")


def _word_line(index: int, token: Token, annotation: "Annotation | None", space: str) -> str:
    misc = {"Id": token.id, "SpaceAfter": "" if space else "No"}
    if annotation is not None:
        probability = f"{annotation.probability:.4f}"
        misc = {"Sense": annotation.sense, "Synset": annotation.synset, "Probability": probability, **misc}
    head = "" if token.head is None else str(token.head + 1)
    relation = "root" if head == "0" else token.relation
    columns = map(one_line, (str(index), token.text, token.lemma, token.pos, token.tag, "", head, relation, ""))
    pairs = "|".join(f"{name}={value.translate(_ESCAPES)}" for name, value in misc.items() if value)
    return "\t".join(column or "_" for column in (*columns, pairs))
