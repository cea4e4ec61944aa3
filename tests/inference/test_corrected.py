"""The corrected z, the closed forms, and the warnings that go with them."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.design import Piecewise, Trial, sample_size, simulate
from lifelines_nph.distributions.brownian import combined_tail
from lifelines_nph.weightings import Delayed

from ..datasets import (
    COLUMNS,
    PACKAGED,
    SHARED,
    expected,
    load,
    needs_shared,
    random_trial,
    small_sample,
    two_arms,
)
from ..methods import each, fitted

LONGER = {"alternative": "longer", "alpha": 0.025}
CLOSED = nph.InfSupLogrank(p_method="asymptotic")


@small_sample
@pytest.mark.parametrize("name", PACKAGED)
def test_values_by_direct_computation(name):
    test, values = fitted(nph.MaxComboTest(p_method="corrected"), load(name)), expected(name)
    for label, z in test.components_["z"].items():
        assert z == pytest.approx(values[f"corrected/z/{label}"], abs=1e-9)
    assert test.p_value == pytest.approx(values["corrected/maxcombo_p"], rel=1e-6, abs=0)
    for label, p in fitted(CLOSED, load(name)).components_["p"].items():
        assert p == pytest.approx(values[f"closed_form/{label}"], rel=1e-9, abs=0)


def test_strata_that_copy_a_trial_divide_its_bias_and_skewness():
    frame, late = random_trial(0).query("arm == 1 or smoker == 1"), (0, 1)
    plain, one = (
        fitted(nph.WeightedLogrankTest(late, p_method=method, alpha=1e-9), frame).test_statistic
        for method in ("asymptotic", "corrected")
    )
    table, sums = frame.sort_values("time"), np.zeros(4)
    survival, earlier = 1.0, 0.0
    for time in table.query("event == 1")["time"].unique():
        risk = table[table["time"] >= time]
        y, p, d = len(risk), risk["arm"].mean(), risk.query("time == @time")["event"].sum()
        v, w = d * p * (1 - p) * (y - d) / max(y - 1, 1), 1 - survival
        drift = w**2 * d * (1 - 2 * p) * (0 < p < 1)
        sums += w**2 * v, earlier * drift / 2, w**3 * v * (1 - 2 * p) / 6, 0
        earlier, survival = earlier + w * v / y, survival * (1 - d / y)

    def by_hand(copies):
        bias, b = sums[1:3] / sums[0] ** 1.5 / copies**0.5
        y = plain * copies**0.5 - bias
        return y - b * (y * y - 1) + b * b * y**3 / 3

    copies = pd.concat([frame.assign(stratum=k) for k in range(4)])
    test = fitted(nph.WeightedLogrankTest(late, p_method="corrected"), copies, strata="stratum")
    assert (one, test.test_statistic) == pytest.approx((by_hand(1), by_hand(4)))


def test_the_corrected_test_keeps_its_level_where_the_plain_one_does_not():
    trial = Trial(60, np.log(2) / 12, allocation=3, accrual_time=12, study_time=30)
    tests = {
        name: nph.MaxComboTest(p_method=name, **LONGER) for name in ("asymptotic", "corrected")
    }
    plain, corrected = simulate(trial, tests, 20_000).summary["power"]
    assert plain > 0.036
    assert 0.019 < corrected < 0.028


def test_the_default_warns_when_the_correction_changes_the_decision():
    with pytest.warns(
        nph.AnalysisWarning, match=r"but 0\.0056 when corrected.* with p_method='corrected'"
    ):
        fitted(nph.MaxComboTest(alpha=0.0058), load("gbsg2"))


def test_renyi_adds_the_shift():
    frame = two_arms(range(1, 100, 2), range(20, 120, 2))
    plain, shifted = (
        fitted(nph.RenyiTest(alternative="longer", p_method=method), frame, control="A")
        for method in ("asymptotic", "corrected")
    )
    share = np.array([frame.query("time >= @t")["arm"].eq("B").mean() for t in frame["time"]])
    steps = np.sqrt(share * (1 - share))
    level = plain.test_statistic + 0.5826 * (steps**3).sum() / (steps**2).sum() ** 1.5
    assert shifted.p_value == pytest.approx(2 * stats.norm.sf(level))


@pytest.mark.parametrize("sides", [1, 2])
def test_combined_tails_fall_from_one_and_have_no_floor(sides):
    p = combined_tail(np.array([0, 1e-3, 0.151, 0.5, 1, 3, 30, 60]), sides)
    assert p.p[0] == 1
    assert p.p[1] > 0.999
    assert (np.diff(p.log_p) <= 1e-12).all()
    assert p.log_p[-1] == pytest.approx(np.log(sides * 8 / 3) + stats.norm.logsf(60))


def test_the_closed_form_agrees_with_draws_under_strata_and_refuses_what_it_cannot_do():
    frame = load("gbsg2")
    drawn = fitted(nph.InfSupLogrank(n_resamples=50_000), frame, strata="stratum").components_
    closed = fitted(CLOSED, frame, strata="stratum").components_
    assert (abs(closed["p"] - drawn["p"]) < 4 * drawn["se(p)"] + 0.05 * drawn["p"]).all()
    with pytest.raises(ValueError, match="no covariates"):
        fitted(CLOSED, frame, covariates="age")
    with pytest.raises(ValueError, match="no effect"):
        nph.InfSupLogrank(p_method="asymptotic", rng=1)
    with pytest.warns(nph.AnalysisWarning, match="too few distinct event times"):
        fitted(unfitted(CLOSED, alpha=1e-6), frame.assign(time=frame["time"] // 1000))


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize("method", [nph.RMST, nph.MilestoneSurvival])
def test_a_studentised_permutation_test_by_enumeration(method):
    time = np.array([1, 2, 4, 7, 8.5, 3, 6, 9, 10, 11])
    values = np.minimum(time, 6.5) if method is nph.RMST else time > 6.5

    def z(treated):
        arms = np.delete(values, treated), values[list(treated)]
        with np.errstate(divide="ignore"):
            return (arms[1].mean() - arms[0].mean()) / np.sqrt(sum(a.var() / 5 for a in arms))

    null = np.array([z(treated) for treated in itertools.combinations(range(10), 5)])
    test = method(6.5, alternative="longer", p_method="permutation")
    result = fitted(test, two_arms(time[:5], time[5:]), control="A")
    assert result.p_value == pytest.approx((null >= null[-1] - 1e-9).mean())
    assert result.summary.loc["difference", "p"] == result.p_value


def test_compare_passes_the_method_on_and_says_so():
    result = nph.compare(
        load("gbsg2"), *COLUMNS, p_method="corrected", analyses=["MaxCombo", "RMST"]
    )
    assert result.summary["p"].iloc[0] == pytest.approx(expected("gbsg2")["corrected/maxcombo_p"])
    assert result.summary["note"].str.contains("corrected").all()
    with pytest.raises(ValueError, match="'Cox HR', has no p_method"):
        nph.compare(load("gbsg2"), *COLUMNS, p_method="corrected", primary="Cox HR")
    large = nph.compare(random_trial(0, 7000, tied=False), *COLUMNS, analyses="InfSup").summary
    assert "closed form" in large["note"].item()
    assert large["p"].item() < 1e-6


def test_a_size_for_unequal_arms_names_the_remedy():
    trial = Trial(300, 0.1, 0.7, allocation=2, accrual_time=12, follow_up=12)
    for method, is_told in (("asymptotic", True), ("corrected", False)):
        needed = sample_size(trial, nph.MaxComboTest(p_method=method, **LONGER), 0.9)
        assert ("liberal" in str(needed)) == is_told


@each([nph.MaxComboTest(), nph.WeightedLogrankTest((0, 1)), nph.InfSupLogrank("late"), CLOSED])
def test_a_late_weighted_rejection_warns_of_early_harm(method):
    frame = Trial(1200, 0.08, Piecewise([2, 0.4], [3]), accrual_time=6, follow_up=30).sample()
    for control, pattern in ((0, "early harm beside late benefit"), (1, "early benefit beside")):
        with pytest.warns(nph.AnalysisWarning, match=pattern):
            clone(method).fit(frame, "duration", "event", "arm", control=control)
    assert not nph.WeightedLogrankTest().fit(frame, "duration", "event", "arm").warnings_


@needs_shared
def test_checkmate_057_warns_of_early_harm():
    with pytest.warns(nph.AnalysisWarning, match="early harm beside late benefit with nivolumab"):
        fitted(nph.MaxComboTest(), pd.read_csv(SHARED / "reference/trials/Checkmate057_1C.csv"))


def test_a_tests_own_rejection_is_the_late_half_of_a_reversal():
    worse = Trial(400, 0.04, Piecewise([3, 0.75], [6]), accrual_time=12, study_time=54)
    test = nph.WeightedLogrankTest(Delayed(6), alternative="longer")
    result = simulate(worse, test, 20)
    claims = np.flatnonzero(result.trials["rejected"])
    assert len(claims) > 5
    for index in claims.tolist():
        with warnings.catch_warnings(action="ignore"):
            test.fit(result.sample(index), "duration", "event", "arm")
        assert "early harm" in test.warnings_[-1]


def test_a_narrow_finding_for_a_small_arm_and_a_correction_far_in_the_tail():
    with pytest.warns(nph.AnalysisWarning, match="liberal toward the smaller arm"):
        fitted(unfitted(CLOSED, alternative="longer", alpha=0.25), load("veteran_prior"))
    page = str(fitted(nph.MaxComboTest(p_method="corrected"), load("waltons")))
    assert "the correction is rough" in page
