"""Tongyici Cilin, the Chinese thesaurus of Mei et al., in the extended edition of the HIT IR-Lab."""

import re
from pathlib import Path
from typing import Self

from torchwsd.errors import DataError
from torchwsd.inventory.flat import Entry, Published
from torchwsd.io.decoding import read_lines
from torchwsd.io.files import PathLike

_GROUP = re.compile(r"([A-Z][a-z]\d\d)(?:[A-Z]\d\d[=#@]?|[=#@])\s*(?=\S)(.*)")
_SHORT_CODE = re.compile(r"([A-Z][a-z]\d\d)\s+(.+)")
_HEADING = re.compile(r"(?:[A-Z]|[A-Za-z][a-z]|[A-Z][a-z]\d\d[A-Z]?)(?:\s|$)")
_FULL_CODE = re.compile(r"([A-Z][a-z]\d\d)[A-Z](?:\d\d[=#@]?)?")
_GLOSS_WORDS = 8


class Cilin(Published):
    """A sense is a word in a three-level class, such as `Ih05`: the finest level of the original thesaurus.

    The extended edition's two further levels supply the gloss, which is the word's nearest synonyms.
    """

    kind = "cilin"
    location_form = "FILE"

    @classmethod
    def load(cls, location: PathLike, encoding: str | None = None) -> Self:
        path = Path(location).expanduser()
        groups, short_groups = [], []
        for number, written in read_lines(path, encoding):
            line = written.strip()
            if match := _GROUP.fullmatch(line):
                groups.append((match[1], match[2].split()))
            elif match := _SHORT_CODE.fullmatch(line):
                short_groups.append((match[1], match[2].split()))
            elif line and not line.startswith("#") and not _HEADING.match(line):
                raise DataError(f"{path}, line {number}: not a Cilin line; write a code and words, as `Aa01A01= 甲 乙`")
        # Beside five-level lines, three-level ones are headings; alone, they are the original thesaurus.
        neighbours: dict[tuple[str, str], list[str]] = {}
        for code, words in groups or short_groups:
            for word in words:
                neighbours.setdefault((word, code), []).extend(words[:_GLOSS_WORDS])
        if not neighbours:
            raise DataError(f"{path} lists no words; give the Cilin file, whose lines look like `Aa01A01= 甲 乙`")
        senses = [
            Entry(word, "", code, code, (code[0], code[:2], code), " ".join(list(dict.fromkeys(near))[:_GLOSS_WORDS]))
            for (word, code), near in neighbours.items()
        ]
        codes = {code for _, code in neighbours}
        parents = {code: code[:2] for code in codes} | {code[:2]: code[0] for code in codes}
        return cls(senses, parents, path, encoding)

    def resolve(self, label: str, lemma: str = "", pos: str = "") -> int | None:
        """A longer code means its class; a shorter one means the word's only sense beneath it."""
        if match := _FULL_CODE.fullmatch(label):
            label = match[1]
        beneath = [sense for sense in self.candidates(lemma) if label in self.layers(sense)]
        return beneath[0] if len(beneath) == 1 else super().resolve(label, lemma)
