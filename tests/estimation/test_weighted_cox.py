import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter, KaplanMeierFitter

from lifelines_nph import MaxComboTest, NoInformationError, WeightedCoxHR
from lifelines_nph.weightings import Crossing, Delayed

from .. import direct
from ..datasets import COLUMNS, as_published, load, random_trial, repeated, small_sample, two_arms


@pytest.mark.parametrize("estimand", ["average", "peak"])
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("covariates", [[], ["age", "smoker"]])
def test_lifelines_and_our_solver_both_solve_the_estimating_equation(estimand, ties, covariates):
    frame = random_trial(1, 60)
    options = {"strata": "stratum", "entry_col": "entry", "weights_col": "count"}
    model = WeightedCoxHR(estimand=estimand, ties=ties)
    summary = model.fit(frame, *COLUMNS, covariates=covariates, **options).summary
    beta, error = direct.weighted_cox(
        repeated(frame), covariates, estimand, ties, strata="stratum", entry="entry"
    )
    assert isinstance(model.cox_fitter_, CoxTimeVaryingFitter)
    pd.testing.assert_frame_equal(summary, model.cox_fitter_.summary)
    np.testing.assert_allclose(summary[["coef", "se(coef)"]].T, [beta, error], atol=1e-7)
    own = model._model().estimate
    np.testing.assert_allclose(own.coefficients[0], beta, atol=1e-8)
    np.testing.assert_allclose(np.sqrt(np.diag(own.covariance[0])), error, atol=1e-8)


def test_equal_weights_give_coxphfitter_with_categories_as_indicators():
    frame = load("veteran_treatment").astype({"Celltype": str})
    ours = WeightedCoxHR("logrank").fit(frame, *COLUMNS, covariates=["Celltype", "Age_in_years"])
    formula, options = "arm + Celltype + Age_in_years", {"precision": 1e-12, "r_precision": 1e-15}
    theirs = CoxPHFitter().fit(frame, "time", "event", formula=formula, fit_options=options)
    assert list(ours.summary.columns) == list(theirs.summary.columns)
    assert ours.summary.index[1] == "Celltype[large]"
    np.testing.assert_allclose(ours.summary, theirs.summary, atol=1e-5)


def test_large_data_use_our_solver_and_still_offer_a_fitter():
    model = WeightedCoxHR().fit(random_trial(0, 3000), *COLUMNS)
    assert "large-data solver" in str(model)
    pd.testing.assert_frame_equal(model.summary, model.cox_fitter_.summary)


def test_peak_hazard_ratio_over_time_follows_the_weight():
    frame = load("rossi")
    model = WeightedCoxHR(estimand="peak").fit(frame, *COLUMNS)
    pooled = KaplanMeierFitter().fit(frame["time"], frame["event"])
    effect = (1 - pooled.predict([0, 19.5, 20.5, 51.5, 51.5])) / (1 - pooled.predict(51.5))
    bounds = model.summary.iloc[0][["coef", "coef lower 95%", "coef upper 95%"]].to_numpy(float)
    at_times = model.hazard_ratio_at([0, 20, 20.5, 52, 99])
    np.testing.assert_allclose(at_times, np.exp(np.outer(effect, bounds)))


def test_a_delayed_peak_starts_at_its_own_time_in_every_stratum():
    model = WeightedCoxHR(Delayed(20.25), estimand="peak")
    ratios = model.fit(load("rossi"), *COLUMNS, strata="wexp").hazard_ratio_at([20.2, 20.3])
    assert ratios["hazard ratio"].tolist() == pytest.approx([1, model.hazard_ratio_] * 2)


@small_sample
@as_published
def test_no_events_in_one_arm():
    frame = two_arms(event=[1] * 4 + [0] * 4)
    with pytest.raises(NoInformationError, match="not finite: there are no events with B"):
        WeightedCoxHR().fit(frame, *COLUMNS)
    assert 0 < MaxComboTest().fit(frame, *COLUMNS).p_value < 1


@pytest.mark.parametrize("estimand", ["average", "peak"])
@pytest.mark.parametrize("control", ["A", "B"])
def test_arms_that_do_not_overlap_have_no_finite_ratio(estimand, control):
    with pytest.raises(NoInformationError, match="'arm' is not finite"):
        WeightedCoxHR(estimand=estimand).fit(
            two_arms(range(30), range(30, 60)), *COLUMNS, control=control
        )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x = 2 * age + 1", "'x' cannot be estimated"),
        ("x = arm * 1.0", "'x' cannot be estimated"),
        ("x = stratum * 0.1", "'x' cannot be estimated"),
        ("x = 1 - event", "'x' is not finite"),
        ("x = 3", "same for everyone"),
    ],
)
def test_a_useless_covariate_is_named(formula, message):
    frame = random_trial(0).eval(formula)
    with pytest.raises(ValueError, match=message):
        WeightedCoxHR().fit(frame, *COLUMNS, covariates=["age", "x"], strata="stratum")


def test_covariates_may_have_any_name_and_unit():
    frame = random_trial(0).eval("start = age * 1e-6 + 5")
    plain, odd = (WeightedCoxHR().fit(frame, *COLUMNS, covariates=c) for c in ("age", "start"))
    assert odd.summary["z"].tolist() == pytest.approx(plain.summary["z"].tolist())


def test_an_average_refuses_negative_weights():
    with pytest.raises(ValueError, match="negative weights"):
        WeightedCoxHR(Crossing(0.1)).fit(load("rossi"), *COLUMNS)


def test_a_covariate_of_huge_effect_does_not_swamp_other_strata():
    frame = random_trial(0, 3000, tied=False).eval("x = 3 * log(time) + 0.3 * age")
    frame = frame[[*COLUMNS, "x", "stratum"]]
    ours = WeightedCoxHR("logrank").fit(frame, *COLUMNS, covariates="x", strata="stratum")
    options = {"precision": 1e-12, "r_precision": 1e-15}
    theirs = CoxPHFitter().fit(frame, "time", "event", strata="stratum", fit_options=options)
    np.testing.assert_allclose(ours.summary["coef"], theirs.params_, atol=1e-6)
