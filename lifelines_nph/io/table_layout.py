"""Finding the table among the rows of a text file or a sheet."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.columns import listing
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .cell_types import RawColumn
from .cells import CellBlock, Row, is_missing_word, is_numeric, is_unknown_word

_SAMPLE_ROWS, _FEWEST_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 12, 200_000
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?|h|hrs?|hours?"
    r"|min|minutes?|%|kg|mg|cm|mm|number|numeric|tage|wochen|monate|jahre|jours|mois|ans"
    r"|[$€£¥]|usd|eur|gbp)\.?",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"((grand |overall )?totals?|sum|mean|average|median|count|summe|gesamt|totale|totaal)"
    r"( patients| events)?\s*(\(.*\))?\s*:?|(total )?n\s*=\s*\d+",
    re.IGNORECASE,
)


class Grid(Protocol):
    """The rows that hold something, with their lines in the file and their numbers of cells."""

    lines: Array
    widths: Array

    def row(self, index: int) -> Row:
        """One row."""

    def column(self, place: int, rows: range) -> Iterator[CellBlock]:
        """One column, in blocks."""


class Layout(NamedTuple):
    """The columns' names, which may be empty, and the rows of the grid that hold data."""

    names: list[str]
    header_line: int
    body: range


class _Sample:
    """The first rows, with whether each cell (by column, then row) is a number or a word."""

    def __init__(self, rows: list[Row], missing: MissingValues) -> None:
        self.rows, self._missing = rows, missing
        tidied = ([tidy(cell) for cell in row.cells] for row in rows)
        self.columns = list(itertools.zip_longest(*tidied, fillvalue=""))
        self.numeric = np.array([list(map(is_numeric, column)) for column in self.columns])
        self.worded = ~self.numeric & ~np.array(
            [list(map(self.says_nothing, column)) for column in self.columns]
        )

    def says_nothing(self, cell: object) -> bool:
        return is_missing_word(cell) or is_unknown_word(cell) or self._missing.matches(cell)

    def measures(self, start: int) -> Array:
        """The columns that mostly hold numbers, from a row on."""
        n_numbers = self.numeric[:, start:].sum(axis=1)
        return (n_numbers > 0) & (n_numbers >= self.worded[:, start:].sum(axis=1))


def find_layout(grid: Grid, missing: MissingValues) -> Layout:
    """Find the header and the data, passing over titles, comments, units, totals and notes."""
    if not len(grid.lines):
        raise ValueError("The file is empty.")
    n_rows = int(np.searchsorted(np.cumsum(grid.widths[:_SAMPLE_ROWS]), _SAMPLE_CELLS))
    n_rows = min(max(n_rows, _FEWEST_SAMPLE_ROWS), len(grid.lines))
    sample = _Sample([grid.row(index) for index in range(n_rows)], missing)
    index = _header_below_comments(sample) or _find_header(sample, 0)
    if index is None:
        raise ValueError(f"Line {grid.lines[0]} holds numbers. Add a header row of column names.")
    header, start = sample.rows[index], index + 1
    names = _names(header)
    if index and (joined := _join_series(_names(sample.rows[index - 1]), names)):
        names = joined
    while _describes_columns(sample, start):
        row, start = sample.rows[start], start + 1
        if _repeats(names) and (joined := _join_series(names, _names(row))):
            names = joined
        else:
            warn(
                Caution(
                    f"Line {row.line} ({listing(row.filled)}) was passed over as a row of units."
                )
            )
    body = range(start, _end_of_data(grid, header, start))
    if not body:
        raise ValueError(f"There are no rows below the header on line {header.line}.")
    return Layout(names, header.line, body)


def collect_columns(grid: Grid, layout: Layout, missing: MissingValues) -> list[RawColumn]:
    """The columns that have a name or hold something, indexed by line."""
    body = layout.body
    lines = grid.lines[body.start : body.stop]
    has_gaps = lines[-1] - lines[0] >= len(lines)
    index = pd.Index(lines, dtype=int) if has_gaps else pd.RangeIndex(lines[0], lines[-1] + 1)
    return [
        RawColumn(name or f"column {place + 1}", grid.column(place, body), index, missing)
        for place, name in enumerate(layout.names)
        if name or any(Row(0, block.cells()).filled for block in grid.column(place, body))
    ]


def is_total(row: Row) -> bool:
    """Whether a row starts with a word such as "Total"."""
    return bool(row.filled and _TOTAL.fullmatch(str(row.filled[0])))


def _names(row: Row) -> list[str]:
    return [" ".join(str(tidy(cell)).split()) for cell in row.cells]


def _repeats(names: list[str]) -> bool:
    named = list(filter(None, names))
    return len(set(named)) < len(named)


