"""Chinese words and tags from jieba, brought close to a dictionary's lemmas and to Peking University's tag set."""

import re
import warnings
from collections.abc import Iterable, Iterator

from torchwsd.errors import ResourceError

_HAN = re.compile("[\u3400-\u9fff]+")
# A dictionary with fewer lemmas than this lists the words its maker cares about, and they win close calls.
_SMALL_DICTIONARY = 5_000
_RARE, _FAVOURED = 3, 2_000  # counts among the 60 million words behind jieba's dictionary
_PKU_TAGS = {
    **dict.fromkeys(["ud", "ug", "uj", "ul", "uv", "uz"], "u"),
    **dict.fromkeys(["nrt", "nrfg"], "nr"),
    **dict.fromkeys(["df", "zg"], "d"),
    **dict.fromkeys(["rr", "rz"], "r"),
    **dict.fromkeys(["vi", "vq"], "v"),
    **{tag: tag.capitalize() for tag in ["ag", "dg", "mg", "ng", "rg", "tg", "vg"]},
    "mq": "m",
    "x": "n",
}


class Segmenter:
    """What spaCy's Chinese tokenizer calls in place of the jieba module, whose dictionary the whole process shares."""

    def __init__(self, lemmas: Iterable[str]) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # jieba predates today's Python and setuptools
                import jieba
                import jieba.posseg
        except ImportError as error:
            raise ResourceError("segmenting Chinese text needs jieba; run: pip install 'torchwsd[zh]'") from error
        self._tags = jieba.posseg.dt.word_tag_tab
        self._lemmas = frozenset(filter(_HAN.fullmatch, lemmas))
        # Left to itself, jieba would unmarshal a cache from the shared temporary folder.
        self._jieba = cutter = jieba.Tokenizer()
        cutter.FREQ, cutter.total = cutter.gen_pfdict(cutter.get_dict_file())
        cutter.initialized = True
        self._is_small = len(self._lemmas) < _SMALL_DICTIONARY
        least = _FAVOURED if self._is_small else _RARE
        for lemma in self._lemmas:
            if len(lemma) > 1 and cutter.FREQ.get(lemma, 0) < least:
                cutter.add_word(lemma, least)

    def cut(self, text: str, cut_all: bool = False) -> Iterator[str]:
        for word in self._jieba.cut(text, cut_all=cut_all):
            yield from self._parts(word)

    def _parts(self, word: str) -> list[str]:
        """Take a lemma off either end of a word that holds together only loosely."""
        if word in self._lemmas or not _HAN.fullmatch(word):
            return [word]
        count = self._jieba.FREQ.get
        for middle in range(1, len(word)):
            parts = [word[:middle], word[middle:]]
            longest = max((len(part) for part in parts if part in self._lemmas), default=0)
            if self._is_small:
                is_loose = longest > 1 or count(word, 0) <= _RARE
            else:
                is_loose = all(len(part) > 1 and count(part) for part in parts) or (len(word) == 2 and not count(word))
            if longest and is_loose:
                return parts
        return [word]

    def tag(self, word: str) -> str:
        """The word's commonest tag."""
        if not any(map(str.isalnum, word)):
            return "w"
        tag = self._tags.get(word)
        if tag is None:
            tag = "m" if word[0].isnumeric() else "nx" if word.isascii() else "n"
        return _PKU_TAGS.get(tag, tag)
