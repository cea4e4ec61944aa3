"""Effect measures and the study table on packaged data, against R and SAS.

Unless a test names another source, its values are from R survival 3.5-3.
"""

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph

from ..datasets import COLUMNS, expected, load
from ..methods import fitted

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
LIMITS_AND_P = ["estimate", "lower 95%", "upper 95%", "p"]


def veterans(method):
    return fitted(method, load("veteran_treatment"))


def exact(ours, theirs):
    np.testing.assert_allclose(np.array(ours, float), theirs, rtol=1e-8, atol=1e-12)


def converged(ours, theirs):
    np.testing.assert_allclose(np.array(ours, float), theirs, rtol=1e-5, atol=1e-6)


def test_window_mean_matches_r_fastsurvival():
    result = veterans(nph.RMST(365, start=30))
    exact(result.arms_[["estimate", "se"]], [[93.32022018, 12.5232996], [86.87472143, 14.4514259]])
    difference = [-6.445498753, -43.92525531, 31.0342578, 0.7360712946]
    exact(result.summary.loc["difference", LIMITS_AND_P], difference)


def test_average_hazard_matches_direct_computation():
    result = veterans(nph.AverageHazard(365))
    arms = [[0.007810196102, 0.001058494703], [0.007919873098, 0.001334099652]]
    exact(result.arms_[["estimate", "se"]], arms)
    difference = [0.0001096769964, -0.003228155432, 0.003447509424, 0.9486501665]
    ratio = [1.014042797, 0.6637821381, 1.549126942, 0.9485715981]
    exact(result.summary.loc[["difference", "ratio"], LIMITS_AND_P], [difference, ratio])


def test_schempers_ratio_matches_r_coxphw_and_coxph():
    breslow, efron = (veterans(nph.WeightedCoxHR("schemper", ties=t)) for t in ("breslow", "efron"))
    converged(breslow.summary[["coef", "se(coef)"]], [[0.1744037961, 0.1980120405]])
    converged(efron.summary[["coef", "se(coef)"]], [[0.1763582601, 0.1990991826]])
    converged(efron.concordance_, [0.4560243543, 0.3620250786, 0.5532643706])


def test_period_ratios_match_r_coxph_on_split_rows():
    result = veterans(nph.HazardRatioCurve([30, 100]))
    converged(result.summary["coef"], [0.1625289733, 0.6558782091, -0.6798880581])
    converged(result.summary["se(coef)"], [0.3132257933, 0.3324174404, 0.3162984505])
    converged([result.test_statistic, result.p_value], [9.121301705, 0.0104552519])


def test_the_smooth_ratio_matches_r_coxph_with_a_natural_spline():
    result = veterans(nph.HazardRatioCurve())
    log_ratio, _, upper = np.log(result.hazard_ratio_at([5, 100, 365]).to_numpy().T)
    converged(log_ratio, [-0.05471221175, 0.1928421643, -0.9124581657])
    errors = (upper - log_ratio) / stats.norm.isf(0.025)
    converged(errors, [0.4152246309, 0.2766267991, 0.4981643501])
    converged([result.test_statistic, result.p_value], [7.41816944, 0.05969873062])


def test_the_band_matches_r_survfit_and_400_000_independent_draws():
    result = veterans(nph.SurvivalDifference())
    band = result.band_.reindex([30, 90, 180], method="ffill")
    difference = np.array([-0.04759874964, -0.1665781675, 0.02042615194])
    error = np.array([0.0782439818, 0.08444175929, 0.07376005819])
    exact(band[["estimate", "se"]].T, [difference, error])
    half = result.critical_value_ * error
    exact(band[["lower 95%", "upper 95%"]].T, [difference - half, difference + half])
    assert result.window_ == (15, 228)
    assert result.critical_value_ == pytest.approx(2.825107544, abs=0.06)
    assert result.p_value == pytest.approx(0.2099925, abs=0.02)


def test_subgroups_and_their_interaction_match_r_coxph():
    summary = veterans(nph.SubgroupEffects(["Celltype", "Prior_therapy"])).summary
    cells = summary.loc["Celltype"].loc[["adeno", "large", "smallcell", "squamous"]]
    converged(cells["coef"], [0.2066509715, 0.4289366555, 0.5020251918, -0.6081053438])
    converged(cells["se(coef)"], [0.4322294136, 0.4069103317, 0.3313368202, 0.3953524918])
    interaction = summary[["interaction chi2", "interaction p"]]
    converged(interaction.loc["Celltype"].iloc[0], [5.288430738, 0.151854867])
    converged(interaction.loc["Prior_therapy"].iloc[0], [2.327528701, 0.1271035224])


def test_the_study_table_matches_r_survfit():
    rows = nph.study_table(load("veteran_treatment"), *COLUMNS, times=[90]).summary.loc[1]
    exact(rows.loc[["25%", "median", "75%"]], [[24.5, 15, 33], [52.5, 43, 90], [140, 99, 283]])
    exact(rows.loc["rate at 90"], [0.3801680672, 0.2656708624, 0.4937777043])
    summary = nph.study_table(load("gbsg2"), *COLUMNS).summary
    follow_up = [summary.loc[arm].loc["follow-up"] for arm in (0, 1)]
    exact(follow_up, [[1582, 1443, 1675], [1729, 1637, 1821]])


def test_the_study_table_matches_sas_lifetest_as_published_by_camis():
    frame = load("whas500").assign(time=lambda df: (df["time"] / 365.25).round(2))
    rows = nph.study_table(frame, *COLUMNS, times=[1, 5]).summary.loc[0]
    quartiles = [[0.94, 0.51, 1.45], [5.91, 4.31, np.nan], [6.44, 6.44, np.nan]]
    rates = [[0.739, 0.695, 0.779], [0.53, 0.467, 0.589]]
    ours = rows.loc[["25%", "median", "75%", "rate at 1", "rate at 5"]]
    np.testing.assert_allclose(ours, quartiles + rates, rtol=0, atol=5e-4)


@pytest.mark.parametrize(
    ("method", "distance", "error"),
    [
        (
            nph.RMST(365, start=30, margin=-30, alternative="longer"),
            -6.445498753 + 30,
            np.hypot(12.5232996, 14.4514259),
        ),
        (
            nph.RMST(365, start=30, scale="ratio", margin=1.25, alternative="shorter"),
            np.log(1.25 / 0.9309313808),
            0.2137298994,
        ),
        (
            nph.MilestoneSurvival(90, margin=-0.2, alternative="longer"),
            -0.1665781675 + 0.2,
            0.08444175929,
        ),
        (
            nph.AverageHazard(365, scale="ratio", margin=1.3, alternative="longer"),
            np.log(1.3 / 1.014042797),
            0.2162011149,
        ),
        (
            nph.WeightedCoxHR("logrank", margin=0.8, alternative="shorter"),
            expected("veteran_treatment")["cox/coef"] - np.log(0.8),
            expected("veteran_treatment")["cox/se"],
        ),
    ],
)
def test_a_margin_is_a_wald_test_of_the_reference_estimate(method, distance, error):
    converged(veterans(method).p_value, stats.norm.sf(distance / error))
