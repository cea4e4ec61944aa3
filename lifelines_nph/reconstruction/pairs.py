"""Pairing two arguments row for row, such as times and survival."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..tables.columns import require
from ..tables.frames import order_by_label
from ..tables.missing_values import is_missing


def read_pair(**arrays: ArrayLike) -> tuple[pd.Series, pd.Series]:
    """Two columns, row for row, without the empty rows that pad a short series in an export."""
    for name, values in arrays.items():
        if np.ndim(values) > 1 or not np.size(values):
            raise ValueError(f"{name} must be a one-dimensional sequence of numbers.")
    one, other = (pd.Series(values, name=name) for name, values in arrays.items())
    if len(one) != len(other):
        raise ValueError(f"{one.name} has {len(one)} values but {other.name} has {len(other)}.")
    order = np.arange(len(one))
    if all(isinstance(values, pd.Series) for values in arrays.values()):
        order = order_by_label(one, other)
    other = other.iloc[order]
    has_value = ~(is_missing(one) & is_missing(other))
    if not has_value.any():
        raise ValueError(f"{one.name} and {other.name} hold only missing values.")
    # Either of the two may still be in the order of the export.
    is_padding = (order > order[has_value].max()) | (np.cumsum(has_value[::-1])[::-1] == 0)
    one, other = one[~is_padding], other[~is_padding]
    for column in (one, other):
        require(column, ~is_missing(column), "missing values", "Remove them.")
    return one, other
