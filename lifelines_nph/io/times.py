"""Dates and durations that a file stores as numbers."""

import numpy as np
import pandas as pd

from ..utils.cautions import Caution
from ..utils.exceptions import warn

_NANOSECOND_RANGE = 9e9  # in seconds: about 285 years
_YEAR_1, _YEAR_10000 = -62_135_596_800, 253_402_300_800


def as_durations(stored: pd.Series, unit_seconds: float, unit: str) -> pd.Series:
    """Timedeltas, or with a warning the numbers, if one is out of range."""
    seconds = stored * float(unit_seconds)
    if not seconds.dropna().abs().lt(_NANOSECOND_RANGE).all():
        return _left_as_numbers(stored, "duration", unit)
    return _from_seconds(seconds, "timedelta64")


def as_dates(stored: pd.Series, unit_seconds: int, unit: str) -> pd.Series:
    """Dates from a count since 1970, or with a warning the numbers, if one is out of range."""
    seconds = stored * float(unit_seconds)
    if not seconds.dropna().between(_YEAR_1, _YEAR_10000, inclusive="left").all():
        return _left_as_numbers(stored, "date", f"{unit} since 1970")
    return _from_seconds(seconds, "datetime64")


def _from_seconds(seconds: pd.Series, kind: str) -> pd.Series:
    # Not `pd.to_datetime(unit=)` or `to_timedelta`: in pandas 2 they round uninitialised memory
    # in place of each NaN, and so raise FloatingPointError on some runs.
    known = seconds.fillna(0).to_numpy(dtype=float)
    whole = np.floor(known)
    counts = whole.astype(np.int64) * 10**6 + np.rint((known - whole) * 1e6).astype(np.int64)
    values = counts.astype(f"{kind}[us]")
    values[seconds.isna().to_numpy()] = "NaT"
    if (np.abs(known) < _NANOSECOND_RANGE).all():
        values = values.astype(f"{kind}[ns]")
    return pd.Series(values, index=seconds.index, name=seconds.name)


def _left_as_numbers(column: pd.Series, what: str, unit: str) -> pd.Series:
    extreme = max(column.dropna(), key=abs)
    warn(
        Caution(
            f"Column {column.name!r} was left as numbers of {unit}, since {extreme:g} is no "
            f"possible {what}.",
            "Correct it, or make it missing, and save the file again.",
        )
    )
    return column
