"""The checked reading of a table as enrolments, times and events on one calendar, without arms."""

import contextlib
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ..samples.arrays import TIE_TOLERANCE, Array
from ..utils.aliases import Column, TimeUnit
from ..utils.cautions import Caution
from ..utils.settings import bare, check_count
from .columns import columns_named, get_column, is_elapsed_time, listing, require, rows_with
from .dates import are_day_numbers, holds_dates, read_dates
from .frames import as_pandas
from .likely_mistakes import misnamed_columns, pooled_parameters, repeated_patients
from .missing_values import MissingValues
from .row_account import RowAccount
from .survival_columns import read_censor_flag, read_event_flag, read_times, require_after
from .trial_calendar import Calendar, Date
from .units import DAYS_IN, are_unlike_days, find_unit, is_about, whole_days
from .where import Where, rows_where

_NEARLY_A_DAY = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Each row is followed from `start` to `end`, which are places on `calendar`.

    A time in the table is ``(end - start + first_day) / unit_length``.
    """

    calendar: Calendar
    rows: Array  # positions in the table
    start: Array
    end: Array
    event: Array
    unit: str | None = None
    unit_length: float = 1.0
    first_day: int = 0
    has_end_dates: bool = False  # in place of times
    cautions: list[Caution] = field(default_factory=list)
    account: RowAccount = field(default_factory=RowAccount)  # of the choice of `rows`

    @property
    def time(self) -> Array:
        """The times in the table's unit."""
        return self.time_at(self.end)

    def time_at(self, place: Array | float) -> Array:
        """The time that each row would have if it ended at a place."""
        return (place - self.start + self.first_day) / self.unit_length

    def last_moment(self, place: float) -> float:
        """The latest place that counts as being by this one: for a day, that day's end."""
        if self.calendar.in_days and place % 1 == 0:
            return place + _NEARLY_A_DAY
        return place + TIE_TOLERANCE * max(abs(place), np.abs(self.start).max())

    def place_of_date(self, date: Date) -> float:
        """The place of a user's date; where the table counts whole days, its hour is dropped."""
        place = self.calendar.place(date)
        is_whole = self.calendar.in_days and not (self.start % 1).any() and not (self.end % 1).any()
        return float(np.floor(place)) if is_whole else place

    def place_of_event(self, number: int, counted: Array | bool = True) -> float:
        """When the event with this number happened among the counted rows; in days, its day."""
        check_count("events", number)
        places = np.sort(self.end[self.event & counted])
        if number > len(places):
            raise ValueError(f"events={number} is more than the {len(places)} events in the data.")
        place = places[number - 1]
        return float(np.floor(place + 1 - _NEARLY_A_DAY) if self.calendar.in_days else place)


def read_follow_up(
    df: pd.DataFrame,
    duration_col: Column,
    event_col: Column,
    enrolled_col: Column,
    *,
    censor_col: Column = None,
    unit: TimeUnit | None = None,
    first_day: Literal[0, 1] | None = None,
    where: Where | None = None,
    may_pool: bool = False,
) -> FollowUp:
    """Read the rows that `where` chooses. `cut_data` documents the arguments.

    The caller issues the `cautions`. With `may_pool`, several endpoints are no cause for one.

    Examples
    --------
    >>> df = pd.DataFrame({"start": ["2024-03-01", "2024-03-04"], "weeks": [2, 1], "died": 1})
    >>> read = read_follow_up(df, "weeks", "died", "start", unit="weeks")
    >>> read.end.tolist(), read.calendar.date(read.place_of_event(1))
    ([14.0, 10.0], Timestamp('2024-03-11 00:00:00'))
    """
    table = as_table(df)
    if (event_col is None) == (censor_col is None):
        raise ValueError("Give exactly one of event_col and censor_col.")
    if first_day not in (None, 0, 1):
        raise ValueError(f"first_day is 0 or 1; got {first_day!r}.")
    chosen, account = rows_where(table, where)
    rows = np.flatnonzero(chosen)
    flag = {"event_col": event_col} if censor_col is None else {"censor_col": censor_col}
    names = {"duration_col": duration_col, "enrolled_col": enrolled_col} | flag
    duration, enrolled, status = _complete_columns(table, rows, names)
    if censor_col is None:
        event = read_event_flag(status, "Recode it, or pass an ADaM censor flag as censor_col.")
    else:
        event = read_censor_flag(status)
    cautions = [*account.cautions, *misnamed_columns(table, flag, [])]
    if not (may_pool and pooled_parameters(table)):
        cautions += counted_twice(table, rows)
    calendar, start, end = _enrolment(enrolled, duration)
    read = FollowUp(calendar, rows, start, start, event, cautions=cautions, account=account)
    if end is None:
        return _with_times(read, table, duration, enrolled, unit, first_day)
    if unit not in (None, "days") or first_day:
        raise ValueError(
            f"Column {duration.name!r} holds end dates, which need no unit or first_day. "
            "Leave them out."
        )
    return replace(read, end=end, unit="days", has_end_dates=True)


