"""A user's features, in any kind of table, read as numbers a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..samples.arrays import Array
from ..tables.columns import read_labels, read_numbers
from ..tables.frames import with_category_order
from ..tables.missing_values import MissingValues
from ..tables.spelling import loosely, without_stray_marks
from ..utils.settings import is_number

Matrix: TypeAlias = pd.DataFrame | Array | sparse.csc_array

_NOT_NUMERIC = "It is not numeric, and has more than two values."
_AS_TEXT = "It holds numbers stored as text, or text among numbers."
_TWO_SPELLINGS = "Its two values differ only in case or spaces."
_LOW_LABELS = {
    *("no", "false", "none", "absent", "negative", "neg", "low", "normal"),
    *("wt", "wild type", "wild-type", "wildtype"),
}


class Values(NamedTuple):
    """Some features as numbers, with NaN for missing. The dicts go by a feature's place here."""

    numbers: Array  # shaped (features, patients)
    levels: dict[int, list[Any]]  # of those whose numbers stand for labels
    unread: dict[int, str]  # why some have no numbers


@dataclass(frozen=True, eq=False)
class Features:
    """The columns at `places` of a matrix, of which `rows` are the patients'."""

    matrix: Matrix
    places: Array
    rows: Array
    na_values: Sequence[Any] = ()
    by_meaning: bool = False  # whether two labels go by what they say, before the alphabet

    @property
    def names(self) -> pd.Index:
        """Their labels, or else their places."""
        if isinstance(self.matrix, pd.DataFrame):
            return self.matrix.columns[self.places]
        return pd.Index(self.places)

    def blocks(self, size: int) -> Iterator["Features"]:
        """So many at a time, each with only its own columns, to send to a worker."""
        for start in range(0, len(self.places), size):
            places = self.places[start : start + size]
            is_run = (np.diff(places) == 1).all()
            chosen: Any = slice(places[0], places[-1] + 1) if is_run else places
            part = (self.matrix.iloc if isinstance(self.matrix, pd.DataFrame) else self.matrix)[
                :, chosen
            ]
            yield replace(self, matrix=part, places=np.arange(len(places)))

    def read(self) -> Values:
        """A block as numbers."""
        matrix, missing = self.matrix, MissingValues(self.na_values)
        if not isinstance(matrix, pd.DataFrame) and matrix.dtype.kind not in "biuf":
            matrix = pd.DataFrame(matrix).infer_objects()
        values = Values(np.empty((len(self.places), len(self.rows))), {}, {})
        if isinstance(matrix, pd.DataFrame):
            is_plain = np.array([_is_plain(dtype) for dtype in matrix.dtypes.tolist()])
            plain = matrix if is_plain.all() else matrix.loc[:, is_plain]
            values.numbers[is_plain] = plain.to_numpy(float).T.take(self.rows, axis=1)
            for place in np.flatnonzero(~is_plain).tolist():
                _read_column(matrix.iloc[self.rows, place], missing, values, place, self.by_meaning)
        else:
            dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
            values.numbers[:] = dense.T.take(self.rows, axis=1)
            is_plain = np.ones(len(self.places), dtype=bool)
        if codes := [float(number) for number in missing.numbers]:
            # In single precision, -99.9 is another number.
            is_code = np.isin(values.numbers, [*codes, *np.array(codes, np.float32).tolist()])
            values.numbers[is_code & is_plain[:, None]] = np.nan
        return values


def _is_plain(dtype: Any) -> bool:  # noqa: ANN401
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def _is_falling(first: object, second: object) -> bool:
    """Whether the alphabet has put two labels the wrong way round, as "high" before "low"."""
    try:
        return float(str(first)) > float(str(second))
    except ValueError:
        is_low = [without_stray_marks(label) in _LOW_LABELS for label in (first, second)]
        return is_low == [False, True]


def _read_column(
    column: pd.Series, missing: MissingValues, values: Values, place: int, by_meaning: bool
) -> None:
    column = with_category_order(column)
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    row = values.numbers[place]
    row[:] = 0
    try:
        is_known = ~missing.find(column, "covariates")
    except TypeError:  # its cells are lists
        values.unread[place] = _NOT_NUMERIC
        return
    codes, levels = read_labels(column[is_known])
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    if column.dtype.kind == "m":
        numbers = read_numbers(column[is_known])
    elif not is_category and all(is_number(level) or isinstance(level, bool) for level in levels):
        numbers = np.array(levels, dtype=float)[codes]
    elif len(levels) == 2 and loosely(levels[0]) == loosely(levels[1]):
        values.unread[place] = _TWO_SPELLINGS
        return
    elif len(levels) <= 2 or (is_category and column.cat.ordered):
        is_chosen = is_category and (
            column.cat.ordered or not column.cat.categories.is_monotonic_increasing
        )
        if by_meaning and len(levels) == 2 and not is_chosen and _is_falling(*levels):
            codes, levels = 1 - codes, levels[::-1]
        numbers, values.levels[place] = codes, levels
    else:
        as_numbers = pd.to_numeric(pd.Series(levels, dtype=str), errors="coerce")
        is_text = as_numbers.notna().mean() > 0.5 and not is_category
        values.unread[place] = _AS_TEXT if is_text else _NOT_NUMERIC
        return
    row[is_known], row[~is_known] = numbers, np.nan
