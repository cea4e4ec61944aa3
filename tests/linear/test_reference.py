"""Covariates, sampling weights, clusters and several arms, against R and direct computation."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from lifelines import datasets as lifelines_data
from scipy import special
from sksurv import datasets as sksurv_data

import lifelines_nph as nph
from lifelines_nph.weightings import Crossing

from ..datasets import COLUMNS, SHARED, load, needs_shared
from ..methods import fitted
from ..test_reference_values import WEIGHTINGS

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
REFERENCE = (
    json.loads((SHARED / "reference/adjustment.json").read_text()) if SHARED.is_dir() else {}
)
WEIGHTS = WEIGHTINGS | {"crossing(0.5)": Crossing(0.5)}
OPTIONS = {
    "stratum": "strata",
    "weight": "sampling_weights_col",
    "cluster": "cluster_col",
    "entry": "entry_col",
}


def cases(*parts):
    return pytest.mark.parametrize(
        "case",
        [
            pytest.param(case, id=name)
            for part in parts
            for name, case in REFERENCE.get(part, {}).items()
        ],
    )


def table_of(spec):
    """Build a case's table from its expressions in the loaded frame, d."""
    library, name = spec["load"].split()
    if library == "sksurv":
        features, outcome = getattr(sksurv_data, name)()
        d = features.assign(**{field: outcome[field] for field in outcome.dtype.names})
    else:
        d = getattr(lifelines_data, name)()
    scope = {"d": d, "np": np, "expit": special.expit}
    columns = {key: eval(spec[key], scope) for key in (*COLUMNS, *OPTIONS) if key in spec}
    columns |= {text: eval(text, scope) for text in spec.get("covariates", [])}
    options = {option: key for key, option in OPTIONS.items() if key in spec}
    if "covariates" in spec:
        options |= {"covariates": spec["covariates"], "randomised": True}
    return pd.DataFrame(columns), options


def close(value, relative=1e-9):
    return pytest.approx(value, rel=relative, abs=0)


@needs_shared
@cases("covariates", "weights")
def test_adjusted_and_robust_results(case):
    frame, options = table_of(case["data"])
    values = {key: entry.get("value") for key, entry in case.items()}

    def fit(method):
        return fitted(method, frame, **options)

    for label, z in values["z"].items():
        assert fit(nph.WeightedLogrankTest(WEIGHTS[label])).test_statistic == pytest.approx(
            z, abs=1e-9
        )
    for key, method in (("maxcombo_p", nph.MaxComboTest), ("zmax_p", nph.ZmaxTest)):
        for side, p in values[key].items():
            assert fit(method(alternative=side)).p_value == close(p, 1e-6)
    np.testing.assert_allclose(
        fit(nph.MaxComboTest()).correlation_, values["maxcombo_correlation"], atol=1e-9
    )
    assert fit(nph.CrossingTest()).p_value == close(values["crossing_p"]["0.5"], 1e-6)
    assert fit(nph.ProjectionTest()).test_statistic == close(values["projection_chi2"], 1e-8)
    tau = case["data"]["tau"]
    for key, method in (("rmst", nph.RMST(tau)), ("milestone", nph.MilestoneSurvival(tau))):
        result, theirs = fit(method), values[key]
        assert result.arms_["estimate"].tolist() == close(theirs["arms"], 1e-8)
        assert result.arms_["se"].tolist() == close(theirs["arm_se"], 1e-8)
        z = [theirs[row] / theirs[f"{row}_se"] for row in ("difference", "log_ratio")]
        assert result.summary["z"].tolist() == close(z, 1e-8)
    for (key, weighting), ties in itertools.product(
        {"cox": (0, 0), "average": (0, 1)}.items(), ("efron", "breslow")
    ):
        if theirs := values.get(f"{key}_{ties}"):
            row = fit(nph.WeightedCoxHR(weighting, ties=ties)).summary.iloc[0]
            assert [row["coef"], row["se(coef)"]] == pytest.approx(list(theirs.values()), abs=1e-6)


@needs_shared
@cases("arms")
def test_several_arms(case):
    (frame, options), spec = table_of(case["data"]), case["data"]
    frame["arm"] = pd.Categorical(frame["arm"], spec["levels"])
    values = {key: entry.get("value") for key, entry in case.items()}

    def fit(method):
        return fitted(method, frame, control=spec["levels"][0], **options)

    scores = dict(zip(spec["levels"], spec["scores"], strict=True))
    for label, chi_square in (values["chi2"] | values.get("chi2_other", {})).items():
        assert fit(nph.KSampleLogrankTest(WEIGHTS[label])).test_statistic == close(chi_square)
    for label, z in (values["trend_z"] | values["trend_z_other"]).items():
        assert fit(nph.KSampleLogrankTest(WEIGHTS[label], scores=scores)).test_statistic == close(z)
    correlation = fit(nph.MultiArmTest(contrasts="all")).correlation_
    np.testing.assert_allclose(correlation, values["joint_correlation"], atol=1e-8)
    families = {
        "all_pairs_p": (nph.MaxComboTest, "all", 3e-3),
        "many_to_one_p": (nph.MaxComboTest, "control", 3e-3),
        "many_to_one_logrank_p": (nph.WeightedLogrankTest, "control", 1e-6),
    }
    for key, (method, contrasts, within) in families.items():
        for (side, theirs), adjust in itertools.product(
            values[key].items(), ("single-step", "step-down")
        ):
            ours = fit(nph.MultiArmTest(method(alternative=side), contrasts, adjust=adjust)).summary
            assert ours["p"].to_dict() == close(theirs["unadjusted"], 1e-6)
            assert ours["adjusted p"].to_dict() == close(theirs[adjust.replace("-", "_")], within)


def test_values_from_r_that_need_no_other_files():
    frame = load("rossi")
    adjusted = {"covariates": ["age", "prio"], "randomised": True, "strata": "wexp"}
    assert fitted(nph.WeightedLogrankTest(), frame, **adjusted).test_statistic == pytest.approx(
        -1.8977, abs=5e-5
    )  # RobinCar2
    frame = frame.assign(weight=0.5 + frame["prio"] / 4, site=frame.index // 4)
    robust = {"sampling_weights_col": "weight", "cluster_col": "site"}  # survival's coxph
    assert fitted(nph.WeightedLogrankTest(), frame, **robust).test_statistic ** 2 == pytest.approx(
        5.0993, abs=5e-5
    )
    row = fitted(nph.WeightedCoxHR("logrank"), frame, **robust).summary.iloc[0]
    assert [row["coef"], row["se(coef)"]] == pytest.approx([-0.4984, 0.2189], abs=5e-5)
