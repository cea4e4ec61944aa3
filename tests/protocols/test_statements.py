"""What a protocol says where its graph, its looks and its patients do not go together."""

import pickle

import numpy as np
import pytest

import lifelines_nph as nph
from lifelines_nph.design import Look, Protocol, Trial

from .designs import LOGRANK, LONGER, disagreements, monitored

TRIAL = Trial(200, 0.06, 0.7, accrual_time=12, events=140)
LOOKS = [Look({"OS": 70}), Look({"OS": 140})]


def alone(test=LOGRANK, looks=LOOKS, trial=TRIAL, events=140, alpha=0.025, **settings):
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(test, events, alpha=alpha, **settings)})
    return Protocol({"OS": trial}, graph, looks)


def plan(*interims, **settings):
    return nph.GroupSequential(LOGRANK.test, *interims, **settings)


def text_of(protocol):
    return " ".join(protocol.simulate(20).to_markdown(figures=False).split())


def test_an_edit_reaches_every_number_but_no_earlier_result():
    protocol = alone(looks=[*LOOKS])
    earlier = protocol.simulate(20)
    protocol.looks.pop(0)
    protocol.graph.hypotheses["OS"].alpha = 0.01
    protocol.endpoints["OS"] = TRIAL.replace(n=300)
    for one in (protocol, pickle.loads(pickle.dumps(protocol))):
        assert one.bounds["bound"].tolist() == pytest.approx([2.3263], abs=1e-4)
        assert one.summary["patients"].tolist() == [300]
    assert "200 patients, 1:1 to treatment and control. It has 2 looks" in earlier.to_markdown(
        figures=False
    )
    protocol.looks = LOOKS[::-1]
    with pytest.raises(ValueError, match="an earlier one waits for 140"):
        protocol.simulate(20)


def test_listed_values_are_stated_for_the_alpha_and_the_look_that_they_meet():
    listed = plan([0.5], spending=[0.005], futility_hr=[1.2])
    graph = nph.HypothesisGraph(
        {
            "OS": nph.Hypothesis(listed, 140, alpha=0.01),
            "Other": nph.Hypothesis(LOGRANK, 140, alpha=0.015),
        }
    )
    text = text_of(Protocol({"OS": TRIAL}, graph, [Look(time=9, skip=["OS"]), *LOOKS]))
    assert "stated for an alpha of 0.025, and is scaled" in text
    assert "At alpha = 0.01: cumulative alpha spent | 0.00200 | 0.01000" in text
    assert "above 1.2 at look 2;" in text


def test_a_response_with_spending_is_not_said_to_have_its_whole_alpha():
    hypotheses = {
        "OS": nph.Hypothesis(LOGRANK, 140, alpha=0.02),
        "ORR": nph.Hypothesis(alpha=0.005, spending="pocock"),
    }
    with pytest.warns(nph.AnalysisWarning, match="ORR: It spends its alpha over several looks"):
        protocol = Protocol(
            {"OS": TRIAL}, nph.HypothesisGraph(hypotheses), LOOKS, responses={"ORR": (0.2, 0.4)}
        )
    assert "ORR has Lan-DeMets spending of the Pocock type. Its bounds follow" in text_of(protocol)


@pytest.mark.parametrize(
    ("settings", "message", "remedy"),
    [
        ({"events": 70}, "Look 2 is expected to test nothing", {"events": 140}),
        (
            {"looks": [Look({"OS": 20})], "events": 20},
            r"before accrual ends, with only 1\d\d of the 200",
            {"trial": TRIAL.replace(accrual_time=1)},
        ),
        (
            {"test": plan([0.3, 0.6], spending=[0.001, 0.005])},
            r"interims=\[0.5\], and list one value",
            {"test": plan([0.5], spending=[0.001])},
        ),
        (
            {"test": plan(interim_times=[8, 15], spending=[0.001, 0.005])},
            r"next in order.*interim_times=\[14.\d\]",
            {"test": plan(interim_times=[14.8], spending=[0.005])},
        ),
        (
            {"test": plan(spending=("haybittle-peto", 3)), "alpha": 0.001},
            "The interims spend all of the alpha, 0.001",
            {"test": plan(spending=("haybittle-peto", 3.5))},
        ),
    ],
)
def test_looks_that_do_not_fit_are_warned_of(settings, message, remedy):
    with pytest.warns(nph.AnalysisWarning, match=message):
        alone(**settings)
    assert alone(**settings | remedy).warnings_ == []


