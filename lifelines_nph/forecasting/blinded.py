"""A trial's pooled patients at the data cut, in days from that cut."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..samples.arrays import Array
from ..tables.columns import get_column, is_elapsed_time, listing, require, rows_with
from ..tables.follow_up import FollowUp
from ..tables.missing_values import MissingValues
from ..tables.status import read_event_flag
from ..tables.trial_calendar import Date
from ..tables.units import DAYS_IN
from ..utils.aliases import Column
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_count, check_positive
from .clock import Clock, place_of

_BY_CHANCE = 0.01
_NOMINAL_DAYS = 730.5  # the length so far of a trial whose unit is not known


@dataclass(frozen=True, eq=False)
class BlindedTrial:
    """Each patient's enrolment and last contact or event. The cut is day 0."""

    clock: Clock
    start: Array
    end: Array
    event: Array
    lost: Array
    planned: int
    max_follow_up: float = math.inf

    @property
    def completed(self) -> Array:
        """Who has been followed for as long as anyone will be, without an event."""
        slack = 1 - 1e-6 if self.clock.calendar.in_days else 1e-6  # 12 months end on day 365
        return ~self.event & (self.end - self.start > self.max_follow_up - slack)

    @property
    def followed(self) -> Array:
        """Who may yet have an event."""
        return ~(self.event | self.lost | self.completed)

    @property
    def n_events(self) -> int:
        """The events in the data."""
        return int(self.event.sum())

    @property
    def n_to_enrol(self) -> int:
        """The patients who are yet to come."""
        return self.planned - len(self.start)

    @property
    def most_events(self) -> int:
        """The events if nobody else were lost or cured."""
        return self.n_events + int(self.followed.sum()) + self.n_to_enrol

    @property
    def event_days(self) -> Array:
        """The days of the events in the data, in order."""
        return self.clock.day_of(np.sort(self.end[self.event]))

    @property
    def lags(self) -> Array:
        """The days since each followed patient's last contact, within their follow-up."""
        lags = (self.known_until(True) - self.end)[self.followed]
        return np.where(lags > 1e-6, lags, 0.0)

    def known_until(self, up_to_date: bool) -> Array:
        """The day up to which each patient's status is known."""
        if not up_to_date:
            return self.end
        last = np.minimum(self.start + self.max_follow_up, 0)
        return np.where(self.followed, np.maximum(self.end, last), self.end)


def blinded_trial(
    table: pd.DataFrame,
    read: FollowUp,
    duration_col: Column,
    date: Date,
    planned: int | None,
    lost_col: Column,
    max_follow_up: float | None,
) -> tuple[BlindedTrial, list[Caution]]:
    """Check the rows against the cut, and give the cautions about how they were read."""
    duration, enrolled = (
        table[name].iloc[read.rows] for name in (duration_col, read.calendar.column)
    )
    place_of(read.calendar, date, "date")
    cut = read.place_of_date(date)
    _require_before_cut(read, cut, duration, enrolled)
    if not read.event.any():
        raise NoInformationError("There are no events in the data, so no hazard to forecast from.")
    if not (read.end > read.start).any():
        raise NoInformationError(f"There is no follow-up: every time in {duration.name!r} is 0.")
    clock = _clock(read, cut, enrolled)
    lost = np.zeros(len(read.rows), dtype=bool)
    if lost_col is not None:
        lost = _read_lost(get_column(table, lost_col, "lost_col").iloc[read.rows], read.event)
    start, end = clock.days(read.start), clock.days(read.end)
    if not read.calendar.in_days:  # rounding can leave an event at the cut just past it
        start, end = np.minimum(start, 0), np.minimum(end, 0)
    trial = BlindedTrial(clock, start, end, read.event, lost, _planned(planned, len(start)))
    if max_follow_up is not None:
        check_positive("max_follow_up", max_follow_up)
        days = (max_follow_up * read.unit_length - read.first_day) / clock.day
        trial = replace(trial, max_follow_up=days)
        trial = replace(trial, lost=lost & ~trial.completed)  # to finish is not to drop out
    if not (is_later := _later_dropouts(trial)).any():
        return trial, [*read.cautions, *(_still_at_risk(read) if lost_col is None else [])]
    rows = rows_with(table[lost_col].iloc[read.rows], is_later, "them")
    caution = Caution(
        f"{is_later.sum()} of the {trial.lost.sum()} patients marked as lost were seen on the day "
        "of the cut, so they probably left after it. They count as still followed.",
        f"Mark only those who were lost by the cut. {rows}.",
    )
    return replace(trial, lost=trial.lost & ~is_later), [*read.cautions, caution]


