"""A protocol's patients, looks and power, against values from outside."""

import pickle

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.design import (
    Look,
    Piecewise,
    Protocol,
    Trial,
    from_median,
    from_share,
    with_cure,
)

from . import designs
from .designs import LOGRANK, LONGER, MAXCOMBO, OS, PFS, two_endpoints, with_subgroup


def both_at(first, second, **settings):
    return nph.HypothesisGraph(
        {
            "PFS": nph.Hypothesis(first[0], first[1], alpha=0.01, passes_to={"OS": 1}, where=PFS),
            "OS": nph.Hypothesis(second[0], second[1], alpha=0.015, where=OS, **settings),
        }
    )


@pytest.mark.parametrize("name", designs.REFERENCE)
def test_power_and_times_are_those_of_a_separate_simulation(name):
    make, _, _, times, correlation = designs.REFERENCE[name]
    result = make().simulate(2500)
    assert np.abs(designs.gaps_from_reference(name, result)).max() < 3.5
    assert result.times["mean"].tolist() == pytest.approx(times, abs=0.15)
    z = result.trials["z"]
    assert z["PFS", 2].corr(z["OS", 2]) == pytest.approx(correlation, abs=0.045)


def test_the_table_in_fastsurvivals_guide():
    shared = {"accrual_rate": Piecewise([20, 40], [6]), "dropout": from_share(0.1, by=12)}
    endpoints = {
        "PFS": Trial(600, from_median(6), 6 / 9, events=400, **shared),
        "OS": Trial(600, from_median(14), 14 / 18, events=250, **shared),
    }
    looks = [Look({"PFS": events}) for events in (200, 300, 400)]
    graph = both_at((LOGRANK, 400), (LOGRANK, 250))
    trials = Protocol(endpoints, graph, looks, within={"PFS": "OS"}).simulate(2500).trials
    means = trials.loc["OS"].groupby("look").mean()
    assert means["time"].tolist() == pytest.approx([15.26, 18.97, 24.01], abs=0.06)
    assert means["events"].tolist() == pytest.approx([111.7, 174.7, 250.4], abs=0.7)
    found = [trials["z"]["PFS", look].corr(trials["z"]["OS", look]) for look in (1, 2, 3)]
    assert found == pytest.approx([0.614, 0.601, 0.572], abs=0.045)


@pytest.mark.parametrize("death_share", [None, 0.2, 0])
def test_both_curves_are_kept_with_cure_and_delay(death_share):
    shared = {"accrual_time": 1, "study_time": 41}
    endpoints = {
        "PFS": Trial(200_000, with_cure(0.1, from_median(4)), Piecewise([1, 0.6], [2]), **shared),
        "OS": Trial(200_000, with_cure(0.25, from_median(12)), Piecewise([1, 0.7], [5]), **shared),
    }
    test = nph.WeightedLogrankTest(**LONGER)
    graph, settings = both_at((test, None), (test, None)), {"death_share": death_share}
    table = Protocol(endpoints, graph, [Look(time=41)], within={"PFS": "OS"}, **settings).sample()
    wide = table.pivot(index="patient", columns="PARAMCD", values="duration")
    assert (wide["PFS"] <= wide["OS"]).all()
    times = np.array([0.5, 2, 5, 12, 30])
    for name, cured, median, ratio, delay in (("PFS", 0.1, 4, 0.6, 2), ("OS", 0.25, 12, 0.7, 5)):
        control, early = (
            cured + (1 - cured) * 0.5 ** (t / median) for t in (times, np.minimum(times, delay))
        )
        for arm, expected in enumerate([control, early * (control / early) ** ratio]):
            own = table.loc[(table["PARAMCD"] == name) & (table["arm"] == arm), "duration"]
            assert (own.to_numpy()[:, None] > times).mean(0) == pytest.approx(expected, abs=0.006)


def with_responses():
    once = nph.RMST(12, **LONGER)
    hypotheses = {
        "PFS": nph.Hypothesis(LOGRANK, 420, alpha=0.015, passes_to={"ORR": 1}, where=PFS),
        "ORR": nph.Hypothesis(alpha=0.005, passes_to={"OS": 1}),
        "OS": nph.Hypothesis(once, alpha=0.005, where=OS),
    }
    looks = [Look(time=16), Look({"PFS": 400}, final=["PFS"]), Look(min_follow_up=14)]
    graph = nph.HypothesisGraph(hypotheses)
    return two_endpoints(graph=graph, looks=looks, responses={"ORR": (0.3, 0.42)})


