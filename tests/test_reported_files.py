"""The files with which faults were reported give the values that were reported as right."""

import pandas as pd
import pytest

import lifelines_nph as nph

from .datasets import SHARED, needs_shared

pytestmark = needs_shared


def read(name, **options):
    return nph.read_table(SHARED / "faults" / name, **options)


def test_a_response_has_its_own_clock():
    when = {"date": "2022-02-28", "first_day": 1}
    cut = nph.cut_data(
        read("response_clock.csv"), "AVAL", None, "RANDDT", censor_col="CNSR", **when
    )
    assert len(cut.query("PARAMCD == 'DOR' and CNSR == 0")) == 12


def test_stand_in_dates():
    data = read("placeholder_dates.csv"), "end_date", "event", "arm"
    cox = nph.WeightedCoxHR("logrank")
    with pytest.warns(nph.AnalysisWarning, match="na_values='1900-01-01'"):
        cox.fit(*data, start_col="index_date")
    with pytest.warns(nph.AnalysisWarning, match="lopsided"):
        cox.fit(*data, start_col="index_date", na_values="1900-01-01", dropna=True)
    assert cox.hazard_ratio_ == pytest.approx(0.87, abs=0.005)


def test_half_swapped_dates():
    with pytest.warns(nph.AnalysisWarning, match="exchanged the day and the month"):
        read("half_swapped.xlsx")


def test_a_workspace_with_two_tables():
    first, second = (read("two_tables.RData", sheet=name) for name in ("baseline", "outcomes"))
    assert list(first) != list(second)


def test_a_year_of_follow_up():
    data = read("fixed_follow_up.csv"), "days", "relapsed", "entered"
    with pytest.warns(nph.AnalysisWarning, match="max_follow_up=365"):
        nph.EventForecast().fit(*data, date="2023-10-14", events=230)
    forecast = nph.EventForecast().fit(*data, date="2023-10-14", max_follow_up=365)
    ever = forecast.events_by("2040-01-01").iloc[0]
    assert ever["lower"] < 196 < ever["upper"] < 230


def test_later_dropouts():
    columns, date = ("days", "died", "randomised"), "2021-06-17"
    cut = nph.cut_data(read("later_dropouts.csv"), *columns, date=date)
    with pytest.warns(nph.AnalysisWarning, match="seen on the day of the cut"):
        forecast = nph.EventForecast().fit(cut, *columns, date=date, lost_col="dropout", events=200)
    assert abs((forecast.summary["estimate"].item() - pd.Timestamp("2022-06-12")).days) < 14
