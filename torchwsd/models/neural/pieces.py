"""Words as an encoder's pieces, cut into windows that fit it."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any

# More pieces than this make a URL or a checksum, whose tail says nothing about its neighbours.
MAX_WORD_PIECES = 16


@dataclass(slots=True)
class Window:
    """One row of the encoder's input, and the words whose vectors are read from it."""

    pieces: list[int]  # with the special pieces at both ends
    spans: list[tuple[int, int, int]]  # (the word's number, its first piece, the piece after its last)


class Splitter:
    """Splits each word apart from the others, so that its pieces are known whatever the tokenizer."""

    def __init__(self, tokenizer: Any, window: int) -> None:
        self._tokenizer = tokenizer
        self._lock = threading.Lock()  # a fast tokenizer changes its own settings at each call
        bare = tokenizer("a", add_special_tokens=False)["input_ids"]
        framed = tokenizer("a")["input_ids"]
        start = next(i for i in range(len(framed)) if framed[i : i + len(bare)] == bare)
        self.opening: list[int] = framed[:start]
        self.closing: list[int] = framed[start + len(bare) :]
        self.unknown: int = tokenizer.unk_token_id or 0
        self.padding: int = tokenizer.pad_token_id or 0
        self.mask: int = self.unknown if tokenizer.mask_token_id is None else tokenizer.mask_token_id
        self.room = max(1, window - len(self.opening) - len(self.closing))

    def windows(self, texts: Sequence[Sequence[str]]) -> list[list[Window]]:
        """The windows of each text, given as words. Every word is read from exactly one window."""
        pieces = self._pieces(list(dict.fromkeys(chain.from_iterable(texts))))
        return [list(self._cut([pieces[word] for word in words])) for words in texts]

    def _pieces(self, words: list[str]) -> dict[str, list[int]]:
        if not words:
            return {}
        # Byte-level tokenizers mark a word's start by the space. Lone surrogates would make any tokenizer raise.
        spaced = [" " + word.encode(errors="replace").decode() for word in words]
        with self._lock:
            rows = self._tokenizer(spaced, add_special_tokens=False, verbose=False)["input_ids"]
        limit = max(1, min(MAX_WORD_PIECES, self.room // 4))
        return {word: row[:limit] or [self.unknown] for word, row in zip(words, rows, strict=True)}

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
