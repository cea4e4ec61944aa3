"""Where each cell of a delimited text lies, found for many bytes at a time.

`pandas.read_csv` hides what the checks need: each row's line, its number of cells, and how its
numbers were spelled.
"""

import csv
import io
import re
from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from .cells import BLOCK_ROWS, CellBlock, Row
from .limits import MOST_COLUMNS, check_cells, check_shape

_NEWLINE, _QUOTE, _SPACE = b'\n" '
_BLOCK_BYTES = 2**18
_LONG_CELL = 64
_LONGEST_IRREGULAR_CELL = 2**24  # or an unclosed quote would copy the file, at 4 bytes a letter
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_BLANK, _AMBIGUOUS, _SOLID = range(3)


class TextGrid:
    """The rows of a UTF-8 text that hold something. The delimiter is one byte."""

    def __init__(self, data: bytes, delimiter: str, first_line: int) -> None:
        self.ends_in_newline = data.endswith(b"\n")
        data = data if self.ends_in_newline else data + b"\n"
        if delimiter == " " and b" \n" in data:
            data = re.sub(rb"(?<! ) ++\n", b"\n", data)
        if not _has_regular_quotes(data, delimiter):
            data = _without_backslashes(data, delimiter) or _requote(data, delimiter, first_line)
        self._data, self._bytes = data, np.frombuffer(data, np.uint8)
        self._delimiter, self._has_quotes = delimiter, b'"' in data
        self._edges, inner_newlines = self._find_edges()
        last_cells = np.flatnonzero(self._bytes[self._edges] == _NEWLINE).astype(np.int32)
        self._first_cells, self.widths = last_cells[:-1], np.diff(last_cells)
        self.lines = np.arange(first_line, first_line + len(self.widths), dtype=np.int32)
        starts = self._edges[self._first_cells] + 1
        self._first_line = first_line
        # For each newline in quotes, its row, counting empty rows too.
        self._broken_rows = np.searchsorted(starts, inner_newlines, side="right") - 1
        self._broken_widths = self.widths[self._broken_rows]
        if len(inner_newlines):
            self.lines += np.searchsorted(inner_newlines, starts)
        check_shape(0, int(self.widths.max()))
        if not (keep := self._are_filled(starts)).all():
            self._first_cells = self._first_cells[keep]
            self.widths, self.lines = self.widths[keep], self.lines[keep]

    def _find_edges(self) -> tuple[Array, Array]:
        """The position before each cell and after the last, and of each newline inside quotes."""
        edges, inner_newlines = [np.array([-1], np.int32)], [np.array([], np.int32)]
        n_cells, is_open = 0, False
        for start in range(0, len(self._bytes), _BLOCK_BYTES):
            block = self._bytes[start : start + _BLOCK_BYTES]
            is_newline = block == _NEWLINE
            is_edge = is_newline | (block == ord(self._delimiter))
            if self._has_quotes:
                is_quoted = np.logical_xor.accumulate(block == _QUOTE) ^ is_open
                is_open = bool(is_quoted[-1])
                is_edge &= ~is_quoted
                inner_newlines.append((np.flatnonzero(is_newline & is_quoted) + start).astype("i4"))
            found = (np.flatnonzero(is_edge) + start).astype(np.int32)
            if self._delimiter == " ":  # a run of spaces is one delimiter
                is_first = ~np.isin(self._bytes[found - 1], (_SPACE, _NEWLINE))
                found = found[is_first | (self._bytes[found] == _NEWLINE)]
            n_cells += len(found)
            check_cells(n_cells)
            edges.append(found)
        return np.concatenate(edges), np.concatenate(inner_newlines)

    def _are_filled(self, starts: Array) -> Array:
        kinds = np.full(256, _SOLID, np.uint8)
        kinds[[*range(9, 14), *range(28, 33)]] = _BLANK
        # The bytes that can be part of an invisible character, or of an empty quoted cell.
        kinds[[_QUOTE, *range(0x80, 0xC3), 0xE1, 0xE2, 0xE3, 0xEF]] = _AMBIGUOUS
        kinds[ord(self._delimiter)] = _BLANK
        is_filled = kinds[self._bytes[starts]] == _SOLID
        if is_filled.all():
            return is_filled
        by_byte = np.frombuffer(self._data.translate(kinds.tobytes()), np.uint8)
        by_row = np.maximum.reduceat(by_byte, starts)
        is_filled = by_row == _SOLID
        verdicts: dict[bytes, bool] = {}
        for index in map(int, np.flatnonzero(by_row == _AMBIGUOUS)):
            text = self._data[
                starts[index] : starts[index + 1] if index + 1 < len(starts) else None
            ]
            if text not in verdicts:
                verdicts[text] = bool(self.row(index).filled)
            is_filled[index] = verdicts[text]
        return is_filled

    def row(self, index: int) -> Row:
        """One row."""
        first = self._first_cells[index]
        edges = self._edges[first : first + self.widths[index] + 1]
        return Row(int(self.lines[index]), self._text(edges[:-1] + 1, edges[1:]).split("\0"))

    def rows_in_quotes(self, width: int) -> Array:
        """The first line of each row that spans several lines, of which two could be whole rows."""
        rows = self._broken_rows
        if not len(rows):
            return rows
        others = bytes(set(range(256)) - {_NEWLINE, ord(self._delimiter)})
        outline = np.frombuffer(self._data.translate(None, others), np.uint8)
        line_widths = np.diff(np.flatnonzero(outline == _NEWLINE), prepend=-1)
        needed = np.clip(self._broken_widths, 2, max(width, 2))
        before = rows + np.arange(len(rows))  # the line that each of these newlines ends
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        n_wide = np.add.reduceat(line_widths[before + 1] >= needed, firsts, dtype=int)
        n_wide += (line_widths[before] >= needed)[firsts]
        return before[firsts][n_wide > 1] + self._first_line

    def starts_with_quote(self, index: int) -> bool:
        """Whether a row's first cell is in quotes."""
        return bool(self._bytes[self._edges[self._first_cells[index]] + 1] == _QUOTE)

    def column(self, place: int, rows: range) -> Iterator[CellBlock]:
        """One column, in blocks. A row too short to reach it gives an empty cell."""
        for start in rows[::BLOCK_ROWS]:
            block = slice(start, min(start + BLOCK_ROWS, rows.stop))
            is_present = self.widths[block] > place
            cells = self._first_cells[block] + np.where(is_present, place, 0)
            starts = self._edges[cells] + 1
            ends = np.where(is_present, self._edges[cells + 1], starts)
            codes = self._number_alike(starts, ends)
            examples = np.empty(codes.max() + 1, int)
            examples[codes] = np.arange(len(codes))
            yield CellBlock(codes, self._text(starts[examples], ends[examples]), {})

    def _number_alike(self, starts: Array, ends: Array) -> Array:
        """Give equal cells one code, comparing eight bytes at a time, where that saves work."""
        sizes, last = ends - starts, len(self._data) - 8
        if sizes.max() > _LONG_CELL or last < 0:
            return np.arange(len(starts))
        words: Array = np.ndarray((last + 1,), "<u8", self._data, strides=(1,))
        codes = np.zeros(len(starts), int)
        for offset in range(0, sizes.max(), 8):
            wanted = starts + offset
            held = np.minimum(wanted, last)
            word = words[held] >> (8 * (wanted - held)).astype(np.uint64)
            found = pd.factorize(word & _FIRST_BYTES[np.clip(sizes - offset, 0, 8)])[0]
            codes = pd.factorize(codes * len(starts) + found)[0] if offset else found
            if codes.max() > 0.9 * len(starts):
                return np.arange(len(starts))
        return codes

    def _text(self, starts: Array, ends: Array) -> str:
        """The cells between these positions, without their quotes and with NUL between them."""
        if self._has_quotes:
            is_quoted = (ends > starts) & (self._bytes[ends - 1] == _QUOTE)
            while (is_padded := is_quoted & (self._bytes[starts] == _SPACE)).any():
                starts = starts + is_padded
            starts, ends = starts + is_quoted, ends - is_quoted
        sizes = ends - starts + 1
        stops = np.cumsum(sizes)
        if stops[-1] > _LONG_CELL * len(sizes):
            pairs = zip(starts.tolist(), ends.tolist(), strict=True)
            joined = b"\0".join(self._data[start:end] for start, end in pairs)
        else:
            positions = np.repeat(ends + 1 - stops, sizes)
            positions += np.arange(stops[-1])
            gathered = self._bytes.take(positions)
            gathered[stops - 1] = 0
            joined = gathered[:-1].tobytes()
        return (joined.replace(b'""', b'"') if self._has_quotes else joined).decode()


