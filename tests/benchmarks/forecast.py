"""Benchmarks of forecasting events."""

from functools import partial

import lifelines_nph as nph
from lifelines_nph.design import Trial, from_median, simulate

from .design import TRIAL
from .measure import best_times, peak_megabytes, report

COLUMNS = ("duration", "event", "enrolled")


def _job(n, n_trials=4000):
    """An early cut, so that most patients are simulated and a third have yet to enrol."""
    whole = Trial(n, from_median(18), 0.7, accrual_time=18, events=n * 7 // 10).sample(rng=0)
    table, forecast = nph.cut_data(whole, *COLUMNS, date=12), nph.EventForecast(n_trials)
    run = partial(forecast.fit, table, *COLUMNS, date=12, planned=n, events=[n // 2, n * 7 // 10])
    return run, 4e-6 * n_trials * (n - table["event"].sum())


def forecast():
    trials = partial(simulate, TRIAL.replace(events=350), nph.MaxComboTest(), progress=False)
    (small, _), (large, _) = _job(1000), _job(10_000)
    floor, ours = best_times(trials, small, repeats=10)
    what = "Forecast for 1,000 patients / 10,000 MaxCombo trials of 500"
    report(what, ours / floor, at_most=2, detail=f"{ours:.2f} s")
    ours, larger = best_times(small, large, repeats=3)
    report("Forecast for 10,000 patients / for 1,000", larger / ours, detail=f"{larger:.2f} s")
    for n, n_trials in ((1000, 1000), (1000, 4000), (1000, 16_000), (10_000, 4000)):
        run, dates = _job(n, n_trials)
        what = f"{n_trials:,} draws, {n:,} patients: peak MB beside the dates"
        report(what, peak_megabytes(run) - dates, at_most=5, detail=f"dates {dates:.0f} MB")
