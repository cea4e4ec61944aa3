"""Reading single columns of a user's table, with errors that name the rows."""

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NoReturn, cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from ..utils.settings import bare
from .frames import factorize, with_category_order
from .missing_values import is_blank
from .spelling import loosely

_LISTED = 5
_SAS_ZERO = 16.0**-65


def listing(values: Iterable[Any], most: int = _LISTED, show: Callable[[Any], str] = repr) -> str:
    """Show the first few values, by default as Python would write them."""
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    more = f" and {len(plain) - most} more" if len(plain) > most else ""
    return ", ".join(map(show, plain[:most])) + more


def as_list(names: object) -> list[Any]:
    """Accept None, one value or several."""
    if names is None:
        return []
    return list(cast(Iterable[Any], names)) if pd.api.types.is_list_like(names) else [names]


def get_column(df: pd.DataFrame, name: Column, argument: str) -> pd.Series:
    """Find a column, or suggest the nearest names."""
    if not isinstance(name, Hashable):
        raise TypeError(f"{argument} must be a column name, not a {type(name).__name__}.")
    if name not in df.columns:
        raise ValueError(f"{argument}: {no_such_column(name, list(df.columns))}")
    column = df[name]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"{column.shape[1]} columns are named {name!r}. Rename all but one.")
    return with_category_order(column)


def find_column(df: pd.DataFrame, name: Column) -> Column:
    """The name, or that of the one column which differs from it only in case or spaces."""
    if not isinstance(name, str) or name in df.columns:
        return name
    matches = [column for column in df.columns if loosely(column) == loosely(name)]
    return matches[0] if len(matches) == 1 else name


def columns_named(df: pd.DataFrame, pattern: str) -> Iterator[pd.Series]:
    """The columns whose names, in lower case and without punctuation, match a pattern."""
    for place in _places_named(tuple(df.columns.tolist()), pattern):
        yield df.iloc[:, place]


@lru_cache(maxsize=128)
def _places_named(names: tuple[Column, ...], pattern: str) -> list[int]:
    """Every fit asks several times, and a simulation asks of the same names again."""
    return [
        place
        for place, name in enumerate(names)
        if isinstance(name, str) and re.fullmatch(pattern, bare(name))
    ]


def no_such_column(name: Column, names: Sequence[Any]) -> str:
    """Say that a column is absent, and what may have been meant."""
    by_spelling = {loosely(known): known for known in names}
    nearest = difflib.get_close_matches(loosely(name), by_spelling)
    if nearest:
        return (
            f"there is no column {name!r}. Did you mean {listing(map(by_spelling.get, nearest))}?"
        )
    return f"there is no column {name!r}. The columns are {listing(names, 20)}."


def rows_with(column: pd.Series, bad: Array, problem: str) -> str:
    """Name a column, its problem and the first rows at fault."""
    count = int(bad.sum())
    first = column.iloc[np.flatnonzero(bad)[:_LISTED]]
    rows = ", ".join(f"{listing([row])} ({listing([value])})" for row, value in first.items())
    more = f" and {count - _LISTED} more" if count > _LISTED else ""
    noun = "rows" if count > 1 else "row"
    return f"Column {column.name!r} has {problem} in {noun} {rows}{more}"


def refuse_rows(column: pd.Series, bad: Array, problem: str, remedy: str) -> NoReturn:
    """Raise an error naming the column, the first rows at fault and the remedy."""
    if column.dtype.kind == "f" and (column[bad] == _SAS_ZERO).any():
        remedy = "pandas.read_sas turns 0 into 5.4e-79. Use lifelines_nph.read_table instead."
    raise ValueError(f"{rows_with(column, bad, problem)}. {remedy}")


def require(column: pd.Series, good: Array, problem: str, remedy: str) -> None:
    """Refuse the rows that are not `good`."""
    if not good.all():
        refuse_rows(column, ~good, problem, remedy)


def is_elapsed_time(column: pd.Series) -> bool:
    """Whether the column holds timedeltas."""
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) == "timedelta"
    return column.dtype.kind == "m"


def read_numbers(column: pd.Series) -> Array:
    """Read finite numbers; timedeltas become days."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.cat.categories.dtype)
    if column.dtype.kind in "Mc":
        raise ValueError(
            f"Column {column.name!r} holds {column.dtype} values, not numbers. "
            "For dates, name the start dates in start_col, or subtract them."
        )
    if is_elapsed_time(column):
        return pd.to_timedelta(column).to_numpy(dtype="timedelta64[ns]") / np.timedelta64(1, "D")
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float)
    else:
        values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float)
        if np.isnan(values).any():
            remedy = "Correct it, or name it in na_values if it means missing."
            if np.isnan(values).all():
                remedy = "If these are end dates, name the start dates in start_col."
            refuse_rows(column, np.isnan(values), "text where a number is needed", remedy)
    require(column, np.isfinite(values), "infinite values", "Correct or remove them.")
    return values


def read_counts(column: pd.Series, remedy: str) -> Array:
    """Read whole numbers, zero or more."""
    values = read_numbers(column)
    is_count = (values >= 0) & (values == np.floor(values))
    require(column, is_count, "negative or fractional values", remedy)
    return values


def read_labels(column: pd.Series) -> tuple[Array, list[Any]]:
    """Number the observed levels in category order, else sorted; missing values get -1."""
    codes, found = factorize(column)
    levels = [level.item() if isinstance(level, np.generic) else level for level in found]
    kept = [code for code, level in enumerate(levels) if not is_blank(level)]
    if isinstance(column.dtype, pd.CategoricalDtype):
        kept.sort(key=found.codes.__getitem__)
    else:
        try:
            kept.sort(key=levels.__getitem__)
        except TypeError:
            kept.sort(key=lambda code: str(levels[code]))
    renumbered = np.full(len(levels) + 1, -1)
    renumbered[kept] = np.arange(len(kept))
    return renumbered[codes], [levels[code] for code in kept]


def refuse_lookalikes(column: pd.Series, codes: Array, levels: list[Any], used: list[Any]) -> None:
    """Refuse a level that differs from a `used` one only in case or spaces."""
    sizes = dict(zip(levels, np.bincount(codes[codes >= 0], minlength=len(levels)), strict=True))
    spellings = {loosely(level): level for level in sorted(used, key=sizes.__getitem__)}
    for code, level in enumerate(levels):
        twin = spellings.get(loosely(level), level)
        if twin != level:
            problem = f"another spelling of {twin!r}"
            refuse_rows(column, codes == code, problem, "Spell each label one way.")