def as_table(df: object) -> pd.DataFrame:
    """A pandas, polars or Arrow table with some rows, as pandas."""
    if not isinstance(table := as_pandas(df), pd.DataFrame):
        raise TypeError(f"df must be a DataFrame, not a {type(df).__name__}.")
    if not len(table):
        raise ValueError("The table has no rows.")
    return table


def counted_twice(table: pd.DataFrame, rows: Array) -> list[Caution]:
    """Warn where these rows hold several endpoints, or a patient more than once."""
    if pooled := pooled_parameters(table.iloc[rows]):
        name, values = pooled
        return [
            Caution(
                f"Column {name!r} holds several ADaM parameters, {listing(values, show=str)}, and "
                "their events were counted together.",
                f"Choose one, as in where={ {name: values[0]}!r}.",
            )
        ]
    return repeated_patients(table, rows, [], "Keep one row for each.")


def recorded_ends(
    table: pd.DataFrame, rows: Array, enrolled: pd.Series, calendar: Calendar, name: str = "adt"
) -> tuple[pd.Series, Array] | None:
    """ADaM's column of end dates, if there is one, and their places; NaN where unreadable."""
    if (whole_column := next(columns_named(table, name), None)) is None:
        return None
    column, places = whole_column.iloc[rows], np.full(len(rows), np.nan)
    is_known = ~MissingValues().find(column, "duration_col")
    if calendar.in_days and is_known.any():
        with contextlib.suppress(ValueError):
            places[is_known] = calendar.places(read_dates([enrolled, column[is_known]])[1])
    return column, places


def same_follow_up(read: FollowUp, table: pd.DataFrame, times: pd.Series) -> FollowUp | None:
    """The reading of another column, if in some unit it holds the same times in every row."""
    with contextlib.suppress(ValueError):
        if not read.calendar.in_days:
            return read if np.allclose(read_times(times), read.time) else None
        stated = find_unit(table, read.rows, times).name
        for unit in [stated] if stated in DAYS_IN else get_args(TimeUnit):
            other = _in_days(replace(read, cautions=[]), times, unit, None, (times, read.end))
            if (np.abs(np.floor(other.end) - np.floor(read.end)) < 1).all():
                return other
    return None


def _complete_columns(
    table: pd.DataFrame, rows: Array, names: dict[str, Column]
) -> list[pd.Series]:
    columns = [get_column(table, name, role).iloc[rows] for role, name in names.items()]
    if len(set(names.values())) < len(names):
        raise ValueError(f"{', '.join(names)} must be different columns.")
    for role, column in zip(names, columns, strict=True):
        is_missing = MissingValues().find(column, role)
        require(column, ~is_missing, "missing values", "Fill them in, or drop those rows.")
        may_be_date = role in ("duration_col", "enrolled_col") and holds_dates(column)
        if role != "event_col" and column.dtype.kind == "O" and not may_be_date:
            is_read = pd.to_numeric(column.astype(object), errors="coerce").notna().to_numpy()
            is_read = is_read | is_elapsed_time(column)
            require(column, is_read, "text where a number is needed", "Correct it.")
    return columns


def _enrolment(enrolled: pd.Series, duration: pd.Series) -> tuple[Calendar, Array, Array | None]:
    """The calendar, the places of enrolment, and those of any end dates."""
    start, *end = read_dates([enrolled, duration] if holds_dates(duration) else [enrolled])
    if start.dtype.kind == "M":
        calendar = Calendar(enrolled.name, start.min().normalize(), in_days=True)
    else:
        is_numbered = not is_elapsed_time(enrolled) and are_day_numbers(start.to_numpy())
        calendar = Calendar(enrolled.name, None, in_days=is_numbered)
        if is_numbered and not is_elapsed_time(duration) and are_day_numbers(read_times(duration)):
            end = read_dates([duration])
    if not end:
        return calendar, calendar.places(start), None
    require_after(duration, end[0], start)
    return calendar, calendar.places(start), calendar.places(end[0])


