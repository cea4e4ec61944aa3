"""A trial's calendar, on which dates and the user's own numbers are both plain numbers."""

import datetime
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from ..utils.settings import is_number
from .columns import read_numbers
from .dates import AmbiguousDatesError, holds_dates, read_dates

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
        is_one = pd.api.types.is_scalar(date) and not pd.isna(date)
        if self.origin is None:
            is_finite = is_one and is_number(date) and abs(cast(float, date)) < 1e300
            if not is_finite or (self.in_days and holds_dates(given)):  # 20240331 is no day number
                raise ValueError(
                    f"{argument} must be a number, as in column {self.column!r}; got {date!r}."
                )
            return float(cast(float, date))
        problem = f"{argument} must be a date, as in column {self.column!r}; got {date!r}"
        if not (is_one and holds_dates(given)):
            raise ValueError(f"{problem}.")
        try:
            return float(self.places(read_dates([given])[0])[0])
        except (ValueError, OverflowError) as error:
            why = "is ambiguous" if isinstance(error, AmbiguousDatesError) else "cannot be read"
            raise ValueError(f"{problem}, which {why}. Write it in full, as 2024-03-31.") from None

    def date(self, place: float) -> float | pd.Timestamp:
        """A place as the user would write it. Among dates, one that is not finite is NaT."""
        if self.origin is None:
            return float(place)
        if not np.isfinite(place):
            return pd.NaT
        return (self.origin + datetime.timedelta(days=float(place))).round("ms")
