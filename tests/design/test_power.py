"""Analytic power, the searches, and a few cells of each paper's tables."""

import numpy as np
import pytest

import lifelines_nph as nph
from lifelines_nph.design import (
    Piecewise,
    Subgroup,
    follow_up_time,
    power,
    sample_size,
    simulate,
)
from lifelines_nph.design.simulations.planned_tests import power_formula

from ..validation import scenarios
from ..validation.scenarios import EVERY_TEST, NULL_TRIAL, boher, cheng, method, yang

DELAYED = yang(0.55, 4, 240, 10)
ANALYTIC = {name: test for name, test in EVERY_TEST.items() if power_formula(test)}


@pytest.mark.parametrize(
    ("trial", "options", "cells", "tolerance"),
    [
        (yang(0.55, 0, 152, 10), {}, {"logrank": 79.55}, 2.5),
        (yang(0.6, 4, 330, 10), {}, {"zmax": 79.57}, 2.5),
        (yang(0.65, 5, 556, 5.3797), {}, {"FH(0,1)": 79.62}, 2.5),
        (boher(240, 0.032, 12, 1, 0.5, 1), {"alternative": "longer"}, {"le-Inf": 88.8}, 3.5),
        (boher(150, 0.03, 0, 0.5, 0.5, 2), {"adjusted": True}, {"Combo-|Sup|": 94.0}, 3.5),
        (cheng(60, 15, 0, "A"), {}, {"crossing(0.5)": 25.0, "projection": 25.9}, 4.5),
        (cheng(240, 12, 120, "G"), {}, {"maxcombo": 57.4, "renyi FH(1,1)": 50.6}, 4.5),
    ],
)
def test_published_power(trial, options, cells, tolerance):
    tests = {name: method(name, **options) for name in cells}
    result = simulate(trial, tests, 3000, covariates="subgroup" if "adjusted" in options else None)
    assert (100 * result.summary["power"]).to_dict() == pytest.approx(cells, abs=tolerance)


def test_published_estimates():
    result = simulate(scenarios.jimenez(0.4, 4), scenarios.JIMENEZ_ESTIMATORS)
    gaps = np.subtract(scenarios.jimenez_means(result), scenarios.JIMENEZ_ESTIMATES[0.4, 4])
    assert (np.abs(gaps) <= scenarios.JIMENEZ_TOLERANCES).all()


@pytest.mark.parametrize(
    ("ratio", "delay", "name", "n"),
    [(0.55, 0, "logrank", 152), (0.65, 3, "FH(0,1)", 392), (0.75, 5, "zmax", 864)],
)
def test_published_sample_sizes(ratio, delay, name, n):
    assert sample_size(yang(ratio, delay, 50, 10), method(name)).n == pytest.approx(n, rel=0.04)


def test_type_one_error_and_coverage():
    tolerance = 3 * np.sqrt(0.05 * 0.95 / 4000)
    rates = simulate(NULL_TRIAL, EVERY_TEST, 4000).summary["power"]
    assert rates.to_dict() == pytest.approx(dict.fromkeys(EVERY_TEST, 0.05), abs=tolerance)
    truths = {nph.WeightedCoxHR(): 0.5, nph.RMST(10): 20 * -np.expm1(-0.5) - 10 * -np.expm1(-1)}
    for estimator, truth in truths.items():
        trials = simulate(yang(0.5, 0, 240, 10), estimator, 4000).trials
        covered = (trials["lower"] < truth) & (truth < trials["upper"])
        assert covered.mean() == pytest.approx(0.95, abs=tolerance)


@pytest.mark.parametrize("name", ANALYTIC)
def test_without_an_effect_power_is_alpha(name):
    assert power(NULL_TRIAL, ANALYTIC[name]) == pytest.approx(0.05, abs=5e-4)


@pytest.mark.parametrize(
    ("changes", "strata"),
    [
        ({"allocation": 2, "dropout": (0.01, 0.03)}, None),
        ({"hazard_ratio": Piecewise([1.6, 0.5], [4]), "events": 170}, None),
        ({"subgroups": {"a": Subgroup(0.5, 0.4), "b": Subgroup(0.5, 1.5, 0.8)}}, "subgroup"),
    ],
)
def test_analytic_power_matches_simulation(changes, strata):
    trial = DELAYED.replace(**changes)
    simulated = simulate(trial, ANALYTIC, strata=strata).summary["power"].to_dict()
    analytic = {name: power(trial, test, strata=strata) for name, test in ANALYTIC.items()}
    assert analytic == pytest.approx(simulated, abs=0.025)


def test_a_small_constant_effect_needs_schoenfelds_events():
    needed = sample_size(
        yang(0.9, 0, 300, 10).replace(allocation=1), nph.WeightedLogrankTest(), 0.9
    )
    by_hand = 4 * (1.959964 + 1.281552) ** 2 / np.log(0.9) ** 2
    assert needed.schoenfeld_events == pytest.approx(by_hand)
    assert needed.events == pytest.approx(by_hand, rel=0.005)


