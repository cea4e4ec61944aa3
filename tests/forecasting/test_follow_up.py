"""Follow-up that has a fixed length, and patients who are marked as lost too soon."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lifelines_nph import AnalysisWarning, EventForecast, cut_data

from ..awkward_tables import fixed_follow_up, later_dropouts

FIXED = fixed_follow_up()


def fixed(table=FIXED, **options):
    options = {"date": "2023-10-14"} | options
    return EventForecast(400).fit(table, "days", "relapsed", "entered", **options)


def test_a_heap_at_the_longest_time_warns_and_its_remedy_works():
    with pytest.warns(AnalysisWarning, match="about 365 days, the longest.*max_follow_up=365"):
        fixed(events=230)
    with pytest.warns(AnalysisWarning, match="230 events may be out of reach.*will ever come"):
        forecast = fixed(events=230, max_follow_up=365)
    assert pd.isna(forecast.summary["estimate"].item())
    assert len(forecast.warnings_) == 1
    # A constant hazard, over what is left of each patient's year.
    rate = FIXED["relapsed"].sum() / FIXED["days"].sum()
    left = 365 - FIXED.query("relapsed == 0")["days"]
    ever = FIXED["relapsed"].sum() + stats.expon.cdf(left * rate).sum()
    counts = forecast.events_by(["2024-08-24", "2040-01-01"])["estimate"]
    assert counts.iloc[0] == counts.iloc[1] == pytest.approx(ever, abs=6)


def test_a_heap_is_seen_through_a_window_for_the_last_visit():
    window = np.random.default_rng(0).integers(-14, 1, len(FIXED)) * (FIXED["days"] == 365)
    table = FIXED.assign(days=FIXED["days"] + window)
    with pytest.warns(AnalysisWarning, match="the longest time"):
        fixed(table)
    assert not fixed(table, max_follow_up=365).warnings_


def test_the_length_is_in_the_unit_of_the_times_and_to_finish_is_not_to_be_lost():
    expected = fixed(max_follow_up=365, events=160).summary
    weeks = FIXED.assign(
        days=(FIXED["days"] + 1) / 7, off=FIXED.eval("days == 365 and relapsed == 0")
    )
    options = {"unit": "weeks", "first_day": 1, "lost_col": "off", "events": 160}
    assert fixed(weeks, max_follow_up=366 / 7, **options).summary.equals(expected)
    with pytest.warns(AnalysisWarning, match="far longer.*unit of the times"):
        fixed(max_follow_up=12)
    with pytest.raises(ValueError, match="max_follow_up must be"):
        fixed(max_follow_up=0)


def test_those_who_left_after_the_cut_are_still_followed():
    columns, date = ("days", "died", "randomised"), "2021-06-17"
    whole = later_dropouts()
    table = cut_data(whole, *columns, date=date)
    options = {"date": date, "lost_col": "dropout", "events": 200}
    with pytest.warns(AnalysisWarning, match=r"\d+ of the \d+.*seen on the day of the cut"):
        found = EventForecast(400).fit(table, *columns, **options)
    left = pd.to_datetime(whole["randomised"]) + pd.to_timedelta(whole["days"], "D")
    table["dropout"] *= left < date
    assert found.summary.equals(EventForecast(400).fit(table, *columns, **options).summary)


def test_rows_without_an_endpoint_are_counted():
    table = FIXED.assign(PARAMCD=np.where(FIXED.index < 40, "", "RFS"))
    with pytest.warns(AnalysisWarning, match="PARAMCD is blank in 40 of them"):
        forecast = fixed(table, max_follow_up=365, where={"PARAMCD": "RFS"})
    assert "rows left out = 40 not selected" in str(forecast)
