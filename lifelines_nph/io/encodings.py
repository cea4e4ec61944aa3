"""From the bytes of a text file to UTF-8."""

import codecs

from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .formats import refuse_known_format

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    """Recode from the given encoding, a byte-order mark, UTF-8, or with a warning Windows-1252."""
    chosen = encoding or _evident_encoding(data)
    if chosen or not data.isascii():
        data = _decode(data, chosen).encode()
        refuse_known_format(data)
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise ValueError(f"Line {line} holds a NUL byte: the file is damaged, or is not text.")
    return data.rstrip(b"\x1a")


def _decode(data: bytes, chosen: str | None) -> str:
    try:
        return data.decode(chosen or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={chosen!r} is not an encoding that Python knows.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    problem = f"Line {line} is not valid {chosen or 'UTF-8'}"
    if not chosen and _is_mostly_utf8(data):
        raise ValueError(f"{problem}, though most of the file is. Retype that line.")
    text = data.decode("cp1252", errors="replace")
    if chosen or "\ufffd" in text or "\0" in text:
        raise ValueError(f"{problem}. If this is a text file, set encoding=NAME.")
    warn(
        Caution(
            f"{problem}, so it was read as Windows-1252.",
            "If labels look wrong, set encoding=NAME.",
        )
    )
    return text


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]  # in UTF-16, every other byte of a digit or a delimiter is zero
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
