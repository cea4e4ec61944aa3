"""Benchmarks of a screen."""

from functools import partial

import numpy as np
from scipy import sparse

import lifelines_nph as nph

from .analysis import large_trial, lifelines_logrank
from .measure import best_times, peak_megabytes, report


def screen():
    frame, rng = large_trial(500), np.random.default_rng(0)
    genes = rng.normal(size=(500, 20_000))

    def fit(features, test=None):
        return partial(nph.FeatureScreen(test).fit, frame, "time", "event", features)

    real = genes + 0.5 * np.log(frame[["time"]].to_numpy()) * (np.arange(20_000) % 100 == 0)
    cases = {
        "MaxCombo": (fit(genes), 200),
        "best cut": (fit(genes, nph.CutpointTest()), 1000),
        "best cut, 200 of them real": (fit(real, nph.CutpointTest()), 1000),
        "best cut, with ties": (fit(genes.round(1), nph.CutpointTest()), None),
    }
    for name, (call, goal) in cases.items():
        (theirs,), (ours,) = (
            best_times(lifelines_logrank(frame), repeats=50),
            best_times(call, repeats=2),
        )
        what = f"20,000 features by {name} / logrank_test"
        report(what, ours / theirs, at_most=goal, detail=f"{ours:.2f} s")
    many = rng.normal(size=(500, 200_000))
    few, ten_times = best_times(fit(genes), fit(many), repeats=1)
    report("Ten times the features, in time", ten_times / few, at_most=13)
    report("200,000 features, extra MB with the result", peak_megabytes(fit(many)), at_most=200)
    rare = sparse.random_array((500, 200_000), density=0.03, format="csc", rng=rng) > 0
    report(
        "200,000 sparse markers, extra MB with the result", peak_megabytes(fit(rare)), at_most=200
    )
