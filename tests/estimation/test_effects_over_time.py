"""The newer effect sizes, against closed forms, lifelines and their own definitions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from lifelines import CoxPHFitter, CoxTimeVaryingFitter

import lifelines_nph as nph
from lifelines_nph import design
from lifelines_nph.core.analysis import finding_of
from lifelines_nph.core.configurable import unfitted

from ..datasets import COLUMNS, load, random_trial, repeated, two_arms
from ..methods import each, fitted
from ..test_properties import trials

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


def test_without_censoring_average_hazard_is_events_over_time_and_window_mean_a_mean():
    frame = two_arms()
    hazards = fitted(nph.AverageHazard(6.5), frame, control="A").arms_["estimate"]
    assert hazards.tolist() == pytest.approx([3 / 15.5, 2 / 21])
    means = fitted(nph.RMST(6.5, start=2.5), frame, control="A").arms_["estimate"]
    assert means.tolist() == pytest.approx([7 / 4, 11.5 / 4])


@pytest.mark.parametrize("options", [{}, {"strata": "stratum"}, {"sampling_weights_col": "count"}])
def test_average_hazard_has_the_error_of_the_jackknife(options):
    frame = random_trial(3, n=160, tied=False)
    frame["stratum"] = np.arange(160) // 2 % 2
    method = nph.AverageHazard(8)
    left_out = [
        finding_of(fitted(method, frame.drop(index=row), **options)).effect.estimate
        for row in frame.index
    ]
    jackknife = np.std(left_out) * np.sqrt(len(frame) - 1)
    assert finding_of(fitted(method, frame, **options)).effect.error == pytest.approx(
        jackknife, rel=0.04
    )


def test_periods_equal_lifelines_on_split_rows_with_strata_and_delayed_entry():
    frame = random_trial(5, n=200)
    early = frame[frame["entry"] < 6].assign(
        event=lambda f: f["event"] * (f["time"] <= 6), time=lambda f: f["time"].clip(upper=6)
    )
    late = frame[frame["time"] > 6].assign(entry=lambda f: f["entry"].clip(lower=6))
    rows = pd.concat(
        [early.assign(early=early["arm"], late=0), late.assign(early=0, late=late["arm"])]
    )[["entry", "time", "event", "stratum", "early", "late"]]
    theirs = CoxTimeVaryingFitter().fit(rows, "event", "entry", "time", strata="stratum")
    ours = fitted(nph.HazardRatioCurve([6]), frame, strata="stratum", entry_col="entry")
    columns = ["coef", "se(coef)"]
    np.testing.assert_allclose(ours.summary[columns], theirs.summary[columns], atol=1e-5)


@each([nph.HazardRatioCurve([5]), nph.HazardRatioCurve(), nph.WeightedCoxHR("schemper")])
def test_counts_equal_repeated_rows(method):
    frame = random_trial(2)
    ours = fitted(method, frame, weights_col="count").summary
    pd.testing.assert_frame_equal(ours, fitted(method, repeated(frame)).summary, rtol=1e-6)


def test_a_period_without_events_in_an_arm_is_not_estimable():
    frame = two_arms((1, 2, 3, 11, 13, 16), (8, 9, 12, 14, 15, 17))
    curve = fitted(nph.HazardRatioCurve([5]), frame, control="A")
    assert curve.summary["coef"].isna().tolist() == [True, False]
    assert "not estimable" in curve.warnings_[-1]


def test_the_band_leaves_out_zero_just_when_the_test_rejects():
    for name in ("gbsg2", "veteran_treatment"):
        result = fitted(nph.SurvivalDifference(n_resamples=999), load(name))
        _, lower, upper, _ = result.band_.to_numpy().T
        assert ((lower > 0) | (upper < 0)).any() == result.rejected_ == (name == "gbsg2")


def test_subgroups_are_cox_models_and_a_level_that_fails_stops_nothing():
    frame = load("rossi")
    frame["site"] = np.select([frame["age"] > 40, frame["age"] > 23], ["few", "old"], "young")
    frame.loc[frame["site"] == "few", "event"] = 0
    frame.loc[:2, "site"] = None
    result = fitted(nph.SubgroupEffects("site"), frame)
    table = result.summary.loc["site"]
    old = CoxPHFitter().fit(frame.query("site == 'old'")[list(COLUMNS)], "time", "event")
    assert table.loc["old", "coef"] == pytest.approx(old.params_.item(), abs=1e-5)
    assert table["estimate"].isna().tolist() == [True, False, False, True]
    assert table["patients"].sum() == len(frame)
    gap, variance = np.diff(table["coef"].dropna()), (table["se(coef)"] ** 2).sum()
    assert table["interaction chi2"].iloc[0] == pytest.approx(gap.item() ** 2 / variance)
    assert "NE" in str(result)


def test_subgroups_share_a_tau_that_comes_from_the_data():
    frame = load("rossi")
    table = fitted(nph.SubgroupEffects("wexp", nph.RMST()), frame).summary
    alone = fitted(nph.RMST(52), frame.query("wexp == 1")).summary
    assert table["estimate"].iloc[1] == alone["estimate"].iloc[0]


@each([nph.RMST(4), nph.MilestoneSurvival(4), nph.AverageHazard(4), nph.WeightedCoxHR()])
@settings(max_examples=3)
@given(trials)
def test_confidence_level_moves_the_intervals_and_not_the_decision(method, frame):
    one_sided = unfitted(method, alternative="longer", alpha=0.025)
    ours = fitted(unfitted(one_sided, confidence_level=0.95), frame)
    assert finding_of(ours).effect == finding_of(fitted(method, frame)).effect
    assert ours.p_value == fitted(one_sided, frame).p_value
    assert "confidence_level=0.95" in str(fitted(one_sided, frame))


def test_hazard_ratios_have_lifelines_attributes():
    frame = load("rossi")
    ours = fitted(nph.WeightedCoxHR("logrank"), frame, covariates="age")
    theirs = CoxPHFitter().fit(frame[[*COLUMNS, "age"]], "time", "event")
    for name in ("params_", "hazard_ratios_", "confidence_intervals_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)
    assert list(ours.confidence_intervals_) == list(theirs.confidence_intervals_)
    assert ours.p_value == pytest.approx(theirs.summary["p"].iloc[0], abs=1e-5)


def test_schemper_simulates_as_it_fits():
    method = nph.WeightedCoxHR("schemper")
    result = design.simulate(design.Trial(100, 0.1, 0.7, accrual_time=5, follow_up=8), method, 3)
    effect = finding_of(unfitted(method).fit(result.sample(1), "duration", "event", "arm")).effect
    assert result.trials.iloc[1][["estimate", "lower", "upper"]].tolist() == pytest.approx(
        effect[1:4]
    )
