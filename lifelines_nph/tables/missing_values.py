"""The words that stand for a missing value, which depend on what a column is for."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..settings import is_number
from .columns import MISSING_WORDS, is_missing, loosely, read_labels

UNKNOWN_WORDS = {
    *("unknown", "unk", "not known", "missing", "no data", "pending", "discrepancy"),
    *("not available", "not reported", "not recorded", "not collected", "not applicable"),
    *("u", "not asked", "not allowed to collect", "indeterminate", "undetermined"),
    *("not evaluated", "not evaluable", "not assessed", "not done", "not specified"),
    *("unavailable", "unspecified", "n.a.", "n.d.", "n/d", "n/k", "nat"),
    *("?", "-", "--", "---", "–", "—"),
}
# As a status, these may also mean that there was no event.
UNCLEAR_WORDS = {"none", "nd", "ne", "nr"}


def _word(label: object) -> str:
    """A label without its case, its brackets, or the apostrophe that keeps it text in a sheet."""
    return loosely(str(label).replace("_", " ")).strip("[]()'")


def means_unknown(label: object) -> bool:
    """Whether a label is one of the usual words for a value that nobody knows."""
    return isinstance(label, str) and _word(label) in MISSING_WORDS | UNKNOWN_WORDS


def is_unclear(label: object) -> bool:
    """Whether a label may or may not stand for a missing value."""
    return isinstance(label, str) and _word(label) in UNCLEAR_WORDS


def named_dates(na_values: list[Any]) -> list[pd.Timestamp]:
    """The dates among the values that the user named as missing."""
    dates = [value for value in na_values if re.match(r"\d{4}-\d\d-\d\d", str(value))]
    return [pd.Timestamp(str(date)) for date in dates]


def is_named(column: pd.Series, na_values: list[Any]) -> Array:
    """Mark the numbers, dates or timedeltas (in days) that the user named as missing."""
    if column.dtype.kind == "M":
        stamps = pd.to_datetime(column.astype(object))
        return stamps.dt.tz_localize(None).isin(named_dates(na_values)).to_numpy()
    numbers = pd.to_numeric(pd.Series(list(map(str, na_values)), dtype=object), errors="coerce")
    wanted = numbers.dropna().to_numpy(dtype=float)
    if column.dtype.kind == "m":
        given = [value for value in na_values if isinstance(value, datetime.timedelta)]
        return column.isin([*pd.to_timedelta(wanted, unit="D"), *given]).to_numpy()
    if "32" in str(column.dtype) and column.dtype.kind == "f":  # -99.9 is another number there
        wanted = wanted.astype(np.float32).astype(float)
    return np.isin(column.to_numpy(dtype=float, na_value=np.nan), wanted)


def find_missing(
    column: pd.Series, argument: str, na_values: list[Any], event_values: list[Any]
) -> Array:
    """Mark the missing values of the column that was passed as `argument`."""
    if column.dtype.kind in "biufmM":
        return is_missing(column) | is_named(column, na_values) if na_values else is_missing(column)
    codes, levels = read_labels(column)
    dates = [
        f"{date:%Y-%m-%d}{time}" for date in named_dates(na_values) for time in ("", " 00:00:00")
    ]
    named = {*map(loosely, na_values), *dates}
    words = [level for level in levels if level in na_values or loosely(level) in named]
    unknown = [level for level in levels if means_unknown(level)]
    if argument in ("event_col", "censor_col"):
        # Beside a plus sign, a minus sign is a code like any other.
        codes_in_use = [*event_values, *["-"] * ("+" in levels)]
        words += [level for level in unknown if level not in codes_in_use]
    elif argument == "cluster_col":  # they would otherwise form one large cluster
        words += unknown
    elif argument == "covariates":
        others = [level for level in levels if level not in unknown]
        is_measure = len(others) > 2 and all(map(is_number, others))
        words += unknown if is_measure and column.dtype != "category" else []
    elif argument not in ("group_col", "strata", "id_col"):
        words += unknown + list(filter(is_unclear, levels))
    absent = set(words)
    return np.array([*(level in absent for level in levels), True])[codes]
