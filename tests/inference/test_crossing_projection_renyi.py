import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.distributions.brownian import supremum_quantile, supremum_tail
from lifelines_nph.distributions.p_values import chi_square_tail

from .. import direct
from ..datasets import as_published, expected, load, random_trial
from ..methods import fitted


@as_published
def test_one_sided_crossing_takes_the_sign_of_the_logrank_z():
    # The log-rank z leans to harm, while the largest z is negative.
    frame, half = load("veteran_treatment"), expected("veteran_treatment")["crossing_p/0.5"] / 2
    shorter = fitted(nph.CrossingTest(alternative="shorter", alpha=half), frame)
    longer = fitted(nph.CrossingTest(alternative="longer"), frame)
    assert (shorter.p_value, longer.p_value) == pytest.approx((half, 1 - half))
    assert shorter.test_statistic == longer.test_statistic == -shorter.components_["z"].min()
    assert shorter.critical_value_ == pytest.approx(shorter.test_statistic)


def test_several_thetas_match_a_simulated_maximum():
    test = fitted(nph.CrossingTest([0.2, 0.4, 0.6, 0.8]), load("veteran_prior"))
    assert list(test.components_.index[:2]) == ["FH(0,0)", "crossing(0.2)"]
    z = np.random.default_rng(0).multivariate_normal(np.zeros(5), test.correlation_, 10**6)
    share = (np.abs(z).max(axis=1) > test.test_statistic).mean()
    assert test.p_value == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 1e6))
    assert "integration error" in str(test)


@pytest.mark.parametrize("theta", [0, 1, -0.2, [0.5, 2], [], np.nan, "half"])
def test_bad_theta_gives_the_range(theta):
    with pytest.raises(ValueError, match=r"\(0, 1\)"):
        nph.CrossingTest(theta)


def test_projection_of_one_weighting_is_its_z_squared():
    test = fitted(nph.ProjectionTest([(0, 1)]), load("rossi"))
    assert test.test_statistic == pytest.approx(expected("rossi")["z/FH(0,1)"] ** 2)
    assert test.degrees_of_freedom == 1
    assert fitted(nph.ProjectionTest("maxcombo"), load("rossi")).degrees_of_freedom == 3
    with pytest.raises(ValueError, match="two-sided only"):
        nph.ProjectionTest(alternative="longer")


def test_chi_square_tail_beyond_floating_point():
    log_p = chi_square_tail(np.array([5000.0, 5000.0]), np.array([1, 2])).log_p
    assert log_p == pytest.approx([np.log(2) + stats.norm.logsf(5000**0.5), -2500], rel=1e-12)


@pytest.mark.parametrize("level", [0.2, 0.7, 1.0, 1.001, 3])
def test_brownian_supremum_matches_the_long_series(level):
    k = np.arange(500)
    series = 4 * ((-1.0) ** k * stats.norm.sf((2 * k + 1) * level)).sum()
    assert supremum_tail(np.array([level]), 2).p[0] == pytest.approx(series, rel=1e-12)
    assert supremum_quantile(0.05, 2) == pytest.approx(2.2414, abs=1e-4)


@pytest.mark.parametrize(("alternative", "sign"), [("longer", -1), ("shorter", 1)])
def test_stratified_one_sided_renyi_runs_in_time_order(alternative, sign):
    frame = random_trial(2)
    steps, arm = {}, frame["arm"].to_numpy()
    for time, at_risk, dying, _ in direct.risk_sets(frame, "stratum"):
        steps[time] = steps.get(time, 0) + (arm[dying] - arm[at_risk].mean()).sum()
    running = np.cumsum([0, *(steps[time] for time in sorted(steps))])
    statistic = max(sign * running) * direct.logrank_z(frame, strata="stratum") / running[-1]
    test = fitted(nph.RenyiTest(alternative=alternative), frame, strata="stratum")
    np.testing.assert_allclose(test.process_["score"], running, atol=1e-12)
    assert test.p_value == pytest.approx(2 * stats.norm.sf(statistic))
