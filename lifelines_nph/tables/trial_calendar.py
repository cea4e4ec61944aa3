"""A trial's calendar, on which dates and the user's own numbers are both plain numbers."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from ..utils.settings import is_number
from .columns import read_numbers
from .dates import holds_dates, read_dates

Date = float | str | datetime.date | np.datetime64


@dataclass(frozen=True)
class Calendar:
    """A place is a count of days from `origin` or, without one, a number as the user gave it."""

    column: Column  # of enrolment
    origin: pd.Timestamp | None
    in_days: bool  # true of dates, and of numbers that count days

    def places(self, dates: pd.Series) -> Array:
        """The places of what `read_dates` has read."""
        return read_numbers(dates if self.origin is None else dates - self.origin)

    def place(self, date: Date, argument: str = "date") -> float:
        """The place of a user's date, which must be of the same kind as the enrolment."""
        given = pd.Series([date], name=argument)
        is_fit = is_number(date) if self.origin is None else holds_dates(given)
        if not is_fit:
            kind = "a number" if self.origin is None else "a date"
            raise ValueError(
                f"{argument} must be {kind}, as in column {self.column!r}; got {date!r}."
            )
        return float(self.places(given if self.origin is None else read_dates([given])[0])[0])

    def date(self, place: float) -> float | pd.Timestamp:
        """A place as the user would write it. Among dates, one that is not finite is NaT."""
        if self.origin is None:
            return float(place)
        if not np.isfinite(place):
            return pd.NaT
        return (self.origin + pd.Timedelta(days=place)).round("ms")
