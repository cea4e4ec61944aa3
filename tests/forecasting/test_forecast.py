import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from lifelines_nph import AnalysisWarning, EventForecast

from .tables import CUT, OPENING, blinded, days_after, fit

TABLE = blinded()
CENSORED = TABLE["event"] == 0


def with_lost(is_lost):
    return TABLE.assign(lost=is_lost, time=TABLE["time"] - 10 * is_lost)


def test_adam_gives_the_same_dates_as_plain_columns():
    is_lost = CENSORED & (TABLE.index < 10)
    table = with_lost(is_lost)
    adam = pd.DataFrame(
        {
            "PARAMCD": "OS",
            "STARTDT": TABLE["start"].dt.strftime("%d%b%Y"),
            "ADT": (TABLE["start"] + pd.to_timedelta(table["time"], "D")).dt.strftime("%d%b%Y"),
            "AVAL": (table["time"] + 1) / 30.4375,
            "AVALU": "MONTHS",
            "CNSR": 2 * CENSORED,
            "LOSTFL": np.where(is_lost, "Y", ""),
        }
    )
    both = pd.concat([adam.assign(PARAMCD="PFS", CNSR=0), adam])
    options = {"censor_col": "CNSR", "lost_col": "LOSTFL", "where": {"PARAMCD": "OS"}}
    forecast = EventForecast(200).fit(both, "AVAL", None, "STARTDT", date=CUT, events=90, **options)
    assert forecast.summary.equals(fit(table, lost_col="lost", events=90).summary)


@pytest.mark.filterwarnings("ignore:Nobody has enrolled")
@pytest.mark.parametrize("more", [{}, {"unit": "weeks"}])
def test_numbers_come_back_in_their_own_unit_and_unrounded(more):
    weeks = TABLE.assign(time=TABLE["time"] / 7, start=TABLE["day"] / 7, **more)
    found = 7 * fit(weeks, date=600 / 7, planned=200).date_of(100).iloc[0]
    expected = days_after(OPENING, fit(TABLE, planned=200).date_of(100))
    assert np.ceil(found).tolist() == expected.tolist()
    assert (found % 1 > 0).all()


@pytest.mark.filterwarnings("ignore:The data were taken", "ignore:No event is dated")
def test_a_lag_leaves_events_unreported_unless_the_data_are_up_to_date():
    table = blinded(lag=90)
    late, prompt = fit(table, {"up_to_date": False}), fit(table, {"up_to_date": True})
    seen = table["event"].sum()
    unreported = late.events_by(CUT)["estimate"].item() - seen
    assert unreported > 0
    assert f"median number is {unreported}." in " ".join(str(late).split())
    assert (prompt.events_by(CUT) == seen).all(axis=None)
    extended = table.assign(time=table["time"].where(table["event"] == 1, 600 - table["day"]))
    assert prompt.date_of(90).equals(fit(extended).date_of(90))


def test_targets_that_are_reached_doubtful_or_impossible():
    table = with_lost(CENSORED & (TABLE.index < 40))
    most = len(table) - table["lost"].sum()
    with pytest.warns(AnalysisWarning) as caught:
        forecast = fit(table, lost_col="lost", events=[5, most, most + 1])
    summary = forecast.summary
    assert summary["status"].tolist() == ["reached", "may be out of reach", "impossible"]
    fifth = np.sort((table["day"] + table["time"])[~CENSORED])[4]
    assert days_after(OPENING, forecast.date_of(5)).tolist() == [fifth] * 3
    assert summary.iloc[1:, :3].isna().all(axis=None)
    assert summary["chance"].tolist() == pytest.approx([1, 0, 0], abs=0.05)
    assert [str(item.message) for item in caught] == forecast.warnings_
    assert "not reached" in str(forecast)
    with pytest.warns(AnalysisWarning, match=f"impossible.*make only {most}"):
        forecast.date_of(most + 1)
    forecast.plot()


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (blinded(n=300, mean=60, cured=0.5), {"events": 180}, "plateau"),
        (blinded(n=30), {}, "fewer than 20 events"),
        (TABLE, {"events": 148}, "3 times the longest"),
        (blinded(lag=90).eval("time = time * 0.5"), {}, "last seen over 183 days.*lost_col"),
        (TABLE, {"planned": 200}, "Nobody has enrolled in the 10. days"),
        (TABLE, {"date": "2025-01-01"}, "Check the date"),
    ],
)
def test_warnings(table, options, message):
    with pytest.warns(AnalysisWarning) as caught:
        forecast = fit(table, **options)
    assert pd.Series(forecast.warnings_).str.contains(message).any()
    assert len(caught) == len(forecast.warnings_)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"event": 0}, {}, "no events"),
        ({"time": 0}, {}, "no follow-up"),
        ({"time": TABLE["time"] + 1}, {}, "'time' has follow-up past the cut.*rows.*first_day=1"),
        ({}, {"date": "2022-06-01"}, "'start' has enrolment after the cut"),
        ({}, {"date": 600}, "date must be a date"),
        ({"lost": 1}, {"lost_col": "lost"}, "'lost' has patients who are both lost.*rows"),
        ({"lost": "maybe"}, {"lost_col": "lost"}, "'lost' has values other than"),
        ({"lost": np.where(CENSORED, np.nan, 0)}, {"lost_col": "lost"}, "missing values"),
        ({}, {"lost_col": "event"}, "a column of its own"),
        ({}, {"planned": 149}, "fewer than the 150"),
        ({}, {"date": "2023-13-45"}, "^date must be a date.*2023-13-45"),
        ({}, {"date": "9999-01-01"}, "^date must be a date"),
        ({}, {"events": 10**30}, "events must be at most"),
        ({}, {"planned": 10**30}, "planned must be at most"),
        ({}, {"planned": 90_000_000}, "GB of memory"),
        ({}, {"events": [90.5]}, "events must be an integer"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(ValueError, match=message):
        fit(TABLE.assign(**changes), **options)


@pytest.mark.parametrize(
    "settings", [{"n_trials": 20}, {"up_to_date": "no"}, {"confidence_level": None}, {"rng": -1}]
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        EventForecast(**settings)


def test_it_is_reproducible_pickles_and_forgets():
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    forecast = fit(TABLE, events=90)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert str(pickle.loads(pickle.dumps(forecast))) == str(fit(TABLE, events=90))
    assert not forecast.summary.equals(fit(TABLE, {"rng": 1}, events=90).summary)
    check_is_fitted(forecast)
    assert "not fitted" in str(forecast.set_params(up_to_date=True))
    with pytest.raises(NotFittedError):
        check_is_fitted(forecast)
    with pytest.raises(AttributeError, match="Call fit"):
        forecast.date_of(90)


def test_without_targets_it_prints_counts():
    forecast = fit(TABLE)
    assert forecast.summary.empty
    assert "Events ahead" in str(forecast)


def test_an_event_at_the_cut_counts_despite_rounding():
    table = pd.DataFrame({"start": 0.1, "time": 0.2, "event": [1, 0] * 20})
    forecast = fit(table, date=0.3)
    assert forecast.events_by(0.3).iloc[0].tolist() == [20, 20, 20]
    with pytest.raises(ValueError, match=r"dates.*nan"):
        forecast.events_by(np.nan)
