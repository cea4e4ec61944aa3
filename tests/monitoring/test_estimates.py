"""Looks from statistics, and the p-values, estimates and report that allow for the looks."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.core.configurable import unfitted

from ..compatibility.record import STORED
from ..datasets import SHARED, needs_shared
from ..sequential.test_plan import COMBO_INF, LOGRANK, LONGER, MAXCOMBO
from ..sequential.test_protocol_bounds import logrank_plan
from .test_monitor import COLUMNS, TRIAL, cut, monitored

pytestmark = pytest.mark.filterwarnings("ignore:The decision rests", "ignore:There are signs")
BENEFIT = TRIAL.replace(hazard_ratio=0.68).sample(5)


def followed(plan, final_events, events, z):
    monitor = nph.Monitor(plan, final_events)
    for count, statistic in zip(events, z, strict=True):
        monitor.add_statistic(count, statistic, final=count == final_events)
    return monitor


@pytest.mark.parametrize(
    ("monitor", "bounds", "sequential_p", "unbiased"),
    [  # from gsDesign 3.11 and rpact 3.3.4
        (
            (logrank_plan(0.0155), 416, [235, 332], [-2.1, -2.9]),
            [3.01617, 2.49301],
            [0.075059, 0.0056311],
            [0.73094, 0.57584, 0.93031],
        ),
        (
            (
                logrank_plan(spending=("hwang-shih-decani", -4)),
                *(320, [100, 210, 320], [-1.2, -2.0, -2.2]),
            ),
            [3.04547, 2.56034, 1.99789],
            [1, 0.105534, 0.0153893],
            [0.78490, 0.62959, 0.98094],
        ),
        (
            (logrank_plan(spending="pocock"), 360, [120, 240], [-1.9, -2.6]),
            [2.27943, 2.29491],
            [0.063415, 0.0113383],
            [0.72823, 0.56087, 0.96423],
        ),
    ],
)
def test_a_trial_followed_from_its_counts(monitor, bounds, sequential_p, unbiased):
    monitor = followed(*monitor)
    assert monitor.summary["bound"].tolist() == pytest.approx(bounds, abs=5e-4)
    assert monitor.summary["sequential p"].tolist() == pytest.approx(sequential_p, rel=0.003)
    assert monitor.estimates_.loc["median unbiased"].tolist() == pytest.approx(unbiased, abs=5e-4)
    assert "approximate" in monitor.to_html()


@needs_shared
def test_the_colon_trial_stops_with_the_reference_estimates():
    case = json.loads((SHARED / "reference" / "strategy.json").read_text())["stopped"]
    data = nph.read_table(SHARED / "files" / "colon_adtte.csv").query("PARAMCD == 'OS'")
    monitor = nph.Monitor(logrank_plan(), case["final_events"])
    for date in case["dates"]:
        seen = nph.cut_data(
            data, "AVAL", None, "STARTDT", censor_col="CNSR", date=date, first_day=0
        )
        arms = {"group_col": "TRTP", "control": "Obs", "treatment": "Lev+5FU"}
        monitor.add_look(seen, "AVAL", censor_col="CNSR", **arms)
    table = monitor.summary
    assert table["estimate"].tolist() == pytest.approx(case["hazard_ratio"], rel=0.002)
    repeated = np.array(case["repeated_interval"])
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(repeated, rel=0.002)
    unbiased = monitor.estimates_.loc["median unbiased"].tolist()
    assert unbiased == pytest.approx(case["median_unbiased"], rel=0.002)


@settings(max_examples=12)
@given(
    st.sampled_from(["obrien-fleming", "pocock", ("haybittle-peto", 3)]),
    st.floats(-1.9, 1),
    st.floats(-3.5, -1.5),
)
def test_the_sequential_p_is_the_alpha_at_which_a_bound_is_just_reached(spending, first, second):
    monitor = followed(logrank_plan(spending=spending), 300, [140, 300], [first, second])
    p = monitor.summary["sequential p"].iloc[-1]
    assert (p <= 0.025) == monitor.rejected_
    if p > 0.002:
        bounds = logrank_plan(p, spending=spending).bounds_at([140, 300])["bound"]
        assert max(-np.array([first, second]) - bounds) == pytest.approx(0, abs=1e-4)


@pytest.mark.filterwarnings("ignore:There is evidence of harm")
def test_estimates_mirror_with_the_side_and_shift_with_the_margin():
    def estimates(test, sign=1):
        monitor = followed(nph.GroupSequential(test), 300, [150, 240], [-2 * sign, -2.7 * sign])
        return monitor.estimates_.to_numpy()

    longer = estimates(LOGRANK)
    for alternative, alpha in (("shorter", 0.025), ("two-sided", 0.05)):
        test = nph.WeightedLogrankTest(alternative=alternative, alpha=alpha)
        assert 1 / estimates(test, -1)[:, [0, 2, 1]] == pytest.approx(longer, rel=5e-4)
    margin = nph.WeightedCoxHR("logrank", margin=1.3, **LONGER)
    assert estimates(margin) == pytest.approx(1.3 * longer)


@pytest.mark.parametrize("test", [MAXCOMBO, nph.RMST(8, **LONGER), nph.AverageHazard(8, **LONGER)])
def test_at_the_first_look_the_unbiased_estimate_is_the_ordinary_one(test):
    monitor = monitored(300, test=test, data=BENEFIT)
    rows = monitor.estimates_
    assert rows.loc["median unbiased"].tolist() == pytest.approx(rows.loc["ordinary"], rel=1e-5)
    alone = unfitted(test).fit(BENEFIT, *COLUMNS)
    assert monitor.summary["p"].item() == pytest.approx(alone.p_value, rel=1e-6)
    assert monitor.summary["sequential p"].item() == pytest.approx(alone.p_value, rel=1e-4)


@pytest.mark.parametrize("test", [MAXCOMBO, COMBO_INF])
def test_interims_by_another_statistic_give_no_unbiased_estimate(test):
    monitor = monitored(90, 300, test=test, data=BENEFIT)
    with pytest.warns(nph.AnalysisWarning, match="the interims tested"):
        assert monitor.estimates_.loc["median unbiased"].isna().all()
    assert monitor.summary["sequential p"].iloc[-1] <= 0.025
    assert "no median-unbiased estimate" in monitor.to_html()


def test_conditional_power_on_the_trend_is_the_textbooks():
    monitor = followed(logrank_plan(interims=[0.5]), 300, [150], [-1.4])
    bound = monitor.plan.bounds_at([150, 300])["bound"].iloc[-1]
    by_b_value = stats.norm.sf((bound - 1.4 / 0.5**0.5) / 0.5**0.5)
    assert monitor.conditional_power() == pytest.approx(by_b_value, abs=1e-4)
    for test in (MAXCOMBO, COMBO_INF, nph.RMST(8, **LONGER)):
        better, worse = (
            monitored(100, test=test, data=data).conditional_power()
            for data in (BENEFIT, TRIAL.replace(hazard_ratio=1.1).sample(5))
        )
        assert better > 0.3 > 0.05 > worse


def test_a_spending_time_of_the_protocols_own():
    monitor = nph.Monitor(logrank_plan(), 200).add_look(cut(210), *COLUMNS, spending_time=0.4)
    assert monitor.summary["bound"].item() == pytest.approx(3.3569, abs=1e-4)
    assert monitor.summary["decision"].item() == "continue"
    with pytest.raises(nph.NoInformationError, match="is not known"):
        monitor.conditional_power()
    assert "There is no conditional power" in monitor.to_html()


@pytest.mark.parametrize(
    ("look", "message"),
    [
        ({"events": 100}, "fewer than the 150"),
        ({"spending_time": 0.55}, "before the 0.6"),
        ({"events": 160}, "before the 0.6"),
        ({"spending_time": 80}, "at most 1"),
        ({"spending_time": 0.9, "final": True}, "Leave it out"),
        ({"z": float("nan")}, "finite number"),
        ({"events": 200.5}, "events"),
    ],
)
def test_a_refused_look_leaves_the_monitor_as_it_was(look, message):
    monitor = nph.Monitor(logrank_plan(), 300).add_statistic(150, -1, spending_time=0.6)
    before = pickle.dumps(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.add_statistic(**{"events": 250, "z": -1} | look)
    assert pickle.dumps(monitor) == before


def test_what_a_statistic_cannot_give_is_refused():
    with pytest.raises(ValueError, match="or add_look"):
        monitored().add_statistic(100, -1)
    with pytest.raises(ValueError, match="no spending time moves"):
        monitored(spending=[0.001, 0.01]).add_look(cut(150), *COLUMNS, spending_time=0.5)
    with pytest.warns(nph.AnalysisWarning, match="Check the sign of z"):
        monitored(test=LOGRANK).add_statistic(100, 3)


@pytest.mark.parametrize("test", [LOGRANK, nph.RMST(8, **LONGER)])
def test_the_report_has_one_sign_and_a_saved_monitor_has_no_curves(test, tmp_path):
    data = BENEFIT.assign(arm=BENEFIT["arm"].map({0: "Placebo", 1: "<Drug>"}))
    seen = cut(110, data)
    monitor = nph.Monitor(nph.GroupSequential(test), 300)
    monitor.add_look(seen, *COLUMNS, control="Placebo")
    statistic, bound = monitor.summary[["test_statistic", "bound"]].iloc[0]
    bounds, path = (line.get_ydata()[0] for line in monitor.plot().lines[:2])
    assert (path, bounds) == (statistic, np.copysign(bound, statistic))
    page = monitor.to_html()
    assert f" is {statistic:.2f}, which" in page
    assert f"bound of {bounds:.2f}" in page
    assert "<Drug>" not in page
    events = seen.groupby("arm")["event"].sum()["Placebo"]
    assert re.search(rf"\(control\)\D+\d+\D+{events}<", page)
    monitor.save(tmp_path / "monitor.json")
    for again in (nph.Monitor.load(tmp_path / "monitor.json"), pickle.loads(pickle.dumps(monitor))):
        assert again.summary.equals(monitor.summary)
        assert (page.count("<figure"), again.to_html().count("<figure")) == (2, 1)


@pytest.mark.parametrize(
    ("column", "first", "second"), [("PARAMCD", "OS", "PFS"), ("unit", "MONTHS", "DAYS")]
)
def test_another_endpoint_or_unit_at_a_later_look_is_refused(column, first, second):
    monitor = monitored(test=LOGRANK).add_look(cut(100).assign(**{column: first}), *COLUMNS)
    with pytest.raises(ValueError, match="Use the same at every look"):
        monitor.add_look(cut(200).assign(**{column: second}), *COLUMNS)


def test_the_verdict_holds_no_interval_that_ignores_the_looks():
    cox = nph.WeightedCoxHR("logrank", margin=1.25, **LONGER)
    words = " ".join(str(monitored(100, test=cox)).split("The plan says")[1].split())
    assert re.findall(r"([\d.]+)%", words) == ["99.979"]  # the level of its bound


def test_a_plan_for_a_shorter_time_says_what_it_seeks():
    shorter = nph.WeightedLogrankTest(alternative="shorter", alpha=0.025)
    words = " ".join(str(monitored(test=shorter).add_statistic(150, 3.2)).split())
    assert "stop for efficacy" in words
    assert "Time to event is shorter with treatment" in words


def test_information_on_a_curve_grows_to_that_of_complete_follow_up():
    test, data = nph.RMST(12, **LONGER), TRIAL.replace(n=6000, events=None, study_time=30).sample(1)
    early = nph.cut_data(data, "duration", "event", "enrolled", date=15)
    now, then = (unfitted(test).fit(one, *COLUMNS).summary.iloc[0] for one in (early, data))
    ratio = (now["estimate"] / now["z"]) / (then["estimate"] / then["z"])
    look = nph.Monitor(nph.GroupSequential(test), 6000).add_look(early, *COLUMNS)._looks[0]
    assert look.most_growth == pytest.approx(ratio**2, rel=0.02)


def test_a_file_of_format_2_opens_whole_and_takes_its_next_look():
    stored = nph.Monitor.load(STORED / "monitor-format-2.json").add_look(cut(225), *COLUMNS)
    pd.testing.assert_frame_equal(stored.summary, monitored(150, 225, test=LOGRANK).summary)