def _has_regular_quotes(data: bytes, delimiter: str) -> bool:
    """Whether the quotes come in pairs that enclose whole cells, as programs write them."""
    if b'"' not in data:
        return True
    text, n_quotes = np.frombuffer(data, np.uint8), 0
    for start in range(0, len(text), _BLOCK_BYTES):
        quotes = np.flatnonzero(text[start : start + _BLOCK_BYTES] == _QUOTE) + start
        opening, closing = quotes[n_quotes % 2 :: 2], quotes[1 - n_quotes % 2 :: 2]
        beside = np.concatenate([text[opening - 1], text[closing + 1]])
        if not ((beside == ord(delimiter)) | (beside == _NEWLINE) | (beside == _QUOTE)).all():
            return False
        n_quotes += len(quotes)
    return n_quotes % 2 == 0


def _without_backslashes(data: bytes, delimiter: str) -> bytes | None:
    """Double each quote that follows a backslash, as R writes it, if that makes all regular."""
    if b'\\"' not in data:
        return None
    doubled = data.replace(b'\\"', b'""')
    if _has_regular_quotes(doubled, delimiter):
        return doubled
    # R does not escape a backslash, so one may also end a cell.
    doubled = re.sub(rb'\\"(?!%b|\n)' % re.escape(delimiter.encode()), b'""', data)
    return doubled if _has_regular_quotes(doubled, delimiter) else None


def _requote(data: bytes, delimiter: str, first_line: int) -> bytes:
    """Rewrite a text with spaces around its quotes, or inch marks, on the same lines."""
    if delimiter != " ":
        gap = re.escape(delimiter.encode())
        data = re.sub(rb'"(?:(?!%b) |\xc2\xa0)++(?=%b|\n)' % (gap, gap), b'"', data)
    reader = csv.reader(
        _lines(data, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    output = io.TextIOWrapper(rewritten := io.BytesIO(), "utf-8", newline="")
    quoting: Literal[0, 1] = csv.QUOTE_ALL if delimiter == " " else csv.QUOTE_MINIMAL
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    line, n_cells = first_line, 0
    usual_limit = csv.field_size_limit(_LONGEST_IRREGULAR_CELL)
    try:
        for cells in reader:
            n_cells += max(len(cells), 1)
            check_cells(n_cells)
            writer.writerow(cells)
            line = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"Line {line} has a stray or unclosed quote ({error}).") from None
    finally:
        csv.field_size_limit(usual_limit)
    output.flush()
    return rewritten.getvalue()


def _lines(data: bytes, delimiter: str) -> Iterator[str]:
    for line in map(bytes.decode, io.BytesIO(data)):
        if len(line) > MOST_COLUMNS:
            check_shape(0, line.count(delimiter) + 1)
        yield line
