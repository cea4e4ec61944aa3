"""Made-up blinded tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifelines_nph import EventForecast

OPENING = pd.Timestamp("2022-01-01")
CUT = OPENING + pd.Timedelta(600, "D")
DATINGS = "dated at scans", "reported at once", "learnt at the next contact"
LATE = {"a month late": (30, 30), "up to two months late": (0, 60)}  # the range of delays, in days


def blinded(seed=0, n=150, lag=0, mean=500, cured=0.0):
    """Patients enrolled over 500 days and cut at day 600, on dates and on plain days."""
    rng = np.random.default_rng(seed)
    day = rng.integers(0, 500, n)
    time = np.where(rng.random(n) < cured, np.inf, np.ceil(rng.exponential(mean, n)))
    followed = 600 - day - rng.integers(0, lag + 1, n)
    columns = {"time": np.minimum(time, followed), "event": (time <= followed).astype(int)}
    return pd.DataFrame(columns | {"day": day, "start": OPENING + pd.to_timedelta(day, unit="D")})


def fit(table, settings=None, **options):
    forecast = EventForecast(**{"n_trials": 200} | (settings or {}))
    return forecast.fit(table, "time", "event", "start", **{"date": CUT} | options)


def days_after(date, dates):
    return (dates.iloc[0] - pd.Timestamp(date)).dt.days.to_numpy()


class Course(NamedTuple):
    """A whole trial: the days on which things happen, and on which its team learns of events."""

    start: np.ndarray
    event: np.ndarray  # as it is dated; infinite if never seen
    known: np.ndarray
    loss: np.ndarray
    between_contacts: int

    @classmethod
    def of(cls, rng, start, event, loss, dating):
        """Scans are every nine weeks from enrolment, and other contacts every 90 days."""
        gap = 63 if dating == "dated at scans" else 90
        next_contact = start + gap * np.ceil((event - start) / gap)
        dated = next_contact if dating == "dated at scans" else event
        known = next_contact if dating == "learnt at the next contact" else dated
        if dating in LATE:
            known = known + rng.integers(*LATE[dating], len(start), endpoint=True)
        dated, known = np.where(dated <= loss, [dated, known], np.inf)
        return cls(start, dated, known, np.where(np.isinf(dated), loss, np.inf), gap)

    def day_of(self, events):
        return np.sort(self.event)[events - 1]

    def day_known(self, events):
        return np.sort(self.known)[events - 1]

    def seen_at(self, cut):
        """The team's table. Nobody is seen to be free of an event after having it."""
        start, gap, has_event = self.start, self.between_contacts, self.known <= cut
        until = np.minimum(np.minimum(cut, self.loss), self.event - 1)
        days = np.where(has_event, self.event - start, np.maximum(until - start, 0) // gap * gap)
        enrolled = OPENING + pd.to_timedelta(start, unit="D")
        columns = {"enrolled": enrolled, "days": days, "event": has_event, "lost": self.loss < cut}
        return pd.DataFrame(columns)[start <= cut]
