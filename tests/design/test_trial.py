import dataclasses
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter, NelsonAalenFitter, WeibullFitter
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.design import Piecewise, Subgroup, Trial, power, simulate
from lifelines_nph.design.trials.hazards import Curve, InverseCurves

BASE = Trial(200, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
WEIBULL = stats.weibull_min(1.5, scale=8)


def follows(times, cdf):
    return stats.kstest(times, cdf).pvalue > 1e-4


def uncensored(**changes):
    frame = BASE.replace(n=40_000, follow_up=500, **changes).sample(0)
    return [part["duration"] for _, part in frame.groupby("arm")]


def fitted_to_weibull(fitter):
    return fitter.fit(WEIBULL.ppf((np.arange(4000) + 0.5) / 4000))


@pytest.mark.filterwarnings("ignore:The control curve ends")
@pytest.mark.parametrize("fitter", [None, WeibullFitter, KaplanMeierFitter, NelsonAalenFitter])
def test_distributions_and_fitted_models_as_control(fitter):
    control, treated = uncensored(control=fitted_to_weibull(fitter()) if fitter else WEIBULL)
    assert follows(control, WEIBULL.cdf)
    assert follows(treated, lambda t: 1 - WEIBULL.sf(t) ** 0.7)


@pytest.mark.parametrize("ratio", [lambda t: t / 5, lambda t: math.fabs(t) / 5 if t else 0])
def test_a_hazard_ratio_function_of_arrays_or_of_one_time(ratio):
    assert follows(uncensored(hazard_ratio=ratio)[1], lambda t: -np.expm1(-(t**2) / 100))


@given(st.integers(0, 10**6), st.lists(st.integers(1, 4), min_size=1, max_size=4), st.booleans())
def test_each_draw_is_inverted_on_its_own_curve(seed, pieces, has_plateau):
    rng, curves = np.random.default_rng(seed), []
    for n in pieces:
        rises = rng.exponential(1, n) * (np.arange(n) != (1 if has_plateau else -1))
        knots = np.sort([0, *rng.uniform(0, 10, n - 1), 10])
        curves.append(Curve(knots, np.append(0, np.cumsum(rises))))
    values, which = rng.exponential(2, (3, 40)), rng.integers(0, len(curves), (3, 40))
    times = InverseCurves(curves).overwrite(values.copy(), which)
    for place, curve in enumerate(curves):
        own, wanted = times[which == place], values[which == place]
        assert (np.isinf(own) == (wanted > curve.values[-1])).all()
        np.testing.assert_allclose(curve.at(own), np.minimum(wanted, curve.values[-1]), atol=1e-9)


def test_zero_hazard_periods_and_a_cured_fraction():
    control, treated = uncensored(control=Piecewise([0, 0.2, 0, 0.1, 0], breaks=[1, 3, 5, 8]))
    assert not ((control < 1) | control.between(3, 5) | control.between(8, 500)).any()
    assert (control > 8).mean() == pytest.approx(np.exp(-0.7), abs=0.015)
    assert (treated > 8).mean() == pytest.approx(np.exp(-0.49), abs=0.015)


def test_ramp_up_allocation_and_dropout_by_arm():
    ramp = Piecewise([1000, 0, 4000], breaks=[10, 15])
    trial = Trial(30_000, 0.1, allocation=2, accrual_rate=ramp, dropout=(0, 0.1), follow_up=300)
    frame = trial.sample()
    assert trial.expected_study_time() == 320
    assert follows(frame["enrolled"], lambda t: np.interp(t, [0, 10, 15, 20], [0, 1 / 3, 1 / 3, 1]))
    assert frame["arm"].sum() == 20_000
    assert frame.groupby("arm")["event"].mean().tolist() == pytest.approx([1, 0.5], abs=0.015)


def test_subgroups_have_their_prevalence_prognosis_and_effect():
    groups = {"a": Subgroup(0.25, 2), "b": Subgroup(0.75, hazard_ratio=0.5)}
    frame = BASE.replace(n=40_000, follow_up=500, subgroups=groups).sample()
    assert (frame["subgroup"] == "a").mean() == pytest.approx(0.25, abs=0.01)
    hazards = {("a", 0): 0.2, ("a", 1): 0.14, ("b", 0): 0.1, ("b", 1): 0.05}
    for key, part in frame.groupby(["subgroup", "arm"], observed=True):
        assert follows(part["duration"], stats.expon(scale=1 / hazards[key]).cdf)


@pytest.mark.parametrize("time", [6, 24, 60])
def test_expected_events_in_closed_form(time):
    hazard, total, enrolling = 0.1, 0.12, min(time, 12)
    waiting = (np.exp(-total * (time - enrolling)) - np.exp(-total * time)) / total
    trial = BASE.replace(hazard_ratio=1, dropout=0.02)
    exact = 200 * hazard / total * (enrolling - waiting) / 12
    assert trial.expected_events(time) == pytest.approx(exact, rel=1e-5)


def test_an_event_target_can_come_before_accrual_ends():
    frame = BASE.replace(events=20).sample(3)
    date = (frame["enrolled"] + frame["duration"]).max()
    assert frame["event"].sum() == 20
    assert len(frame) < 200
    assert frame["enrolled"].max() < date < 12


def test_an_event_target_that_is_never_reached():
    trial = Trial(20, Piecewise([np.log(2), 0], breaks=[1]), accrual_time=2, events=18)
    result = simulate(trial, nph.WeightedLogrankTest(), 2000)
    assert result.summary["missed target"].item() == pytest.approx(
        stats.binom.cdf(17, 20, 0.5), abs=1e-3
    )
    assert result.summary["mean events"].item() == pytest.approx(10, abs=0.2)
    assert result.trials["study time"].between(2, 3).all()
    assert "at their last event" in str(result)
    with pytest.warns(nph.AnalysisWarning, match="never reaches 18"):
        trial.sample()
    with pytest.raises(ValueError, match=r"only 10\.0 are expected"):
        power(trial, nph.ZmaxTest())


def test_going_past_a_kaplan_meier_curve_is_announced():
    curve = KaplanMeierFitter().fit([1, 2, 3, 6], [1, 1, 1, 0])
    with pytest.warns(nph.AnalysisWarning, match="ends at time 6"):
        power(BASE.replace(control=curve), nph.ZmaxTest())


@settings(max_examples=6)
@given(st.sampled_from([1e-6, 1 / 12, 30.4375, 1e7]), st.booleans())
def test_no_result_depends_on_the_time_unit(unit, by_events):
    def results(unit):
        end = {"events": 70} if by_events else {"follow_up": 10 * unit}
        trial = Trial(
            100,
            stats.fisk(2, scale=12 * unit),
            lambda t: 0.5 + np.exp(-t / unit / 4),
            accrual_rate=Piecewise([5 / unit, 20 / unit], breaks=[3 * unit]),
            dropout=0.01 / unit,
            **end,
        )
        z = simulate(trial, nph.ZmaxTest(), 20).trials["test_statistic"]
        return [
            *z,
            power(trial, nph.MaxComboTest()),
            power(trial, nph.RMST()),
            trial.expected_events(),
        ]

    assert results(unit) == pytest.approx(results(1), rel=1e-6)


def test_a_trial_is_frozen_picklable_and_plotted():
    with pytest.raises(dataclasses.FrozenInstanceError):
        BASE.n = 3
    assert pickle.loads(pickle.dumps(BASE)).sample(1).equals(BASE.sample(1))
    survival, ratio, events = BASE.plot()
    assert survival.lines[1].get_ydata()[-1] == pytest.approx(np.exp(-0.07 * 24))
    assert set(ratio.lines[-1].get_ydata()) == {0.7}
    assert events.lines[2].get_ydata()[-1] == pytest.approx(BASE.expected_events())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": 10.5}, "n must be an integer"),
        ({"n": 3, "allocation": 100}, "leaves an arm empty"),
        ({"follow_up": None}, "exactly one of follow_up"),
        ({"events": 50, "study_time": 30}, "exactly one of follow_up"),
        ({"events": 201}, "more than the 200"),
        ({"study_time": 5}, "not before accrual ends"),
        ({"accrual_rate": Piecewise([10, 0], [5])}, "enrols only 50"),
        ({"control": -1}, "control must be"),
        ({"control": "exponential"}, "control must be"),
        ({"control": WeibullFitter()}, "fitted"),
        ({"control": stats.norm(5)}, "negative times"),
        ({"control": stats.poisson(5)}, "continuous"),
        ({"hazard_ratio": lambda t: 1 - t / 10}, "0 or more, but is .* at time 10"),
        ({"dropout": (1, 2, 3)}, "a pair"),
        ({"subgroups": {"a": Subgroup(0.5)}}, "add up to 1"),
        ({"subgroups": {"a": 1}}, "Subgroup"),
    ],
)
def test_impossible_trials_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        BASE.replace(**changes)


@pytest.mark.parametrize("arguments", [([1, 2],), ([1, 2, 3], [5, 4]), ([-1],), ([1, 2], [-1])])
def test_bad_step_functions_are_refused(arguments):
    with pytest.raises(ValueError, match=r"values|breaks"):
        Piecewise(*arguments)


@pytest.mark.filterwarnings("ignore:The control curve ends")
@pytest.mark.parametrize("kind", [WeibullFitter, KaplanMeierFitter, NelsonAalenFitter])
def test_fitting_the_control_model_again_leaves_the_trial_alone(kind):
    fitter = kind().fit(np.arange(1.0, 50))
    trial = BASE.replace(control=fitter)
    before = trial.expected_events()
    fitter.fit(10 * np.arange(1.0, 50))
    assert trial.replace(n=200).expected_events() == before
