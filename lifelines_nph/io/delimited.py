"""From the bytes of a CSV or TSV file to rows of text."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter

from ..exceptions import warn
from .table_layout import Row

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 1_000_000, 200


def decode(data: bytes, encoding: str | None) -> str:
    """Decode by the given encoding, a byte-order mark, UTF-8, or with a warning Windows-1252."""
    chosen = encoding or _evident_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not an encoding that Python knows.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        problem = f"Line {line} is not valid {chosen or 'UTF-8'}"
        text = data.decode("cp1252", errors="replace")
        n_valid = len(re.findall("[^\0-\x7f\ufffd]", lenient := data.decode(errors="replace")))
        if not chosen and n_valid > lenient.count("\ufffd"):
            raise ValueError(f"{problem}, though most of the file is. Retype that line.") from None
        if chosen or "\ufffd" in text or "\0" in text:
            raise ValueError(f"{problem}. If this is a text file, set encoding=NAME.") from None
        warn(f"{problem}, so it was read as Windows-1252. If labels look wrong, set encoding=NAME.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"Line {line} holds a NUL byte: the file is damaged, or is not text.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]  # in UTF-16, every other byte of a digit or a delimiter is zero
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def split_rows(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Split into numbered rows, and say by which delimiter."""
    first_line = 1
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)', text, re.IGNORECASE):
        text, delimiter, first_line = text[declared.end() :], delimiter or declared[1], 2
    if delimiter is None:
        delimiter = max(_DELIMITERS, key=lambda option: _regularity(text, option))
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"delimiter={delimiter!r} must be one character, such as ';'.")
    # Spaces around a quoted cell would otherwise make its quotes part of the text.
    gap = f"[{re.escape(delimiter)}]"
    if delimiter != " ":
        text = re.sub(rf'(?<=")[ \xa0]+(?={gap}|\r|\n|\Z)', "", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows, line = [], first_line
    try:
        for cells in reader:
            rows.append(Row(line, cells))
            line = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"Line {line} has a stray or unclosed quote ({error}).") from None
    return rows, delimiter


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows share one width above 1, and that width."""
    lines = io.StringIO(text[:_SAMPLE_CHARACTERS], newline="")
    try:
        rows = itertools.islice(csv.reader(lines, delimiter=delimiter), _SAMPLE_ROWS)
        widths = Counter(len(row) for row in rows if sum(map(bool, map(str.strip, row))) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))
