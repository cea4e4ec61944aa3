"""Bounds and power against R's gsDesign, lrstat and gsDesign2, and against simulation."""

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import (
    Piecewise,
    Subgroup,
    Trial,
    boundaries,
    follow_up_time,
    power,
    sample_size,
    simulate,
)
from lifelines_nph.design.power_analysis.planned_looks import PlannedLooks
from lifelines_nph.design.simulations.planned_tests import power_formula
from lifelines_nph.design.trials.trial import model_of
from lifelines_nph.weightings import Modest

LONGER = {"alternative": "longer", "alpha": 0.025}
LOGRANK, MAXCOMBO = nph.WeightedLogrankTest(**LONGER), nph.MaxComboTest(**LONGER)
COMBO_INF = nph.InfSupLogrank(p_method="asymptotic", **LONGER)
NULL = Trial(400, np.log(2) / 12, accrual_time=12, events=300)
DESIGN = Trial(
    500, np.log(2) / 15, Piecewise([1, 0.6], [4]), accrual_time=12, study_time=36, dropout=0.001
)


@pytest.mark.parametrize(
    ("test", "interims", "spending", "bounds"),
    [
        (LOGRANK, [0.5, 0.75], "obrien-fleming", [2.962588, 2.359018, 2.014084]),
        (nph.WeightedLogrankTest(), [0.5, 0.75], "obrien-fleming", [2.962588, 2.359018, 2.014084]),
        (
            LOGRANK,
            [0.2, 0.4, 0.6, 0.8],
            "obrien-fleming",
            [4.876885, 3.357012, 2.680280, 2.289817, 2.031032],
        ),
        (LOGRANK, [0.3, 0.6], "pocock", [2.311835, 2.320967, 2.268914]),
        (LOGRANK, [0.4, 0.9], ("hwang-shih-decani", -4), [2.903713, 2.153064, 2.038263]),
        (LOGRANK, [0.25, 0.5], ("power", 3), [3.359354, 2.760397, 1.983465]),
        (LOGRANK, [0.25, 0.5], lambda t: 0.025 * t**3, [3.359354, 2.760397, 1.983465]),
        (LOGRANK, [0.25, 0.5], [0.025 / 64, 0.025 / 8], [3.359354, 2.760397, 1.983465]),
    ],
)
def test_canonical_bounds_match_gsdesign(test, interims, spending, bounds):
    summary = boundaries(NULL, nph.GroupSequential(test, interims, spending=spending)).summary
    assert summary["bound"].tolist() == pytest.approx(bounds, abs=2e-4)
    assert summary["power"].tolist() == pytest.approx(summary["alpha spent"].tolist(), abs=5e-4)
    sides = 1 if method_of(test).is_one_sided else 2
    assert summary["nominal p"].tolist() == pytest.approx(sides * stats.norm.sf(bounds), rel=1e-3)


@pytest.mark.parametrize(
    ("interim", "final", "bounds", "chances", "within"),
    [
        (None, LOGRANK, [2.27065, 2.03632], [0.4143, 0.7357, 0.9224], (0.003, 0.02)),
        (
            None,
            unfitted(LOGRANK, weighting=(0, 1)),
            [2.34085, 2.13778],
            [0.5827, 0.8446, 0.9617],
            (0.003, 0.02),
        ),
        (None, nph.RMST(20, **LONGER), [2.22568, 1.96032], [0.3074, 0.4451, 0.5491], (0.003, 0.02)),
        (
            None,
            nph.MilestoneSurvival(20, **LONGER),
            [2.35006, 2.03044],
            [0.3265, 0.7345, 0.8576],
            (0.003, 0.02),
        ),
        (LOGRANK, MAXCOMBO, [2.27068, 2.30059], [0.4055, 0.7303, 0.9556], (0.005, 0.01)),
        # From 100,000 simulated trials.
        (None, LOGRANK, [2.27061, 2.03624], [0.4017, 0.7298, 0.9225], (0.003, 0.01)),
        (LOGRANK, MAXCOMBO, [2.27061, 2.30211], [0.4017, 0.7298, 0.9557], (0.003, 0.01)),
        (None, MAXCOMBO, [2.74633, 2.51777, 2.30599], [0.5354, 0.8249, 0.9578], (0.003, 0.01)),
    ],
)
def test_the_reference_design(interim, final, bounds, chances, within):
    plan = nph.GroupSequential(final, interim_times=[21, 27], interim_test=interim)
    summary = boundaries(DESIGN, plan).summary
    assert summary["events"].tolist() == pytest.approx([218.067, 271.372, 331.291], abs=0.01)
    assert summary["bound"].tolist() == pytest.approx([2.52817, *bounds][-3:], abs=within[0])
    assert summary["power"].tolist() == pytest.approx(chances, abs=within[1])
    assert power(DESIGN, plan) == pytest.approx(summary["power"].iloc[-1])


def test_combo_inf_bounds_match_an_independent_simulation():
    plan = nph.GroupSequential(COMBO_INF, [0.5, 0.75])
    assert PlannedLooks.of(plan, model_of(NULL), False).bounds == pytest.approx(
        [3.252, 2.70, 2.38], abs=0.015
    )


