"""Covariates, sampling weights and clusters on packaged data, against R survival 3.5-3.

The adjusted log-rank z is RobinCar2's. The other z come from `coxph`'s score residuals, the arms'
values from `survfit`'s influence values, and the p of a maximum from quadrature.
"""

import numpy as np
import pytest
from scipy import special

import lifelines_nph as nph

from ..datasets import load
from ..methods import fitted

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


def fit(method, case):
    if case == "weights and entry":
        frame = load("whas500")
        propensity = special.expit((2 * frame["arm"] - 1) * (0.045 * frame["age"] - 5))
        is_late = (frame.index % 3 == 0) & (frame["los"] < frame["time"])
        frame = frame.assign(weight=1 / propensity, entry=frame["los"].where(is_late, 0))
        return fitted(method, frame, sampling_weights_col="weight", entry_col="entry")
    frame = load("rossi")
    if case == "covariates":
        return fitted(method, frame, covariates=["age", "prio"], randomised=True, strata="wexp")
    frame = frame.assign(weight=0.5 + frame["prio"] / 4, site=frame.index // 4)
    return fitted(method, frame, sampling_weights_col="weight", cluster_col="site")


def close(value, relative):
    return pytest.approx(value, rel=relative, abs=0)


@pytest.mark.parametrize(
    ("case", "z"),
    [
        ("covariates", [-1.897702152, -1.460999833, -1.909839217, -1.916852828]),
        ("weights and clusters", [-2.258155933, -1.915328868, -2.247684244, -2.249138577]),
        ("weights and entry", [0.8803043015, 1.005779267, 0.773567118, 0.7109641962]),
    ],
)
def test_weighted_z_matches_r(case, z):
    tests = map(nph.WeightedLogrankTest, ["logrank", (0, 1), (1, 0), "peto"])
    assert [fit(test, case).test_statistic for test in tests] == pytest.approx(z, abs=1e-9)


@pytest.mark.parametrize(
    ("case", "p", "chi_square"),
    [
        ("covariates", [0.04587566081, 0.0870047291, 0.09695246571], 3.647927123),
        ("weights and clusters", [0.02004659633, 0.03680226625, 0.04280540431], 5.099453455),
        ("weights and entry", [0.8607457101, 0.4073361918, 0.5034730439], 1.011869674),
    ],
)
def test_combined_tests_match_direct_computation(case, p, chi_square):
    tests = [nph.MaxComboTest(alternative="longer"), nph.ZmaxTest(), nph.CrossingTest()]
    assert [fit(test, case).p_value for test in tests] == close(p, 1e-6)
    assert fit(nph.ProjectionTest(), case).test_statistic == close(chi_square, 1e-8)


@pytest.mark.parametrize(
    ("case", "method", "arms", "errors"),
    [
        (
            "covariates",
            nph.RMST(40),
            [35.89142617, 37.12864879],
            [0.5995689016, 0.5244660572, 0.7954575169, 0.02184596979],
        ),
        (
            "covariates",
            nph.MilestoneSurvival(40),
            [0.7736975748, 0.8304833075],
            [0.02775568712, 0.02480871695, 0.03707004607, 0.04648841816],
        ),
        (
            "weights and clusters",
            nph.RMST(40),
            [34.67688022, 36.80947955],
            [0.8918743299, 0.6690054775, 1.11068246, 0.03137613007],
        ),
        (
            "weights and clusters",
            nph.MilestoneSurvival(40),
            [0.7158774373, 0.8085501859],
            [0.03803076909, 0.03360357458, 0.05009648886, 0.06660082928],
        ),
        (
            "weights and entry",
            nph.RMST(1000),
            [698.9323405, 681.3121631],
            [21.17507636, 49.65810963, 53.98436543, 0.07893183144],
        ),
    ],
)
def test_errors_of_the_arms_their_difference_and_log_ratio_match_r(case, method, arms, errors):
    """The arms covary through covariates, and through clusters that span them."""
    result = fit(method, case)
    (difference, ratio), z = result.summary["estimate"], result.summary["z"]
    assert result.arms_["estimate"].tolist() == close(arms, 1e-8)
    assert [*result.arms_["se"], *([difference, np.log(ratio)] / z)] == close(errors, 1e-8)


@pytest.mark.parametrize(
    ("case", "weighting", "ties", "values"),
    [
        ("weights and clusters", "logrank", "breslow", [-0.4966904169, 0.2178608481]),
        ("weights and clusters", (0, 1), "efron", [-0.4775154424, 0.2570656231]),
        ("weights and entry", "logrank", "efron", [0.1716584896, 0.1886049043]),
        ("weights and entry", (0, 1), "breslow", [0.2330455488, 0.2208255894]),
    ],
)
def test_robust_hazard_ratios_match_r_coxph(case, weighting, ties, values):
    row = fit(nph.WeightedCoxHR(weighting, ties=ties), case).summary.iloc[0]
    assert [row["coef"], row["se(coef)"]] == pytest.approx(values, abs=1e-6)
