"""Whole numbers past 2**53, such as identifiers, which would merge as floats.

pandas turns integers into floats to make room for NaN. These become Python's integers instead.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..tables.missing_values import MissingValues
from ..utils.cautions import Caution
from ..utils.settings import bare

LARGEST_EXACT = 2**53
_IDENTIFIER = re.compile(r".*(id|no|nr|num|number|code|key|patient|subject|cluster|site|pair)")


def is_long(cell: object) -> bool:
    """Whether this is an integer that a float may not hold."""
    return isinstance(cell, int) and abs(cell) > LARGEST_EXACT


def exact_column(cells: list[Any], name: str) -> pd.Series:
    """A column of the type that pandas infers, unless that would round an integer."""
    column = pd.Series(cells, name=name)
    if column.dtype.kind == "f" and any(map(is_long, cells)):
        return pd.Series(cells, name=name, dtype=object)
    return column


def merged_identifiers(column: pd.Series) -> list[Caution]:
    """Warn of long identifiers that repeat, and that were rounded before the file was written."""
    if column.dtype.kind not in "iuf" or not _IDENTIFIER.fullmatch(bare(column.name)):
        return []
    long = column[np.abs(column.to_numpy(float, na_value=np.nan)) >= 1e15]
    if long.is_unique or not np.isfinite(long).all():
        return []
    # A spreadsheet keeps 15 digits, and a float about 16.
    is_rounded = all(len(str(abs(int(value))).rstrip("0")) <= 15 for value in long.unique())
    if not (is_rounded or (long.dtype.kind == "f" and long.abs().max() > LARGEST_EXACT)):
        return []
    return [
        Caution(
            f"Column {column.name!r} has {long.nunique()} different values in {len(long)} long "
            "numbers, whose last digits may have been lost before the file was saved.",
            "If they are identifiers, export them again as text.",
        )
    ]


def blank_out_exactly(column: pd.Series, missing: MissingValues) -> pd.Series:
    """As `MissingValues.blank_out`, without rounding the values that are left."""
    blanked = missing.blank_out(column)
    is_widened = column.dtype.kind in "iu" and blanked.dtype.kind == "f"
    if is_widened and blanked.abs().max() >= LARGEST_EXACT:
        return column.astype(object).where(blanked.notna())
    return blanked
