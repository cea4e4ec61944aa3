"""Cumulative incidences and their tests, against R, other libraries and direct computation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxTimeVaryingFitter, KaplanMeierFitter
from numpy.testing import assert_allclose
from scipy import stats
from sksurv.nonparametric import cumulative_incidence_competing_risks

import lifelines_nph as nph
from lifelines_nph.samples.sample import Sample

from ..datasets import COLUMNS, load, repeated
from .trials import cgvhd, each_case, fit, trial, with_reference

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


@each_case
def test_grays_tests_are_those_of_cmprsk(case):
    frame, expected = with_reference(case)
    found = {
        "gray_chi2": fit(nph.WeightedLogrankTest(), frame),
        "gray_chi2_rho1": fit(nph.WeightedLogrankTest((1, 0)), frame),
        "gray_chi2_stratified": fit(nph.WeightedLogrankTest(), frame, strata="stratum"),
    }
    for key, test in found.items():
        assert test.test_statistic**2 == pytest.approx(expected[key], abs=1e-8)
    groups = fit(nph.KSampleLogrankTest(), frame.assign(arm=frame["stratum"]))
    assert groups.test_statistic == pytest.approx(expected["gray_chi2_by_stratum"], abs=1e-8)
    maximum = fit(nph.MaxComboTest(), frame)
    assert_allclose(maximum.components_["z"], expected["z"], atol=1e-8)
    assert_allclose(maximum.correlation_.iloc[0], expected["correlation"][0], atol=1e-8)
    assert maximum.p_value == pytest.approx(expected["maxcombo_p"], abs=1e-4)


@each_case
@pytest.mark.parametrize("weights", [None, "w"])
def test_incidence_and_time_lost_are_those_of_survfit(case, weights):
    frame, expected = with_reference(case)
    tau, arms = expected["tau"], pd.DataFrame(expected["weighted_arms" if weights else "arms"])
    share = fit(nph.CumulativeIncidence(tau), frame, sampling_weights_col=weights)
    lost = fit(nph.TimeLost(tau), frame, sampling_weights_col=weights)
    assert_allclose(share.arms_[["estimate", "se"]], arms[["incidence", "se"]], atol=1e-8)
    assert_allclose(lost.arms_[["estimate", "se"]], arms[["time_lost", "se_time_lost"]], atol=1e-8)
    for arm, curves in share.incidence_.items():
        assert_allclose(curves.loc[:tau].iloc[-1, :3], share.arms_.drop(columns="se").loc[arm])


@each_case
@pytest.mark.parametrize(("key", "covariates"), [("fine_gray", None), ("fine_gray_adjusted", "x")])
def test_fine_and_grays_ratio_is_that_of_crr(case, key, covariates):
    frame, expected = with_reference(case)
    model = fit(nph.WeightedCoxHR("logrank", ties="breslow"), frame, covariates=covariates)
    assert model.params_["arm"] == pytest.approx(expected[key]["coef"], abs=1e-5)
    assert model.standard_errors_["arm"] == pytest.approx(expected[key]["se"], rel=0.01)


def test_a_stratified_ratio_is_lifelines_on_rows_that_stay_at_risk():
    frame, rows = trial(0.6, 1.5, n=70), []
    for site, part in frame.groupby("site"):
        followed = KaplanMeierFitter().fit(part["time"], part["event"] == 0).predict
        events = np.sort(part.loc[part["event"] == 1, "time"])
        for time, status, arm, x, _ in part.itertuples(index=False):
            fixed = {"drug": arm == "Drug", "x": x, "site": site}
            rows.append({"start": 0, "stop": time, "event": status == 1, "w": 1} | fixed)
            later = events[events > time] if status == 2 else []
            for start, stop in zip([time, *later], later, strict=False):
                weight = followed(stop) / followed(time)
                rows.append({"start": start, "stop": stop, "event": False, "w": weight} | fixed)
    theirs = CoxTimeVaryingFitter().fit(pd.DataFrame(rows), "event", weights_col="w", strata="site")
    ours = fit(nph.WeightedCoxHR("logrank"), frame, strata="site", covariates="x")
    assert_allclose(ours.params_, theirs.params_, atol=1e-5)


def test_both_curves_are_scikit_survivals():
    frame = cgvhd()
    for arm, ours in fit(nph.ZmaxTest(), frame).incidence_.items():
        part = frame[frame["arm"] == arm]
        time, curves = cumulative_incidence_competing_risks(part["event"], part["time"])
        assert_allclose(ours.loc[time, ["event", "competing"]].T, curves[1:], atol=1e-12)


def test_the_error_with_strata_and_clusters_is_that_of_perturbing_each_cluster():
    frame = trial(n=60).assign(family=np.arange(60) // 6, w=1.0)
    frame["site"] = np.arange(60) // 30  # so that no perturbed pair changes the strata's shares

    def difference(weights):
        rows = frame.assign(w=weights)
        parts = (part for _, part in rows.groupby("site"))
        fits = (fit(nph.TimeLost(10), part, sampling_weights_col="w") for part in parts)
        return np.mean([one.summary.loc["difference", "estimate"] for one in fits])

    moved = [difference(1 + 1e-6 * (frame["family"] == family)) for family in range(10)]
    error = np.linalg.norm((np.array(moved) - difference(1.0)) / 1e-6)
    row = fit(nph.TimeLost(10), frame, strata="site", cluster_col="family").summary.iloc[0]
    assert row["estimate"] == pytest.approx(difference(1.0))
    assert row["estimate"] / row["z"] == pytest.approx(error, rel=1e-4)


def test_a_large_trial_has_the_closed_form_of_constant_hazards():
    frame = trial(0.5, 2, n=100_000)
    event, total = np.array([1, 0.5]) / 20, np.array([2, 2.5]) / 20
    share = -event / total * np.expm1(-total * 15)
    truths = {nph.CumulativeIncidence: share, nph.TimeLost: (event * 15 - share) / total}
    for kind, truth in truths.items():
        arms = fit(kind(15), frame).arms_
        assert (abs(arms["estimate"] - truth) < 3 * arms["se"]).all()


def test_without_competing_events_they_mirror_survival_and_its_mean():
    frame = load("gbsg2")
    pairs = {nph.CumulativeIncidence: (nph.MilestoneSurvival, 1), nph.TimeLost: (nph.RMST, 1500)}
    for kind, (mirror, whole) in pairs.items():
        ours, other = (one(1500).fit(frame, *COLUMNS) for one in (kind, mirror))
        assert ours.test_statistic == pytest.approx(-other.test_statistic)
        assert_allclose(ours.arms_.iloc[:, [0, 2, 3]], whole - other.arms_.iloc[:, [0, 3, 2]])
        assert_allclose(fit(kind(1500), frame.astype({"event": int})).summary, ours.summary)
    cox = nph.WeightedCoxHR("logrank").fit(frame, *COLUMNS).hazard_ratio_
    assert fit(nph.WeightedCoxHR("logrank"), frame).hazard_ratio_ == pytest.approx(cox, rel=1e-5)


ANALYSES = [nph.MaxComboTest(), nph.TimeLost(9), nph.CumulativeIncidence(9)]
ANALYSES += [nph.WeightedCoxHR("logrank"), nph.ProjectionTest(), nph.KSampleLogrankTest()]


@given(st.integers(0, 1000), st.sampled_from(ANALYSES), st.sampled_from([None, "site"]))
def test_counts_order_and_the_arms_names_change_nothing(seed, analysis, strata):
    frame = trial(0.7, 1.3, n=120, seed=seed).assign(time=lambda df: np.ceil(df["time"]))
    frame["count"] = 1 + np.arange(120) % 3
    p = fit(analysis, repeated(frame), strata=strata).p_value
    shuffled = frame.sample(frac=1, random_state=seed)
    counted = fit(analysis, shuffled, strata=strata, weights_col="count", control="Drug")
    assert counted.p_value == pytest.approx(p, rel=1e-6)


def test_several_arms_are_adjusted_by_dunnetts_correlation():
    frame = trial(n=3000).assign(arm=np.arange(3000) % 3)
    for test in nph.WeightedLogrankTest(), nph.TimeLost(15), nph.WeightedCoxHR("logrank"):
        family = fit(nph.MultiArmTest(test), frame)
        assert family.correlation_.iloc[0, 1] == pytest.approx(0.5, abs=0.04)
        assert family.summary["p"].iloc[1] == pytest.approx(fit(test, frame, treatment=2).p_value)
    trend = fit(nph.KSampleLogrankTest(scores={0: 0, 1: 1}), cgvhd())
    assert trend.p_value == pytest.approx(stats.chi2.sf(2.01924513967, 1))


def test_collapsing_keeps_the_kinds_of_event_apart():
    status = np.array([[0, 1, 2, 2, 0]])
    sample = Sample(np.ones((1, 5)), status == 1, status < 0, competing=status == 2).collapsed()
    assert (sample.time.size, sample.n_events, sample.n_competing) == (3, 1, 2)
