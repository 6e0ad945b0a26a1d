"""Guessing a legacy encoding: GBK or Windows-1252, and only where the bytes read better in no other.

Our own tests of the letters propose, and chardet's statistics may object. Alone, each misreads short tables.
"""

import codecs
import re

NAMES = {"gb18030": "GBK", "cp1252": "Windows-1252"}
# Those whose text passes for the other's.
_RIVALS: dict[str, tuple[str, ...]] = {
    "gb18030": ("cp949", "euc_jis_2004", "cp932"),
    "cp1252": ("cp1250", "cp1254", "cp1257"),
}
# Everyday Korean and Japanese letters end at these first bytes, while a good part of the common hanzi lie beyond.
_LAST_ROWS = {"cp949": 0xC8, "euc_jis_2004": 0xCF}
_OTHERS = ("big5hkscs", "cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_USUAL_NAMES = {"gb18030": "gbk", "big5hkscs": "big5", "euc_jp": "euc-jp", "euc_jis_2004": "euc-jp"}
_SAMPLE = 20_000  # bytes
BLOCK = 1 << 16  # bytes that are read at a time
_NON_ASCII = re.compile("[^\x00-\x7f]")
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽžŸ"
_NOT_WESTERN = re.compile(
    "[À-ÿ]{4}"  # a word of another script
    f"|[{_LETTER}][¡-¨ª-¬¯±-³µ¶¸-¼¾¿ƒˆ˜‰‹›†‡][{_LETTER}]"  # a symbol where another code page has a letter
    f"|[{_LETTER}][‚„ƒ¹]|[a-z][À-ÖØ-ÞŒŠŽŸ]|[¤¦¨¯¸ˆ˜ÐÝÞðýþ]"
    "|[ÂÃ][^\x00-\x7fÀ-ÿ]|â€"  # UTF-8
)
_WESTERN_ALPHABETS = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòóù", "åäöæøé", "àçéèíïòóúü")


def guess(sample: bytes) -> str | None:
    """The codec of a sample that may stop inside a character, or None if no guess is safe."""
    tests = {"gb18030": _looks_chinese, "cp1252": _looks_western}
    fitting = [codec for codec, looks_right in tests.items() if looks_right(attempt(sample, codec) or "")]
    if len(fitting) != 1:
        return None
    (codec,) = fitting
    text, rivals = attempt(sample, codec) or "", _RIVALS[codec]
    if codec == "gb18030":
        rows = [gb2312_row(character) for character in set(_NON_ASCII.findall(text))]
        rivals = tuple(name for name in rivals if sum(row > _LAST_ROWS.get(name, 0xFF) for row in rows) < len(rows) / 8)
    scores = _scores(sample, (codec, *rivals))
    own = scores.get(codec, 0.0)
    rival = max((score for other, score in scores.items() if attempt(sample, other) not in (None, text)), default=0.0)
    # A lone French word scores much alike in all Latin code pages, so there a rival must win clearly.
    doubted = rival > 0.8 * own if codec == "gb18030" else rival > min(max(1.5 * own, 0.025), own + 0.03)
    return None if doubted else codec


def likeliest(sample: bytes) -> str | None:
    """The encoding, or the two, to suggest to the user."""
    scores = _scores(sample, (*_RIVALS, *_RIVALS["gb18030"], *_RIVALS["cp1252"], *_OTHERS))
    best = max(scores, key=scores.__getitem__, default="")
    if scores.get(best, 0) <= 0.04:
        return None
    or_chinese = best != "gb18030" and _looks_chinese(attempt(sample, "gb18030") or "")
    return _USUAL_NAMES.get(best, best) + (" or gbk" if or_chinese else "")


def _scores(sample: bytes, candidates: tuple[str, ...]) -> dict[str, float]:
    import chardet

    # English around the telling words would drown them.
    words = b" ".join(word for word in re.split(rb"[\s,;]+", sample) if not word.isascii())[:_SAMPLE]
    found = chardet.detect_all(
        words, ignore_threshold=True, include_encodings=candidates, no_match_encoding=candidates[0], compat_names=False
    )
    return {codecs.lookup(name).name: result["confidence"] for result in found if (name := result["encoding"])}


def attempt(sample: bytes, codec: str) -> str | None:
    """The text of a sample that may stop inside a character, or None if it is not in this encoding."""
    try:
        return codecs.getincrementaldecoder(codec)().decode(sample, final=len(sample) < BLOCK)
    except UnicodeError:
        return None


def gb2312_row(character: str) -> int:
    """The first byte in GB2312: A1 to A9 for signs (A4 to A7 foreign letters), B0 to D7 for common hanzi; else 0."""
    return (character.encode("gb2312", "ignore") or b"\0")[0]


def _looks_chinese(text: str) -> bool:
    rows = [gb2312_row(character) for character in _NON_ASCII.findall(text)[:4000]]
    common = sum(0xA1 <= row <= 0xD7 and not 0xA4 <= row <= 0xA7 for row in rows)
    korean = len(rows) >= 12 and max(rows) <= 0xC8 and " " in text  # its syllables fill the rows up to C8
    return bool(rows) and common >= 0.75 * len(rows) and not korean


def _looks_western(text: str) -> bool:
    unusual = len(_NON_ASCII.findall(text))
    if not text or len(_NOT_WESTERN.findall(text)) > unusual // 50:
        return False
    if any(len(set(run)) > 1 and run.strip("“”‘’«»…–—•\xa0")[2:] for run in re.findall("[^\x00-\x7f]{4,}", text)):
        return False
    # English borrows a few accents from anywhere; many accents must be those of one language.
    accented = re.findall("[ß-öø-ÿœšž]", text.lower())
    if len(accented) <= max(8, len(text) // 40):
        return True
    return any(
        sum(letter in alphabet for letter in accented) >= 0.85 * len(accented) for alphabet in _WESTERN_ALPHABETS
    )
