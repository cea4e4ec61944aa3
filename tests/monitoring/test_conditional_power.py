"""Conditional power against Brownian motion, integrated here with SciPy.

A z at the share t of the final information is B(t)/sqrt(t). Here it is positive for benefit.
"""

import numpy as np
import pytest
from scipy import optimize, stats

import lifelines_nph as nph
from lifelines_nph.design import Subgroup, Trial

from ..direct import risk_sets

ALPHA = 0.025
LOGRANK = nph.WeightedLogrankTest(alternative="longer", alpha=ALPHA)
WITHIN = 5e-4  # the package's bounds are good to 2e-4, and the chance can move a little faster


def chance_of_crossing(times, bounds, start=(0, 0), drift=0):
    """That z reaches a bound at one of these times, from B(start[0]) = start[1]."""
    time, value = start[0], np.array([start[1]], dtype=float)
    mass, chance = np.ones(1), 0
    for later, bound in zip(times, bounds, strict=True):
        step = stats.norm(value + drift * (later - time), np.sqrt(later - time))
        chance += mass @ step.sf(bound * np.sqrt(later))
        nodes, weights = np.polynomial.legendre.leggauss(80)
        half = (bound * np.sqrt(later) + 6) / 2
        time, value = later, half * (nodes + 1) - 6
        mass = half * weights * (step.pdf(value[:, None]) @ mass)
    return chance


def bounds_that_spend(times, cumulative_alpha):
    def excess(bound, spent):
        return chance_of_crossing(times[: len(bounds) + 1], [*bounds, bound]) - spent

    bounds = []
    for spent in cumulative_alpha:
        bounds.append(optimize.brentq(excess, 1, 5, args=(spent,), xtol=1e-7))
    return bounds


def power_after_first_look(z, times, cumulative_alpha, drift):
    bounds = bounds_that_spend(times, cumulative_alpha)
    return chance_of_crossing(times[1:], bounds[1:], (times[0], z * np.sqrt(times[0])), drift)


def test_an_interim_ahead_spends_by_its_share_of_the_events():
    # The looks are unevenly spaced, so that the second of three is far from two thirds.
    times, z = np.array([0.2, 0.35, 1]), 1.2
    plan = nph.GroupSequential(LOGRANK, [0.2, 0.35], spending="pocock")
    monitor = nph.Monitor(plan, 400).add_statistic(80, -z)
    spent = ALPHA * np.log(1 + (np.e - 1) * times)
    expected = power_after_first_look(z, times, spent, drift=z / np.sqrt(0.2))
    assert monitor.conditional_power() == pytest.approx(expected, abs=WITHIN)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_an_interim_ahead_keeps_its_listed_alpha_when_an_earlier_one_was_skipped():
    plan = nph.GroupSequential(LOGRANK, [0.25, 0.5, 0.75], spending=[0.001, 0.004, 0.022])
    z = 1.7
    monitor = nph.Monitor(plan, 400).add_statistic(200, -z, interim=2)
    # The next look is the second to be taken, but the third in the protocol.
    expected = power_after_first_look(z, [0.5, 0.75, 1], [0.004, 0.022, ALPHA], z / np.sqrt(0.5))
    assert monitor.conditional_power() == pytest.approx(expected, abs=WITHIN)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_covariates_save_the_same_share_of_the_variance_still_to_come():
    kinds = {"low": Subgroup(0.5, 0.2), "high": Subgroup(0.5, 5)}
    trial = Trial(400, 0.08, 0.7, accrual_time=12, events=300, subgroups=kinds)
    seen = nph.cut_data(trial.sample(0), "duration", "event", "enrolled", events=200)
    monitor = nph.Monitor(nph.GroupSequential(LOGRANK, [2 / 3], spending=[1e-4]), 300)
    monitor.add_look(seen, "duration", "event", "arm", covariates="subgroup", randomised=True)
    z = -monitor.summary["test_statistic"].item()

    # Without an effect, each further event adds 1/4 to the unadjusted variance. The share that is
    # saved cancels from the information fraction, which is then that of the unadjusted test.
    arm = seen["arm"].to_numpy()
    sets = risk_sets(seen.rename(columns={"duration": "time"}))
    variance = sum(arm[at_risk].var() for _, at_risk, _, _ in sets)  # no events are tied
    times = [variance / (variance + 100 / 4), 1]
    expected = power_after_first_look(z, times, [1e-4, ALPHA], drift=0)
    assert 0.01 < expected < 0.99  # or the variance would hardly matter
    no_effect = trial.replace(hazard_ratio=1)
    assert monitor.conditional_power(no_effect) == pytest.approx(expected, abs=WITHIN)
