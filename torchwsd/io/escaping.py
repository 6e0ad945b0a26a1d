"""Writing the characters that would act on a terminal, or that a format reserves, as `\\u001B`."""

import re

CONTROLS = "\x00-\x08\x0b-\x1f\x7f-\x9f"  # for a character class; all but the tab and the line feed
_CONTROL = re.compile(f"[{CONTROLS}]")
# No surrogates, which no output could encode.
_ESCAPE = re.compile(r"\\u(?![dD][89a-fA-F])([0-9a-fA-F]{4})")


def escaped(text: str, reserved: re.Pattern[str] = _CONTROL) -> str:
    """The text with each reserved character as an escape. In a JSON string, that reads back as the character."""
    return reserved.sub(lambda match: f"\\u{ord(match[0]):04X}", text)


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "\\" in text else text
