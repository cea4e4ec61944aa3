"""Turning times into days, where each endpoint may have its own start, unit and first day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.cautions import Caution
from ..utils.settings import bare
from .columns import rows_with
from .survival_columns import read_times
from .units import is_about, whole_days


class Clocks(NamedTuple):
    """For each row, a time that ends at `place` is ``(place - origin + first_day) / length``."""

    origin: Array
    length: Array
    first_day: Array

    @classmethod
    def plain(cls, origin: Array, length: float = 1.0) -> "Clocks":
        """One unit for all, counted from 0."""
        return cls(origin, np.full(len(origin), length), np.zeros(len(origin), dtype=int))


class Dated(NamedTuple):
    """A column of dates and their places on the calendar, with NaN for any that is unread."""

    column: pd.Series
    places: Array


class Timeline(NamedTuple):
    """What a table's dates say of each row: its enrolment, and ADaM's STARTDT and ADT."""

    enrolled: Dated
    started: Dated | None
    ended: Dated | None

    @property
    def own_start(self) -> Array:
        """STARTDT where it is known and falls on another day, and otherwise the enrolment."""
        enrolled = self.enrolled.places
        if self.started is None:
            return enrolled
        is_own = np.abs(np.floor(self.started.places) - np.floor(enrolled)) >= 1
        return np.where(is_own, self.started.places, enrolled)


class Counted(NamedTuple):
    """How a column's times count, the place at which each ends, and any doubts of that."""

    clocks: Clocks
    end: Array
    cautions: list[Caution]


def count_days(
    duration: pd.Series,
    endpoints: list[tuple[Array, str]],
    timeline: Timeline,
    first_day: int | None,
) -> Counted:
    """Turn times into days, exactly where they allow it. An endpoint is its rows and its unit."""
    time, role = read_times(duration), bare(duration.name)
    enrolled, own = timeline.enrolled.places, timeline.own_start
    ends = np.floor(timeline.ended.places) if timeline.ended else np.full(len(time), np.nan)
    clocks, end = Clocks.plain(enrolled.copy()), np.empty(len(time))
    differs, cautions = np.zeros(len(time), dtype=bool), []
    for rows, unit in endpoints:
        whole, length = _whole_days(time, rows, unit, endpoints)
        days = time[rows] * length if whole is None else whole
        # By ADaM's rules AVAL counts from STARTDT, but the end dates have the last word.
        starts = [own[rows], enrolled[rows]] if role == "aval" else [enrolled[rows], own[rows]]
        spans = [ends[rows] - np.floor(start) for start in starts]
        fits = [_n_fitting(time[rows], unit, whole, span) for span in spans]
        origin, span = starts[np.argmax(fits)], spans[np.argmax(fits)]
        if (own[rows] != enrolled[rows]).any() and not any(fits):
            cautions += _unsure_start(duration, rows, timeline)
        is_close, first = is_about(time[rows], unit, span), first_day
        if whole is not None and timeline.ended:
            first = _agreed_first_day(whole - span, first, duration, timeline.ended.column)
            if first is None:  # a few faulty rows leave a small endpoint undecided
                first = next((day for day in (0, 1) if np.mean(whole - span == day) > 0.5), None)
        elif first is None and is_close.any():
            first = int(np.mean((days - span)[is_close]) > 0.5)  # rounding averages out
        if first is None and role == "aval":
            cautions.append(_UNSURE_FIRST_DAY)
        first = int(role == "ady") if first is None else first  # a study day is never 0
        days, is_exact = days - first, whole is not None or length <= 1
        agrees = np.abs(days - span) < 1 if is_exact else is_close
        differs[rows] = ~agrees & ~np.isnan(span)
        if not is_exact:
            days = np.where(agrees, span, days)
            cautions += [] if agrees.all() else [_not_whole(duration, unit)]
        # Whole days were counted from a date, whatever the hour of enrolment.
        origin = np.floor(origin) if (days % 1 == 0).all() else origin
        clocks.origin[rows], clocks.length[rows], clocks.first_day[rows] = origin, length, first
        end[rows] = origin + np.maximum(days, 0)
    if timeline.ended and differs.any():
        is_own = (np.floor(clocks.origin) != np.floor(enrolled))[differs].any()
        start = timeline.started if is_own and timeline.started else timeline.enrolled
        problem = f"dates that are not {start.column.name!r} plus {duration.name!r}"
        cautions.append(
            Caution(
                f"{rows_with(timeline.ended.column, differs, problem)}. The times were used.",
                "Correct those rows, or pass the dates from which the times count as enrolled_col.",
            )
        )
    return Counted(clocks, end, list(dict.fromkeys(cautions)))


_UNSURE_FIRST_DAY = Caution(
    "AVAL often counts the day of enrolment as day 1. Here it was read as counting from day 0.",
    "Say which with first_day=1, or 0.",
)


def _not_whole(duration: pd.Series, unit: str) -> Caution:
    return Caution(
        f"The {unit} in column {duration.name!r} do not come to whole days, so an event near a "
        "date may fall on its wrong side.",
        "Give the times in days, or as end dates.",
    )


def _unsure_start(duration: pd.Series, rows: Array, timeline: Timeline) -> list[Caution]:
    """Warn where an endpoint has starts of its own, and some of its times may count from others."""
    if timeline.started is None:
        return []
    started, enrolled = timeline.started.column, timeline.enrolled.column
    if bare(duration.name) != "aval":
        fact = (
            f"Column {duration.name!r} was counted from {enrolled.name!r}, though "
            f"{started.name!r} holds other dates."
        )
        return [Caution(fact, f"If it counts from those, pass {started.name!r} as enrolled_col.")]
    is_blank = np.isnan(timeline.started.places) & np.isin(np.arange(len(started)), rows)
    if not is_blank.any():
        return []
    fact = (
        f"{rows_with(started, is_blank, 'no date')}, where {duration.name!r} was counted from "
        f"{enrolled.name!r}."
    )
    return [Caution(fact, "Fill them in, or drop those rows.")]


def _whole_days(
    time: Array, rows: Array, unit: str, endpoints: list[tuple[Array, str]]
) -> tuple[Array | None, float]:
    """A small endpoint cannot show the length of its month, so all in its unit are asked first."""
    alike = np.concatenate([others for others, its_unit in endpoints if its_unit == unit])
    whole, length = whole_days(time[alike], unit)
    return (
        whole_days(time[rows], unit) if whole is None else (np.round(time[rows] * length), length)
    )


def _n_fitting(time: Array, unit: str, whole: Array | None, span: Array) -> int:
    """How many times are these spans of days."""
    if whole is None:
        return int(is_about(time, unit, span).sum())
    return max(int(np.sum(whole - span == day)) for day in (0, 1))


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
