"""Agreement with R, SAS and direct computation, on packaged data and on real trials."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import (
    RMST,
    CrossingTest,
    InfSupLogrank,
    MaxComboTest,
    ProjectionTest,
    RenyiTest,
    WeightedCoxHR,
    WeightedLogrankTest,
    ZmaxTest,
)
from lifelines_nph.weightings import Modest

from .datasets import CASES, COLUMNS, PACKAGED, as_published, expected, load, small_sample

ALTERNATIVES = ("two-sided", "longer", "shorter")
WEIGHTINGS = {
    "FH(0,0)": "logrank",
    "FH(0,1)": (0, 1),
    "FH(1,0)": (1, 0),
    "FH(1,1)": (1, 1),
    "modest(s_star=0.5)": Modest(s_star=0.5),
    **{name: name for name in ("gehan", "tarone-ware", "peto", "modified-peto")},
}
pytestmark = [as_published, small_sample]
each_case = pytest.mark.parametrize("name", CASES)


def relative(value, tolerance):
    return pytest.approx(value, rel=tolerance, abs=0)


@each_case
def test_weighted_z_matches_r_and_sas(name):
    for label, weighting in WEIGHTINGS.items():
        z = WeightedLogrankTest(weighting).fit(load(name), *COLUMNS).test_statistic
        assert z == pytest.approx(expected(name)[f"z/{label}"], abs=1e-9), label


@each_case
def test_maximum_p_matches_adaptive_quadrature(name):
    for alternative in ALTERNATIVES:
        for key, method in (("maxcombo_p", MaxComboTest), ("zmax_p", ZmaxTest)):
            test = method(alternative=alternative).fit(load(name), *COLUMNS)
            assert test.p_value == relative(expected(name)[f"{key}/{alternative}"], 1e-6)
            assert test.p_error_ == 0
    assert test.correlation_.iloc[0, 1] == relative(expected(name)["zmax_correlation"], 1e-9)


@pytest.mark.parametrize("name", [name for name, (*_, stratum) in PACKAGED.items() if stratum])
def test_stratified_maxcombo_matches_simtrial(name):
    for alternative in ALTERNATIVES:
        test = MaxComboTest(alternative=alternative).fit(load(name), *COLUMNS, strata="stratum")
        p = expected(name)[f"stratified/maxcombo_p/{alternative}"]
        assert test.p_value == relative(p, 1e-6)
    for label, z in test.components_["z"].items():
        assert z == pytest.approx(expected(name)[f"stratified/z/{label}"], abs=1e-9)


@each_case
def test_inf_sup_matches_direct_computation(name):
    test = InfSupLogrank().fit(load(name), *COLUMNS)
    assert len(test.components_) == 9
    # Four standard errors of both runs; the reference used 400,000 draws.
    for label, row in test.components_.iterrows():
        statistic, p = (expected(name)[f"inf_sup/{label}/{key}"] for key in ("statistic", "p"))
        assert row["test_statistic"] == pytest.approx(statistic, abs=1e-9)
        p = np.clip(p + np.array([-4, 4]) * np.sqrt((p * (1 - p) + 1 / 4e5) / 4e5), 0, 1)
        low, high = stats.binom.ppf(stats.norm.cdf([-4, 4]), 10_000, p)
        assert low <= round(row["p"] * 10_001) - 1 <= high, label


@each_case
def test_hazard_ratios_match_r_coxph(name):
    models = {
        "cox": WeightedCoxHR("logrank"),
        "peak_efron": WeightedCoxHR(estimand="peak"),
        "peak_breslow": WeightedCoxHR(estimand="peak", ties="breslow"),
    }
    for key, model in models.items():
        row = model.fit(load(name), *COLUMNS).summary.iloc[0]
        assert row["coef"] == pytest.approx(expected(name)[f"{key}/coef"], abs=1e-5)
        assert row["se(coef)"] == pytest.approx(expected(name)[f"{key}/se"], abs=1e-5)
    average = np.log(WeightedCoxHR().fit(load(name), *COLUMNS).hazard_ratio_)
    assert average == pytest.approx(expected(name)["average_efron"], abs=1e-5)


@each_case
def test_crossing_projection_and_renyi(name):
    frame, values = load(name), expected(name)
    for theta in (0.25, 0.5, 0.75):
        p = CrossingTest(theta).fit(frame, *COLUMNS).p_value
        assert p == relative(values[f"crossing_p/{theta}"], 1e-6)
    projection = ProjectionTest().fit(frame, *COLUMNS)
    assert projection.test_statistic == relative(values["projection_chi2"], 1e-8)
    assert projection.degrees_of_freedom == 2
    assert projection.p_value == relative(np.exp(-values["projection_chi2"] / 2), 1e-6)
    for label in ("FH(0,0)", "FH(1,1)"):
        renyi = RenyiTest(WEIGHTINGS[label]).fit(frame, *COLUMNS)
        assert renyi.test_statistic == relative(values[f"renyi/{label}/statistic"], 1e-8)
        assert renyi.p_value == relative(values[f"renyi/{label}/p"], 1e-8)


@each_case
def test_rmst_matches_survrm2(name):
    values = expected(name)
    with warnings.catch_warnings():  # survRM2's default τ can lie past an arm's last time
        warnings.filterwarnings("ignore", "The horizon, .* lies past the end")
        rmst = RMST(min(values["rmst/tau"], load(name)["time"].max())).fit(load(name), *COLUMNS)
    arms = [values["rmst/control"], values["rmst/treatment"]]
    assert rmst.arms_["estimate"].tolist() == relative(arms, 1e-8)
    for row in ("difference", "ratio"):
        ours = rmst.summary.loc[row, ["estimate", "lower 95%", "upper 95%", "p"]].tolist()
        theirs = [values[f"rmst/{row}/{key}"] for key in ("estimate", "lower", "upper", "p")]
        assert ours == relative(theirs, 1e-8)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("veteran_prior", [0.48, 0.38, 0.28, 0.19, 0.10, 0.24, 0.30]),
        ("veteran_age", [0.07, 0.16, 0.10, 0.14, 0.12, 0.12, 0.10]),
    ],
)
def test_table_8_of_cheng_and_he(name, published):
    tests = [WeightedLogrankTest(), RenyiTest((1, 1)), MaxComboTest(), ProjectionTest()]
    tests += [CrossingTest(theta) for theta in (0.25, 0.5, 0.75)]
    p = [test.fit(load(name), *COLUMNS).p_value for test in tests]
    assert p == pytest.approx(published, abs=0.01)


@each_case
def test_no_warning_without_cause(name):
    frame = load(name)
    for strata in {None, "stratum" if "stratum" in frame else None}:
        with warnings.catch_warnings(action="ignore"):
            analyses = ["Log-rank", "Cox HR", "RMST"]
            result = nph.compare(frame, *COLUMNS, strata=strata, analyses=analyses)
        # Reversals are real in some, and the veterans' cell types are small and end early.
        cause = "There are signs of|The decision rests"
        if strata is not None and "veteran" in name:
            cause += "|strata are small"
        if frame.groupby("arm")["event"].sum().min() < 10:
            cause += "|Too few events"
        assert [text for text in result.warnings_ if not re.search(cause, text)] == []