def two_sided():
    plan = nph.GroupSequential(nph.WeightedLogrankTest(), spending=("haybittle-peto", 3))
    hypotheses = {
        "PFS": nph.Hypothesis(plan, 420, alpha=0.03, passes_to={"OS": 1}, where=PFS),
        "OS": nph.Hypothesis(plan, 380, alpha=0.02, passes_to={"PFS": 1}, where=OS),
    }
    return two_endpoints(ratios=(1.25, 0.8), graph=nph.HypothesisGraph(hypotheses))


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize(
    ("make", "n_trials"),
    [
        (two_endpoints, 8),
        (lambda: two_endpoints(MAXCOMBO), 2),
        (lambda: with_subgroup(strata="subgroup"), 4),
        (with_responses, 6),
        (two_sided, 6),
    ],
)
def test_add_look_decides_each_simulated_trial_alike(make, n_trials):
    assert designs.disagreements(make(), n_trials) == []


def test_a_response_rate_has_the_power_of_two_proportions():
    hypotheses = {
        "ORR": nph.Hypothesis(alpha=0.025, passes_to={"OS": 1}),
        "OS": nph.Hypothesis(nph.WeightedLogrankTest(**LONGER), alpha=0, where=OS),
    }
    graph, rates = nph.HypothesisGraph(hypotheses), {"ORR": (0.3, 0.4)}
    result = two_endpoints(graph=graph, looks=[Look(time=20)], responses=rates).simulate(3000)
    null, true = np.sqrt(np.array([2 * 0.35 * 0.65, 0.21 + 0.24]) / 300)
    power, error = result.summary.loc["ORR"]
    assert power == pytest.approx(stats.norm.cdf((0.1 - 1.96 * null) / true), abs=3 * error + 0.01)
    assert result.summary.loc["OS", "power"] == result.summary.loc["all", "power"] < power


def test_looks_wait_for_every_condition_but_not_past_the_latest():
    looks = [
        Look({"PFS": 200}, min_follow_up=0),
        Look({"PFS": 420, "OS": 260}, min_gap=6),
        Look({"OS": 380}, latest=37),
    ]
    result = two_endpoints(looks=looks).simulate(200)
    time, events = (result.trials[name].unstack("trial") for name in ("time", "events"))
    first, second, last = time.loc["OS"].to_numpy()
    assert (first >= 18).all()
    assert (second >= first + 6 - 1e-9).all()
    assert (events.loc["PFS", 2] >= 420).all()
    assert (events.loc["OS", 2] >= 260).all()
    assert ((last == 37) ^ (events.loc["OS", 3] == 380)).all()
    assert result.times.loc[3, "missed target"] == (last == 37).mean() > 0.2


def test_a_sample_is_cut_as_the_simulation_cut_it():
    result = two_endpoints().simulate(300)
    cut = nph.cut_data(result.sample(299), "duration", "event", "enrolled", events=300, where=PFS)
    deaths = cut.loc[cut["PARAMCD"] == "OS", "event"].sum()
    assert deaths == result.trials.loc[("OS", 1, 299), "events"]


def test_workers_and_pickling_change_no_result():
    protocol = two_endpoints()
    alone = protocol.simulate(1200, rng=3)
    shared = pickle.loads(pickle.dumps(protocol)).simulate(1200, rng=3, n_jobs=2)
    assert alone.trials.equals(shared.trials)
    assert pickle.loads(pickle.dumps(alone)).sample(7, 2).equals(alone.sample(7, 2))


def test_a_sample_size_scales_to_schoenfelds_events():
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(LOGRANK, 150, alpha=0.025)})
    trial = Trial(200, 0.1, 0.65, accrual_time=12, events=150)
    found = Protocol({"OS": trial}, graph, [Look({"OS": 150})]).sample_size(0.8, n_trials=2000)
    events = found.graph.hypotheses["OS"].final_events
    assert events == pytest.approx(4 * (1.96 + 0.8416) ** 2 / np.log(0.65) ** 2, rel=0.07)
    assert events == found.looks[0].events["OS"] == np.ceil(0.75 * found.endpoints["OS"].n)
