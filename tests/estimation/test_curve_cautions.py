"""Means, rates and medians at the edges of what a curve can show."""

import re

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.design import Trial, simulate

from ..datasets import COLUMNS, FILES, SHARED, load, needs_shared, two_arms
from ..methods import fitted


def test_the_default_tau_stops_at_the_earlier_last_time():
    frame = pd.read_csv(FILES / "default_tau.csv")
    rmst = fitted(nph.RMST(), frame)
    assert (rmst.tau_, round(rmst.p_value, 2)) == (38.3, 0.85)
    for method in (nph.RMST(79.5), nph.MilestoneSurvival(38.3)):
        with pytest.warns(nph.AnalysisWarning) as caught:
            fitted(method, frame)
        assert "lies past the end of follow-up with B" in str(caught[0].message)


@pytest.mark.parametrize(("n", "allocation"), [(300, 1), (360, 0.2)])
def test_the_default_rmst_keeps_near_its_level_under_heavy_censoring(n, allocation):
    trial = Trial(n, 1 / 60, allocation=allocation, dropout=1 / 30, accrual_time=0, follow_up=1e4)
    assert simulate(trial, nph.RMST()).summary["power"].item() <= 0.07


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_a_curve_at_exactly_a_half():
    frame = pd.read_csv(FILES / "median_half.csv")
    result = nph.compare(frame, "day", "dead", "arm", control="Vehicle", analyses="Log-rank")
    assert result.arms_["median"].tolist() == [16, 31]
    for n in range(2, 42, 2):
        result = nph.compare(two_arms(range(1, n + 1)), *COLUMNS, analyses="Log-rank")
        assert result.arms_.loc["A", "median"] == n / 2
        assert result.kaplan_meier_["A"].median_survival_time_ == n / 2
        assert result.arms_.loc["B", "upper 95%"] == np.inf  # reached only as the curve hits 0


def cells(n_strata, size):
    rng = np.random.default_rng(0)
    stratum, arm, _ = np.indices((n_strata, 2, size)).reshape(3, -1)
    time = rng.exponential(10, len(arm))
    return pd.DataFrame({"time": time, "event": 1, "arm": arm, "site": stratum, "entry": 0.0})


@pytest.mark.parametrize("method", [nph.RMST(20), nph.MilestoneSurvival(20)], ids=repr)
def test_one_stratums_arm_entering_late(method):
    frame = cells(2, 150)
    frame.loc[frame.eval("site == 1 and arm == 1"), ["time", "entry"]] += 8
    with pytest.warns(nph.AnalysisWarning, match="nobody at risk before time 8 in stratum 1"):
        fitted(method, frame, strata="site", entry_col="entry")


def test_a_gap_in_an_arms_follow_up():
    frame = cells(1, 150)
    early = frame.iloc[:5].assign(time=2.0, event=0)
    frame.loc[frame["arm"] == 0, ["time", "entry"]] += 8
    with pytest.warns(nph.AnalysisWarning, match="nobody at risk from time 2 to 8"):
        fitted(nph.RMST(20), pd.concat([frame, early]), entry_col="entry")


@pytest.mark.parametrize(("n_strata", "size"), [(8, 7), (16, 9)])
def test_small_strata_are_named(n_strata, size):
    with pytest.warns(nph.AnalysisWarning, match=f"only {size} patient.* in stratum 0"):
        fitted(nph.RMST(4), cells(n_strata, size), strata="site")


@needs_shared
def test_a_stratum_that_shortens_tau_is_named():
    frame = nph.read_table(SHARED / "files" / "adtte.xpt")
    options = {"censor_col": "CNSR", "treatment": "Xanomeline High Dose", "strata": "SITEID"}
    with pytest.warns(nph.AnalysisWarning) as caught:
        result = nph.RMST().fit(frame, "AVAL", group_col="TRTP", **options)
    assert re.search("tau is only .* in stratum 7", " ".join(str(result).split()))
    assert not any("tau is only" in str(item.message) for item in caught)


def test_a_limit_among_resamples_that_never_part_is_not_estimable():
    result = fitted(nph.SeparationTime("km", n_resamples=200), load("veteran_prior"))
    assert 1 - result.bootstrap_["parts"].mean() > 0.025
    assert np.isnan(result.summary.loc["hazard ratio after", "upper 95%"])
    page = " ".join(str(result).split())
    assert "not estimable" in page
    assert "leans to benefit" in page