@pytest.mark.parametrize(
    "test", [MAXCOMBO, nph.RMST(20), nph.AverageHazard(20), COMBO_INF], ids=repr
)
def test_a_plan_without_interims_is_the_plain_test(test):
    plan = nph.GroupSequential(test)
    trials = simulate(DESIGN, {"plan": plan, "plain": test}, 200, p_values=True).trials
    assert trials.loc["plan", "rejected"].equals(trials.loc["plain", "rejected"])
    np.testing.assert_allclose(trials.loc["plan", "p"], trials.loc["plain", "p"], rtol=0.15)
    data = DESIGN.sample(), "duration", "event", "arm"
    monitor = nph.Monitor(plan, 330).add_look(*data, final=True)
    assert monitor.p_value == pytest.approx(clone(test).fit(*data).p_value, rel=1e-9)
    if power_formula(test):
        assert power(DESIGN, plan) == power(DESIGN, test)


@pytest.mark.parametrize("test", [nph.ZmaxTest(), nph.RMST(9, **LONGER)], ids=repr)
def test_futility_strata_and_a_look_during_accrual_agree_with_simulation(test):
    groups = {"a": Subgroup(0.5, 0.6), "b": Subgroup(0.5, 1.8)}
    trial = Trial(600, 0.08, 0.76, allocation=2, accrual_time=24, events=420, subgroups=groups)
    plan = nph.GroupSequential(test, [0.4, 0.7], futility_hr=[0.95, 0.9])
    result = boundaries(trial, plan, strata="subgroup")
    simulated = simulate(trial, plan, 3000, strata="subgroup").summary.iloc[0]
    assert result.summary["patients"].iloc[0] < 600
    assert result.summary[["power", "futility"]].iloc[-1].tolist() == pytest.approx(
        simulated[["power", "mean futility"]].tolist(), abs=0.03
    )
    assert result.expected_.loc["as assumed"].tolist() == pytest.approx(
        simulated[["mean study time", "mean patients", "mean events"]].tolist(), rel=0.025
    )
    assert (
        result.expected_.loc["no effect", "events"] < result.expected_.loc["as assumed", "events"]
    )
    assert result.plot().texts


def test_the_searches_take_a_plan():
    plan, trial = nph.GroupSequential(LOGRANK, [0.5, 0.75]), NULL.replace(hazard_ratio=0.7)
    shares = np.array([0.5, 0.75, 1])
    correlation = np.sqrt(np.minimum.outer(shares, shares) / np.maximum.outer(shares, shares))
    growth = sample_size(trial, plan, 0.9).n / sample_size(trial, LOGRANK, 0.9).n
    mean = stats.norm.isf([0.025, 0.1]).sum() * np.sqrt(growth * shares)
    never = stats.multivariate_normal(mean, correlation, seed=0).cdf([2.962588, 2.359018, 2.014084])
    assert never == pytest.approx(0.1, abs=0.002)
    dated = nph.GroupSequential(LOGRANK, interim_times=[21])
    needed = follow_up_time(DESIGN, dated, 0.9)
    assert power(needed.trial, dated) == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(
    ("test", "settings", "message"),
    [
        (nph.WeightedLogrankTest("gehan"), {}, "reads the number at risk"),
        (nph.WeightedLogrankTest(lambda t: t / t.max()), {}, "depends on later events"),
        (nph.RMST(), {}, "Give tau as a number"),
        (nph.RenyiTest(), {}, "is not known"),
        (nph.CrossingTest(**LONGER), {}, "one-sided crossing"),
        (nph.InfSupLogrank(), {}, "closed form"),
        (nph.ZmaxTest(p_method="permutation"), {}, "permutation"),
        (nph.RMST(20, **LONGER), {"interim_test": LOGRANK}, "not covered"),
        (nph.RMST(20), {"interim_test": nph.RMST(10)}, "not covered"),
        (MAXCOMBO, {"interim_test": nph.WeightedLogrankTest()}, "share one alternative"),
        (LOGRANK, {"interim_times": [3]}, "not both"),
        (LOGRANK, {"interims": [0.5, 0.4]}, "must increase"),
        (LOGRANK, {"interims": [150]}, "a share of the final events"),
        (LOGRANK, {"interims": np.arange(1, 11) / 11}, "at most 9"),
        (LOGRANK, {"spending": "linear"}, "spending must be"),
        (LOGRANK, {"spending": lambda t: t}, "whole alpha"),
        (LOGRANK, {"spending": [0.05]}, "cumulative"),
        (LOGRANK, {"futility_hr": [1, 1]}, "for each interim"),
    ],
)
def test_what_the_theory_does_not_cover_is_refused(test, settings, message):
    with pytest.raises(ValueError, match=message):
        nph.GroupSequential(test, **{"interims": [0.5]} | settings)


def test_looks_that_come_too_early_or_too_late_are_refused():
    for test in (nph.RMST(20), nph.WeightedLogrankTest(Modest(t_star=20))):
        with pytest.raises(ValueError, match="before any patient is followed to time 20"):
            boundaries(DESIGN, nph.GroupSequential(test, interim_times=[15]))
    with pytest.raises(ValueError, match="not before the final"):
        simulate(DESIGN, nph.GroupSequential(LOGRANK, interim_times=[40]))


def test_a_futility_look_with_next_to_no_events_is_simulated():
    plan = nph.GroupSequential(LOGRANK, interim_times=[0.7], futility_hr=1.2)
    with pytest.warns(nph.AnalysisWarning, match="formula does not hold"):
        power(NULL.replace(hazard_ratio=0.75), plan)
