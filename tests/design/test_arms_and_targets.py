"""Cure models, arms stated one by one, minimum follow-up, and the searches that go with them."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import design
from lifelines_nph.design import Piecewise, Subgroup, Trial, with_cure
from lifelines_nph.design.trials.expected_table import with_counts
from lifelines_nph.design.trials.trial import model_of

LONGER = {"alternative": "longer", "alpha": 0.025}
LOGRANK = nph.WeightedLogrankTest(**LONGER)
PLAN = nph.GroupSequential(LOGRANK, [0.5])
PLAIN = Trial(400, 0.1, 0.7, accrual_time=12, events=250)
CURE = Trial(400, with_cure(0.2, 0.1), treatment=with_cure(0.4, 0.1), accrual_time=0, follow_up=10)
WAITING = PLAIN.replace(min_follow_up=18)
GROUPS = {"fit": Subgroup(0.5, 0.4), "frail": Subgroup(0.5, 2.5)}


@pytest.mark.parametrize("others", [0.1, Piecewise([0.05, 0.15], [5]), stats.weibull_min(2, 0, 10)])
def test_a_cure_model_has_the_mixtures_events(others):
    trial = CURE.replace(treatment=with_cure(0.4, others))  # each has survival 1/e at time 10
    assert trial.expected_events() == pytest.approx(200 * (0.8 + 0.6) * (1 - 1 / math.e))


def test_the_cured_never_have_the_event_in_simulation():
    frame = CURE.replace(n=20_000, follow_up=500).sample()
    assert frame.groupby("arm")["event"].mean().tolist() == pytest.approx([0.8, 0.6], abs=0.015)


def test_a_treatment_hazard_is_the_same_trial_as_its_ratio():
    stated = pickle.loads(pickle.dumps(PLAIN.replace(treatment=0.07)))
    ours, theirs = design.boundaries(stated, PLAN), design.boundaries(PLAIN, PLAN)
    np.testing.assert_allclose(ours.summary, theirs.summary, 1e-6)
    np.testing.assert_allclose(ours.expected_, theirs.expected_, 1e-6)
    assert design.sample_size(stated, LOGRANK).hazard_ratio == pytest.approx(0.7)
    assert stated.replace(hazard_ratio=0.7) == PLAIN


def test_a_minimum_follow_up_is_the_later_of_two_dates():
    fixed = WAITING.replace(follow_up=18)
    assert fixed.min_follow_up is None
    assert design.power(WAITING, LOGRANK) == pytest.approx(design.power(fixed, LOGRANK))
    close = PLAIN.replace(min_follow_up=6)
    free, held = (design.simulate(t, LOGRANK, 50).trials["study time"] for t in (PLAIN, close))
    assert free.min() < 18 < free.max()
    np.testing.assert_allclose(held, np.maximum(free, 18))


def test_a_plan_spends_by_the_target_and_ends_with_the_events_waited_for():
    table = design.boundaries(WAITING, PLAN).summary
    # Uniform accrual over 12, and an analysis at 30.
    events = sum(200 * (1 - (math.exp(-18 * h) - math.exp(-30 * h)) / 12 / h) for h in (0.1, 0.07))
    assert table["events"].tolist() == pytest.approx([125, events], rel=1e-5)
    assert table["alpha spent"][1] == pytest.approx(2 * stats.norm.sf(2.241403 / 0.5**0.5), 1e-5)
    trials = design.simulate(WAITING, PLAN, 50).trials
    assert set(trials.query("look == 1")["events"]) == {125}
    assert set(trials.query("look == 2")["study time"]) == {30}


def test_events_needed_is_schoenfelds_count_and_the_smallest():
    needed = design.events_needed(PLAIN.replace(follow_up=3), LOGRANK, 0.9)
    events = needed.trial.events
    assert events == pytest.approx(4 * (1.959964 + 1.281552) ** 2 / math.log(0.7) ** 2, rel=0.015)
    assert (needed.n, needed.events) == (400, events)
    assert design.power(PLAIN.replace(events=events - 1), LOGRANK) < 0.9 <= needed.power


@pytest.mark.parametrize("search", [design.events_needed, design.follow_up_time])
def test_a_search_keeps_the_minimum_follow_up(search):
    with pytest.warns(nph.AnalysisWarning, match="minimum follow-up alone"):
        assert search(WAITING, LOGRANK).follow_up == pytest.approx(18)


def test_a_target_that_comes_before_accrual_ends_is_flagged():
    with pytest.warns(nph.AnalysisWarning, match="of the 3000 patients have enrolled"):
        design.events_needed(PLAIN.replace(n=3000), LOGRANK)


@pytest.mark.parametrize(("events", "given"), [(611, 1), (611, 0.9), (300, 1.1)])
def test_under_a_margin_the_detectable_ratio_is_schoenfelds_on_either_side_of_1(events, given):
    trial = Trial(900, 0.06, given, accrual_time=12, events=events)
    found = design.detectable_effect(trial, nph.WeightedCoxHR("logrank", margin=1.3, **LONGER))
    expected = 1.3 * math.exp(-2 * (1.959964 + 0.841621) / math.sqrt(events))
    assert found.hazard_ratio == pytest.approx(expected, rel=2e-3)


def test_power_with_covariates_is_simulated():
    trial = Trial(40, 0.1, 0.5, accrual_time=0, follow_up=10, subgroups=GROUPS)
    simulated = design.simulate(trial, LOGRANK, covariates="subgroup").summary["power"].item()
    assert design.power(trial, LOGRANK, covariates="subgroup") == simulated


@pytest.mark.parametrize("stratified", [False, True])
def test_the_table_of_expected_data_is_that_found_by_sorting(stratified):
    sample = model_of(PLAIN.replace(subgroups=GROUPS)).expected_sample(20, 30, stratified)
    quick = with_counts(sample, sample.counts).table
    for name in ("time", "at_risk", "events", "at_risk_treated", "events_treated", "survival"):
        np.testing.assert_allclose(getattr(quick, name), getattr(sample.table, name), 1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_cure(30, 0.1), "share"),
        (lambda: with_cure(0.3, "weibull"), "others must be"),
        (lambda: PLAIN.replace(treatment="weibull"), "treatment must be"),
        (lambda: PLAIN.replace(treatment=0.07, hazard_ratio=0.7), "not both"),
        (lambda: CURE.replace(min_follow_up=6), "goes with events"),
        (lambda: design.detectable_effect(CURE, LOGRANK), "Give hazard_ratio instead"),
        (lambda: design.events_needed(CURE.replace(hazard_ratio=0.95), LOGRANK), "out of reach"),
        (
            lambda: design.power(WAITING, nph.GroupSequential(LOGRANK, interim_times=[25])),
            "after the target of 250 events",
        ),
    ],
)
def test_bad_input_is_refused_with_a_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call()
