"""The one place where bytes become text.

In order: a byte-order mark, the encoding the user names, UTF-8, an XML declaration, and last a guess among UTF-16,
GBK and Windows-1252 that is made only if it is safe.
"""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from torchwsd.errors import DataError, UsageError
from torchwsd.io.code_pages import BLOCK, NAMES, attempt, gb2312_row, guess, likeliest
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice

MAX_LINE = 20_000_000  # characters; for formats that are read by the line
MAX_WHOLE = 50_000_000  # characters; for files that are held in memory

# UTF-32 comes first because its little-endian mark starts like UTF-16's.
_MARKS = {"\ufeff".encode(codec): codec for codec in ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")}
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or an Office document; unpack it, or save it as text or CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as text or CSV",
    b"%PDF-": "a PDF document; export its text",
    b"\x1f\x8b": "gzip data; unpack it",
    b"\xfd7zXZ": "xz data; unpack it",
}
# Files declare the narrow standard and then use the characters that Windows added to it.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "iso8859-1": "cp1252", "ascii": "cp1252"}
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_CONTROL = re.compile("[\x00-\x06\x0e-\x19\x1c-\x1f]")
_ISO_2022 = re.compile(rb"\x1b\$(?:[@B]|\)C)[!-~\s\x0e]{2}")
_told: set[tuple[str, int]] = set()
_NON_ASCII = re.compile("[^\x00-\x7f]")
_LINE_END = re.compile("(\r\n|\r|\n)")


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A whole file, without its byte-order mark and with its line ends as they are."""
    return join_text(iter_text(path, encoding), path)


def join_text(pieces: Iterable[str], name: PathLike) -> str:
    held, size = [], 0
    for piece in pieces:
        size += len(piece)
        if size > MAX_WHOLE:
            raise DataError(f"{name} has more than {MAX_WHOLE:,} characters; split it into smaller files")
        held.append(piece)
    return "".join(held)


def iter_text(source: PathLike | IO[bytes], encoding: str | None = None) -> Iterator[str]:
    """The text of a file or a binary stream in non-empty pieces, which may be cut anywhere."""
    codec = _codec(encoding) if encoding else None
    if encoding and not codec:
        raise UsageError(f"unknown encoding {encoding!r}; give --encoding a name such as utf-8, cp1252 or gbk")
    name = name_of(source)
    try:
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as stream:
                yield from _decode(stream, name, codec)
        else:
            yield from _decode(source, name, codec)
    except OSError as error:
        raise DataError(f"cannot read {name}: {error.strerror or error}; check the path") from error


def read_lines(path: PathLike, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """(number from 1, line without its end) for each line of a file."""
    return split_lines(iter_text(path, encoding), path)


def split_lines(pieces: Iterable[str], name: PathLike, keep_ends: bool = False) -> Iterator[tuple[int, str]]:
    number, open_line = 0, ""
    for piece in _with_whole_line_ends(pieces):
        *parts, rest = _LINE_END.split(piece)
        for line, end in zip(parts[::2], parts[1::2], strict=True):
            number += 1
            # Files joined with `cat` keep their byte-order marks.
            yield number, (open_line + line).removeprefix("\ufeff") + (end if keep_ends else "")
            open_line = ""
        open_line += rest
        if len(open_line) > MAX_LINE:
            raise DataError(f"{name}, line {number + 1}: longer than {MAX_LINE:,} characters; break it up")
    if open_line:
        yield number + 1, open_line.removeprefix("\ufeff")


def _with_whole_line_ends(pieces: Iterable[str]) -> Iterator[str]:
    held = ""
    for piece in pieces:
        text = held + piece
        held = "\r" if text.endswith("\r") else ""
        yield text.removesuffix(held)
    yield held


def name_of(source: PathLike | IO[bytes]) -> str:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "the input")
    return "stdin" if name == "<stdin>" else str(name)


def _codec(encoding: str) -> str | None:
    try:
        "a".encode(encoding)  # refuses codecs that are not for text
    except (LookupError, ValueError):
        return None
    return codecs.lookup(encoding).name


def _decode(stream: IO[bytes], name: str, codec: str | None) -> Iterator[str]:
    blocks = iter(lambda: stream.read(BLOCK), b"")
    head = next(blocks, b"")
    while len(head) < 1024 and (more := next(blocks, b"")):
        head += more
    for magic, kind in _BINARY_KINDS.items():
        if head.startswith(magic):
            raise DataError(f"{name} is a binary file, not text: it is {kind}")
    if mark := next((mark for mark in _MARKS if head.startswith(mark)), None):
        codec, head = _MARKS[mark], head[len(mark) :]
    elif codec in ("utf-16", "utf-32"):
        codec = _wide_codec(head) or f"{codec}-le"
    elif codec and not codec.startswith("utf") and _is_plainly_utf8(head, codec):
        codec = "utf-8"  # one --encoding serves all of a command's files, and this is no accident
    elif not codec and head.isascii() and _ISO_2022.search(head):
        raise DataError(f"{name} is not UTF-8; name its encoding with --encoding (it may be iso2022_jp or iso2022_kr)")
    elif not codec and _CONTROL.search(head.decode("latin-1")):
        codec = _wide_codec(head)
    declaration = _DECLARATION.match(head)
    declared = _codec(declaration[1].decode()) if declaration else None

    line = 1
    decoder = codecs.getincrementaldecoder(codec)() if codec else None
    for block in chain([head], blocks, [b""]):
        # ASCII reads alike in every candidate, so the choice waits for the first block that tells them apart.
        if not decoder and not block.isascii():
            block += next(blocks, b"")
            codec = _choose(block, declared, name, line)
            decoder = codecs.getincrementaldecoder(codec)()
        try:
            text = decoder.decode(block, final=not block) if decoder else block.decode("ascii")
        except UnicodeError as error:
            line += error.object.count(b"\n", 0, error.start) if isinstance(error, UnicodeDecodeError) else 0
            raise DataError(
                f"{name}, line {line}: not valid {codec}; name the right encoding with --encoding, or save it as UTF-8"
            ) from None
        _refuse_binary(text, name)
        line += text.count("\n")
        if text:
            yield text


def _is_plainly_utf8(head: bytes, named: str) -> bool:
    """A few bytes may be UTF-8 by accident, but hardly spell the named code page's own characters, as "Ã©" does."""
    unusual = _NON_ASCII.findall(attempt(head, "utf-8") or "")
    is_own = bool(unusual) and all(len(character.encode(named, "ignore")) == 1 for character in unusual[:8])
    return is_own or len(unusual) >= 8


