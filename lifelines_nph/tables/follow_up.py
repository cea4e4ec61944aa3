"""The checked reading of a table as enrolments, times and events on one calendar, without arms."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ..samples.arrays import TIE_TOLERANCE, Array
from ..utils.aliases import Column, Label, TimeUnit
from ..utils.cautions import Caution
from ..utils.settings import bare, check_count
from .columns import as_list, columns_named, get_column, is_elapsed_time, listing, require
from .cut_marks import cut_into_competing
from .dates import are_day_numbers, holds_dates, read_dates
from .doubtful_dates import date_doubts
from .endpoint_clocks import Clocks, Dated, Timeline, count_days
from .frames import as_pandas
from .likely_mistakes import misnamed_columns, pooled_parameters, repeated_patients
from .missing_values import MissingValues
from .row_account import RowAccount
from .status import BOTH_READINGS, read_status
from .survival_columns import (
    read_times,
    require_after,
)
from .trial_calendar import Calendar, Date
from .units import DAYS_IN, Unit, are_unlike_days, endpoint_units, find_unit
from .where import Where, rows_where

_NEARLY_A_DAY = 1 - 1e-6
_LATE_START = 28  # days from enrolment; a first dose comes sooner
_ONLY_THE_EVENT = (
    "Name the one that marks an event with event_value, or pass an ADaM censor flag as censor_col. "
    "Mark those who can no longer have it, as after a competing event, as lost to follow-up."
)


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Each row is enrolled at `start` and followed to `end`, which are places on `calendar`.

    `clocks` says how the table counts its times, which may start later or earlier.
    """

    calendar: Calendar
    rows: Array  # positions in the table
    start: Array
    end: Array
    event: Array
    clocks: Clocks
    unit: str | None = None  # None too where the endpoints differ in it
    has_end_dates: bool = False  # in place of times
    cautions: list[Caution] = field(default_factory=list)
    account: RowAccount = field(default_factory=RowAccount)  # of the choice of `rows`
    competing: Array | None = None
    censored_codes: Sequence[Label] = ()  # those that `event_value` left

    @property
    def unit_length(self) -> float:
        """The length on the calendar of the times' unit; of the longest, if there are several."""
        return float(self.clocks.length.max())

    @property
    def first_day(self) -> int:
        """1 if all the times count their first day as 1, and otherwise 0."""
        return int(self.clocks.first_day.min())

    @property
    def time(self) -> Array:
        """The times in the table's unit."""
        return self.time_at(self.end)

    def time_at(self, place: Array | float) -> Array:
        """The time that each row would have if it ended at a place."""
        return (place - self.clocks.origin + self.clocks.first_day) / self.clocks.length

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
    event_value: Label | Iterable[Label] = None,
    competing: Label | Iterable[Label] = None,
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
    if event_col is None and event_value is not None:
        raise ValueError("event_value names a value of event_col, which was not given.")
    if first_day not in (None, 0, 1):
        raise ValueError(f"first_day is 0 or 1; got {first_day!r}.")
    chosen, account = rows_where(table, where)
    rows = np.flatnonzero(chosen)
    flag = {"event_col": event_col} if censor_col is None else {"censor_col": censor_col}
    names = {"duration_col": duration_col, "enrolled_col": enrolled_col} | flag
    event_values = as_list(event_value)
    duration, enrolled, status = _complete_columns(
        table, rows, names, event_values + as_list(competing)
    )
    cautions = [*account.cautions, *misnamed_columns(table, flag, event_values)]
    remedy = BOTH_READINGS if may_pool else _ONLY_THE_EVENT
    coded = read_status(status, censor_col is not None, event_value, competing, remedy)
    cautions += [*coded.cautions, *cut_into_competing(table, rows, status, coded.competing)]
    if not (may_pool and pooled_parameters(table)):
        cautions += counted_twice(table, rows)
    calendar, start, end, doubts = _enrolment(enrolled, duration)
    timeline = _timeline(table, rows, Dated(enrolled, start), calendar)
    cautions += [*doubts, *_start_doubts(timeline, calendar)]
    read = FollowUp(
        calendar,
        rows,
        start,
        start,
        coded.event,
        Clocks.plain(start),
        cautions=cautions,
        account=account,
        competing=coded.competing,
        censored_codes=coded.censored if censor_col is None else (),
    )
    if end is None:
        read = _with_times(read, table, duration, timeline, unit, first_day)
    elif unit not in (None, "days") or first_day:
        raise ValueError(
            f"Column {duration.name!r} holds end dates, which need no unit or first_day. "
            "Leave them out."
        )
    else:
        is_adams = bare(duration.name) in ("adt", "adtm")
        clocks = Clocks.plain(np.minimum(timeline.own_start, end) if is_adams else start)
        read = replace(read, end=end, clocks=clocks, unit="days", has_end_dates=True)
    if not may_pool:
        read.cautions.extend(_late_start(read, timeline))
    return read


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


