"""Whole numbers past 2**53, such as identifiers, which would merge as floats.

pandas turns integers into floats to make room for NaN. These become Python's integers instead.
"""

from typing import Any

import pandas as pd

from ..tables.missing_values import MissingValues

LARGEST_EXACT = 2**53


def is_long(cell: object) -> bool:
    """Whether this is an integer that a float may not hold."""
    return isinstance(cell, int) and abs(cell) > LARGEST_EXACT


def exact_column(cells: list[Any], name: str) -> pd.Series:
    """A column of the type that pandas infers, unless that would round an integer."""
    column = pd.Series(cells, name=name)
    if column.dtype.kind == "f" and any(map(is_long, cells)):
        return pd.Series(cells, name=name, dtype=object)
    return column


def blank_out_exactly(column: pd.Series, missing: MissingValues) -> pd.Series:
    """As `MissingValues.blank_out`, without rounding the values that are left."""
    blanked = missing.blank_out(column)
    is_widened = column.dtype.kind in "iu" and blanked.dtype.kind == "f"
    if is_widened and blanked.abs().max() >= LARGEST_EXACT:
        return column.astype(object).where(blanked.notna())
    return blanked
