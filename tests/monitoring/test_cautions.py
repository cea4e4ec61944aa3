"""What a look warns of, and that the warning lasts as long as the look is shown."""

import contextlib
import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifelines_nph as nph
from lifelines_nph import Hypothesis, HypothesisGraph
from lifelines_nph.design import Piecewise

from ..datasets import SHARED, needs_shared
from ..outputs import figure, no_images, one_line, report  # noqa: F401
from .trials import COLUMNS, LOGRANK, LONGER, MAXCOMBO, cut, monitor, trial

pytestmark = pytest.mark.usefixtures("no_images")
CROSSING, EARLY_HARM = Piecewise([2.2, 0.35], [5]), "early harm beside late benefit"


def reloaded(looks, folder):
    looks.save(folder / "looks.json")
    return type(looks).load(folder / "looks.json")


def stopped_early():
    """PFS rejects at its interim, when OS has 134 of its 270 events."""
    cuts = {"PFS": cut(trial(0.5).sample(1), 203), "OS": cut(trial(0.8).sample(1), 134)}
    return pd.concat(cuts, names=["PARAMCD"]).reset_index("PARAMCD")


def the_reported_file():
    data = pd.read_csv(SHARED / "faults" / "stopped_early.csv")
    return data.assign(duration=data["AVAL"], event=data["CNSR"] == 0, arm=data["TRTP"] == "Drug")


@pytest.mark.parametrize(
    "table", [stopped_early, pytest.param(the_reported_file, marks=needs_shared)]
)
def test_a_final_look_far_short_of_its_events_gives_the_bound_of_an_interim(table):
    def look(final):
        plans = {"PFS": (0.7, 290, 0.025, {"OS": 1}), "OS": (0.5, 270, 0, None)}
        hypotheses = {
            name: Hypothesis(
                nph.GroupSequential(LOGRANK, [share]),
                events,
                alpha=alpha,
                passes_to=onward,
                where={"PARAMCD": name},
            )
            for name, (share, events, alpha, onward) in plans.items()
        }
        return HypothesisGraph(hypotheses).add_look(table(), *COLUMNS, final=final)

    with pytest.warns(nph.AnalysisWarning, match="taken as the final look"):
        page = report(look(True))
    assert "OS: This was taken as the final look with only 134 of the 270 events" in page
    assert "its boundary (p) would have been 0.00146" in page
    row = look(False).summary.loc["OS"]
    assert (row["nominal p"], row["rejected"]) == (pytest.approx(0.00146, abs=1e-5), False)


def test_early_harm_is_told_when_alpha_comes_a_call_later(tmp_path):
    hypotheses = {
        "ORR": Hypothesis(alpha=0.025, passes_to={"OS": 1}),
        "OS": Hypothesis(nph.GroupSequential(MAXCOMBO), 420, alpha=0),
        "QoL": Hypothesis(alpha=0),
    }
    with warnings.catch_warnings(action="ignore"):
        graph = HypothesisGraph(hypotheses).add_look(
            trial(CROSSING).sample(1), *COLUMNS, final=True
        )
    graph = reloaded(graph, tmp_path)
    with pytest.warns(nph.AnalysisWarning, match=EARLY_HARM):
        graph.add_look(p_values={"ORR": 0.001})
    graph = reloaded(graph.add_look(p_values={"QoL": 0.5}), tmp_path)  # which does not warn again
    assert graph.summary.loc["OS", "rejected"]
    for text in (report(graph), one_line(graph), " ".join(graph.warnings_)):
        assert EARLY_HARM in text


def test_a_monitor_shows_the_warnings_of_its_earlier_looks(tmp_path):
    with pytest.warns(nph.AnalysisWarning, match="evidence of harm"):
        looks = monitor().add_statistic(100, 3)
    looks = reloaded(looks.add_statistic(300, 0.5), tmp_path)
    assert not looks.warnings_
    assert "Look 1: There is evidence of harm" in report(looks)


def test_harm_at_a_final_look_is_named():
    looks = monitor(nph.WeightedLogrankTest()).add_look(trial(1.45).sample(1), *COLUMNS, final=True)
    assert looks.summary["decision"].item() == "rejected"
    assert "That shows harm from arm = 1." in one_line(looks)
    assert "rejected: harm shown" in report(looks)
    assert "rejected: harm shown" in figure(looks.plot)


def test_listed_alphas_are_reported_as_they_are_used():
    plan = nph.GroupSequential(LOGRANK, [0.5], spending=[0.005])
    graph = HypothesisGraph({"OS": Hypothesis(plan, 420, alpha=0.01), "B": Hypothesis(alpha=0.015)})
    graph.add_look(cut(trial(1).sample(1), 210), *COLUMNS)
    assert graph.summary.loc["OS", "nominal p"] == pytest.approx(0.002)
    assert "At its own 0.01, the interims use 0.002." in report(graph)


@pytest.mark.parametrize("weights", [(0.7, 0.2, 0.1), (0.5, 0.5), (0.25, 0.25), (1,)])
@pytest.mark.parametrize("test", [None, LOGRANK])
def test_weights_are_not_taken_for_alphas(weights, test):
    with pytest.raises(ValueError, match=r"multiply .* by the family's alpha"):
        HypothesisGraph({str(n): Hypothesis(test, alpha=one) for n, one in enumerate(weights)})


