"""The effect over time with covariates and sampling weights, against R survival 3.8."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.cox.ratios import hazard_ratios_by_period

from ..datasets import COLUMNS, churn, weighted_rossi
from ..outputs import figure

ROSSI, ARREST = weighted_rossi(), ("week", "arrest", "fin")
ADJUSTED = {"covariates": ["age", "prio"]}
WEIGHTED = {"sampling_weights_col": "weight"}
ROBUST = ADJUSTED | WEIGHTED | {"cluster_col": "site", "strata": "wexp", "entry_col": "entry"}


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6)


def logs_and_errors(ratios):
    log_ratio, _, upper = np.log(np.array(ratios).T)
    return [log_ratio, (upper - log_ratio) / stats.norm.isf(0.025)]


@pytest.mark.parametrize(
    ("options", "coefficients", "errors", "statistic"),
    [
        (ADJUSTED, [-0.0772832, -0.5360746, -0.43514], [0.3168001, 0.3079677, 0.3775548], 1.157088),
        (ROBUST, [0.0711205, -0.5153452, -0.5241171], [0.3338542, 0.3407617, 0.4180241], 1.848975),
    ],
)
def test_periods_are_coxph_on_split_rows(options, coefficients, errors, statistic):
    curve = nph.HazardRatioCurve([20, 40]).fit(ROSSI, *ARREST, **options)
    close(curve.summary[["coef", "se(coef)"]].T, [coefficients, errors])
    close([curve.test_statistic, curve.p_value], [statistic, stats.chi2.sf(statistic, 2)])
    assert curve.summary["events"].sum() == ROSSI["arrest"].sum()


@pytest.mark.parametrize(
    ("options", "logs", "errors", "statistic"),
    [
        (ADJUSTED, [-0.353629, -0.280284, -0.483251], [0.345968, 0.304643, 0.482259], 0.1173669),
        (ROBUST, [-0.170302, -0.315296, -0.442495], [0.387194, 0.325737, 0.571552], 0.2102574),
    ],
)
def test_the_smooth_ratio_is_coxph_with_a_natural_spline(options, logs, errors, statistic):
    curve = nph.HazardRatioCurve().fit(ROSSI, *ARREST, **options)
    close(logs_and_errors(curve.hazard_ratio_at([10, 30, 50])), [logs, errors])
    close([curve.test_statistic, curve.p_value], [statistic, stats.chi2.sf(statistic, 3)])


def test_a_weighted_period_with_few_events_gets_a_warning():
    with pytest.warns(nph.AnalysisWarning, match="in the period 0 to 8.*fewer cuts"):
        nph.HazardRatioCurve([8, 30]).fit(ROSSI, *ARREST, **WEIGHTED)
    assert not nph.HazardRatioCurve([30]).fit(ROSSI, *ARREST, **WEIGHTED).warnings_


def test_the_weighted_difference_is_survfits_with_a_robust_variance():
    result = nph.SurvivalDifference(n_resamples=200).fit(ROSSI, *ARREST, **WEIGHTED)
    band = result.band_.reindex([25, 40, 52], method="ffill")
    close(band["estimate"], [0.02516863, 0.04674434, 0.07406126])
    close(band["se"], [0.03579846, 0.04327457, 0.04679426])


def test_equal_weights_give_the_plain_band_but_for_the_draws():
    band = nph.SurvivalDifference(n_resamples=10_000)
    plain = band.fit(ROSSI, *ARREST).window_, band.critical_value_
    band.fit(ROSSI.assign(weight=3.0), *ARREST, **WEIGHTED)
    assert band.window_ == plain[0]
    assert band.critical_value_ == pytest.approx(plain[1], abs=0.08)  # three Monte Carlo errors


def test_the_plot_has_the_arms_ratio_in_periods_where_a_category_has_no_events():
    model = nph.WeightedCoxHR().fit(churn(), *COLUMNS, covariates=["contract", "bill"])
    assert "Not finite" not in figure(model.plot)
    ratios = hazard_ratios_by_period(model._study, 0.05)[:4]
    assert ratios["end"].tolist() == [3, 5, 9, 13]
    logs = [-0.1970471, -0.4687158, -0.3928452, -0.5757953]
    errors = [0.2625024, 0.3539231, 0.2809756, 0.301404]
    close(logs_and_errors(ratios[["estimate", "lower", "upper"]]), [logs, errors])


def test_an_arm_without_events_in_a_period_still_has_no_ratio_there():
    df = churn().query("arm == 0 or time > 9")
    model = nph.WeightedCoxHR().fit(df, *COLUMNS, covariates=["contract", "bill"])
    assert "Not finite" in figure(model.plot)


def test_a_subgroup_keeps_its_ratio_where_a_category_has_no_events():
    year = churn().assign(event=lambda df: df["time"] <= 12, time=lambda df: df["time"].clip(0, 12))
    df = pd.concat([year.assign(part="first year"), churn().assign(part="all")], ignore_index=True)
    effects = nph.SubgroupEffects("part").fit(df, *COLUMNS, covariates=["contract", "bill"])
    ratio = effects.summary.filter(like="first year", axis=0)["estimate"]
    close(np.log(ratio), [-0.3109443])


def test_a_pair_of_arms_keeps_its_ratio_where_a_category_has_no_events():
    year = churn().assign(event=lambda df: df["time"] <= 12, time=lambda df: df["time"].clip(0, 12))
    df = pd.concat([year, churn().query("arm == 1").assign(arm=2)], ignore_index=True)
    pairs = nph.MultiArmTest(nph.WeightedCoxHR("logrank"))
    pairs.fit(df, *COLUMNS, covariates=["contract", "bill"], control=0)
    close(pairs.summary["test_statistic"].iloc[0], -0.3109443 / 0.1515525)
    assert pairs.summary["adjusted p"].between(pairs.summary["p"], 2 * pairs.summary["p"]).all()
