"""Finding the table among the rows of a text file or a sheet."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..exceptions import warn
from .cell_types import RawColumn, convert_columns, is_missing_word, is_numeric, tidy

_SAMPLE_ROWS = 200
_USUAL_DECIMAL = {",": ".", ";": ","}


class Row(NamedTuple):
    """Cells, with their line in the file."""

    line: int
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        """The cells that hold something."""
        return [cell for cell in map(tidy, self.cells) if cell != ""]


def build_table(rows: list[Row], decimal: str | None, delimiter: str | None = None) -> pd.DataFrame:
    """Make a table indexed by line, passing over titles, notes and empty rows and columns."""
    rows = [row for row in rows if any(tidy(cell) != "" for cell in row.cells)]
    if not rows:
        raise ValueError("The file is empty.")
    start = _find_header(rows[:_SAMPLE_ROWS])
    header, body = rows[start], rows[start + 1 :]
    _drop_closing_notes(header, body)
    if not body:
        raise ValueError(f"There are no rows below the header on line {header.line}.")
    for row in body:
        if len(row.cells) > len(header.cells) and Row(0, row.cells[len(header.cells) :]).filled:
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} cells, but the header on line {header.line} "
                f"has {len(header.cells)}. Put quotes around any cell that holds {delimiter!r}."
            )
    lines = [row.line for row in body]
    by_column = itertools.zip_longest(header.cells, *(row.cells for row in body), fillvalue="")
    columns = [
        RawColumn(" ".join(str(tidy(name)).split()) or f"column {place}", cells, lines)
        for place, (name, *cells) in enumerate(by_column, start=1)
        if tidy(name) != "" or Row(0, cells).filled
    ]
    converted = convert_columns(columns, decimal, _USUAL_DECIMAL.get(delimiter or ""))
    return pd.concat(converted, axis=1).set_axis([column.name for column in columns], axis=1)


def _find_header(rows: list[Row]) -> int:
    """The header is the wordiest row above the first row of numbers."""
    grid = [[tidy(cell) for cell in row.cells] for row in rows]
    by_column = list(itertools.zip_longest(*grid, fillvalue=""))
    numeric = np.array([[is_numeric(cell) for cell in column] for column in by_column])
    worded = ~numeric & ~np.array([[is_missing_word(c) for c in column] for column in by_column])
    measures = numeric[numeric.any(axis=1) & (numeric.sum(axis=1) >= worded.sum(axis=1))]
    is_data = measures.sum(axis=0) > max(measures.sum(axis=0)) / 2
    is_data &= (numeric | worded).sum(axis=0) >= min(2, len(by_column))
    if not is_data.any():
        return int(worded.sum(axis=0).argmax())
    words = worded.sum(axis=0)[: is_data.argmax()]
    if not words.any():
        raise ValueError(f"Line {rows[0].line} holds numbers. Add a header row of column names.")
    best = np.flatnonzero(words == words.max())
    # Of two such rows, the first is a title if an empty line follows it, and else the header.
    after_gap = [index for index in best[1:] if rows[index].line > rows[index - 1].line + 1]
    return int(after_gap[-1] if after_gap else best[0])


def _drop_closing_notes(header: Row, body: list[Row]) -> None:
    notes = []
    while body and len(header.filled) > 2 and _is_note(body[-1]):
        notes.append(body.pop())
    if notes:
        note = notes[-1]
        warn(f"The text from line {note.line} on, {note.filled[0]!r}, was read as a closing note.")


def _is_note(row: Row) -> bool:
    """A lone cell of several words."""
    cell, *others = row.filled
    return not others and isinstance(cell, str) and " " in cell and not is_numeric(cell)
