"""Power, follow-up and stopping under proportional hazards, against Schoenfeld's normal law.

With d events and equal arms, the log hazard ratio is about normal with variance 4/d.
"""

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import design

NULL = design.Trial(400, np.log(2) / 12, accrual_time=12, events=300)


@pytest.mark.parametrize("effect", [1, 1.1])
@pytest.mark.parametrize(("alternative", "sign"), [("shorter", 1), ("longer", -1)])
def test_the_chance_of_futility_is_a_normal_tail(alternative, sign, effect):
    trial = NULL.replace(hazard_ratio=effect**sign)
    test = nph.WeightedLogrankTest(alternative=alternative, alpha=0.025)
    plan = nph.GroupSequential(test, [0.5], futility_hr=0.9**sign)
    chance = stats.norm.cdf(np.log(0.9 / effect) * np.sqrt(150 / 4))
    analytic = design.boundaries(trial, plan).summary["futility"]
    assert analytic.tolist() == pytest.approx([chance, chance], abs=0.002)
    simulated = design.simulate(trial, plan, 1000).summary["mean futility"].item()
    assert simulated == pytest.approx(chance, abs=3 * np.sqrt(chance * (1 - chance) / 1000))


def test_stagewise_p_is_uniform_in_null_trials():
    # The interim spends so much that a p without it would be far from uniform.
    test = nph.WeightedLogrankTest(alternative="longer", alpha=0.4)
    plan = nph.GroupSequential(test, [0.5], spending=[0.3])
    p = design.simulate(NULL, plan, 500, p_values=True).trials["p"]
    assert stats.kstest(p, "uniform").pvalue > 0.001


def test_power_and_follow_up_match_schoenfeld_and_exponential_event_counts():
    trial = design.Trial(4000, 0.05, 0.9, accrual_time=12, study_time=40)
    test, hazards = nph.WeightedLogrankTest(), np.array([0.05, 0.045])

    def power_at(time):
        waiting = (np.exp(-hazards * (time - 12)) - np.exp(-hazards * time)) / (12 * hazards)
        mean = -np.log(0.9) * np.sqrt(4000 * (1 - waiting.mean()) / 4)
        return stats.norm.sf(stats.norm.isf(0.025) - mean)

    assert design.power(trial, test) == pytest.approx(power_at(40), abs=0.002)
    table = design.power_table({time: trial.replace(study_time=time) for time in (20, 30)}, [test])
    assert table.summary.iloc[:, 0].tolist() == pytest.approx(
        [power_at(20), power_at(30)], abs=0.002
    )
    needed = design.follow_up_time(trial, test, 0.7).trial
    assert power_at(12 + needed.follow_up) == pytest.approx(0.7, abs=0.002)
