"""The forecast against closed forms, and against a separate implementation's values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from lifelines_nph import EventForecast, cut_data
from lifelines_nph.forecasting.hazard import Hazard, fit_hazard
from lifelines_nph.forecasting.model import Rate
from lifelines_nph.forecasting.simulation import simulate_fan

from ..datasets import SHARED, needs_shared
from .tables import CUT, OPENING, blinded, days_after, fit

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
HAZARD = np.log(2) / 365
LEVELS = [0.5, 0.05, 0.95]
NOBODY = Rate(1, np.inf)


def known_hazard(lag=0, dropout=NOBODY):
    """The fan of 200 followed patients, after one early event, when the hazard is known."""
    table = pd.DataFrame({"start": OPENING, "time": [1] + [600 - lag] * 200, "event": 0})
    table.loc[0, "event"] = 1
    outlook = fit(table)._outlook
    hazard = Hazard(outlook.model.hazard.knots, np.full(30, np.log(HAZARD)), np.zeros((30, 30)))
    model = replace(outlook.model, hazard=hazard, dropout=dropout)
    return simulate_fan(outlook.trial, model, 4000, 0.9, 0)


@pytest.mark.parametrize("lag", [0, 100])
def test_a_known_hazard_gives_beta_dates_and_binomial_counts(lag):
    fan = known_hazard(lag)
    assert fan.days[:, 100] + lag == pytest.approx([362.4, 305.0, 426.9], abs=8)
    assert fan.counts_by(np.array([365 - lag]))[0] - 1 == pytest.approx([100, 88, 112], abs=1)


def test_known_dropout_competes_with_the_event():
    fan = known_hazard(dropout=Rate(1e9 * HAZARD, 1e9))
    expected = stats.binom.ppf(LEVELS, 200, (1 - 1 / 4) / 2)
    assert fan.counts_by(np.array([365]))[0] - 1 == pytest.approx(expected, abs=1)


def test_arrivals_follow_a_beta_prime_times_a_lognormal():
    table = blinded(n=90).assign(start=OPENING + pd.to_timedelta(5 * np.arange(90), "D"))
    model = fit(table.assign(time=table["time"].clip(upper=100)))._outlook.model
    assert model.enrolment == Rate(29, 300)  # the latest 30 start on day 300
    last = model.arrivals(np.random.default_rng(0), 4000, 40)[:, -1]
    z = np.linspace(-6, 6, 121)
    for day in (250, 400, 800):
        shares = stats.betaprime.cdf(day / 300 * np.exp(0.4 * z), 40, 29) * stats.norm.pdf(z)
        assert np.mean(last <= day) == pytest.approx(integrate.trapezoid(shares, z), abs=0.032)


def test_the_mode_expects_as_many_events_as_were_seen():
    time, event = np.array([0.0, 3, 10, 10, 7]), np.array([1, 1, 1, 0, 0], dtype=bool)
    hazard = fit_hazard(time, event)
    cumulative = np.append(0, np.cumsum(np.exp(hazard.mode) * np.diff(hazard.knots)))
    assert np.interp(time, hazard.knots, cumulative).sum() == pytest.approx(3)
    variance = np.diag(hazard.root @ hazard.root.T)
    assert np.diff(variance[9:]) == pytest.approx(0.35**2)


@needs_shared
@pytest.mark.parametrize(
    ("date", "counts", "days", "within", "events"),
    [
        ("1990-06-30", [143, 16, 7], [790, 464, 1845], [30, 15, 125], [66, 43, 99]),
        ("1990-12-31", [161, 28, 9], [467, 295, 798], [10, 7, 42], [76, 57, 100]),
        ("1991-12-31", [170, 47, 16], [228, 126, 406], [6, 6, 21], [67, 58, 77]),
    ],
)
def test_reference_values_for_udca(date, counts, days, within, events):
    columns = "time", "event", "randomised"
    table = cut_data(pd.read_csv(SHARED / "files" / "udca.csv"), *columns, date=date)
    end = pd.to_datetime(table["randomised"]) + pd.to_timedelta(table["time"], unit="D")
    table["lost"] = (table["event"] == 0) & (end < date)
    assert [len(table), table["event"].sum(), table["lost"].sum()] == counts
    forecast = EventForecast().fit(table, *columns, date=date, planned=170, lost_col="lost")
    assert (np.abs(days_after(date, forecast.date_of(60)) - days) <= within).all()
    assert forecast.events_by("1992-12-31").iloc[0].tolist() == pytest.approx(events, abs=2)
    if date == "1990-12-31":
        hazard = forecast._outlook.model.hazard
        found = [*hazard.mode[[0, 4, 9]], np.linalg.norm(hazard.root[9])]
        assert found == pytest.approx([-9.09533, -8.67770, -7.24081, 0.35911], abs=1e-4)


@settings(max_examples=6)
@given(st.integers(0, 999), st.integers(20, 60), st.integers(0, 90), st.integers(0, 20))
def test_dates_and_counts_agree_whatever_the_order_of_rows(seed, n, lag, to_enrol):
    table = blinded(seed, n, lag, mean=300)
    targets = list(range(table["event"].sum() + 1, n + to_enrol + 1))
    forecast = fit(table, planned=n + to_enrol)
    dates, later = forecast.date_of(targets), CUT + pd.Timedelta(seed, "D")
    assert dates.equals(fit(table[::-1], planned=n + to_enrol).date_of(targets))
    count = forecast.events_by(later).iloc[0]
    assert count["lower"] <= count["estimate"] <= count["upper"] <= n + to_enrol
    by_dates = table["event"].sum() + (dates <= later).sum()
    assert by_dates[["estimate", "upper", "lower"]].tolist() == count.tolist()
