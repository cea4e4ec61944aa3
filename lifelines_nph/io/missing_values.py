"""The values that are missing in any column: spreadsheet errors, and those the user names."""

import datetime
import numbers

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.columns import SHEET_ERRORS, as_list
from ..tables.missing_values import is_named, named_dates
from .cells import decimal_marks, tidy


class MissingValues:
    """Matches text whatever its case, and numbers by their value."""

    def __init__(self, na_values: object) -> None:
        given = self._given = as_list(na_values)
        if not all(isinstance(value, str | numbers.Real) for value in given):
            raise TypeError(f"na_values must be a string or a list of them, not {na_values!r}.")
        texts = [str(tidy(value)).lower() for value in given]
        self.are_named = bool(given)
        self.words = SHEET_ERRORS | set(texts)
        self.numbers = [float(text) for text in texts if _is_plain_number(text)]

    def matches(self, cell: object) -> bool:
        """Whether one cell is missing."""
        if isinstance(cell, str):
            return str(tidy(cell)).lower() in self.words
        if isinstance(cell, datetime.date):
            return self.are_named and pd.Timestamp(cell) in named_dates(self._given)
        return (
            isinstance(cell, numbers.Real) and not isinstance(cell, bool) and cell in self.numbers
        )

    def blank_out(self, column: pd.Series) -> pd.Series:
        """Apply them to a column that already has its type."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            found = list(filter(self.matches, column.cat.categories))
            return column.cat.remove_categories(found) if found else column
        if column.dtype.kind in "iufmM":
            is_missing = is_named(column, [*self.numbers, *self._given])
        elif column.dtype.kind in "OU":
            is_missing = self._among_objects(column)
        else:
            return column
        return column.mask(is_missing) if is_missing.any() else column

    def _among_objects(self, column: pd.Series) -> Array:
        try:
            codes, distinct = pd.factorize(column.to_numpy(dtype=object))
        except TypeError:  # the cells are lists
            return np.zeros(len(column), dtype=bool)
        return np.array([*map(self.matches, distinct), False])[codes]


def _is_plain_number(text: str) -> bool:
    return "." in decimal_marks(text) and set(text) <= set("0123456789+-.e")
