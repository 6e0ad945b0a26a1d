"""Finding a dictionary's multiwords among parsed words, however they are inflected, spaced or hyphenated."""

import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence

from torchwsd.text.parsing.parse import Parse

# The spellings under which a word may stand in a lemma: lower-case, the word's own first.
Spellings = Callable[[Parse, int], Sequence[str]]


def phrase_key(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("’", "'").replace("–", "-")
    return text.lower().replace("_", " ").replace("-", " ")


class Phrases:
    """Lemmas in a sorted list, which serves as a trie and takes no time to build."""

    def __init__(self, lemmas: Iterable[str]) -> None:
        self._lemmas = list(lemmas)
        keys = list(map(phrase_key, self._lemmas))
        self._order = sorted(range(len(keys)), key=keys.__getitem__)
        self._keys = [*map(keys.__getitem__, self._order), "\U0010ffff"]

    def lemmas(self, key: str) -> list[str]:
        """The lemmas that are spelled `key`, but for case and separators."""
        found, position = [], bisect_left(self._keys, key)
        while position < len(self._order) and self._keys[position] == key:
            found.append(self._lemmas[self._order[position]])
            position += 1
        return found

    def followers(self, word: str) -> set[str]:
        """The words that come second in the lemmas that begin with `word`, whole and cut before punctuation."""
        keys = self._keys[bisect_left(self._keys, word + " ") : bisect_left(self._keys, word + "!")]
        seconds = {key[len(word) + 1 :].partition(" ")[0] for key in keys}
        odd = [second for second in seconds if not second.isalpha()]
        return seconds.union(second[:end] for second in odd for end in range(1, len(second)))

    def matches(self, parse: Parse, first: int, limit: int, spellings: Spellings) -> Iterator[tuple[int, str]]:
        """(end, key) for each lemma that spans two or more words from `first`, short ones first."""
        keys, starts, ends = self._keys, parse.starts, parse.ends
        prefixes, word = spellings(parse, first), first + 1
        while prefixes and word < limit:
            gap = " " if starts[word] > ends[word - 1] else ""
            if not gap and parse.text[starts[word] : ends[word]] == "-":
                if word + 1 == limit or starts[word + 1] > ends[word]:
                    return
                gap, word = " ", word + 1
            longer = []
            for spelling in spellings(parse, word):
                for prefix in prefixes:
                    key = prefix + gap + spelling
                    nearest = keys[min(bisect_left(keys, key), len(keys) - 1)]
                    if nearest.startswith(key):
                        longer.append(key)
                        if nearest == key:
                            yield word + 1, key
            prefixes, word = longer, word + 1
