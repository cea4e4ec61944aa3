"""The bounds of simulated trials, against the spending function's closed form."""

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.design import Trial, simulate


@pytest.mark.parametrize(("alternative", "sides"), [("longer", 1), ("two-sided", 2)])
def test_a_look_by_the_calendar_has_the_bound_of_each_trials_own_events(alternative, sides):
    test = nph.WeightedLogrankTest(alternative=alternative, alpha=0.025 * sides)
    plan = nph.GroupSequential(test, interim_times=[14])
    trial = Trial(200, 0.08, 0.4, accrual_time=12, events=150)
    trials = simulate(trial, plan, n_trials=200, rng=0).trials
    stopped = trials[trials["look"] == 1]
    # Trials must fall on both sides of the expected count, for which the bound was planned.
    assert stopped["events"].min() + 5 < trial.expected_events(14) < stopped["events"].max() - 5

    # Nothing is spent before a first look, so its bound is the normal quantile of its alpha.
    share = stopped["events"].to_numpy() / 150
    spent_on_a_side = 2 * stats.norm.sf(stats.norm.isf(0.025 / 2) / np.sqrt(share))
    assert stopped["bound"].to_numpy() == pytest.approx(stats.norm.isf(spent_on_a_side), abs=2e-4)
