"""Words as an encoder's pieces, cut into windows that fit it."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, Protocol

# More pieces than this make a URL or a checksum, whose tail says nothing about its neighbours.
MAX_WORD_PIECES = 16
_REMEMBERED_WORDS = 50_000
_LONGEST_REMEMBERED = 40  # characters
_HUB_LOCK = threading.Lock()  # a tokenizer of transformers changes its own settings at each call


@dataclass(slots=True)
class Window:
    """One row of the encoder's input, and the words whose vectors are read from it."""

    pieces: list[int]  # with the special pieces at both ends
    spans: list[tuple[int, int, int]]  # (the word's number, its first piece, the piece after its last)


class Vocabulary(Protocol):
    unknown: int
    padding: int
    mask: int

    def pieces(self, texts: list[str], framed: bool = False) -> list[list[int]]:
        """With `framed`, between the special pieces. A text that spells a special piece is text like any other."""
        ...


class PlainVocabulary:
    """On a tokenizer of the library `tokenizers`."""

    def __init__(self, tokenizer: Any, unknown: int, padding: int, mask: int) -> None:
        tokenizer.no_padding()
        tokenizer.no_truncation()
        self._tokenizer, self.unknown, self.padding, self.mask = tokenizer, unknown, padding, mask

    def pieces(self, texts: list[str], framed: bool = False) -> list[list[int]]:
        if not self._tokenizer.encode_special_tokens:  # copies and pickles forget it
            self._tokenizer.encode_special_tokens = True
        # One by one, because a batch would start a pool of threads in the host's process.
        return [self._tokenizer.encode(text, add_special_tokens=framed).ids for text in texts]


class HubVocabulary:
    """On a tokenizer of the library `transformers`."""

    def __init__(self, tokenizer: Any) -> None:
        self._tokenizer = tokenizer
        self.unknown: int = tokenizer.unk_token_id or 0
        self.padding: int = tokenizer.pad_token_id or 0
        self.mask: int = self.unknown if tokenizer.mask_token_id is None else tokenizer.mask_token_id

    def pieces(self, texts: list[str], framed: bool = False) -> list[list[int]]:
        with _HUB_LOCK:
            return self._tokenizer(texts, add_special_tokens=framed, verbose=False)["input_ids"]


class Splitter:
    """Splits each word apart from the others, so that its pieces are known whatever the tokenizer."""

    def __init__(self, vocabulary: Vocabulary, window: int) -> None:
        self._vocabulary = vocabulary
        self._known: dict[str, list[int]] = {}
        (bare,), (framed,) = vocabulary.pieces(["a"]), vocabulary.pieces(["a"], framed=True)
        start = next(i for i in range(len(framed)) if framed[i : i + len(bare)] == bare)
        self.opening: list[int] = framed[:start]
        self.closing: list[int] = framed[start + len(bare) :]
        self.unknown, self.padding, self.mask = vocabulary.unknown, vocabulary.padding, vocabulary.mask
        self.room = max(1, window - len(self.opening) - len(self.closing))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}}

    def windows(self, texts: Sequence[Sequence[str]]) -> list[list[Window]]:
        """The windows of each text, given as words. Every word is read from exactly one window."""
        pieces = self._pieces(list(dict.fromkeys(chain.from_iterable(texts))))
        return [list(self._cut([pieces[word] for word in words])) for words in texts]

    def _pieces(self, words: list[str]) -> dict[str, list[int]]:
        known = self._known  # another thread may replace it, but none takes anything out
        pieces = {word: known[word] for word in words if word in known}
        if new := [word for word in words if word not in pieces]:
            # Byte-level tokenizers mark a word's start by the space. Lone surrogates would make any tokenizer raise.
            rows = self._vocabulary.pieces([" " + word.encode(errors="replace").decode() for word in new])
            limit = max(1, min(MAX_WORD_PIECES, self.room // 4))
            pieces |= {word: row[:limit] or [self.unknown] for word, row in zip(new, rows, strict=True)}
            known.update({word: pieces[word] for word in new if len(word) <= _LONGEST_REMEMBERED})
            if len(known) > _REMEMBERED_WORDS:
                self._known = {}
        return pieces

    def _cut(self, words: list[list[int]]) -> Iterator[Window]:
        """Overlapping windows, in which a word has a quarter of the room on each side unless the text ends there."""
        pieces = list(chain.from_iterable(words))
        edges = [0, *accumulate(map(len, words))]
        margin = self.room // 4
        word = 0
        while word < len(words):
            start = max(0, min(edges[word] - margin, len(pieces) - self.room))
            stop = start + self.room
            last_piece = stop if stop >= len(pieces) else stop - margin
            shift = len(self.opening) - start
            spans = []
            while word < len(words) and edges[word + 1] <= last_piece:
                spans.append((word, edges[word] + shift, edges[word + 1] + shift))
                word += 1
            yield Window([*self.opening, *pieces[start:stop], *self.closing], spans)