def test_a_final_look_that_the_events_overtake_is_warned_of():
    def ending_at(events):
        hypotheses = {
            "OS": nph.Hypothesis(LOGRANK, 140, alpha=0.02),
            "Early": nph.Hypothesis(LOGRANK, events, alpha=0.005),
        }
        looks = [LOOKS[0], Look({"Early": 100}, final=["Early"]), LOOKS[1]]
        return Protocol({"OS": TRIAL}, nph.HypothesisGraph(hypotheses), looks)

    with pytest.warns(nph.AnalysisWarning, match="Look 2 is named as.*final_events=100"):
        ending_at(60)
    assert ending_at(100).warnings_ == []


def test_an_interim_that_may_come_before_the_horizon_is_counted():
    protocol = alone(nph.GroupSequential(nph.RMST(13.5, **LONGER)))
    with pytest.warns(nph.AnalysisWarning, match="look 1 cannot test OS") as caught:
        result = protocol.simulate(40)
    longest = [result.sample(k, 1).groupby("arm")["duration"].max().min() for k in range(40)]
    assert f"In {np.mean(np.less(longest, 13.5)):.0%} of" in str(caught[0].message)


def test_a_search_says_when_a_date_shuts_patients_out():
    trial = Trial(40, 0.06, 0.7, accrual_rate=4, study_time=20)
    protocol = alone(LOGRANK.test, [Look(time=20)], trial, events=None)
    with pytest.raises(nph.NoInformationError, match=r"only 80 of the 800 patients\. Look later"):
        protocol.sample_size(n_trials=20)


@pytest.mark.parametrize(
    ("treatment", "control"), [("Drug", "control"), ("control", "reference"), (0, 1), (2, 0)]
)
def test_a_sample_has_the_arm_that_the_graph_names(treatment, control):
    table = alone(trial=TRIAL.replace(allocation=3), treatment=treatment).sample()
    assert table["arm"].value_counts().to_dict() == {treatment: 150, control: 50}


def test_a_column_cannot_overwrite_another():
    with pytest.raises(ValueError, match="endpoint_col and subgroup_col must differ"):
        alone().set_params(endpoint_col="event")


def test_the_error_of_a_two_sided_graph_counts_both_sides():
    protocol = alone(
        nph.WeightedLogrankTest(), LOOKS[1:], TRIAL.replace(hazard_ratio=1), alpha=0.05
    )
    result = protocol.simulate(3000)
    error = result.trials["rejected"].groupby("trial").any().mean()
    assert error == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 3000))


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_a_fixed_bound_that_would_overspend_is_raised_as_in_a_monitor():
    strong = TRIAL.replace(hazard_ratio=0.5)
    protocol = alone(plan(spending=("haybittle-peto", 3)), trial=strong, alpha=0.001)
    assert protocol.bounds["bound"].tolist() == pytest.approx([3.0902, np.inf], abs=1e-4)
    assert "3.090" in text_of(protocol)
    assert disagreements(protocol, 4) == []


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_a_sampled_response_that_favours_control_passes_no_alpha():
    hypotheses = {
        "ORR": nph.Hypothesis(alpha=0.05, passes_to={"OS": 1}),
        "OS": nph.Hypothesis(nph.WeightedLogrankTest(), alpha=0),
    }
    graph, endpoints = nph.HypothesisGraph(hypotheses), {"OS": TRIAL.replace(hazard_ratio=0.3)}
    result = Protocol(endpoints, graph, LOOKS[1:], responses={"ORR": (0.7, 0.1)}).simulate(5)
    assert result.summary.loc["OS", "power"] == 0
    assert monitored(result, 0) == [[False, False]]
