"""Bounds from counts, planned bounds, Haybittle-Peto bounds and beta spending."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.design import Piecewise, Trial, boundaries, power, sample_size, simulate

from .test_plan import COMBO_INF, LOGRANK, LONGER, MAXCOMBO

TRIAL = Trial(500, 0.06, 0.7, accrual_time=12, events=350)


def logrank_plan(alpha=0.025, alternative="longer", **settings):
    test = nph.WeightedLogrankTest(alternative=alternative, alpha=alpha)
    return nph.GroupSequential(test, **settings)


@pytest.mark.parametrize(
    ("plan", "events", "planned", "published", "digits"),
    [
        (logrank_plan(0.0155), [235], 416, [0.00128], 5),  # KEYNOTE-189
        (logrank_plan(0.049, "two-sided"), [404, 515], 515, [0.0222, 0.0425], 4),  # HIMALAYA
        (logrank_plan(0.049, "two-sided"), [453, 560], None, [0.0248, 0.0418], 4),
    ],
)
def test_published_nominal_levels(plan, events, planned, published, digits):
    assert plan.bounds_at(events, planned)["nominal p"].round(digits).tolist() == published


@pytest.mark.parametrize("hazard_ratio", [1, 0.7, Piecewise([1, 0.4], [4])])
def test_planned_bounds_are_gsdesigns_whatever_the_effect(hazard_ratio):
    plan = logrank_plan(0.0155, interims=[240 / 416, 332 / 416])
    trial = Trial(570, 0.053, hazard_ratio, allocation=2, accrual_time=12, events=416)
    table, counted = boundaries(trial, plan).summary, plan.bounds_at([240, 332, 416], allocation=2)
    assert table["bound"].iloc[-1] == pytest.approx(2.2149, abs=2e-4)
    assert table[counted.columns].to_numpy() == pytest.approx(counted.to_numpy(), abs=2e-4)
    assert table["HR at bound"].iloc[-1] == pytest.approx(np.exp(-2.2149 * 3 / 832**0.5), abs=1e-4)


def test_a_final_look_that_over_or_under_runs_spends_what_is_left():
    plan = logrank_plan()
    for last, final in ((330, None), (270, True)):
        table = plan.bounds_at([150, last], 300, final=final)
        correlation = (150 / last) ** 0.5
        joint = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
        assert 1 - joint.cdf(table["bound"]) == pytest.approx(0.025, abs=2e-5)
    assert plan.bounds_at([150, 270], 300)["alpha spent"].iloc[-1] < 0.02
    by_calendar = plan.bounds_at([150, 300], spending_times=[0.4])
    assert by_calendar["bound"].iloc[0] == pytest.approx(3.3569, abs=1e-4)


def test_the_ratio_at_a_bound_follows_the_side_and_the_margin():
    margin = nph.GroupSequential(nph.WeightedCoxHR("logrank", margin=1.3, **LONGER))
    step = np.exp(stats.norm.isf(0.025) / 10)
    assert margin.bounds_at([400])["HR at bound"].item() == pytest.approx(1.3 / step)
    shorter = logrank_plan(alternative="shorter")
    assert shorter.bounds_at([400])["HR at bound"].item() == pytest.approx(step)
    late = nph.GroupSequential(nph.WeightedLogrankTest((0, 1), **LONGER), [0.5])
    assert boundaries(TRIAL, late).summary["HR at bound"].isna().all()


def test_haybittle_peto_bounds_leave_the_rest_to_the_final_look():
    plan = logrank_plan(interims=[1 / 3, 2 / 3], spending=("haybittle-peto", 3))
    bounds = plan.bounds_at([100, 200, 300])["bound"]
    assert bounds.tolist() == pytest.approx([3, 3, 1.975], abs=5e-4)  # rpact's typeOfDesign="HP"
    assert boundaries(TRIAL, plan).summary["bound"].tolist() == pytest.approx(bounds, abs=1e-3)
    assert plan.summary["alpha spent"].isna().tolist() == [True, True, False]


@given(st.lists(st.integers(5, 500), min_size=1, max_size=4, unique=True).map(sorted))
def test_counted_looks_spend_all_of_alpha_and_no_bound_is_easier_than_one_test(events):
    table = logrank_plan(spending="pocock").bounds_at(events)
    assert table["alpha spent"].is_monotonic_increasing
    assert table["alpha spent"].iloc[-1] == 0.025
    assert (table["nominal p"] <= table["alpha spent"] + 1e-6).all()


def test_beta_spending_is_gsdesigns():
    plan = logrank_plan(
        interims=[180 / 425, 270 / 425],
        spending=("hwang-shih-decani", -4),
        futility_spending=("hwang-shih-decani", -2),
    )
    needed = sample_size(TRIAL, plan, power=0.9).trial
    table = boundaries(needed, plan)
    assert needed.events == pytest.approx(352.2, rel=0.015)
    assert table.plan.futility_hr == pytest.approx([0.97704, 0.89879], abs=0.01)
    assert table.summary["futility HR"].tolist()[:2] == table.plan.futility_hr
    assert table.summary["bound"].tolist() == pytest.approx([2.8670, 2.6236, 1.9962], abs=0.005)
    assert power(needed, table.plan) == pytest.approx(power(needed, plan), abs=1e-9)
    assert nph.Monitor(table.plan, needed.events).add_statistic(149, 0).summary[
        "decision"
    ].tolist() == ["stop for futility"]


@pytest.mark.parametrize(
    ("test", "effect"),
    [
        (MAXCOMBO, Piecewise([1, 0.6], [3])),
        (nph.WeightedLogrankTest(alternative="shorter", alpha=0.025), 1.35),
    ],
)
def test_simulated_trials_stop_for_futility_as_beta_is_spent(test, effect):
    plan = nph.GroupSequential(test, [0.4, 0.7], futility_spending=("power", 2))
    trial = TRIAL.replace(hazard_ratio=effect)
    beta = 1 - power(trial, plan)
    assert boundaries(trial, plan).summary["futility"].iloc[:2].tolist() == pytest.approx(
        [beta * 0.4**2, beta * 0.7**2], abs=1e-5
    )
    simulated = simulate(trial, plan, 3000).summary.iloc[0]
    assert simulated["mean futility"] == pytest.approx(beta * 0.7**2, abs=0.015)
    assert simulated["power"] == pytest.approx(1 - beta, abs=0.022)


def test_limits_spent_under_no_effect_get_a_warning():
    plan = logrank_plan(interims=[0.5], futility_spending="pocock")
    with pytest.warns(nph.AnalysisWarning, match=r"boundaries\(design, plan\).plan"):
        simulate(TRIAL.replace(hazard_ratio=1), plan, 100)


BETA = {"interims": [0.5], "futility_spending": "pocock"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: logrank_plan(futility_hr=1, **BETA), "not both"),
        (lambda: logrank_plan(interims=[0.5], futility_spending=[0.05]), "futility_spending must"),
        (lambda: logrank_plan(futility_spending="pocock"), "needs interims"),
        (lambda: nph.Monitor(logrank_plan(**BETA), 300), r"boundaries\(trial, plan\).plan"),
        (lambda: boundaries(TRIAL, nph.GroupSequential(COMBO_INF, **BETA)), "Give futility_hr"),
        (
            lambda: power(TRIAL.replace(hazard_ratio=1.4), logrank_plan(0.05, "two-sided", **BETA)),
            "alternative='shorter'",
        ),
        (lambda: logrank_plan(spending=("haybittle-peto", 0.001)), "higher bound"),
        (lambda: nph.GroupSequential(MAXCOMBO).bounds_at([100]), "design.boundaries"),
        (lambda: logrank_plan().bounds_at([200, 100]), "and rise"),
        (lambda: logrank_plan().bounds_at([0.5, 1]), "Each of events"),
        (lambda: logrank_plan().bounds_at([310, 320], 300), "at 310 events"),
        (lambda: logrank_plan().bounds_at([100], final=False), "planned final_events"),
        (lambda: logrank_plan().bounds_at([1, 2, 3], spending_times=[0.6, 0.5]), "none earlier"),
        (lambda: logrank_plan().bounds_at([1, 2], spending_times=[0.5, 0.9]), "final look's time"),
        (
            lambda: logrank_plan(interims=[0.5], spending=[0.01]).bounds_at([1, 2, 3]),
            "count near each",
        ),
        (
            lambda: logrank_plan(interims=[0.33, 0.67], spending=[0.001, 0.01]).bounds_at(
                [200], 300
            ),
            "interim=",
        ),
        (lambda: nph.GroupSequential(LOGRANK).bounds_at([9], allocation=0), "allocation"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_interims_that_leave_the_final_look_nothing_get_a_warning():
    plan = logrank_plan(spending=("haybittle-peto", 2))
    with pytest.warns(nph.AnalysisWarning, match="final look cannot reject"):
        assert np.isinf(plan.bounds_at([100, 200, 300])["bound"].iloc[-1])
    monitor = nph.Monitor(plan, 300).add_statistic(100, -1)
    with pytest.warns(nph.AnalysisWarning, match="final look cannot reject"):
        monitor.add_statistic(200, -1)
