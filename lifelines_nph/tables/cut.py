"""A trial's data as they stood at an earlier date."""

import datetime
import math
from typing import Literal

import numpy as np
import pandas as pd

from ..aliases import Column, TimeUnit
from ..exceptions import warn
from ..samples.arrays import TIE_TOLERANCE, Array
from ..settings import bare, check_choice, check_count, is_number
from .columns import get_column, is_elapsed_time, read_numbers, require
from .dates import DAYS_IN, read_dates
from .frames import as_pandas
from .likely_mistakes import misnamed_columns
from .missing_values import is_missing
from .survival_columns import read_censor_flag, read_event_flag, read_times

Date = float | str | datetime.date | np.datetime64


def cut_times(
    time: Array, event: Array, followed: Array, slack: Array | float = 0.0
) -> tuple[Array, Array]:
    """Times and events after this much follow-up; an event within `slack` of its end counts."""
    is_seen = event & (time <= followed + slack)
    # An event that is seen keeps its time; multiplying by the flag is faster than np.where.
    return np.maximum(np.minimum(time, followed), time * is_seen), is_seen


def cut_data(
    df: pd.DataFrame,
    duration_col: Column,
    event_col: Column,
    enrolled_col: Column,
    *,
    date: Date | None = None,
    events: int | None = None,
    censor_col: Column = None,
    unit: TimeUnit | None = None,
    first_day: Literal[0, 1] | None = None,
) -> pd.DataFrame:
    """The table as it stood at a date, or when a number of events had been seen.

    Patients enrolled later are left out, and later events become censorings at the cut. An event
    on the date itself counts.

    Parameters
    ----------
    df : DataFrame
        One row for each patient. It is not changed.
    duration_col, event_col : str
        The times since enrolment, and 1 or True for an event. Pass None with `censor_col`.
    enrolled_col : str
        When each patient was randomised: dates, or numbers in the unit of the times.
    date : date or float, optional
        The cut, of the same kind as `enrolled_col`.
    events : int, optional
        In place of `date`, cut at the date of this event. Ties on that date give a few more.
    censor_col : str, optional
        ADaM's CNSR, in place of `event_col`. Patients censored by the cut get the code 1.
    unit : {"days", "weeks", "months", "years"}, optional
        The unit of the times, where enrolment is given as dates; days by default.
    first_day : {0, 1}, optional
        With dates, the time in days of an event on the day of enrolment; 0 by default. Pass 1 for
        ADaM's usual ``AVAL = ADT - STARTDT + 1``.

    Returns
    -------
    DataFrame
        With the same columns, of which only the time and the status change.
        ``attrs["date"]`` holds the date of the cut.

    Examples
    --------
    >>> df = pd.DataFrame({"start": [0, 2, 9], "time": [4, 10, 1], "event": [1, 1, 1]})
    >>> cut_data(df, "time", "event", "start", date=6)
       start  time  event
    0      0     4      1
    1      2     4      0
    """
    table: pd.DataFrame = as_pandas(df)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"df must be a DataFrame, not a {type(df).__name__}.")
    if (date is None) == (events is None):
        raise ValueError("Give exactly one of date and events.")
    if (event_col is None) == (censor_col is None):
        raise ValueError("Give exactly one of event_col and censor_col.")
    status_role = "event_col" if censor_col is None else "censor_col"
    names = {"duration_col": duration_col, "enrolled_col": enrolled_col}
    names[status_role] = event_col if censor_col is None else censor_col
    duration, enrolled, status = columns = [get_column(table, n, role) for role, n in names.items()]
    for column in columns:
        require(column, ~is_missing(column), "missing values", "Fill them in, or drop those rows.")
    for caution in misnamed_columns(table, {status_role: status.name}, []):
        warn(caution)
    if censor_col is None:
        require(
            status,
            status.isin([0, 1, True]).to_numpy(),
            "values other than 0 and 1",
            "Recode it, or pass an ADaM censor flag as censor_col.",
        )
    time = read_times(duration)
    event = read_event_flag(status) if censor_col is None else read_censor_flag(status)
    calendar = _Calendar(enrolled, duration, time, unit, first_day)
    cut = calendar.place(date) if date is not None else calendar.of_event(time, event, events)
    followed, slack = calendar.follow_up(cut)
    if not (is_enrolled := followed + slack >= calendar.head_start).any():
        raise ValueError(f"Nobody was enrolled by {calendar.name(cut)}.")
    new_time, is_seen = cut_times(time, event, followed, slack)
    is_cut = new_time < time
    result = table.copy()
    if is_elapsed_time(duration):
        result[duration_col] = duration.mask(is_cut, pd.to_timedelta(new_time, unit="D").to_numpy())
    else:
        is_whole = duration.dtype.kind in "iu" and (new_time % 1 == 0).all()
        result[duration_col] = pd.array(new_time).astype(duration.dtype) if is_whole else new_time
    censored = 0 if censor_col is None else 1
    if censor_col is None and status.dtype.kind == "b":
        censored = False
    result[status.name] = status.mask((event & ~is_seen) | is_cut, censored)
    result = result[is_enrolled]
    result.attrs["date"] = calendar.name(cut)
    return result