def recorded_dates(
    table: pd.DataFrame, rows: Array, enrolled: pd.Series, calendar: Calendar, name: str
) -> Dated | None:
    """One of ADaM's columns of dates, if the table has it."""
    if (whole_column := next(columns_named(table, name), None)) is None:
        return None
    column, places = whole_column.iloc[rows], np.full(len(rows), np.nan)
    is_known = ~MissingValues().find(column, "duration_col")
    if calendar.in_days and is_known.any():
        with contextlib.suppress(ValueError):
            places[is_known] = calendar.places(read_dates([enrolled, column[is_known]])[1])
    return Dated(column, places)


def same_follow_up(read: FollowUp, table: pd.DataFrame, times: pd.Series) -> FollowUp | None:
    """The reading of another column, if it holds the same times in every row, in any units."""
    with contextlib.suppress(ValueError):
        if not read.calendar.in_days:
            return read if np.allclose(read_times(times), read.time) else None
        enrolled = Dated(table[read.calendar.column], read.start)
        timeline = _timeline(table, read.rows, enrolled, read.calendar)
        timeline = timeline._replace(ended=Dated(times, read.end))
        stated = endpoint_units(table, read.rows, times)
        for guess in get_args(TimeUnit):
            units = [(rows, one.name if one.name in DAYS_IN else guess) for rows, one in stated]
            clocks, end, _ = count_days(times, units, timeline, None)
            if (np.abs(np.floor(end) - np.floor(read.end)) < 1).all():
                return replace(read, clocks=clocks, end=end)
    return None


def _timeline(table: pd.DataFrame, rows: Array, enrolled: Dated, calendar: Calendar) -> Timeline:
    def dates(name: str) -> Dated | None:
        return recorded_dates(table, rows, enrolled.column, calendar, name)

    # Outside ADaM, a column such as start_dt may be the start of anything.
    is_adams = next(columns_named(table, "aval|adtm?"), None) is not None
    has_another = is_adams and bare(enrolled.column.name) not in ("startdt", "startdtm")
    started = (dates("startdt") or dates("startdtm")) if has_another else None
    return Timeline(enrolled, started, dates("adt"))


def _start_doubts(timeline: Timeline, calendar: Calendar) -> list[Caution]:
    """The cautions about ADaM's STARTDT, where it is not the column of enrolment."""
    if timeline.started is None:
        return []
    (column, places), enrolled = timeline.started, timeline.enrolled
    if (is_read := ~np.isnan(places)).any():
        return date_doubts([column[is_read]], read_dates([enrolled.column, column[is_read]])[1:])
    if column.groupby(enrolled.places).nunique().max() < 2:
        return []
    return [
        Caution(
            f"The times were counted from {calendar.column!r}. Column {column.name!r} holds other "
            "starts, which could not be read on the same calendar.",
            f"Write both as 2024-03-31, or pass {column.name!r} as enrolled_col.",
        )
    ]


def _late_start(read: FollowUp, timeline: Timeline) -> list[Caution]:
    """Warn of an endpoint, such as the length of a response, that only some patients ever start."""
    wait = np.median(read.clocks.origin - read.start)
    if timeline.started is None or wait <= _LATE_START:
        return []
    name = timeline.started.column.name
    return [
        Caution(
            f"This endpoint starts at {name!r}, typically {wait:.0f} days after enrolment, so it "
            "lacks the patients for whom it has yet to start.",
            f"Pass {name!r} as enrolled_col, so that a patient enters when it starts.",
        )
    ]


def _complete_columns(
    table: pd.DataFrame, rows: Array, names: dict[str, Column], event_values: list[Label]
) -> list[pd.Series]:
    columns = [get_column(table, name, role).iloc[rows] for role, name in names.items()]
    if len(set(names.values())) < len(names):
        raise ValueError(f"{', '.join(names)} must be different columns.")
    for role, column in zip(names, columns, strict=True):
        is_missing = MissingValues().find(column, role, event_values)
        require(column, ~is_missing, "missing values", "Fill them in, or drop those rows.")
        may_be_date = role in ("duration_col", "enrolled_col") and holds_dates(column)
        if role != "event_col" and column.dtype.kind == "O" and not may_be_date:
            is_read = pd.to_numeric(column.astype(object), errors="coerce").notna().to_numpy()
            is_read = is_read | is_elapsed_time(column)
            require(column, is_read, "text where a number is needed", "Correct it.")
    return columns


