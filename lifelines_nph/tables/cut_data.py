"""A trial's data as they stood at an earlier date."""

import itertools
from collections.abc import Container, Iterable
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column, Label, TimeUnit
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from ..utils.settings import bare, is_number
from .columns import as_list, columns_named, is_elapsed_time, read_labels, rows_with
from .cut_marks import CENSORED_AT_CUT, keep_cut_codes
from .dates import written_like
from .follow_up import (
    FollowUp,
    as_table,
    counted_twice,
    read_follow_up,
    recorded_dates,
    same_follow_up,
)
from .missing_values import MissingValues
from .survival_columns import read_times
from .trial_calendar import Calendar, Date
from .where import Where, rows_where

# What ADaM says of an outcome, and what holds once that outcome is cut away. None is a blank.
_DESCRIPTIONS = {
    "evntdesc": CENSORED_AT_CUT,
    "cnsdtdsc": "Date of data cut-off",
    **dict.fromkeys(("srcdom", "srcvar", "srcseq", "adtf", "atmf", "avalc")),
}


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
    where: Where | None = None,
    event_value: Label | Iterable[Label] = None,
    competing: Label | Iterable[Label] = None,
) -> pd.DataFrame:
    """The table as it stood at a date, or when a number of events had been seen.

    Patients enrolled later are left out, and later events become censorings at the cut. An event
    on the date itself counts. In an ADaM table each parameter may have its own unit and first day,
    and AVAL counts from STARTDT. A row whose STARTDT is after the cut is left out.

    Parameters
    ----------
    df : DataFrame
        One row for each patient, or for each patient and endpoint. It is not changed.
    duration_col, event_col : str
        The times since enrolment, or the end dates; and 1 or True for an event. Pass None for
        `event_col` with `censor_col`.
    enrolled_col : str
        When each patient was randomised: dates, SAS's day numbers, or other numbers in the unit
        of the times.
    date : date or float, optional
        The cut, of the same kind as `enrolled_col`.
    events : int, optional
        In place of `date`, cut at the date of this event. Ties on that date give a few more.
    censor_col : str, optional
        ADaM's CNSR, in place of `event_col`. Patients censored by the cut get the code 1.
    unit : {"days", "weeks", "months", "years"}, optional
        The unit of the times, where enrolment is given as dates. By default it is the table's
        own, as in ADaM's AVALU, or else days. One that contradicts the table is refused.
    first_day : {0, 1}, optional
        With dates, the time in days of an event on the day of enrolment: 1 for ADaM's usual
        ``AVAL = ADT - STARTDT + 1``. By default it is what a column ADT shows, or else 0.
    where : dict, optional
        With `events`, the rows whose events are counted, such as ``{"PARAMCD": "OS"}``: a value
        or a list of values for each column. Every row is cut at the date that this gives.
    event_value : label or list, optional
        The values of `event_col` that mark an event, as in ``fit``. Patients censored by the cut
        get the column's one other value. If it has several or none, they get "Censored at data
        cut-off", or among numbers 0, or the least number that is no event.
    competing : label or list, optional
        The values that mark a competing event, as in ``fit``. One that came before the cut stays,
        and a later one is censored. They are not counted in `events`, and are never the code
        that those censored by the cut get.

    Returns
    -------
    DataFrame
        With the same columns, of which only the time, the status, and ADaM's columns about the
        outcome, such as ADT and EVNTDESC, change. ``attrs["date"]`` holds the date of the cut.

    Examples
    --------
    >>> df = pd.DataFrame({"start": [0, 2, 9], "time": [4, 10, 1], "event": [1, 1, 1]})
    >>> cut_data(df, "time", "event", "start", date=6)
       start  time  event
    0      0     4      1
    1      2     4      0
    """
    table = as_table(df)
    if (date is None) == (events is None):
        raise ValueError("Give exactly one of date and events.")
    if where is not None and events is None:
        raise ValueError("where chooses the events to count. With date, leave it out.")
    read = read_follow_up(
        table,
        duration_col,
        event_col,
        enrolled_col,
        censor_col=censor_col,
        unit=unit,
        first_day=first_day,
        event_value=event_value,
        competing=competing,
        may_pool=True,
    )
    cautions = read.cautions
    if date is not None:
        cut = read.place_of_date(date)
    else:
        counted, account = rows_where(table, where)
        cautions = [*cautions, *account.cautions, *counted_twice(table, np.flatnonzero(counted))]
        cut = read.place_of_event(cast(int, events), counted)
    last = read.last_moment(cut)
    start = np.maximum(read.start, read.clocks.origin)
    if not (is_enrolled := start <= last).any():
        when = str(read.calendar.date(cut)).removesuffix(" 00:00:00")
        raise ValueError(f"Nobody was enrolled by {when}.")
    is_cut = (read.end > last) & is_enrolled
    end = np.maximum(cut, start)  # enrolment may be later on the day of the cut
    result = table.copy()
    if read.has_end_dates:
        result[duration_col] = _with_dates(table[duration_col], is_cut, end, read.calendar)
    else:
        result[duration_col] = _with_times(table[duration_col], is_cut, end, read)
    status = event_col if censor_col is None else censor_col
    if event_value is None and competing is None:
        result[status] = _with_flag(table[status], is_cut, int(censor_col is not None))
    elif censor_col is not None:
        result[status] = _with_flag(table[status], is_cut, _free_flag(as_list(competing)))
    else:
        ending = as_list(1 if event_value is None else event_value) + as_list(competing)
        censored = _censored_label(table[status], ending)
        result[status] = _with_values(table[status], is_cut, [censored] * int(is_cut.sum()))
    named = (duration_col, status, enrolled_col)
    cautions += _cut_adam_dates(result, table, read, cut, end, named)
    if is_cut.any():
        cautions += _cut_second_outcome(result, table, read, is_cut, end, named)
    warn(*dict.fromkeys(cautions))
    flags = [column.name for column in columns_named(table, "cnsr")]
    changed = [name for name in flags if not result[name].equals(table[name])]
    keep_cut_codes(result, [status, *changed], is_cut)
    result = result[is_enrolled]
    result.attrs["date"] = read.calendar.date(cut)
    return result