class _Calendar:
    """Enrolment as numbers: as given, or in days from the first patient's midnight."""

    def __init__(
        self,
        enrolled: pd.Series,
        duration: pd.Series,
        time: Array,
        unit: TimeUnit | None,
        first_day: int | None,
    ) -> None:
        self._enrolled, (start,) = enrolled, read_dates([enrolled])
        self._origin = start.min().normalize() if start.dtype.kind == "M" else None
        if unit is not None and (self._origin is None or is_elapsed_time(duration)):
            raise ValueError("unit is for times that are numbers beside dates. Leave it out.")
        check_choice("unit", unit or "days", DAYS_IN)
        self._unit = DAYS_IN[unit or "days"]
        self._start = read_numbers(start if self._origin is None else start - self._origin)
        if first_day not in (None, 0, 1) or (first_day is not None and self._origin is None):
            raise ValueError("first_day is 0 or 1, and only for enrolment given as dates.")
        if first_day is None and self._origin is not None and bare(duration.name) == "aval":
            warn("AVAL often counts the day of enrolment as day 1. Say so with first_day=1, or 0.")
        self._start = self._start - (first_day or 0)
        self.head_start = (first_day or 0) / self._unit
        is_unclear = self._origin is not None and unit is None and not is_elapsed_time(duration)
        if is_unclear and time.max() < self._start.max() / 3:
            warn(
                f"Column {duration.name!r} was read as days, yet its longest time, {time.max():g}, "
                f"is short beside {self._start.max():g} days of enrolment. Set unit."
            )

    def place(self, date: Date) -> float:
        """A user's date on this calendar."""
        if is_number(date) != (self._origin is None):
            kind = "a number" if self._origin is None else "a date"
            raise ValueError(
                f"date must be {kind}, as in column {self._enrolled.name!r}; got {date!r}."
            )
        if is_number(date):
            return float(read_numbers(pd.Series([date], name="date"))[0])
        (day,) = read_dates([pd.Series([date], name="date")])
        return float(read_numbers(day - self._origin)[0])

    def of_event(self, time: Array, event: Array, number: int | None) -> float:
        """When the event with this number happened; on real dates, its day."""
        check_count("events", number)
        dates = np.sort((self._start + time * self._unit)[event])
        if number is None or number > len(dates):
            raise ValueError(f"events={number} is more than the {len(dates)} events in the data.")
        return dates[number - 1] if self._origin is None else math.floor(dates[number - 1] + 1e-6)

    def follow_up(self, cut: float) -> tuple[Array, float]:
        """Each patient's follow-up at the cut, and how long after it an event still counts."""
        is_day = self._origin is not None and cut % 1 == 0
        slack = 1 - 1e-6 if is_day else TIE_TOLERANCE * max(abs(cut), np.abs(self._start).max())
        return (cut - self._start) / self._unit, slack / self._unit

    def name(self, cut: float) -> float | pd.Timestamp:
        """A place on the calendar as the user would write it."""
        return float(cut) if self._origin is None else self._origin + pd.Timedelta(days=cut)
