"""Several arms on packaged data, against R, direct computation and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifelines_nph as nph

from ..datasets import load
from ..methods import fitted

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
SCORES = {"squamous": 1, "large": 2, "smallcell": 3, "adeno": 4}


def by_cell_type(method):
    frame = load("veteran_age")
    frame["arm"] = pd.Categorical(frame["Celltype"], list(SCORES))
    return fitted(method, frame, control="squamous")


@pytest.mark.parametrize(
    ("weighting", "chi_square", "z"),
    [("logrank", 25.40370035, 4.775158591), ((1, 0), 19.70962246, 3.74454958)],
)
def test_chi_square_and_signed_trend_match_r_survdiff(weighting, chi_square, z):
    test = by_cell_type(nph.KSampleLogrankTest(weighting))
    assert test.test_statistic == pytest.approx(chi_square, rel=1e-9)
    assert test.p_value == pytest.approx(stats.chi2.sf(chi_square, 3), rel=1e-6)
    tails = {"shorter": stats.norm.sf(z), "longer": stats.norm.cdf(z)}
    for side, p in (tails | {"two-sided": 2 * tails["shorter"]}).items():
        trend = by_cell_type(nph.KSampleLogrankTest(weighting, scores=SCORES, alternative=side))
        assert trend.test_statistic == pytest.approx(z, abs=1e-9)
        assert trend.p_value == pytest.approx(p, rel=1e-6)
    assert "higher scores have a shorter time" in " ".join(str(trend).split())


@pytest.mark.parametrize(
    ("adjust", "adjusted"),
    [
        ("single-step", [0.6783257718, 0.001913887494, 0.001490997595]),
        # The second step alone gives a smaller p than the first, and is raised to it.
        ("step-down", [0.3644228375, 0.001490997595, 0.001490997595]),
    ],
)
def test_adjusted_logrank_p_matches_quadrature(adjust, adjusted):
    summary = by_cell_type(nph.MultiArmTest(nph.WeightedLogrankTest(), adjust=adjust)).summary
    alone = [0.3644228375, 0.000668921225, 0.0005191801493]
    assert summary["p"].tolist() == pytest.approx(alone, rel=1e-6)
    assert summary["adjusted p"].tolist() == pytest.approx(adjusted, rel=1e-6)


def test_each_step_down_of_maxcombo_matches_importance_sampling():
    against_control = by_cell_type(nph.MultiArmTest(nph.MaxComboTest(alternative="shorter")))
    assert against_control.summary["adjusted p"].tolist() == pytest.approx(
        [0.04536597583, 0.0008751319285, 5.501200462e-05], rel=3e-3
    )
    all_pairs = by_cell_type(nph.MultiArmTest(contrasts="all"))
    assert all_pairs.summary["adjusted p"].to_dict() == pytest.approx(
        {
            "large vs squamous": 0.1740326187,
            "smallcell vs squamous": 0.003553161478,
            "adeno vs squamous": 0.0002237211315,
            "smallcell vs large": 0.003674207345,
            "adeno vs large": 0.0003764265755,
            "adeno vs smallcell": 0.6379833974,
        },
        rel=3e-3,
    )


def test_stratified_arms_match_r_survdiff_and_quadrature():
    frame = load("gbsg2").assign(arm=lambda df: df["tgrade"])
    omnibus, trend, pairs = (
        fitted(method, frame, strata="horTh")
        for method in (
            nph.KSampleLogrankTest(),
            nph.KSampleLogrankTest(scores={"I": 0, "II": 1, "III": 3}),
            nph.MultiArmTest(nph.WeightedLogrankTest()),
        )
    )
    assert omnibus.test_statistic == pytest.approx(19.560282864814, rel=1e-9)
    assert trend.test_statistic == pytest.approx(3.8176470485787, abs=1e-9)
    assert pairs.summary["adjusted p"].tolist() == pytest.approx(
        [2.600102895e-04, 3.082060831e-05], rel=1e-6
    )


def test_uncensored_milestones_are_dunnetts_test_of_proportions():
    frame = load("rossi").assign(arm=lambda df: np.digitize(df["prio"], [2, 4]))
    free = (1 - frame["event"]).groupby(frame["arm"])
    share, variance = free.mean().to_numpy(), (free.var(ddof=0) / free.size()).to_numpy()
    errors = np.sqrt(variance[1:] + variance[0])
    rho = variance[0] / errors.prod()
    joint = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], seed=0)
    p = [1 - joint.cdf([z, z]) for z in (share[0] - share[1:]) / errors]
    test = nph.MultiArmTest(nph.MilestoneSurvival(52, alternative="shorter"), adjust="single-step")
    assert fitted(test, frame).summary["adjusted p"].tolist() == pytest.approx(p, rel=1e-6)
