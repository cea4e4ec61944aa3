"""What must hold of adjusted, weighted and clustered analyses, and what they refuse."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

import lifelines_nph as nph
from lifelines_nph.cox.jackknife import jackknife_error
from lifelines_nph.cox.model import CoxModel
from lifelines_nph.design import sample_size, simulate
from lifelines_nph.samples.sample import Sample

from ..datasets import COLUMNS, load, random_trial, repeated
from ..design.test_simulation import TRIAL, assert_simulate_agrees_with_fit
from ..methods import each, fitted
from ..test_properties import assert_same, strata, trials
from ..validation.scenarios import PROGNOSTIC_TRIAL

ADJUSTABLE = [
    nph.MaxComboTest(),
    nph.WeightedLogrankTest("peto"),
    nph.RMST(4),
    nph.MilestoneSurvival(4),
    nph.AverageHazard(4),
]
quiet = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
few = settings(max_examples=5)


def weighted(frame):
    return frame.assign(weight=np.exp(frame["age"] / 3), site=frame.index // 3)


@quiet
@each([*ADJUSTABLE, nph.WeightedCoxHR()])
@few
@given(trials.map(weighted), strata, st.sampled_from([1e-6, 37.0]))
def test_scaling_all_weights_or_repeating_rows_by_counts_changes_nothing(
    method, frame, strata, scale
):
    options = {
        "sampling_weights_col": "weight",
        "cluster_col": "site",
        "strata": strata,
        "entry_col": "entry",
    }
    scaled = repeated(frame.assign(weight=scale * frame["weight"]))
    assert_same(
        fitted(method, frame, weights_col="count", **options), fitted(method, scaled, **options)
    )


@quiet
@each(ADJUSTABLE)
@few
@given(trials, strata)
def test_a_covariates_unit_origin_and_copy_change_nothing(method, frame, strata):
    options = {"randomised": True, "strata": strata}
    moved = repeated(frame.eval("age = 1e4 * age + 2e7").eval("copy = age - smoker"))
    assert_same(
        fitted(method, frame, covariates=["age", "smoker"], weights_col="count", **options),
        fitted(method, moved, covariates=["age", "smoker", "copy"], **options),
    )


@quiet
@each([nph.ZmaxTest(p_method="corrected"), nph.RMST(8)])
@pytest.mark.parametrize("events", [25, 90])
def test_simulate_agrees_with_fit(method, events):
    options = {"covariates": "subgroup", "randomised": True}
    assert_simulate_agrees_with_fit(TRIAL.replace(events=events), method, **options)


def test_a_prognostic_covariate_gains_power():
    trial = PROGNOSTIC_TRIAL
    test = nph.MaxComboTest(alternative="longer", alpha=0.025)
    powers = [
        simulate(trial, test, 2000, covariates=given).summary["power"].item()
        for given in (None, "subgroup")
    ]
    assert powers == pytest.approx([0.463, 0.628], abs=0.033)
    assert sample_size(trial, test, 0.63, covariates="subgroup", n_trials=500).n == pytest.approx(
        400, rel=0.2
    )


def test_curves_bands_and_numbers_at_risk_agree_with_the_weighting():
    frame = weighted(random_trial(1, 300))
    options = {"sampling_weights_col": "weight", "cluster_col": "site", "entry_col": "entry"}
    for time in (3, 12):
        result = fitted(nph.MilestoneSurvival(time), frame, **options)
        for arm, curve in result.kaplan_meier_.items():
            ours = [curve.predict(time), *curve.confidence_interval_.asof(time)]
            assert ours == pytest.approx(result.arms_.loc[arm].drop("se").tolist())
    weights = (frame["weight"] / frame["weight"].mean())[frame["arm"] == 1]
    assert f"{weights.sum() ** 2 / (weights**2).sum():.1f} on arm = 1" in str(result)
    at_start = round(weights[frame["entry"] == 0].sum())
    assert str(at_start) in [
        text.get_text() for text in result.plot_survival(weighted_counts=True).findobj(Text)
    ]


def test_compare_runs_what_it_can_and_says_so():
    frame = weighted(load("rossi").assign(age=lambda rows: rows["age"] / 20))
    notes = nph.compare(frame, *COLUMNS, sampling_weights_col="weight").summary["note"]
    assert notes[notes.str.startswith("Not run")].index.tolist() == [
        "InfSup",
        "Renyi",
        "PH check",
        "Separation",
    ]
    result = nph.compare(
        frame, *COLUMNS, covariates="prio", randomised=True, analyses=["Zmax", "Renyi"]
    )
    assert result.summary["note"].str.extract("(Covariates save|Not adjusted)")[0].notna().all()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (
            nph.MaxComboTest(),
            {"covariates": "age"},
            "does not cure confounding.*sampling_weights_col",
        ),
        (nph.MaxComboTest(), {"randomised": True}, "no effect without covariates"),
        (nph.MaxComboTest(), {"weights_col": "weight"}, "as sampling_weights_col"),
        (nph.MaxComboTest(), {"sampling_weights_col": "age"}, "negative weights"),
        (nph.MaxComboTest(), {"cluster_col": "arm2"}, "lies in one cluster"),
        (nph.MaxComboTest(), {"covariates": "age", "cluster_col": "site"}, "cannot be combined"),
        (
            nph.RMST(),
            {"covariates": "age", "randomised": True, "entry_col": "entry"},
            "delayed entry",
        ),
        (nph.RenyiTest(), {"covariates": "age", "randomised": True}, "cannot adjust"),
        (
            nph.ZmaxTest(p_method="permutation"),
            {"covariates": "age", "randomised": True},
            "cannot adjust",
        ),
        (nph.ZmaxTest(p_method="corrected"), {"cluster_col": "site"}, "not verified"),
        (nph.InfSupLogrank(), {"cluster_col": "site"}, "neither sampling weights nor clusters"),
        (nph.WeightedCoxHR(estimand="peak"), {"cluster_col": "site"}, "not verified"),
    ],
)
def test_what_is_not_verified_is_refused(method, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(method, weighted(random_trial(0, 300)).eval("arm2 = arm"), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster_col": "few"}, "only 20 independent clusters"),
        ({"sampling_weights_col": "uneven"}, "poor overlap"),
        ({"covariates": ["age", "half"], "randomised": True}, "'half' are constant in an arm"),
    ],
)
def test_warnings(options, message):
    frame = random_trial(0, 300)
    frame = frame.assign(
        few=(frame.index // 15).astype("category"),
        uneven=np.exp(frame["age"] * 1.5),
        half=frame["arm"] * frame["smoker"],
    )
    with pytest.warns(nph.AnalysisWarning) as caught:
        fitted(nph.WeightedLogrankTest(alpha=1e-9), frame, **options)
    assert re.search(message, str(caught[0].message))


def skewed_trial(seed):
    rng = np.random.default_rng(seed)
    risk = rng.normal(size=300)
    time = rng.exponential(np.exp(-risk))
    columns = [np.minimum(time, 2), time < 2, np.arange(300) % 3 == 0]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).assign(lab=np.exp(1.5 * risk))


def test_a_variance_that_a_skewed_covariate_breaks_is_refused_with_remedies_that_work():
    adjust = {"covariates": "lab", "randomised": True}
    with pytest.raises(ValueError, match=r"cannot be trusted.*'corrected'.*ranks"):
        nph.WeightedLogrankTest().fit(skewed_trial(672), *COLUMNS, **adjust)
    corrected = nph.WeightedLogrankTest(p_method="corrected")
    assert corrected.fit(skewed_trial(672), *COLUMNS, **adjust).p_value > 0.001  # a null trial
    assert not nph.RMST(1).fit(skewed_trial(0), *COLUMNS, **adjust).warnings_
    ranked = skewed_trial(672).assign(lab=lambda df: df["lab"].rank())
    assert not nph.WeightedLogrankTest().fit(ranked, *COLUMNS, **adjust).warnings_


def test_matched_pairs_as_strata_need_to_be_clusters_too():
    frame = skewed_trial(1).assign(arm=np.arange(300) % 2, pair=np.arange(300) // 2, weight=1.0)
    with pytest.warns(
        nph.AnalysisWarning, match="2 patients on average|by the jackknife"
    ) as caught:
        nph.WeightedCoxHR("logrank").fit(
            frame, *COLUMNS, strata="pair", sampling_weights_col="weight"
        )
    assert len(caught) == 2
    test = nph.WeightedLogrankTest().fit(frame, *COLUMNS, strata="pair", cluster_col="pair")
    signs = np.sign(np.subtract(*frame[COLUMNS[0]].to_numpy().reshape(-1, 2).T))
    assert test.test_statistic == pytest.approx(signs.sum() / np.sqrt(signs @ signs))
    assert not test.warnings_


def test_an_arm_of_few_clusters_is_flagged_though_there_are_many_in_all():
    site = np.r_[np.repeat(np.arange(3), 50), 3 + np.repeat(np.arange(75), 2)]
    frame = skewed_trial(2).assign(site=site, arm=(site < 3) * 1)
    with pytest.warns(nph.AnalysisWarning, match="The arm with arm = 1 counts as only 3 "):
        nph.RMST(1).fit(frame, *COLUMNS, cluster_col="site")


def test_the_jackknife_is_that_of_lifelines_refits():
    from lifelines import CoxPHFitter

    frame = skewed_trial(1).head(24)[list(COLUMNS)].assign(site=np.arange(24) // 3)
    frame["arm"] = np.arange(24) % 2
    refits = [
        CoxPHFitter().fit(frame[frame["site"] != site], *COLUMNS[:2], formula="arm").params_["arm"]
        for site in range(8)
    ]
    time, event, arm, site = (frame[name].to_numpy()[None] for name in (*COLUMNS, "site"))
    sample = Sample(time, event > 0, arm > 0, cluster=site)
    error = jackknife_error(lambda part: CoxModel(part, "breslow"), sample)
    assert error == pytest.approx(np.sqrt(7 * np.var(refits)), rel=1e-3)
