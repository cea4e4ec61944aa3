import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import stats

import lifelines_nph as nph

from ..datasets import expected, load, random_trial, small_sample, two_arms
from ..methods import fitted


@small_sample
def test_rmst_variance_in_closed_form():
    arms = fitted(nph.RMST(4), two_arms([1, 2, 3, 4])).arms_
    assert (arms.loc["A", "estimate"], arms.loc["A", "se"] ** 2) == pytest.approx((2.5, 0.3125))


@small_sample
@pytest.mark.parametrize(
    ("event", "observed", "last_event"),
    [
        ([1, 1, 1, 0, 1, 1, 1, 1], 7, 5),
        ([1, 1, 1, 1, 1, 1, 0, 0], 7, 6),
        ([1, 1, 1, 1, 1, 1, 1, 1], 7, 7),
    ],
)
def test_rules_for_tau(event, observed, last_event):
    assert fitted(nph.RMST(), two_arms(event=event)).tau_ == observed
    rmst = fitted(nph.RMST("minimax-event"), two_arms(event=event))
    assert rmst.tau_ == last_event
    assert f"tau = {last_event} (minimax-event" in str(rmst)


@pytest.mark.parametrize("method", [nph.RMST, nph.MilestoneSurvival])
def test_a_horizon_past_follow_up_gives_the_usable_range(method):
    with pytest.raises(ValueError, match=r"usable range.*\(0, 7\]"):
        fitted(method(8), two_arms(event=[1, 1, 1, 0] * 2))
    with pytest.raises(nph.NoInformationError, match="no events before it"):
        fitted(method(0.5), two_arms())
    with pytest.raises(ValueError, match="above 0"):
        method(-1)


@pytest.mark.parametrize("time", [5, 7.5, 12])
def test_milestones_equal_lifelines_kaplan_meier(time):
    frame = random_trial(0, 200)
    result = fitted(
        nph.MilestoneSurvival(time, alpha=0.1), frame, entry_col="entry", weights_col="count"
    )
    for arm, part in frame.groupby("arm"):
        curve = KaplanMeierFitter(alpha=0.1).fit(
            part["time"], part["event"], entry=part["entry"], weights=part["count"]
        )
        theirs = [curve.predict(time), *curve.confidence_interval_.asof(time)]
        assert result.arms_.loc[arm].drop("se").tolist() == pytest.approx(theirs)
        assert result.kaplan_meier_[arm].predict(time) == theirs[0]


def test_uncensored_milestones_are_two_binomial_proportions():
    result = fitted(nph.MilestoneSurvival(52, alternative="longer"), load("rossi"))
    control, treated = 150 / 216, 168 / 216
    error = np.sqrt((control * (1 - control) + treated * (1 - treated)) / 216)
    assert result.p_value == pytest.approx(stats.norm.sf((treated - control) / error))
    assert result.summary["estimate"].tolist() == pytest.approx([18 / 216, 168 / 150])
    assert nph.milestone_test(range(40), range(10, 50), time=19).test.arms_.iloc[
        0, 0
    ] == pytest.approx(0.5)


def test_a_milestone_after_one_curve_ends_has_no_ratio():
    with pytest.warns(nph.AnalysisWarning, match="Too few events"):
        result = fitted(nph.MilestoneSurvival(30), load("leukemia"))
    assert result.arms_.loc[0, "estimate"] == 0
    assert result.summary.loc["ratio"].isna().all()


@pytest.mark.parametrize("method", [nph.RMST(1000), nph.MilestoneSurvival(1000)], ids=repr)
def test_strata_are_averaged_by_size(method):
    frame = load("gbsg2")
    parts = [
        (len(part) / len(frame), fitted(method, part).arms_)
        for _, part in frame.groupby("menostat", observed=True)
    ]
    arms = fitted(method, frame, strata="menostat").arms_
    np.testing.assert_allclose(arms["estimate"], sum(w * part["estimate"] for w, part in parts))
    np.testing.assert_allclose(arms["se"] ** 2, sum((w * part["se"]) ** 2 for w, part in parts))


def test_a_stratum_with_one_arm_is_left_out_of_rmst():
    frame = load("rossi").assign(site=0)
    frame.loc[len(frame), ["time", "event", "arm", "site"]] = 3, 0, 1, 1
    with pytest.warns(nph.AnalysisWarning, match="one arm"):
        rmst = fitted(nph.RMST(), frame, strata="site")
    assert rmst.p_value == pytest.approx(expected("rossi")["rmst/difference/p"])


def test_the_selected_hazard_ratio_has_a_simultaneous_interval():
    frame = load("veteran_age")
    row = fitted(nph.SelectedHR(), frame).summary.iloc[0]
    plain = fitted(nph.WeightedCoxHR((0, 1)), frame).summary.iloc[0]
    critical = fitted(nph.MaxComboTest(), frame).critical_value_
    assert row["coef"] == pytest.approx(expected("veteran_age")["average_efron"], abs=1e-5)
    assert row["coef lower 95%"] == pytest.approx(plain["coef"] - critical * plain["se(coef)"])
    at_the_edge = fitted(nph.SelectedHR(alpha=row["p"]), frame).summary.iloc[0]
    assert at_the_edge.filter(like="coef lower").item() == pytest.approx(0, abs=1e-8)


def test_a_selected_crossing_weight_gives_no_average():
    with pytest.raises(nph.NoInformationError, match=r"crossing\(0.5\), is negative"):
        fitted(nph.SelectedHR(nph.CrossingTest()), load("veteran_treatment"))
    with pytest.raises(ValueError, match="must be a MaxComboTest"):
        nph.SelectedHR(nph.RenyiTest())


def test_late_entry_makes_rmst_conditional_and_says_so():
    with pytest.warns(nph.AnalysisWarning, match="nobody at risk before time 0.5"):
        fitted(nph.RMST(), load("rossi").assign(entry=0.5), entry_col="entry")