def _still_at_risk(read: FollowUp) -> list[Caution]:
    """Warn of several censored codes, one of which may mark a competing event."""
    if len(read.censored_codes) < 2:
        return []
    fact = (
        f"Patients with any of the codes {listing(read.censored_codes, 8)} are taken as still "
        "followed. If a code marks those who can no longer have the event, such as a death before "
        "relapse, the forecast is too early."
    )
    return [Caution(fact, "Mark those patients in lost_col.")]


def _later_dropouts(trial: BlindedTrial) -> Array:
    """The lost who are censored at the cut itself, if they are more than one day would bring.

    A table that is cut back to an earlier date keeps the flags of those who left afterwards.
    """
    at_cut = trial.lost & (trial.end > -1)
    rate = ((trial.lost & ~at_cut).sum() + 0.5) / (trial.end - trial.start).sum()
    expected = rate * (trial.followed | at_cut).sum()
    count = int(at_cut.sum())
    return at_cut & (count > 1 and special.pdtrc(count - 1, expected) < _BY_CHANCE)


def _require_before_cut(
    read: FollowUp, cut: float, duration: pd.Series, enrolled: pd.Series
) -> None:
    last = read.last_moment(cut)
    when = str(read.calendar.date(cut)).removesuffix(" 00:00:00")
    remedy = "Give the date of the latest data, or cut the table first with cut_data."
    require(enrolled, read.start <= last, f"enrolment after the cut of {when}", remedy)
    if read.calendar.in_days and not read.has_end_dates and read.end.max() <= last + 1:
        if read.unit_length > 1:
            remedy += " If the times were rounded, give them in days or as end dates."
        if not read.first_day:
            remedy += " If the day of enrolment counts as day 1, set first_day=1."
    require(duration, read.end <= last, f"follow-up past the cut of {when}", remedy)


def _clock(read: FollowUp, cut: float, enrolled: pd.Series) -> Clock:
    if read.calendar.in_days:
        return Clock(read.calendar, float(np.floor(cut)), 1.0, "days")
    unit = "days" if is_elapsed_time(enrolled) else read.unit
    if unit in DAYS_IN:
        return Clock(read.calendar, cut, 1 / DAYS_IN[unit], unit)
    return Clock(read.calendar, cut, (cut - read.start.min()) / _NOMINAL_DAYS, None)


def _planned(planned: int | None, n_enrolled: int) -> int:
    if planned is None:
        return n_enrolled
    check_count("planned", planned)
    if planned < n_enrolled:
        raise ValueError(
            f"planned={planned} is fewer than the {n_enrolled} patients in the data. Give the "
            "trial's whole size, or leave it out if enrolment is over."
        )
    return int(planned)


def _read_lost(column: pd.Series, event: Array) -> Array:
    """Read 1 and 0, True and False, or ADaM's flag, in which a blank means no."""
    is_missing = MissingValues().find(column, "event_col")
    words = column.astype(str).str.strip().str.upper()
    is_yes, is_no = (words.isin(ways).to_numpy() for ways in (["Y", "YES"], ["N", "NO"]))
    remedy = "Mark the lost with 1 or Y, and the others with 0 or N."
    if (is_yes | is_no).any() or is_missing.all():
        is_blank = column.isna().to_numpy() | words.isin([""]).to_numpy()
        require(column, is_yes | is_no | is_blank, "values other than Y, N and blank", remedy)
        lost = is_yes
    else:
        require(column, ~is_missing, "missing values", remedy)
        lost = read_event_flag(column, remedy)
    problem = "patients who are both lost and had the event"
    require(column, ~(lost & event), problem, "Mark only censored patients as lost.")
    return lost
