"""The named characters of the field's SGML and XML: HTML's, ISO 8879's Greek, and the British National Corpus's own."""

import re
import unicodedata
from html.entities import html5

_BNC = {"bquo": "“", "equo": "”", "rehy": "-", "ins": "″", "ft": "′", "shilling": "/-", "formula": "[formula]"}
# In the order of the alphabet, as in `&agr;` and `&Agr;`. "sf" is the final sigma.
_GREEK_NAMES = "a b g d e z ee th i k l m n x o p r sf s t u ph kh ps oh"
_GREEK = {name: chr(code) for code, name in enumerate(_GREEK_NAMES.split(), ord("α"))}
_GREEK_ACCENTS = {"": "", "ac": "\u0301", "di": "\u0308", "dia": "\u0308\u0301"}


def named_character(name: str) -> str | None:
    """The text of `&name;`, if that is known."""
    if text := _BNC.get(name) or html5.get(f"{name.removeprefix('b.')};"):  # "b." is bold
        return text
    if fraction := re.fullmatch(r"frac([0-9])([0-9]{1,2})", name):
        return f"{fraction[1]}/{fraction[2]}"
    if (greek := re.fullmatch(r"([a-z]{1,2})(ac|dia|di|)gr", name.lower())) and greek[1] in _GREEK:
        letter = unicodedata.normalize("NFC", _GREEK[greek[1]] + _GREEK_ACCENTS[greek[2]])
        return letter.upper() if name[0].isupper() else letter
    return None
