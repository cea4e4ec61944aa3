"""Coverage of `EventForecast` on trials simulated from real curves."""

import sys
import warnings

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter

import lifelines_nph as nph

from ..datasets import NO_SHARED, TRIALS, load

MONTH = 365.25 / 12
OPENING = pd.Timestamp("2020-01-01")
TRIALS_A_CURVE, DRAWS, LONGEST_LAG = 20, 500, 42


def pooled_curve(frame):
    """Days and cumulative hazard at each event time with at least ten patients at risk."""
    fitted = KaplanMeierFitter().fit(frame["time"] * MONTH, frame["event"])
    table = fitted.event_table.query("observed > 0 and at_risk - observed >= 10")
    days = table.index[table.index > 0]
    return np.append(0, days), np.append(0, -np.log(fitted.predict(days)))


def whole_trial(rng, days, hazard, n):
    """The days of each patient's enrolment, event and loss, and the event target."""
    length = days[-1]
    late_hazard = (hazard[-1] - np.interp(length * 2 / 3, days, hazard)) / (length / 3)
    drawn = rng.exponential(size=n)
    time = np.interp(drawn, hazard, days) + np.maximum(drawn - hazard[-1], 0) / late_hazard
    grid = np.linspace(0, 1, 1001)
    enrolled = np.cumsum(np.minimum(grid / rng.uniform(0.1, 0.6), 1))
    start = np.interp(rng.random(n), enrolled / enrolled[-1], grid) * rng.uniform(0.4, 0.9) * length
    start, dropout = np.floor(start), rng.exponential(length / rng.uniform(0.02, 0.15), n)
    target = int(rng.uniform(0.6, 0.8) * n * -np.expm1(-hazard[-1]))
    return start, start + np.ceil(time), start + np.ceil(dropout), target


def seen_at(rng, start, event, loss, cut, up_to_date):
    """The team's table at a cut. Unless up to date, an event is known only from a contact."""
    contact = np.maximum(cut - rng.integers(0, LONGEST_LAG + 1, len(start)), start)
    has_event = (event <= loss) & (event <= (cut if up_to_date else contact))
    is_lost = (loss < event) & (loss <= contact)
    end = np.where(has_event, event, np.where(is_lost, loss, contact))
    enrolled = OPENING + pd.to_timedelta(start, unit="D")
    columns = {"enrolled": enrolled, "days": end - start, "event": has_event, "lost": is_lost}
    return pd.DataFrame(columns)[start <= cut]


def forecasts(curve, n, seed):
    """One trial's forecasts: at three cuts, with events reported late and at once."""
    rng = np.random.default_rng(seed)
    start, event, loss, target = whole_trial(rng, *curve, n)
    days = np.sort(np.where(event <= loss, event, np.inf))
    truth = days[target - 1]
    for share in (0.4, 0.6, 0.8):
        cut = days[int(share * target) - 1]
        for up_to_date in (False, True):
            table = seen_at(rng, start, event, loss, cut, up_to_date)
            date = OPENING + pd.Timedelta(cut, "D")
            forecast = nph.EventForecast(DRAWS, up_to_date, rng=rng)
            forecast.fit(table, "days", "event", "enrolled", date=date, planned=n, lost_col="lost")
            found = (forecast.date_of(target).iloc[0] - OPENING).dt.days.fillna(np.inf)
            later = cut + curve[0][-1] // 6
            count = forecast.events_by(OPENING + pd.Timedelta(later, "D")).iloc[0]
            bias = (found["estimate"] - truth) / max(truth - cut, 1)
            yield {
                "cut": share,
                "up to date": up_to_date,
                "covered": found["lower"] <= truth <= found["upper"],
                "count covered": count["lower"] <= (days <= later).sum() <= count["upper"],
                "error": abs(bias),
                "bias": bias,
            }


def forecast():
    """Print the coverage of the 90% interval, and fail if it is not from 86 to 94%."""
    if not TRIALS:
        sys.exit(f"The forecasts' study {NO_SHARED}.")
    rows = []
    with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
        for place, name in enumerate(TRIALS):
            frame = load(name)
            curve, n = pooled_curve(frame), int(np.clip(len(frame), 300, 800))
            for trial in range(TRIALS_A_CURVE):
                labels = {"curve": name, "trial": trial}
                rows += [row | labels for row in forecasts(curve, n, [place, trial])]
    table = pd.DataFrame(rows)
    shown = {"covered": "mean", "count covered": "mean", "error": "median", "bias": "median"}
    for column in ("curve", "cut", "up to date"):
        print((100 * table.groupby(column).agg(shown)).round(1).to_string(), end="\n\n")
    print((100 * table.agg(shown)).round(1).to_string())
    # The forecasts of one trial share its truth, so the trials are the independent units.
    by_trial = table.groupby(["curve", "trial"])["covered"].mean()
    print(f"{len(table)} forecasts: covered {by_trial.mean():.1%}, error {by_trial.sem():.1%}")
    if not 0.86 <= by_trial.mean() <= 0.94:
        sys.exit("Outside tolerance: the coverage of forecasts")


if __name__ == "__main__":
    forecast()