def _cut_second_outcome(
    result: pd.DataFrame,
    table: pd.DataFrame,
    read: FollowUp,
    is_cut: Array,
    end: Array,
    named: tuple[Column, ...],
) -> list[Caution]:
    """Cut ADaM's AVAL and CNSR where they repeat the named columns; warn of times left whole."""
    cautions = []
    for place, name in enumerate(table.columns):
        column, role = table.iloc[:, place], bare(name)
        if name in named or role == "ady":
            continue
        problem = ""
        if role == "cnsr":
            if ((pd.to_numeric(column, errors="coerce").astype(float) == 0) == read.event).all():
                code = _free_flag(_competing_flags(column, read))
                result[name] = _with_flag(column, is_cut, code)
            else:
                problem = f"since it does not mark the events of {named[1]!r}"
        elif role == "aval":
            if same := same_follow_up(read, table, column):
                result[name] = _with_times(column, is_cut, end, same)
            else:
                problem = f"since not all its times are those that {named[0]!r} gives"
        elif read.has_end_dates and column.dtype.kind in "iufm" and column.nunique() > 2:
            is_stale = same_follow_up(read, table, column) is not None
            problem = f"though it holds the times up to {named[0]!r}" if is_stale else ""
        if problem:
            cautions.append(
                Caution(
                    f"Column {name!r} was not cut, {problem}.",
                    "Work it out again from the cut columns, or drop it.",
                )
            )
    return cautions


def _competing_flags(flags: pd.Series, read: FollowUp) -> set[float]:
    """The codes of a censor flag that only those with a competing event have."""
    if read.competing is None:
        return set()
    codes = pd.to_numeric(flags, errors="coerce").astype(float)
    return set(codes[read.competing]) - set(codes[~read.competing])


def _free_flag(competing: Container[Any]) -> int:
    """The first code of a censor flag that marks no competing event."""
    return next(code for code in itertools.count(1) if code not in competing)


def _cut_adam_dates(
    result: pd.DataFrame,
    table: pd.DataFrame,
    read: FollowUp,
    cut: float,
    end: Array,
    named: tuple[Column, ...],
) -> list[Caution]:
    """Move ADaM's dates back to the cut, with what describes them; warn of unread dates."""
    cautions, enrolled, last = [], table[read.calendar.column], read.last_moment(cut)
    ends = read.end
    for name in ("adtm", "adt"):
        if (recorded := recorded_dates(table, read.rows, enrolled, read.calendar, name)) is None:
            continue
        column, places = recorded
        ends = np.where(np.isnan(places), ends, places)
        if column.name in named:
            continue
        result[column.name] = _with_dates(column, places > last, end, read.calendar)
        if (is_unread := np.isnan(places) & ~MissingValues().find(column, "duration_col")).any():
            cautions.append(
                Caution(
                    f"{rows_with(column, is_unread, 'values')} that were not cut, since not all "
                    f"are dates like those of {enrolled.name!r}.",
                    "Write both as 2024-03-31, or drop it.",
                )
            )
    for days in columns_named(table, "ady"):
        if days.name in named:
            continue
        if read.calendar.in_days and days.dtype.kind in "iuf":
            result[days.name] = _earlier_days(days, ends > last, np.floor(ends) - np.floor(cut))
        else:
            result[days.name] = _described(days, ends > last, None)
    for name, text in _DESCRIPTIONS.items():
        for column in columns_named(table, name):
            if column.name not in named:
                result[column.name] = _described(column, np.maximum(ends, read.end) > last, text)
    return cautions


