"""The cost of a look."""

import pickle
from functools import partial

import numpy as np
import pandas as pd

import lifelines_nph as nph

from ..validation.several_hypotheses import COLUMNS, HYPOTHESES, LOGRANK, MAXCOMBO, cuts, table
from .analysis import large_trial
from .measure import best_times, report


def graph():
    """Every hypothesis is open and has its least p yet, so that none is spared a search."""
    fourth = nph.Hypothesis(LOGRANK, 200, alpha=0.001, where={"PARAMCD": "PFS", "marker": 1})
    hypotheses = {
        name: nph.Hypothesis(**one.get_params() | {"alpha": 0.008})
        for name, one in HYPOTHESES.items()
    }
    tables = [table(cut, 0) for cut in cuts(np.random.default_rng(0), 1, 1)]
    tables[-1].loc[tables[-1]["arm"] == 1, "time"] *= 1.3
    survival = [part[part["PARAMCD"] == "OS"] for part in tables]
    results = nph.HypothesisGraph(hypotheses | {"PFS+": fourth}), nph.Monitor(MAXCOMBO, 280)
    calls = []
    for result, parts in zip(results, (tables, survival), strict=True):
        for part in parts[:-1]:
            result.add_look(part, *COLUMNS)
        calls.append(partial(_final_look, pickle.dumps(result), parts[-1]))
    assert (calls[0]().summary["sequential p"] < results[0].summary["sequential p"]).all()
    ours, plain = best_times(*calls)
    what = "A third look at four hypotheses, in MaxCombo looks of a Monitor"
    report(what, ours / plain, at_most=40, detail=f"{ours:.2f} s")


def covariates():
    names = [f"x{place}" for place in range(100)]
    values = np.random.default_rng(0).normal(size=(2000, len(names)))
    frame = large_trial(len(values)).join(pd.DataFrame(values, columns=names))

    def look(used):
        monitor = nph.Monitor(nph.GroupSequential(nph.WeightedLogrankTest(), [0.5]), 3200)
        monitor.add_look(frame, "time", "event", "arm", covariates=used, randomised=True)

    few, many = best_times(partial(look, names[:10]), partial(look, names))
    what = "A look at 2,000 patients with 100 covariates / one with 10"
    report(what, many / few, at_most=12, detail=f"{many:.2f} s")


def _final_look(stored, data):
    return pickle.loads(stored).add_look(data, *COLUMNS, final=True)
