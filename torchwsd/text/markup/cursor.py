"""A place in a stream of text, with a bounded view to either side, and the edits made so far."""

import re
from typing import NamedTuple

# Replacements that are not text: the end of a paragraph, and a noun that has no sense.
BREAK, STAND_IN = "\f", "\ufffc"

AHEAD, BEHIND = 8_192, 256  # characters in view
LONGEST_INLINE = 1_000  # characters between the two ends of emphasis or of code in a sentence

# Of a script that puts spaces between words.
LETTER = r"[^\W_\u0e00-\u0eff\u2e80-\U0003ffff]"
BLANK_LINE = r"(?:\n|\r(?!\n))[ \t>]*+[\r\n]"

is_letter = re.compile(LETTER).match


class Edit(NamedTuple):
    """The characters from `start` up to `end` are read as `replacement`."""

    start: int
    end: int
    replacement: str


class Cursor:
    """Positions index `text`, which begins at `offset` in its document. Those of edits index the document."""

    def __init__(self) -> None:
        self.text, self.offset, self.complete = "", 0, False
        self.at = 0
        self.floor = 0  # no edit may begin before it
        self.limit = 0  # how far `at` may go before more text is needed
        self._released = 0
        self._edits: list[Edit] = []
        self._skips: list[tuple[re.Pattern[str], str]] = []
        self._found: dict[re.Pattern[str], tuple[int, re.Match[str] | None]] = {}

    def extend(self, block: str, complete: bool) -> None:
        dropped = max(0, min(self._released, self.at - BEHIND))
        self.text, self.offset, self.complete = self.text[dropped:] + block, self.offset + dropped, complete
        self.at, self.floor, self._released = self.at - dropped, self.floor - dropped, self._released - dropped
        self.limit = len(self.text) - (0 if complete else AHEAD)
        self._found = {}

    def release(self) -> tuple[str, list[Edit]]:
        """The text that no later edit can touch, with its edits."""
        self.floor = len(self.text) if self.complete else max(self.floor, self.at - BEHIND)
        text, edits = self.text[self._released : self.floor], self._edits
        self._released, self._edits = self.floor, []
        return text, edits

    def match(self, pattern: re.Pattern[str], start: int | None = None) -> re.Match[str] | None:
        return pattern.match(self.text, self.at if start is None else start, self.at + AHEAD)

    def runs_out_of_view(self, match: re.Match[str]) -> bool:
        return match.end() == match.endpos and not (self.complete and match.end() == len(self.text))

    def find(self, pattern: re.Pattern[str], start: int) -> re.Match[str] | None:
        """The next match in view. It is remembered, so that many openers without a closer cost one search."""
        since, found = self._found.get(pattern, (len(self.text) + 1, None))
        if start < since or (found and found.start() < start):
            found = pattern.search(self.text, start)
            self._found[pattern] = start, found
        return found

    def before(self, count: int = 1) -> str:
        return self.text[max(0, self.at - count) : self.at]

    def replace(self, end: int, replacement: str = "", start: int | None = None) -> None:
        """Edit the text from here, or from `start`, up to `end`, and go on from there."""
        start = self.at if start is None else start
        if start < end:
            self._edits.append(Edit(self.offset + start, self.offset + end, replacement))
            self.at = self.floor = end

    def skip_past(self, pattern: re.Pattern[str], replacement: str) -> None:
        """Replace everything up to the end of the next match, however far away that is."""
        self._skips.append((pattern, replacement))

    def skip(self) -> bool:
        """Go on with what `skip_past` began. False if there is nothing to skip."""
        if not self._skips:
            return False
        pattern, replacement = self._skips[0]
        # A match at the very end of the view may be cut short.
        safe = len(self.text) - (0 if self.complete else BEHIND)
        found = pattern.search(self.text, self.at)
        if found and found.start() < safe:
            del self._skips[0]
            safe = found.end()
        self.replace(safe, replacement)
        return True