def _earlier_days(column: pd.Series, rows: Array, shift: Array) -> pd.Series:
    """Move study days back. The day before day 1 is day -1, unless the table itself has a day 0."""
    days = column.to_numpy(float, na_value=np.nan)
    earlier = days - shift
    if not (days == 0).any():
        earlier -= (days > 0) & (earlier <= 0)
    return _with_numbers(column, rows & ~np.isnan(days), earlier)


def _described(column: pd.Series, rows: Array, text: str | None) -> pd.Series:
    """Put a text in some rows. Without one, or in a column of codes, blank them."""
    if not rows.any():
        return column
    levels = read_labels(column)[1]
    if text is None or any(map(is_number, levels)):
        return column.reset_index(drop=True)[~rows].reindex(range(len(rows))).set_axis(column.index)
    holds_text = any(isinstance(level, str) for level in levels)
    return _with_values(column if holds_text else column.astype(object), rows, [text] * rows.sum())


def _censored_label(column: pd.Series, event_values: list[Any]) -> object:
    """The status of those censored by the cut. Of several, such as "Lost", none need be true."""
    levels = read_labels(column)[1]
    others = [level for level in levels if level not in event_values]
    if len(others) == 1:
        return others[0]
    if isinstance(levels[0], bool):
        return not levels[0]
    if all(map(is_number, levels)):
        return next(code for code in range(len(event_values) + 1) if code not in event_values)
    return CENSORED_AT_CUT


def _with_times(column: pd.Series, rows: Array, places: Array, read: FollowUp) -> pd.Series:
    times, given = read.time_at(places), pd.Series(read_times(column), column.index)
    if is_elapsed_time(column):
        return column.mask(rows, pd.to_timedelta(times, unit="D").round("us").to_numpy())
    for length in np.unique(read.clocks.length) if read.calendar.in_days else ():
        if length > 1:
            # As many days as in another row must stay a tie, however the table rounded them.
            alike = read.clocks.length == length
            rounded = given[alike].groupby(read.time[alike]).max().reindex(times).to_numpy()
            times = np.where(alike & ~np.isnan(rounded), rounded, times)
    return _with_numbers(column if column.dtype.kind in "iuf" else given, rows, times)


def _with_numbers(column: pd.Series, rows: Array, numbers: Array) -> pd.Series:
    """Put numbers in some rows; integers stay so if they can."""
    values = np.where(rows, numbers, column.to_numpy(float, na_value=np.nan))
    changed = pd.Series(values, column.index)
    is_whole = column.dtype.kind in "iu" and (numbers[rows] % 1 == 0).all()
    return changed.astype(column.dtype) if is_whole else changed


def _with_dates(column: pd.Series, rows: Array, places: Array, calendar: Calendar) -> pd.Series:
    if calendar.origin is None:
        numbers = column if column.dtype.kind in "iuf" else pd.to_numeric(column, errors="coerce")
        return _with_numbers(numbers, rows, places) if rows.any() else column
    written = {place: written_like(column, calendar.date(place)) for place in set(places[rows])}
    return _with_values(column, rows, [written[place] for place in places[rows]])


def _with_flag(column: pd.Series, rows: Array, code: int) -> pd.Series:
    example = column.iloc[0]
    kind = (
        bool if isinstance(example, bool | np.bool_) else str if isinstance(example, str) else int
    )
    return _with_values(column, rows, [kind(code)] * int(rows.sum()))


def _with_values(column: pd.Series, rows: Array, new: list[Any]) -> pd.Series:
    """Put values in some rows, and keep the column's type."""
    if not rows.any():
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        absent = [value for value in dict.fromkeys(new) if value not in column.cat.categories]
        column = column.cat.add_categories(absent)
    values = column.to_numpy(dtype=object, copy=True)
    values[rows] = new
    return pd.Series(values, column.index, dtype=object).astype(column.dtype)
