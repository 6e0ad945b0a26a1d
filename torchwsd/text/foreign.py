"""Noticing text that is plainly not in a model's language. In doubt, it is taken to be."""

import re
import runpy
import unicodedata
from collections import Counter
from functools import cache
from importlib import util
from pathlib import Path

from torchwsd.text.chunks import chunks
from torchwsd.text.markup import covered

_SAMPLE = 3_000  # characters of prose
_LONGEST_SEARCH = 200_000  # characters in which to look for them
_LATIN = "af ca cs da de en es et eu fi fr ga hr hu id is it lt lv nb nl pl pt ro sk sl sq sv tl tr vi".split()  # noqa: SIM905
# By the first word of Unicode's names for their letters.
_SCRIPTS = {
    **dict.fromkeys(_LATIN, ("LATIN",)),
    **dict.fromkeys(["bg", "mk", "ru", "uk"], ("CYRILLIC",)),
    **dict.fromkeys(["ar", "fa", "ur"], ("ARABIC",)),
    **dict.fromkeys(["hi", "mr", "ne"], ("DEVANAGARI",)),
    "el": ("GREEK",),
    "he": ("HEBREW",),
    "ja": ("CJK", "HIRAGANA", "KATAKANA"),
    "ko": ("HANGUL", "CJK"),
    "th": ("THAI",),
    "zh": ("CJK",),
}
_LETTERS_IN_A_SIGN = {"CJK": 3, "HANGUL": 3, "HIRAGANA": 2, "KATAKANA": 2}
_FEWEST_LETTERS = 20
_FEWEST_WORDS = 6
_FEWEST_STOP_WORDS = 3  # different ones
# A word of prose, where one of code touches other signs.
_WORD = re.compile(r"(?<![^\s\"“„«¿¡'’])[^\W\d_]{2,}+(?=[,.;:?!\"”“»]*+(?:\s|$))")


@cache
def _stop_words(language: str) -> frozenset[str]:
    """spaCy's list, read on its own: importing thirty languages would take seconds."""
    spec = util.find_spec("spacy")
    assert spec and spec.origin
    path = Path(spec.origin).parent / "lang" / language / "stop_words.py"
    try:
        return frozenset(runpy.run_path(str(path))["STOP_WORDS"])
    except (OSError, ImportError, KeyError):
        return frozenset()


def _prose(sample: str) -> str:
    prose = ""
    for chunk in chunks([(0, sample[:_LONGEST_SEARCH])]):
        prose += covered(chunk.text, 0, chunk.edits, lambda _: " ") + "\n"
        if len(prose) >= _SAMPLE:
            break
    return unicodedata.normalize("NFKC", prose[:_SAMPLE])


def _in_another_script(text: str, scripts: tuple[str, ...]) -> bool:
    letters: Counter[str] = Counter()
    for letter, count in Counter(filter(str.isalpha, text)).items():
        script = unicodedata.name(letter, "").partition(" ")[0]
        letters[script] += count * _LETTERS_IN_A_SIGN.get(script, 1)
    own = sum(letters[script] for script in scripts)
    others = letters.total() - own
    if "LATIN" in scripts:
        return others >= _FEWEST_LETTERS and others > 3 * own
    # Code and names are in Latin letters whatever the language, so those must also read as prose.
    return own < others / 20 and (others - letters["LATIN"] >= _FEWEST_LETTERS or _in_other_words(text, frozenset()))


def _in_other_words(text: str, own: frozenset[str]) -> bool:
    """Whether the function words are another language's."""
    words = _WORD.findall(text)
    # Code is seldom just words, and a list of names has few small ones.
    if len(words) < max(_FEWEST_WORDS, 0.6 * len(text.split())) or sum(map(str.islower, words)) < 0.4 * len(words):
        return False
    own_count = sum(word.lower() in own for word in words)
    if own_count > 0.4 * len(words):
        return False
    # Capitals mark names and acronyms, which may spell anything.
    others = Counter(word for word in words if word.islower() and word not in own)
    for language in _LATIN:
        found = others.keys() & _stop_words(language)
        count = sum(others[word] for word in found)
        if len(found) >= _FEWEST_STOP_WORDS and count >= max(0.15 * len(text.split()), 2 * own_count):
            return True
    return False


def foreign_language(sample: str, language: str) -> bool:
    """Whether a text, of which the start is enough, is plainly not in the language with this ISO 639-1 code."""
    if language not in _SCRIPTS:
        return False
    text, scripts = _prose(sample), _SCRIPTS[language]
    return _in_another_script(text, scripts) or ("LATIN" in scripts and _in_other_words(text, _stop_words(language)))
