import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph.design import Trial
from lifelines_nph.reporting.printing import render
from lifelines_nph.weightings import Modest

from ..datasets import SHARED, needs_shared
from ..sequential.test_plan import COMBO_INF, DESIGN, LOGRANK, LONGER, MAXCOMBO
from ..validation.interim_looks import disagreements

COLUMNS = ("duration", "event", "arm")
TRIAL = Trial(400, 0.08, 0.78, accrual_time=12, events=300)
DATA = TRIAL.replace(hazard_ratio=1).sample(3).assign(site=lambda df: df.index // 2 % 2)
pytestmark = pytest.mark.filterwarnings("ignore:The decision rests", "ignore:There are signs")


def cut(events, data=DATA):
    return nph.cut_data(data, "duration", "event", "enrolled", events=events)


def monitored(*events, test=MAXCOMBO, data=DATA, **settings):
    monitor = nph.Monitor(nph.GroupSequential(test, [0.5, 0.75], **settings), 300)
    for count in events:
        monitor.add_look(cut(count, data), *COLUMNS, final=count == 300)
    return monitor


@needs_shared
@pytest.mark.parametrize(
    ("key", "interim", "test"),
    [
        ("logrank", None, LOGRANK),
        ("maxcombo", None, MAXCOMBO),
        ("logrank_then_maxcombo", LOGRANK, MAXCOMBO),
    ],
)
def test_the_udca_trial(key, interim, test, tmp_path):
    reference = json.loads((SHARED / "reference" / "sequential.json").read_text())["udca"]
    data, values = nph.read_table(SHARED / "files" / "udca.csv"), reference[key]
    monitor = nph.Monitor(nph.GroupSequential(test, [0.4, 0.7], interim_test=interim), 72)
    for date in reference["dates"]:
        seen = nph.cut_data(data, "time", "event", "randomised", date=date)
        monitor.add_look(
            seen, "time", "event", "arm", control="placebo", final=date == reference["dates"][-1]
        )
        monitor.save(tmp_path / "monitor.json")
        monitor = nph.Monitor.load(tmp_path / "monitor.json")
    summary = monitor.summary
    assert summary["patients"].tolist() == reference["patients"]
    assert summary["alpha spent"].tolist() == pytest.approx(values["alpha_spent"])
    assert summary["test_statistic"].tolist() == pytest.approx(values["test_statistic"], abs=1e-9)
    assert summary["bound"].tolist() == pytest.approx(values["bounds"], abs=0.001)
    assert (monitor.rejected_, monitor.p_value) == (
        True,
        pytest.approx(values["p_value"], rel=0.01),
    )


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize(
    ("trial", "plan", "n_trials"),
    [
        (
            TRIAL,
            nph.GroupSequential(nph.ZmaxTest(p_method="corrected"), [0.5, 0.75], futility_hr=0.9),
            25,
        ),
        (
            DESIGN,
            nph.GroupSequential(nph.MilestoneSurvival(20, **LONGER), interim_times=[21, 27]),
            25,
        ),
        (TRIAL, nph.GroupSequential(COMBO_INF, [0.5], interim_test=LOGRANK), 4),
    ],
)
def test_simulate_and_monitor_decide_alike(trial, plan, n_trials):
    assert disagreements(trial, plan, n_trials) == []


def test_a_look_without_new_information_and_the_final_one_after_it():
    monitor = monitored(150, test=LOGRANK)
    with pytest.warns(nph.AnalysisWarning, match="no new alpha"):
        monitor.add_look(cut(150), *COLUMNS)
    with pytest.warns(nph.AnalysisWarning, match="only 150 of the 300"):
        monitor.add_look(cut(150), *COLUMNS, final=True)
    assert monitor.summary["bound"].tolist() == pytest.approx(
        [2.962588, np.inf, 1.959964], abs=1e-5
    )


def test_extra_late_and_corrected_looks_leave_earlier_bounds_alone():
    monitor = monitored(40, 100, 170)
    before = monitor.summary
    corrected = cut(260).drop(DATA.index[:1])
    corrected.loc[corrected.index[:8], "duration"] *= 1.01
    with pytest.warns(nph.AnalysisWarning, match="fell from 200 to 199"):
        monitor.add_look(corrected, *COLUMNS)
    with pytest.warns(nph.AnalysisWarning, match="is the final look"):
        monitor.add_look(DATA, *COLUMNS)
    pd.testing.assert_frame_equal(monitor.summary.iloc[:3], before)
    assert monitor.summary.iloc[-1][["alpha spent", "decision"]].tolist() == [0.025, "not rejected"]
    assert monitor.p_value > 0.025


def test_a_refused_look_leaves_the_monitor_as_it_was():
    monitor = monitored(150)
    before = render(monitor, "ascii", 9)
    refused = {
        "fewer than the 150": (cut(149), {}),
        "The arms": (cut(200), {"control": 1}),
        "The strata": (cut(200), {"strata": "site"}),
        "covariates": (cut(200), {"covariates": "site"}),
    }
    for message, (data, options) in refused.items():
        with pytest.raises(ValueError, match=message):
            monitor.add_look(data, *COLUMNS, **options)
    with pytest.raises(ValueError, match="cannot change"):
        monitor.set_params(final_events=200)
    monitor.plan.spending = "pocock"
    assert render(monitor, "ascii", 9) == before


def test_stopping_for_efficacy_harm_and_futility():
    strong = TRIAL.replace(hazard_ratio=0.4).sample()
    stopped = monitored(150, data=strong)
    assert stopped.p_value == pytest.approx(clone(MAXCOMBO).fit(cut(150, strong), *COLUMNS).p_value)
    assert "stop for efficacy" in stopped.to_html()
    with pytest.raises(ValueError, match="no look can follow"):
        stopped.add_look(strong, *COLUMNS)
    harmful = strong.assign(arm=1 - strong["arm"])
    assert (
        monitored(150, data=harmful, test=nph.ZmaxTest()).summary["decision"].item()
        == "stop for harm"
    )
    with pytest.warns(nph.AnalysisWarning, match="evidence of harm"):
        futile = monitored(150, 225, data=harmful, futility_hr=[1.1, None])
    assert futile.summary["decision"].tolist() == ["stop for futility", "continue"]
    assert np.isnan(futile.p_value)


def test_conditional_power_is_the_b_value_formula_under_proportional_hazards():
    monitor = monitored(150, 225, test=LOGRANK, data=TRIAL.sample(5))
    z, bound = -monitor.summary["test_statistic"].iloc[-1], 2.014
    for ratio in (1, 0.8):
        mean = z * 0.75**0.5 - np.log(ratio) * 75**0.5 * 0.25
        assert monitor.conditional_power(TRIAL.replace(hazard_ratio=ratio)) == pytest.approx(
            stats.norm.cdf((mean - bound) / 0.5), abs=0.015
        )


@pytest.mark.parametrize(
    "test",
    [nph.MaxComboTest([(0, 1), Modest(s_star=0.5), "peto"]), nph.RMST(6), COMBO_INF],
    ids=repr,
)
def test_a_saved_monitor_goes_on_as_the_live_one_does(test, tmp_path):
    live = monitored(150, test=test, spending=lambda t: test.alpha * t**2.5)
    live.save(path := tmp_path / "monitor.json")
    text = path.read_text()
    assert json.loads(text, parse_constant=pytest.fail)["format_version"] == 3
    assert not any(repr(time) in text for time in DATA["duration"])
    for copy in (live, nph.Monitor.load(path)):
        copy.add_look(cut(217), *COLUMNS)
    pd.testing.assert_frame_equal(copy.summary, live.summary, check_exact=True)
    assert 0 <= copy.conditional_power(TRIAL) < 1


def test_a_damaged_or_newer_file_and_a_function_that_cannot_be_saved(tmp_path):
    monitored(150).save(path := tmp_path / "monitor.json")
    text = path.read_text()
    with pytest.raises(ValueError, match="cannot be saved"):
        monitored(test=nph.WeightedLogrankTest(lambda s: 1 - s)).save(path)
    assert path.read_text() == text
    changed = {
        text[:-200]: "damaged",
        "[]": "damaged",
        text.replace('"events": 150', '"events": 151'): "has changed",
        text.replace('"format_version": 3', '"format_version": 4'): "Upgrade",
    }
    for content, message in changed.items():
        path.write_text(content)
        with pytest.raises(ValueError, match=message):
            nph.Monitor.load(path)


def test_listed_alphas_and_limits_follow_the_planned_interim_and_not_the_count():
    with pytest.warns(nph.AnalysisWarning, match="passes over interim 1"):
        assert monitored(225, spending=[0.001, 0.01]).summary["alpha spent"].item() == 0.01
    with pytest.warns(nph.AnalysisWarning, match="no new alpha"):
        extra = monitored(150, 160, 225, spending=[0.001, 0.01])
    assert extra.summary["alpha spent"].tolist() == [0.001, 0.001, 0.01]
    plan = nph.GroupSequential(LOGRANK, interim_times=[8, 16], futility_hr=[9, 0.1])
    late = nph.cut_data(DATA, "duration", "event", "enrolled", date=16)
    with pytest.warns(nph.AnalysisWarning, match="taken as planned interim 1"):
        nph.Monitor(plan, 300).add_look(late, *COLUMNS)
    named = nph.Monitor(plan, 300).add_look(late, *COLUMNS, interim=2)
    assert named.summary["decision"].item() == "stop for futility"
