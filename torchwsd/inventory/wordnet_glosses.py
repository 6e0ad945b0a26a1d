"""Parting a WordNet gloss into its definition and its example sentences."""

import re

_EXAMPLE = re.compile(r'"([^"]*)"')
# A quotation inside brackets is part of the definition. Some quotations are never closed.
_PIECE = re.compile(r'\([^()]*\)|"[^"]*"?|[^;"(]+|.')
_LEAD_IN = re.compile(r"[\s,:]*(?:\b(?:as in )?e\.g\.?[\s,:]*)?$")
_MENTION = re.compile(r"\b(?:expression|phrase|as in) $")
_REMARK = re.compile(r" (?:is|means) ")  # as in: "scratch pad" is a British term
_NOTE = re.compile(r"\((?:`|\d+-\d+\))")  # on usage, or a person's dates


def examples_of(gloss: str) -> list[str]:
    return list(filter(None, _EXAMPLE.findall(gloss)))


def definition_of(gloss: str) -> str:
    """The gloss without its examples, their authors and the punctuation between them."""
    if '"' not in gloss:
        return gloss.strip("; ")
    clauses: list[list[str]] = [[]]
    for piece in _PIECE.findall(gloss):
        if piece == ";":
            clauses.append([])
        else:
            clauses[-1].append(piece)
    kept = (_defining_part(clause, is_first=not place).strip() for place, clause in enumerate(clauses))
    return "; ".join(part for part in kept if part and not part.startswith("- "))


def _defining_part(clause: list[str], is_first: bool) -> str:
    quoted = next((place for place, piece in enumerate(clause) if piece.startswith('"')), None)
    if quoted is None:
        return "".join(clause)
    before, quotation, after = "".join(clause[:quoted]), clause[quoted], clause[quoted + 1 :]
    if _MENTION.search(before) or (not before.strip() and _REMARK.match("".join(after))):
        return "".join(clause)
    # A quote straight after a word closes an example that was never opened.
    if not is_first and re.search(r"\w$", before) and not quotation[1:2].isalpha():
        return ""
    return " ".join([_LEAD_IN.sub("", before), *filter(_NOTE.match, clause[quoted + 1 :])])
