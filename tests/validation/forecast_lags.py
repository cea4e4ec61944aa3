"""`EventForecast` under each way of dating events: its coverage, and how often it warns."""

import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import lifelines_nph as nph
from lifelines_nph.design import Piecewise, Trial, from_median, from_share, with_cure

from ..datasets import TRIALS, load
from ..forecasting.tables import DATINGS, LATE, OPENING, Course
from .forecast import MONTH, pooled_curve, whole_trial

N_TRIALS, DRAWS = 300, 500
COLUMNS = "days", "event", "enrolled"
PLANNED = Trial(600, from_median(12), 0.7, accrual_time=18, events=420)
WITH_LOSSES = PLANNED.replace(dropout=from_share(0.05, by=12))
ORDINARY = {
    "600 patients": WITH_LOSSES,
    "a delayed effect": WITH_LOSSES.replace(hazard_ratio=Piecewise([1, 0.6], [4])),
    "200 patients": WITH_LOSSES.replace(n=200, events=140),
    "median of 6 months": WITH_LOSSES.replace(control=from_median(6)),
    "1,500 patients, few events": WITH_LOSSES.replace(n=1500, control=from_median(60), events=350),
}
KINDS = {
    "plateau": "plateau",
    "either way": "do not show clearly",
    "contradicted": "say otherwise",
    "late reports": "No event is dated",
    "barely tested": "barely tested",
    "fixed length": "the longest time",
}


def course_of(trial, dating, seed):
    """A simulated trial, followed to its end, in days."""
    rng = np.random.default_rng(seed)
    whole = trial.replace(follow_up=600).sample(rng)
    start, time = np.floor(whole["enrolled"] * MONTH), np.ceil(whole["duration"] * MONTH)
    event, loss = (np.where(whole["event"] == flag, start + time, np.inf) for flag in (1, 0))
    return Course.of(rng, start.to_numpy(), event, loss, dating)


def forecast_at(course, cut, target, up_to_date=None, moved_back=0):
    table, date = course.seen_at(cut), OPENING + pd.Timedelta(cut - moved_back, "D")
    with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
        if moved_back:
            table = nph.cut_data(table, *COLUMNS, date=date)
        return nph.EventForecast(DRAWS, up_to_date).fit(
            table, *COLUMNS, date=date, planned=len(course.start), lost_col="lost", events=target
        )


def covers(forecast, day):
    row = forecast.summary.iloc[0]
    date = OPENING + pd.Timedelta(day, "D")
    return row["lower"] <= date and not row["upper"] < date


def forecast_lags():
    """Print the coverage of event 420 from event 335, and fail if the default's is under 85%."""
    rows = []
    cases = {dating: (PLANNED, dating) for dating in [*DATINGS, *LATE]}
    cases["scans, median 6"] = PLANNED.replace(control=from_median(6)), "dated at scans"
    for case, (trial, dating) in cases.items():
        for seed in range(N_TRIALS):
            course = course_of(trial, dating, seed)
            cut, truth = course.day_of(335), course.day_of(420)
            fits = {str(way): forecast_at(course, cut, 420, way) for way in (False, True, None)}
            if dating in LATE:
                fits["moved back"] = forecast_at(course, cut, 420, True, LATE[dating][1])
            row = {name: covers(fit, truth) for name, fit in fits.items()}
            row |= {f"{name} warns": bool(fit.warnings_) for name, fit in fits.items()}
            row["missed unwarned"] = not (row["None"] or row["None warns"])
            rows.append({"dating": case, "chose True": fits["None"].up_to_date_} | row)
    table = 100 * pd.DataFrame(rows).groupby("dating", sort=False).mean().astype(float)
    print(table.round().T.to_string())
    if min(table.drop(list(LATE))["None"].min(), table["moved back"].min()) < 85:
        sys.exit("Outside tolerance: the coverage of forecasts with a lag")


def ordinary_courses(dating):
    """Each clean trial's name, course and target."""
    for place, (name, trial) in enumerate(ORDINARY.items()):
        for seed in range(60):
            yield name, course_of(trial, dating, [5, place, seed]), trial.events
    for place, name in enumerate(TRIALS):
        frame = load(name)
        curve, n = pooled_curve(frame), int(np.clip(len(frame), 300, 800))
        for seed in range(8):
            rng = np.random.default_rng([6, place, seed])
            *days, target = whole_trial(rng, *curve, n)
            yield "real curves", Course.of(rng, *days, dating), target


def forecast_warnings():
    """Print the share of clean trials' forecasts that warn, and fail if it reaches 5%."""
    rows, kinds = [], Counter()
    for dating in DATINGS:
        for name, course, target in ordinary_courses(dating):
            for share in (0.4, 0.6, 0.8):
                given = forecast_at(course, course.day_known(int(share * target)), target).warnings_
                rows.append({"dating": dating, "trial": name, "cut": share, "warns": bool(given)})
                for text in given:
                    kinds[next((k for k, words in KINDS.items() if words in text), text[:30])] += 1
    table = pd.DataFrame(rows)
    for column in ("cut", "trial"):
        shares = table.pivot_table("warns", column, "dating", margins=True, sort=False)
        print((100 * shares).round(1).to_string(), end="\n\n")
    print(f"{len(table)} forecasts:", {k: f"{n / len(table):.1%}" for k, n in kinds.items()})
    print("Warned of a plateau, by month:", plateaus_found())
    if table["warns"].mean() >= 0.05:
        sys.exit("Outside tolerance: the share of forecasts that warn")


def plateaus_found():
    """How often it warns where half are cured and the target is 60% of the patients."""
    cured = Trial(600, with_cure(0.5, from_median(6)), accrual_time=18, follow_up=12)
    courses = [course_of(cured, "reported at once", [3, seed]) for seed in range(100)]

    def share(month):
        fits = (forecast_at(course, round(month * MONTH), 360) for course in courses)
        return f"{np.mean(['plateau' in ' '.join(fit.warnings_) for fit in fits]):.0%}"

    return {month: share(month) for month in (12, 18, 24, 30)}


if __name__ == "__main__":
    forecast_lags()
    forecast_warnings()