def _enrolment(
    enrolled: pd.Series, duration: pd.Series
) -> tuple[Calendar, Array, Array | None, list[Caution]]:
    """The calendar, the places of enrolment, those of any end dates, and doubts of the dates."""
    start, *end = read_dates([enrolled, duration] if holds_dates(duration) else [enrolled])
    if start.dtype.kind == "M":
        calendar = Calendar(enrolled.name, start.min().normalize(), in_days=True)
    else:
        is_numbered = not is_elapsed_time(enrolled) and are_day_numbers(start.to_numpy())
        calendar = Calendar(enrolled.name, None, in_days=is_numbered)
        if is_numbered and not is_elapsed_time(duration) and are_day_numbers(read_times(duration)):
            end = read_dates([duration])
    doubts = date_doubts([enrolled, duration][: 1 + len(end)], [start, *end])
    if not end:
        return calendar, calendar.places(start), None, doubts
    require_after(duration, end[0], start, doubts)
    return calendar, calendar.places(start), calendar.places(end[0]), doubts


def _with_times(
    read: FollowUp,
    table: pd.DataFrame,
    duration: pd.Series,
    timeline: Timeline,
    setting: str | None,
    first_day: int | None,
) -> FollowUp:
    """Put the end of each time on the calendar."""
    time, enrolled = read_times(duration), timeline.enrolled.column
    is_short = time.max() < np.ptp(read.start) / 3
    if not read.calendar.in_days:
        if first_day is not None or (setting is not None and not is_elapsed_time(enrolled)):
            raise ValueError(
                f"unit and first_day are only for enrolment given as dates, and {enrolled.name!r} "
                "holds numbers in the unit of the times. Leave them out."
            )
        if not is_elapsed_time(enrolled):
            unit = find_unit(table, read.rows, duration)
            read.cautions.extend(unit.cautions)
            if is_short and DAYS_IN.get(unit.name or "", 1) > 1:
                read.cautions.append(
                    Caution(
                        f"Column {enrolled.name!r} was read in {unit.name}, like "
                        f"{duration.name!r}, so enrolment took {np.ptp(read.start):g} {unit.name}.",
                        "If it counts days, give it as dates or timedeltas.",
                    )
                )
            return replace(read, end=read.start + time, unit=unit.name)
    units = endpoint_units(table, read.rows, duration, setting)
    read.cautions.extend(dict.fromkeys(one for _, unit in units for one in unit.cautions))
    endpoints = [(rows, _known_unit(unit, duration)) for rows, unit in units]
    unstated = [time[rows] for rows, unit in units if unit.name is None]
    if doubted := [times.max() for times in unstated if is_short or are_unlike_days(times)]:
        read.cautions.append(
            Caution(
                f"Column {duration.name!r} was read as days, yet times up to {max(doubted):g} look "
                f"too short for that, with {np.ptp(read.start):g} days of enrolment.",
                "Set unit." if len(doubted) == len(units) else "State each row's unit in AVALU.",
            )
        )
    names = {unit.name for _, unit in units}
    read = replace(read, unit=names.pop() if len(names) == 1 else None)
    if not read.calendar.in_days:
        for rows, name in endpoints:
            read.clocks.length[rows] = DAYS_IN[name]
        return replace(read, end=read.start + time * read.clocks.length)
    for _, name in endpoints:
        if read.calendar.origin is None and name != "days" and setting is None:
            _require_date_name(enrolled, name)
    clocks, end, cautions = count_days(duration, endpoints, timeline, first_day)
    # A clock that counts whole days has no use for the hour of enrolment.
    start = np.where(clocks.origin % 1 == 0, np.floor(read.start), read.start)
    read.cautions.extend(cautions)
    return replace(read, start=np.minimum(start, end), end=end, clocks=clocks)


def _known_unit(unit: Unit, duration: pd.Series) -> str:
    if (name := unit.name or "days") not in DAYS_IN:
        raise ValueError(
            f"Column {duration.name!r} is in {name!r}, by {unit.source}, whose length is not "
            "known. Set unit, or convert the times to days."
        )
    return name


def _require_date_name(enrolled: pd.Series, unit: str) -> None:
    """Day numbers could also be a count of months, unless the column is named as a date."""
    if not bare(enrolled.name).endswith(("dt", "date")):
        raise ValueError(
            f"Column {enrolled.name!r} holds numbers such as {enrolled.iloc[0]}, which may be "
            f"days, as SAS stores dates, or {unit}, like the times. If they are days, pass "
            f"unit={unit!r}; if not, subtract the smallest from them all."
        )