@pytest.mark.parametrize("end", [{"events": 562}, {"follow_up": 60}])
def test_conditional_power_says_that_it_keeps_the_monitors_final_events(end):
    looks, assumed = monitor().add_statistic(210, -1), trial(0.7, **end)
    with pytest.warns(nph.AnalysisWarning, match="at the 420 that the monitor plans"):
        chance = looks.conditional_power(assumed)
    assert looks.conditional_power(assumed.replace(events=420)) == chance


def test_the_trend_is_that_of_continuing_these_patients_at_the_observed_ratio():
    data = trial(Piecewise([1, 0.6], [4]), n=360, accrual_time=6, events=310).sample(1)
    first = cut(data, 171)
    looks = nph.Monitor(nph.GroupSequential(MAXCOMBO, [0.55], interim_test=LOGRANK), 310)
    looks.add_look(first, *COLUMNS)
    ratio, rng = looks.summary["hazard ratio"].item(), np.random.default_rng(0)
    risk = np.where(first["arm"] == 1, ratio, 1)
    hazard, is_open = risk * 171 / (risk @ first["duration"]), first["event"] == 0
    bound = pickle.loads(pickle.dumps(looks)).add_look(data, *COLUMNS, final=True).summary["bound"]
    hits, n_trials = 0, 400
    with warnings.catch_warnings(action="ignore"):
        for _ in range(n_trials):
            times = first["duration"] + is_open * rng.exponential(1 / hazard)
            ended = cut(first.assign(duration=times, event=1), 310)
            hits += -MAXCOMBO.fit(ended, *COLUMNS).test_statistic >= bound.iloc[-1]
    assert looks.conditional_power() == pytest.approx(hits / n_trials, abs=3 * 0.5 / n_trials**0.5)


def test_bounds_do_not_move_with_the_unit_of_time():
    data, test = trial(1).sample(1), nph.InfSupLogrank(p_method="asymptotic", **LONGER)
    bounds = []
    for factor in (1, 7):
        looks = monitor(test, spending="pocock")
        for events in (140, 280):
            looks.add_look(cut(data, events).eval(f"duration = duration * {factor}"), *COLUMNS)
        bounds.append(looks.summary["bound"].tolist())
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-9)


EFFECTS = {"good": 0.6, "harm": 1.7, "crossing": CROSSING}
TESTS = nph.WeightedLogrankTest((0, 1), **LONGER), LOGRANK


@cache
def endpoints(events):
    cuts = {name: cut(trial(ratio).sample(1), events) for name, ratio in EFFECTS.items()}
    return pd.concat(cuts, names=["PARAMCD"]).reset_index("PARAMCD")


@st.composite
def graphs(draw):
    """A ring of three tested hypotheses and one from elsewhere, in any order."""
    names = draw(st.permutations([*EFFECTS, "outside"]))
    weights = np.array(draw(st.lists(st.integers(0, 2), min_size=4, max_size=4).filter(any)))
    hypotheses = {}
    for name, onward, weight in zip(names, np.roll(names, 1), weights, strict=True):
        plan = nph.GroupSequential(draw(st.sampled_from(TESTS)))
        given = {"test": plan, "final_events": 420, "where": {"PARAMCD": name}}
        hypotheses[name] = Hypothesis(
            **given if name in EFFECTS else {},
            alpha=0.025 * weight / weights.sum(),
            passes_to={str(onward): 1},
        )
    return HypothesisGraph(hypotheses)


STEPS = ("look", "look", "skip", "p", "save", "pickle", "exchanged", "earlier", "raising")


@settings(max_examples=15)
@given(graphs(), st.lists(st.sampled_from(STEPS), min_size=4, max_size=7))
def test_no_caution_about_harm_is_lost_and_a_refused_look_changes_nothing(
    tmp_path_factory, graph, steps
):
    folder, events, told = tmp_path_factory.mktemp("graph"), 0, set()
    for step in steps:
        if step in ("save", "pickle"):
            graph = reloaded(graph, folder) if step == "save" else pickle.loads(pickle.dumps(graph))
            continue
        before, is_refused = pickle.dumps(graph), True
        data = endpoints(70 if step == "earlier" else min(events + 140, 420))
        if step == "exchanged" and events:
            data = data.assign(arm=1 - data["arm"])
        with (
            warnings.catch_warnings(record=True) as caught,
            contextlib.suppress(ValueError, Warning),
        ):
            warnings.simplefilter("error" if step == "raising" else "always")
            if step == "p":
                graph.add_look(p_values={"outside": 1e-4})
            else:
                graph.add_look(data, *COLUMNS, skip=["crossing"] * (step == "skip"))
                events = data["event"].sum() // len(EFFECTS)
            is_refused = False
        if is_refused:
            assert str(graph) == str(pickle.loads(before))
            assert pickle.dumps(graph) == before
        told |= {item.message.args[0].fact for item in caught if "harm" in str(item.message)}
        printed = one_line(graph)
        assert all(fact in printed for fact in told)
        if graph.summary.loc["crossing", "rejected"]:
            assert EARLY_HARM in printed
