"""Designs on which a formula or a simple search goes wrong."""

import sys

import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter

import lifelines_nph as nph
from lifelines_nph.design import Piecewise, Trial, follow_up_time, power, sample_size, simulate

LONGER = {"alternative": "longer", "alpha": 0.025}
LOGRANK = nph.WeightedLogrankTest(**LONGER)
quiet = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


def simulated(trial, test, n_trials=10_000):
    return simulate(trial, test, n_trials, rng=99).summary["power"].item()


@quiet
def test_a_horizon_that_few_reach_is_not_a_power_of_zero():
    trial, test = (
        Trial(100, np.log(2) / 6, 0.5, accrual_time=12, follow_up=24),
        nph.RMST(24, **LONGER),
    )
    assert sample_size(trial, test).n == pytest.approx(80, abs=4)
    needed = follow_up_time(trial, test)
    assert needed.follow_up == pytest.approx(19, abs=1)
    assert "the search used simulation" in needed.warnings_[0]


@pytest.mark.parametrize("start", [20, 400, 900])
def test_power_that_falls_again_with_n(start):
    trial = Trial(start, 0.08, Piecewise([1, 0.55], [6]), accrual_rate=30, study_time=30)
    assert sample_size(trial, LOGRANK).n == 506


def test_only_the_test_itself_ends_a_search():
    rate = Piecewise([400 / 12, 0], [12])
    trial = Trial(400, 0.04, Piecewise([3, 0.6], [6]), accrual_rate=rate, study_time=54)
    test = nph.InfSupLogrank("late", n_resamples=400, **LONGER)
    needed = sample_size(trial, test, 0.6, n_trials=500)
    assert needed.n < 400
    assert simulated(needed.trial, test, 1000) == pytest.approx(0.6, abs=0.08)


@quiet
@pytest.mark.parametrize(("n", "test"), [(162, nph.RMST(**LONGER)), (92, nph.ProjectionTest())])
def test_power_when_nearly_all_have_the_event(n, test):
    trial = Trial(n, 0.3, Piecewise([1, 0.4], [2]), accrual_time=6, follow_up=60)
    assert power(trial, test) == pytest.approx(simulated(trial, test), abs=0.03)


@quiet
@settings(max_examples=10)
@given(
    st.sampled_from([LOGRANK, nph.MaxComboTest(**LONGER), nph.RMST(12, **LONGER), nph.RMST()]),
    st.sampled_from([0.05, 0.1, 0.3]),
    st.builds(Piecewise, st.tuples(st.sampled_from([1, 1.3]), st.floats(0.3, 0.6)), st.just([2])),
    st.sampled_from([1, 2]),
    st.sampled_from([{"accrual_time": 9, "follow_up": 12}, {"accrual_rate": 12, "study_time": 24}]),
)
def test_a_size_reaches_its_power_and_out_of_reach_is_true(test, hazard, ratio, allocation, timing):
    trial = Trial(60, hazard, ratio, allocation=allocation, **timing)
    try:
        needed = sample_size(trial, test).trial
    except ValueError:
        sizes = (72, 144, 216, 288) if "study_time" in timing else (300, 3000)
        assert max(simulated(trial.replace(n=n), test, 2000) for n in sizes) < 0.83
    else:
        assert simulated(needed, test, 4000) > 0.765  # three points, and Monte Carlo error


def test_a_control_curve_ends_where_its_data_do():
    time = np.random.default_rng(0).exponential(12, 300)
    data = np.minimum(time, 12), time < 12
    sizes = []
    for timeline in (None, np.linspace(0, 60, 6001)):
        curve = KaplanMeierFitter().fit(*data, timeline=timeline)
        with pytest.warns(nph.AnalysisWarning, match="control curve ends at time 12"):
            sizes.append(
                sample_size(Trial(300, curve, 0.7, accrual_time=12, follow_up=24), LOGRANK).n
            )
    assert sizes[1] == pytest.approx(sizes[0], abs=2)


def test_a_median_or_a_percentage_typed_as_a_hazard():
    with pytest.warns(nph.AnalysisWarning, match="a hazard, not a median"):
        Trial(500, control=12, accrual_time=12, follow_up=12)
    with pytest.warns(nph.AnalysisWarning, match="a hazard, not a percentage"):
        Trial(500, control=0.1, dropout=5, accrual_time=12, follow_up=12)


def test_every_summary_gives_the_medians_and_the_share_lost():
    trial = Trial(400, np.log(2) / 12, 0.4, dropout=0.05, accrual_time=0, follow_up=24)
    rates = np.log(2) / np.array([12, 30]) + 0.05
    lost = np.mean(0.05 / rates * -np.expm1(-24 * rates))
    for result in (
        sample_size(trial.replace(hazard_ratio=0.4), LOGRANK),
        simulate(trial, LOGRANK, 9),
    ):
        page = str(result)
        assert "12 on control, 30 on treatment" in page
        assert f"{lost:.1%} drop out" in page


def test_harm_is_not_power():
    trial = Trial(400, 0.1, 1.3, accrual_time=12, follow_up=24)
    ratios = [nph.WeightedCoxHR("logrank", **LONGER), nph.SelectedHR(nph.ZmaxTest(**LONGER))]
    assert (simulate(trial, ratios, 300).summary["power"] == 0).all()
    data = trial.sample(), "duration", "event", "arm"
    two_sided = nph.WeightedCoxHR("logrank").fit(*data).p_value
    assert ratios[0].fit(*data).p_value == pytest.approx(1 - two_sided / 2)


def test_a_delay_of_zero_and_a_relative_ramp_up():
    trial = Trial(300, 0.1, 0.65, accrual_rate=Piecewise([10, 30], [6]), follow_up=12)
    relative = trial.replace(accrual_rate=Piecewise([1, 3], [6]), accrual_time=14)
    for same in (trial.replace(hazard_ratio=Piecewise([1, 0.65], [0])), relative):
        assert power(same, LOGRANK) == pytest.approx(power(trial, LOGRANK))
    assert relative.replace(accrual_time=20).accrual_rate == relative.accrual_rate


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # about forking
def test_the_multiprocessing_backend_and_no_standard_error(monkeypatch):
    trial = Trial(50, 0.1, 0.5, accrual_time=6, follow_up=12)
    usual = simulated(trial, LOGRANK, 900)
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert simulated(trial, LOGRANK, 900) == usual
    monkeypatch.setattr(sys, "stderr", None)
    assert simulated(trial, LOGRANK, 900) == usual


def test_an_event_target_that_a_tiny_trial_cannot_meet_does_not_end_the_search():
    trial = Trial(300, Piecewise([0.08, 0], [18]), 0.65, accrual_time=12, events=200)
    needed = sample_size(trial, LOGRANK)
    assert needed.trial.events == pytest.approx(4 * (1.96 + 0.8416) ** 2 / np.log(0.65) ** 2, abs=4)