def _find_header(sample: _Sample, start: int) -> int | None:
    """Find the header: the row with the most words above the first row of numbers."""
    numeric, worded = sample.numeric[:, start:], sample.worded[:, start:]
    n_measures = numeric[sample.measures(start)].sum(axis=0)
    is_data = n_measures > n_measures.max() / 2
    is_data &= (numeric | worded).sum(axis=0) >= min(2, len(sample.columns))
    rows = sample.rows[start:][: is_data.argmax() if is_data.any() else None]
    # A column may well be named "Missing" or "ND", so here such a word counts.
    words = np.array([_count_words(row) for row in rows], dtype=int)
    if not is_data.any():
        return start + int(words.argmax())
    if not words.any():
        return None
    best = np.flatnonzero(words == words.max())
    # Of two such rows, the first is a title if an empty line follows it, and else the header.
    after_gap = [index for index in best[1:] if rows[index].line > rows[index - 1].line + 1]
    return start + int(after_gap[-1] if after_gap else best[0])


def _count_words(row: Row) -> int:
    return sum(not is_numeric(cell) and not is_missing_word(cell) for cell in row.filled)


def _header_below_comments(sample: _Sample) -> int | None:
    """The header under rows that start with #, unless it is itself the last of them."""
    comments = list(itertools.takewhile(lambda row: str(row.filled[0])[0] == "#", sample.rows))
    if not comments or len(comments) == len(sample.rows):
        return None
    index = _find_header(sample, len(comments))
    if index is None:
        return None
    header = sample.rows[index]
    if any(len(row.filled) >= len(header.filled) for row in comments):
        is_all_words = sample.worded[:, index].sum() == len(header.filled)
        is_data = any(
            column[index] in column[index + 1 :] for column in sample.columns if column[index]
        )
        is_units = any(_UNIT.fullmatch(str(cell)) for cell in header.filled)
        is_narrower = len(header.filled) < len(comments[-1].filled) <= len(header.cells)
        if not is_all_words or is_data or (is_units and is_narrower):
            return None
        first, last = comments[0].line, comments[-1].line
        which = f"Line {first} was" if first == last else f"Lines {first} to {last} were"
        warn(
            Caution(
                f"{which} passed over, since # marks a comment. The header is line {header.line}."
            )
        )
    return index


def _join_series(series: list[str], names: list[str]) -> list[str] | None:
    """Tell repeated names, such as X, Y, X, Y, apart by the series named above them."""
    if not _repeats(names):
        return None
    series = (series + [""] * len(names))[: len(names)]
    filled = pd.Series([cell or None for cell in series], dtype="string").ffill().fillna("")
    joined = [name and f"{above} {name}".strip() for above, name in zip(filled, names, strict=True)]
    return None if _repeats(joined) else joined


def _describes_columns(sample: _Sample, index: int) -> bool:
    """Whether a row holds units or a second header: words where those below have numbers."""
    if index + 1 >= len(sample.rows):
        return False
    if all(re.fullmatch(r"[-–—=_:]+|[(\[]-?[)\]]", str(c)) for c in sample.rows[index].filled):
        return True  # dashes for "no unit", or a rule under the header
    measures = sample.measures(index + 1)
    words = [sample.columns[place][index] for place in np.flatnonzero(sample.worded[:, index])]
    in_measures = np.flatnonzero(measures & sample.worded[:, index])
    if not len(in_measures) or sample.numeric[measures, index].any():
        return False
    below = {cell for column in sample.columns for cell in column[index + 1 :]}
    if below.intersection(words):
        return False
    has_unit = any(_UNIT.fullmatch(str(sample.columns[place][index])) for place in in_measures)
    return has_unit or len(in_measures) == measures.sum() > 1


def _end_of_data(grid: Grid, header: Row, start: int) -> int:
    stop, note, totals = len(grid.lines), None, []
    while stop > start:
        row = grid.row(stop - 1)
        if is_total(row) and _stands_alone(grid, row, range(start, stop - 1)):
            totals.append(row)
        elif len(header.filled) > 2 and _is_note(row):
            note = row
        else:
            break
        stop -= 1
    for row in reversed(totals):
        warn(
            Caution(f"Line {row.line} ({listing(row.filled)}) was passed over as a row of totals.")
        )
    if note:
        warn(
            Caution(
                f"The text from line {note.line} on, {note.filled[0]!r}, was read as a closing "
                "note."
            )
        )
    return stop


def _stands_alone(grid: Grid, row: Row, above: range) -> bool:
    """Whether no row above has this row's first word. If one has, "Total" is a label."""
    place, word = next((i, cell) for i, cell in enumerate(row.cells) if tidy(cell) != "")
    return bool(above) and not any(word in block.cells() for block in grid.column(place, above))


def _is_note(row: Row) -> bool:
    """A lone cell of several words, or the fence that closes a table pasted from Markdown."""
    cell, *others = row.filled
    is_text = not others and isinstance(cell, str) and not is_numeric(cell)
    return is_text and (" " in cell or cell == "```")