@pytest.mark.parametrize(("allocation", "block"), [(1, 2), (2, 3), (1.5, 5)])
def test_the_sample_size_is_the_smallest_with_whole_arms(allocation, block):
    trial, test = DELAYED.replace(allocation=allocation), nph.MaxComboTest()
    needed = sample_size(trial, test, 0.9)
    assert needed.n % block == 0
    assert power(trial.replace(n=needed.n - block), test) < 0.9 <= power(needed.trial, test)
    assert needed.power_curve["power"].is_monotonic_increasing
    assert f"n = {needed.n}" in needed.plot().get_title("left")


def test_an_event_target_grows_with_the_trial():
    needed = sample_size(DELAYED.replace(events=180), nph.ZmaxTest(), 0.9)
    assert needed.trial.events == np.ceil(0.75 * needed.n)


def test_follow_up_is_the_first_time_that_power_is_reached():
    fading, test = (
        DELAYED.replace(hazard_ratio=Piecewise([0.5, 1.3], [12])),
        nph.WeightedLogrankTest(),
    )
    needed = follow_up_time(fading, test, 0.7)
    assert needed.power == pytest.approx(0.7, abs=1e-5)
    assert power(fading.replace(follow_up=0.9 * needed.follow_up), test) < 0.7
    assert power(fading.replace(follow_up=100), test) < 0.7
    assert follow_up_time(fading.replace(n=2000), test, 0.7).follow_up == 0


@pytest.mark.parametrize("search", [sample_size, follow_up_time])
def test_a_simulated_search_agrees_with_the_analytic_one(search):
    needed = search(DELAYED, nph.ZmaxTest(), method="simulation", n_trials=2000)
    assert 0.8 <= needed.power < 0.82
    assert needed.power_error == pytest.approx(np.sqrt(0.8 * 0.2 / 2000), rel=0.05)
    assert power(needed.trial, nph.ZmaxTest()) == pytest.approx(0.8, abs=4 * needed.power_error)
    assert "simulation of 2000 trials, seed 0" in str(needed)
    assert needed.plot().containers


def test_a_test_without_analytic_power_is_searched_by_simulation():
    test = nph.InfSupLogrank(alternative="longer", n_resamples=500)
    needed = sample_size(DELAYED, test, n_trials=1000)
    fresh = simulate(needed.trial, test, 1000, rng=1).summary["power"].item()
    assert fresh == pytest.approx(0.8, abs=4 * np.sqrt(2) * needed.power_error)
    with pytest.raises(ValueError, match="no analytic power"):
        power(DELAYED, test)


def test_a_larger_trial_extends_a_smaller_one():
    small, large = (DELAYED.replace(n=n, accrual_time=8).sample(2) for n in (100, 130))
    assert large.iloc[:100].equals(small)


@pytest.mark.parametrize("method", ["analytic", "simulation"])
@pytest.mark.parametrize(
    ("search", "changes", "test", "message"),
    [
        (sample_size, {"hazard_ratio": 1}, nph.ZmaxTest(), "do not differ"),
        (sample_size, {}, nph.ZmaxTest(alternative="shorter"), "goes against"),
        (sample_size, {"study_time": 9}, nph.ZmaxTest(), "n = 270, all that accrual_rate"),
        (sample_size, {"accrual_time": 5}, nph.RMST(40), "tau=40 is past"),
        (follow_up_time, {"n": 40}, nph.ZmaxTest(), "More patients"),
    ],
)
def test_a_target_out_of_reach_says_why(search, changes, test, message, method):
    with pytest.raises(ValueError, match=f"out of reach.*{message}"):
        search(DELAYED.replace(**changes), test, method=method)


def test_options_that_would_do_nothing_are_refused():
    with pytest.raises(ValueError, match="n_trials has no effect"):
        sample_size(DELAYED, nph.ZmaxTest(), n_trials=100)
    with pytest.raises(ValueError, match="above alpha"):
        sample_size(DELAYED, nph.ZmaxTest(), power=0.01)


@pytest.mark.parametrize("weighting", [lambda at_risk: at_risk >= 100, lambda events: events == 1])
def test_weights_that_read_counts_have_no_analytic_power(weighting):
    for test in (nph.WeightedLogrankTest(weighting), nph.MaxComboTest([(0, 1), weighting])):
        with pytest.raises(ValueError, match="no analytic power"):
            power(DELAYED, test)
    assert sample_size(DELAYED, test, n_trials=200).power_error > 0


def test_a_weighting_function_of_survival_keeps_its_analytic_power():
    own, usual = (nph.WeightedLogrankTest(w) for w in (lambda survival: 1 - survival, (0, 1)))
    assert power(DELAYED, own) == pytest.approx(power(DELAYED, usual))
