"""Reading a CSV or TSV file: its table, and the checks on its quotes and the length of its rows."""

import re

import numpy as np

from ..tables.columns import listing
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .cell_types import RawTable
from .delimiters import detect_delimiter
from .encodings import to_utf8
from .limits import check_shape
from .table_layout import Layout, collect_columns, find_layout
from .text_grid import TextGrid

_USUAL_DECIMAL = {",": ".", ";": ",", " ": "."}
_SAMPLE_BYTES = 1_000_000
_UNIT_SEPARATOR = "\x1f"


def read_delimited(
    data: bytes, encoding: str | None, delimiter: str | None, missing: MissingValues
) -> RawTable:
    """Find the table in a text file."""
    data, first_line = to_utf8(data, encoding), 1
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', sample, re.IGNORECASE):
        data, delimiter, first_line = data.partition(b"\n")[2], delimiter or declared[1], 2
    if delimiter is None:
        delimiter = detect_delimiter(sample)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"delimiter={delimiter!r} must be one character, such as ';'.")
    if delimiter.isascii():
        grid = TextGrid(data, delimiter, first_line)
    else:
        data = data.replace(delimiter.encode(), _UNIT_SEPARATOR.encode())
        grid = TextGrid(data, _UNIT_SEPARATOR, first_line)
    layout = find_layout(grid, missing)
    check_shape(len(layout.body), len(layout.names))
    _warn_of_rows_in_quotes(grid, layout)
    if _has_row_names(grid, layout, delimiter):
        layout = layout._replace(names=["", *layout.names])
    _check_long_rows(grid, layout, delimiter)
    _check_short_rows(grid, layout, delimiter)
    return RawTable(collect_columns(grid, layout, missing), _USUAL_DECIMAL.get(delimiter))


def _warn_of_rows_in_quotes(grid: TextGrid, layout: Layout) -> None:
    if len(lines := grid.rows_in_quotes(_named_width(layout))):
        noun = "lines" if len(lines) > 1 else "line"
        warn(
            Caution(
                f"A quote on {noun} {listing(lines)} opens a cell that takes in lines as wide as "
                "the table. They were read as that cell's text, not as rows.",
                "If they are rows, delete the stray quotes or ditto marks.",
            )
        )


def _named_width(layout: Layout) -> int:
    return max((place + 1 for place, name in enumerate(layout.names) if name), default=0)


def _has_row_names(grid: TextGrid, layout: Layout, delimiter: str) -> bool:
    """Whether each row starts with a row name that has no header cell, as R writes them."""
    body, width = layout.body, len(layout.names)
    if (grid.widths[body.start : body.stop] != width + 1).any():
        return False
    is_quoted = grid.starts_with_quote(body.start)
    block = next(grid.column(0, body))
    cells = block.cells()
    first = [cells[code].strip() for code in block.codes]
    if "" in first or len(set(first)) < len(first):
        return False
    if not any(any(map(tidy, block.cells())) for block in grid.column(width, body)):
        return False  # each row merely ends in a delimiter
    if not is_quoted:
        # Unquoted decimal commas also add a cell to every row.
        is_count = len(first) > 3 and first == [str(row + 1) for row in range(len(first))]
        if delimiter == "," and not is_count:
            return False
        warn(
            Caution(
                f"The header on line {layout.header_line} is one cell short, so each row's first "
                "cell was read as its name, as R writes it.",
                "If it is not, name every column.",
            )
        )
    return True


def _check_long_rows(grid: TextGrid, layout: Layout, delimiter: str) -> None:
    body, width = layout.body, len(layout.names)
    widths = grid.widths[body.start : body.stop]
    check_shape(len(body), int(widths.max()))
    first = len(body)
    for place in range(width, widths.max()):
        n_above = 0
        for block in grid.column(place, body[:first]):
            is_filled = np.array([tidy(cell) != "" for cell in block.cells()])[block.codes]
            if is_filled.any():
                first = n_above + int(is_filled.argmax())
                break
            n_above += len(is_filled)
    if first < len(body):
        raise ValueError(
            f"Line {grid.lines[body[first]]} has {widths[first]} cells, but the header on line "
            f"{layout.header_line} has {width}. Put quotes around any cell that holds "
            f"{delimiter!r}."
        )


def _check_short_rows(grid: TextGrid, layout: Layout, delimiter: str) -> None:
    body = slice(layout.body.start, layout.body.stop)
    widths, lines = grid.widths[body], grid.lines[body]
    width = _named_width(layout)
    short = np.flatnonzero(widths < width)
    if not len(short):
        return

    def problem(row: int) -> str:
        noun = "cells" if widths[row] > 1 else "cell"
        return (
            f"Line {lines[row]} has {widths[row]} {noun}, "
            f"but the header on line {layout.header_line} calls for {width}."
        )

    if delimiter == " ":
        raise ValueError(
            f"{problem(short[0])} Spaces cannot show which cell is empty: write NA there."
        )
    # Some programs leave out the empty cells that end a row, but then do so in other rows too.
    if widths[-1] < width and not (grid.ends_in_newline and widths[-1] in widths[:-1]):
        raise ValueError(
            f"{problem(-1)} The file looks cut short. If it is whole, complete or delete that line."
        )
    noun = "lines" if len(short) > 1 else "line"
    warn(
        Caution(
            f"{problem(short[0])} The last cells were read as missing on {noun} "
            f"{listing(lines[short])}.",
            "Check that no cell was lost further left.",
        )
    )
