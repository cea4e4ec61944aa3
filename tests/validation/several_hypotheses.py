"""The chance of any false rejection in a graph with two endpoints, a subgroup and three looks."""

import warnings

import numpy as np
import pandas as pd

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.configurable import unfitted
from lifelines_nph.samples.sample import Sample

LONGER = {"alternative": "longer", "alpha": 0.025}
LOGRANK = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), [0.5, 0.75])
MAXCOMBO = nph.GroupSequential(nph.MaxComboTest(**LONGER), [0.5, 0.75])
N, DATES = 400, (17, 23, 32)
ARM, MARKER = np.arange(N) % 2, np.arange(N) // 2 % 2
COLUMNS = "time", "event", "arm"
HYPOTHESES = {
    "PFS": nph.Hypothesis(
        LOGRANK, 395, alpha=0.01, where={"PARAMCD": "PFS"}, passes_to={"OS+": 0.5, "OS": 0.5}
    ),
    "OS+": nph.Hypothesis(
        MAXCOMBO, 140, alpha=0.01, where={"PARAMCD": "OS", "marker": 1}, passes_to={"OS": 1}
    ),
    "OS": nph.Hypothesis(
        MAXCOMBO, 280, alpha=0.005, where={"PARAMCD": "OS"}, passes_to={"PFS": 0.5, "OS+": 0.5}
    ),
}


def cuts(rng, n_trials, progression_ratio):
    """At each date, both endpoints' times and events. Death ends PFS too, which correlates them."""
    enrolled = rng.uniform(0, 12, (n_trials, N))
    death = rng.exponential(15 / np.log(2), enrolled.shape)
    progression = rng.exponential(9 / np.log(2), enrolled.shape) / progression_ratio**ARM
    times = {"PFS": np.minimum(death, progression), "OS": death}
    return [
        {code: (np.minimum(t, date - enrolled), t <= date - enrolled) for code, t in times.items()}
        for date in DATES
    ]


def table(cut, trial):
    parts = (
        {"PARAMCD": code, "time": time[trial], "event": event[trial], "arm": ARM, "marker": MARKER}
        for code, (time, event) in cut.items()
    )
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def could_reject(name, looks, alpha):
    """No nominal p is above the alpha spent so far, so other trials cannot reject at this alpha."""
    hypothesis, possible = HYPOTHESES[name], False
    rows = hypothesis.where.get("marker", 0) <= MARKER
    plan = nph.GroupSequential(unfitted(hypothesis.test.test, alpha=alpha))
    for cut in looks:
        time, event = (array[:, rows] for array in cut[hypothesis.where["PARAMCD"]])
        share = 1 if cut is looks[-1] else event.sum(axis=1).max() / hypothesis.final_events
        test = unfitted(plan.test, alpha=1.01 * plan.alpha_by(share, 0))
        sample = Sample(time, event, np.broadcast_to(ARM[rows] > 0, time.shape))
        possible |= method_of(test).run_batch(sample, False)["rejected"]
    return possible


def false_rejections(progression_ratio, n_trials=5000, batch=100):
    """The share of trials with a false rejection. The first needs a p within what it can hold."""
    rng, hits = np.random.default_rng(0), 0
    can_hold = {name: one.alpha for name, one in HYPOTHESES.items()}
    if progression_ratio != 1:
        can_hold = {"OS+": 0.015, "OS": 0.01}  # once PFS has passed its alpha on
    for _ in range(n_trials // batch):
        looks = cuts(rng, batch, progression_ratio)
        possible = np.any([could_reject(name, looks, a) for name, a in can_hold.items()], axis=0)
        for trial in np.flatnonzero(possible):
            graph = nph.HypothesisGraph(HYPOTHESES)
            for cut in looks:
                with warnings.catch_warnings(action="ignore"):
                    graph.add_look(table(cut, trial), *COLUMNS, final=cut is looks[-1])
                if is_false := graph.summary["rejected"][list(can_hold)].any():
                    break
            hits += is_false
    return hits / n_trials
