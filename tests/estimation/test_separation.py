import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

from lifelines_nph import AnalysisWarning, SeparationTime
from lifelines_nph.core.analysis import method_of
from lifelines_nph.cox.delay_scan import scan_delays
from lifelines_nph.design import Piecewise, Trial
from lifelines_nph.samples.sample import Sample

from ..datasets import two_arms
from ..methods import each, fitted

PRECISE = {"precision": 1e-12, "r_precision": 1e-15}


def delayed_trial(n, ratio, seed=0):
    """Hazard 0.1, times `ratio` on treatment after time 4."""
    rng = np.random.default_rng(seed)
    arm, time = np.arange(n) % 2, rng.exponential(10, n)
    time = np.where(arm * (time > 4), 4 + (time - 4) / ratio, time)
    return pd.DataFrame({"time": np.minimum(time, 20), "event": time < 20, "arm": arm})


@pytest.mark.parametrize(("digits", "strata"), [(9, None), (0, None), (0, "site")])
def test_the_scan_equals_separate_lifelines_fits(digits, strata):
    frame = delayed_trial(50, 0.2).round(digits).assign(site=np.arange(50) // 20)
    frame["time"] += 1
    result = fitted(SeparationTime(), frame, strata=strata)
    gains = []
    for time, row in result.profile_.iterrows():
        later = frame[frame["time"] > time]
        cox = CoxPHFitter().fit(
            later, "time", "event", strata=strata, formula="arm", fit_options=PRECISE
        )
        gains.append(cox.log_likelihood_ratio_test().test_statistic)
        assert row["hazard ratio after"] == pytest.approx(cox.hazard_ratios_["arm"], rel=1e-5)
    bic = gains[0] - np.array(gains) + np.log(50) * (result.profile_.index > 0)
    assert len(bic) > 5
    np.testing.assert_allclose(result.profile_["BIC"], bic, atol=1e-6)
    assert result.separation_time_ == result.profile_.index[bic.argmin()]
    assert result.hazard_ratio_ == pytest.approx(result.profile_.iloc[bic.argmin(), 1], rel=1e-5)


def test_a_large_trial_gives_back_its_delay_and_ratio():
    summary = fitted(SeparationTime(n_resamples=200), delayed_trial(20_000, 0.5)).summary
    assert summary["estimate"].tolist() == pytest.approx([4, 0.5], rel=0.05)
    assert (summary["lower 95%"] < [4, 0.5]).all()
    assert (summary["upper 95%"] > [4, 0.5]).all()


def test_kaplan_meier_method_takes_the_last_time_treatment_is_not_ahead():
    frame = delayed_trial(300, 0.4)
    result = fitted(SeparationTime("km"), frame)
    times = np.sort(frame.loc[frame["event"], "time"])
    control, treated = (result.kaplan_meier_[arm].predict(times) for arm in (0, 1))
    assert result.separation_time_ == times[treated <= control + 1e-12].max()
    later = frame[frame["time"] > result.separation_time_]
    cox = CoxPHFitter().fit(later, "time", "event", fit_options=PRECISE)
    assert result.hazard_ratio_ == pytest.approx(cox.hazard_ratios_["arm"])
    assert result.plot().get_title("left").startswith("Separation (KM)")
    with pytest.raises(ValueError, match="takes no strata"):
        fitted(SeparationTime("km"), frame.assign(site=1), strata="site")


@pytest.mark.filterwarnings("ignore:The curves never part")
@each([SeparationTime(), SeparationTime("km")])
def test_a_bootstrap_batch_repeats_the_whole_choice(method):
    frame = delayed_trial(120, 0.3)
    count = np.random.default_rng(1).poisson(1.0, (6, 120)).astype(float)
    delay, log_ratio, parts = method_of(method).choose(
        fitted(method, frame)._study.sample.recounted(count)
    )
    assert parts.any()
    for index, counts in enumerate(count):
        alone = fitted(method, frame.assign(n=counts), weights_col="n")
        assert parts[index] == np.isfinite(alone.separation_time_)
        if parts[index]:
            assert max(delay[index], 0) == alone.separation_time_
            assert np.exp(log_ratio[index]) == pytest.approx(alone.hazard_ratio_, rel=1e-5)


@each([SeparationTime(), SeparationTime("km")])
def test_identical_arms_never_part(method):
    with pytest.warns(AnalysisWarning, match="never part"):
        result = fitted(method, two_arms(range(1, 60), range(1, 60)))
    assert result.summary.isna().all(axis=None)
    assert "never part" in str(result)
    assert "never part" in result.plot().get_title("left")


@pytest.mark.parametrize(("ratio", "delay"), [(1, 0), (0.7, 0), (0.2, 3), (3, 6)])
def test_screening_the_delays_of_a_large_trial_keeps_the_best(ratio, delay):
    trial = Trial(7000, 0.1, Piecewise([1, ratio], [delay]), accrual_time=5, follow_up=30)
    frame = trial.sample(1).to_numpy().T[:, None]
    table = Sample(frame[0].round(3), frame[1] == 1, frame[2] == 1).table
    whole, screened = scan_delays(table, 10), scan_delays(table, 10, best_only=True)
    assert np.isfinite(screened.gain).sum() < np.isfinite(whole.gain).sum() / 2
    best = [0, 1 + whole.gain[0, 1:].argmax()]
    assert 1 + screened.gain[0, 1:].argmax() == best[1]
    np.testing.assert_allclose(screened.log_ratio[0, best], whole.log_ratio[0, best], atol=1e-8)