def _refuse_binary(text: str, name: str) -> None:
    if "\x00" in text or len(_CONTROL.findall(text)) > 2 + len(text) // 50:
        raise DataError(f"{name} is a binary file, not text; give a text file, or name its encoding with --encoding")


def _choose(sample: bytes, declared: str | None, name: str, line: int) -> str:
    # Editors convert a file to UTF-8 and leave its declaration as it was.
    if attempt(sample, "utf-8") is not None:
        return "utf-8"
    if declared and not declared.startswith("utf"):
        declared = _SUPERSETS.get(declared, declared)
        if attempt(sample, declared) is not None:
            return declared
    if codec := guess(sample):
        word = re.search(r"\w{0,10}[^\x00-\x7f]\S{0,10}", attempt(sample, codec) or "")
        _tell_once(
            f"{name} is not UTF-8, and was read as {NAMES[codec]} ({codec}), in which it has {word and word[0]!r}; "
            "if that is wrong, give --encoding",
            name,
        )
        return codec
    if line == 1 and (wide := _wide_codec(sample)):
        return wide
    _refuse_binary(sample.decode("latin-1"), name)
    line += sample.decode("utf-8", "replace").partition("\ufffd")[0].count("\n")
    hint = f"it may be {codec}" if (codec := likeliest(sample)) else "such as cp1252, cp1250, gbk or cp949"
    raise DataError(
        f"{name}, line {line}: not UTF-8, and the encoding is in doubt; "
        f"name it with --encoding ({hint}), or save the file as UTF-8"
    )


def _tell_once(message: str, path: str) -> None:
    """A command may open one file several times."""
    try:
        told = (message, os.stat(path).st_mtime_ns)
    except (OSError, ValueError):
        notice(message)
        return
    if told not in _told:
        _told.add(told)
        notice(message)


def _wide_codec(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: the byte order in which nearly every character is an everyday one."""
    shares = {}
    for codec in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        text = (attempt(sample, codec) or "")[:4000]
        if text and not _CONTROL.search(text):
            shares[codec] = sum(map(_is_everyday, text)) / len(text)
    return max((codec for codec in shares if shares[codec] >= 0.8), key=shares.__getitem__, default=None)


def _is_everyday(character: str) -> bool:
    return character < "\u0700" or character >= "\U0001f000" or 0xA1 <= gb2312_row(character) <= 0xD7
