"""Between days from the data cut and the user's own dates or numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..tables.trial_calendar import Calendar, Date
from ..utils.time_words import TimeWords

HORIZON = 7305  # days after the cut; a later event is "not reached"
_SLACK = 1e-6  # days; more than rounding error


def place_of(calendar: Calendar, date: Date, argument: str) -> float:
    """The place of a user's date. An error names the argument, which is no column."""
    try:
        return calendar.place(date, argument)
    except (ValueError, OverflowError):
        kind = "a finite number"
        if calendar.origin is not None:
            kind = "a date, written in full like 2024-03-31"
        raise ValueError(
            f"{argument} must be {kind}, to go with column {calendar.column!r}; got {date!r}."
        ) from None


@dataclass(frozen=True)
class Clock:
    """A day is `day` long on the calendar. Without a `unit`, that length is only nominal."""

    calendar: Calendar
    cut: float
    day: float
    unit: str | None

    @property
    def has_dates(self) -> bool:
        """Whether the user gave dates, and not numbers."""
        return self.calendar.origin is not None

    def days(self, places: Array) -> Array:
        """The days from the cut to places on the calendar."""
        return (places - self.cut) / self.day

    def day_of(self, days: Array) -> Array:
        """Drop the hours, on a calendar that counts days."""
        return np.floor(days + _SLACK) if self.calendar.in_days else days

    def read(self, dates: list[Date]) -> Array:
        """The days from the cut to a user's dates."""
        places = np.array([place_of(self.calendar, date, "dates") for date in dates])
        return self.day_of(self.days(places))

    def dates(self, days: Array) -> pd.Index:
        """Days as the user would write them; infinity is NaT among dates."""
        values = [self.calendar.date(self.cut + day * self.day) for day in days.tolist()]
        return pd.Index(values, dtype="datetime64[ns]" if self.has_dates else float)

    def text(self, day: float) -> str:
        """A day in print."""
        if not np.isfinite(day):
            return "not reached"
        (date,) = self.dates(self.day_of(np.array([day])))
        if self.has_dates:
            return f"{date:%Y-%m-%d}"
        return f"{date:z.{0 if self.calendar.in_days else 2}f}"

    def span(self, days: float) -> str:
        """A length of time in print."""
        if self.unit is not None and days == HORIZON:
            return "20 years"
        return TimeWords(self.unit).of(days * self.day)
