"""Made-up blinded tables."""

import numpy as np
import pandas as pd

from lifelines_nph import EventForecast

OPENING = pd.Timestamp("2022-01-01")
CUT = OPENING + pd.Timedelta(days=600)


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