def _with_times(
    read: FollowUp,
    table: pd.DataFrame,
    duration: pd.Series,
    enrolled: pd.Series,
    setting: str | None,
    first_day: int | None,
) -> FollowUp:
    """Put the end of each time on the calendar."""
    time, unit = read_times(duration), find_unit(table, read.rows, duration, setting)
    read = replace(read, unit=unit.name, cautions=[*read.cautions, *unit.cautions])
    is_short = time.max() < np.ptp(read.start) / 3
    if not read.calendar.in_days:
        if first_day is not None or (setting is not None and not is_elapsed_time(enrolled)):
            raise ValueError(
                f"unit and first_day are only for enrolment given as dates, and {enrolled.name!r} "
                "holds numbers in the unit of the times. Leave them out."
            )
        if not is_elapsed_time(enrolled):
            if is_short and DAYS_IN.get(unit.name or "", 1) > 1:
                read.cautions.append(
                    Caution(
                        f"Column {enrolled.name!r} was read in {unit.name}, like "
                        f"{duration.name!r}, so enrolment took {np.ptp(read.start):g} {unit.name}.",
                        "If it counts days, give it as dates or timedeltas.",
                    )
                )
            return replace(read, end=read.start + time)
    name = unit.name or "days"
    if name not in DAYS_IN:
        raise ValueError(
            f"Column {duration.name!r} is in {name!r}, by {unit.source}, whose length is not "
            "known. Set unit, or convert the times to days."
        )
    if unit.name is None and (is_short or are_unlike_days(time)):
        read.cautions.append(
            Caution(
                f"Column {duration.name!r} was read as days, yet times up to {time.max():g} look "
                f"too short for that, with {np.ptp(read.start):g} days of enrolment.",
                "Set unit.",
            )
        )
    if not read.calendar.in_days:
        return replace(read, end=read.start + time * DAYS_IN[name], unit_length=DAYS_IN[name])
    if read.calendar.origin is None and name != "days" and setting is None:
        _require_date_name(enrolled, name)
    recorded = recorded_ends(table, read.rows, enrolled, read.calendar)
    return _in_days(read, duration, name, first_day, recorded)


def _require_date_name(enrolled: pd.Series, unit: str) -> None:
    """Day numbers could also be a count of months, unless the column is named as a date."""
    if not bare(enrolled.name).endswith(("dt", "date")):
        raise ValueError(
            f"Column {enrolled.name!r} holds numbers such as {enrolled.iloc[0]}, which may be "
            f"days, as SAS stores dates, or {unit}, like the times. If they are days, pass "
            f"unit={unit!r}; if not, subtract the smallest from them all."
        )


def _in_days(
    read: FollowUp,
    duration: pd.Series,
    unit: str,
    first_day: int | None,
    recorded: tuple[pd.Series, Array] | None,
) -> FollowUp:
    """Turn times into days, exactly where they allow it, and hold them against ADaM's ADT."""
    time = read_times(duration)
    whole, length = whole_days(time, unit)
    days = time * length if whole is None else whole
    is_exact = np.full(len(time), whole is not None or length <= 1)
    span = np.floor(recorded[1]) - np.floor(read.start) if recorded else np.full(len(time), np.nan)
    if whole is not None and recorded:
        first_day = _agreed_first_day(whole - span, first_day, duration, recorded[0])
    elif first_day is None and (is_close := is_about(time, unit, span)).any():
        first_day = int(np.mean((days - span)[is_close]) > 0.5)  # rounding averages out
    if first_day is None and bare(duration.name) == "aval":
        read.cautions.append(
            Caution(
                "AVAL often counts the day of enrolment as day 1. Here it was read as counting "
                "from day 0.",
                "Say which with first_day=1, or 0.",
            )
        )
    days = days - (first_day or 0)
    if recorded:
        agrees = np.where(is_exact, np.abs(days - span) < 1, is_about(time, unit, span))
        days, is_exact = np.where(agrees & ~is_exact, span, days), is_exact | agrees
        if (differs := ~agrees & ~np.isnan(span)).any():
            problem = f"dates that are not {read.calendar.column!r} plus {duration.name!r}"
            read.cautions.append(
                Caution(
                    f"{rows_with(recorded[0], differs, problem)}. The times were used.",
                    "Correct those rows, or pass the dates from which the times count as "
                    "enrolled_col.",
                )
            )
    if not is_exact.all():
        read.cautions.append(
            Caution(
                f"The {unit} in column {duration.name!r} do not come to whole days, so an event "
                "near a date may fall on its wrong side.",
                "Give the times in days, or as end dates.",
            )
        )
    # Whole days were counted from a date, whatever the hour of enrolment.
    start = np.floor(read.start) if (days % 1 == 0).all() else read.start
    end = start + np.maximum(days, 0)
    return replace(read, start=start, end=end, unit_length=length, first_day=first_day or 0)


def _agreed_first_day(
    excess: Array, first_day: int | None, duration: pd.Series, ends: pd.Series
) -> int | None:
    """The first day that the dates show, from each time's excess over its span of days."""
    known = excess[~np.isnan(excess)]
    shown = next((day for day in (0, 1) if np.sum(known == day) > 0.9 * len(known)), first_day)
    if first_day not in (None, shown):
        raise ValueError(
            f"first_day={first_day}, but by column {ends.name!r}, {duration.name!r} counts the day "
            f"of enrolment as day {shown}. Leave first_day out."
        )
    return shown
