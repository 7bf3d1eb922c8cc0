"""Text files as people save them."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from pop_assess.errors import InputError
from pop_assess.inputs import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: UTF-8 beside a stray byte, signs that no name has, or a word with no unaccented letter.
_FOREIGN_BYTES = re.compile(
    rb"[\xc2-\xdf][\x80-\x9f\xa1-\xba\xbc-\xbf]|[\x81-\x84\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]"
    rb"|[\x80-\x9f\xa1-\xff]{4}|(?<![A-Za-z\x80-\xff])[\xa1-\xff]{2,}(?![A-Za-z\x80-\xff])"
)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(
                path, "", "is a folder, not a file" if path.is_dir() else "no such file"
            )
        if (size := path.stat().st_size) > most:
            raise InputError(path, "", f"has {size:,} bytes; the limit is {most:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(path, "", f"cannot be read ({error.strerror})") from None


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252."""
    marked = [name for mark, name in _MARKS if content.startswith(mark)]
    start = content[:200]
    if marked or encoding:
        candidates = marked[:1] or [str(encoding)]
    elif start.count(0) > len(start) / 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", "cp1252", "latin-1"]
    for name in candidates:
        try:
            text = content.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(path, "", f"{name!r} is not a text encoding") from None
        if "\0" in text:
            raise InputError(path, "", "is not a text file")
        # Ctrl-Z ends files from DOS.
        return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(path, "", f"is not valid {candidates[0]} text")


def garbled_line(content: bytes) -> int | None:
    """The first line, comments aside, that is neither UTF-8 nor plausibly Western European."""
    if content.startswith(tuple(mark for mark, _ in _MARKS)) or b"\0" in content:
        return None
    if content.decode("utf-8", "ignore").encode() == content:
        return None
    for number, line in enumerate(content.splitlines(), 1):
        if _FOREIGN_BYTES.search(re.sub(rb"(^|\s)#.*", b"", line)):
            return number
    return None


def read_text(path: Path, most: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, most), path)
