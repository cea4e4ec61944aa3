"""Choosing a table's rows by their values."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column, Label
from .columns import as_list, get_column, listing, read_labels, require
from .spelling import loosely

Where = Mapping[Column, Label | Iterable[Label]]


def rows_where(df: pd.DataFrame, where: Where | None) -> Array:
    """Mark the rows that hold the value, or one of the values, given for each column.

    None marks every row. It is an error if a value matches no row, if no row is left, or if a
    row is lost only by its letter case or spaces.

    Examples
    --------
    >>> df = pd.DataFrame({"PARAMCD": ["OS", "PFS", "OS"], "SITE": [1, 2, 3]})
    >>> rows_where(df, {"PARAMCD": "OS", "SITE": [1, 2]}).tolist()
    [True, False, False]
    """
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(f"where must be a dict such as {{'PARAMCD': 'OS'}}; got {where!r}.")
    chosen, nearly = np.ones((2, len(df)), dtype=bool)
    conditions = []
    for name, values in (where or {}).items():
        column, wanted = get_column(df, name, "where"), as_list(values)
        matches, resembles = _matching(column, wanted)
        conditions.append((column, wanted, matches))
        chosen, nearly = chosen & matches, nearly & (matches | resembles)
    for column, wanted, matches in conditions:
        problem = f"another spelling of {listing(wanted)}"
        require(column, matches | ~nearly, problem, "Spell each label one way.")
    if conditions and not chosen.any():
        names = listing(column.name for column, _, _ in conditions)
        raise ValueError(f"where: no row meets the conditions on {names} together.")
    return chosen


def _matching(column: pd.Series, wanted: list[Any]) -> tuple[Array, Array]:
    """The rows that hold a wanted value, and those that do apart from case and spaces."""
    codes, levels = read_labels(column)
    if not wanted:
        raise ValueError(f"where: the list of values for {column.name!r} is empty.")
    for value in wanted:
        if value is pd.NA or value not in levels:
            twins = [level for level in levels if loosely(level) == loosely(value)]
            hint = f" Did you mean {listing(twins)}?" if twins else ""
            raise ValueError(
                f"where: {listing([value])} matches no row, since {column.name!r} is "
                f"{listing(levels, 10) or 'empty'}.{hint}"
            )
    spellings = set(map(loosely, wanted))
    matches = [level in wanted for level in levels]
    resembles = [loosely(level) in spellings for level in levels]
    return np.array([*matches, False])[codes], np.array([*resembles, False])[codes]
