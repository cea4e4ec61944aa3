"""Record a release: ``python -m tests.compatibility.record NAME`` writes two files in stored/."""

import gzip
import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph import design, weightings
from lifelines_nph.design import Piecewise, Subgroup, Trial
from lifelines_nph.weightings import Crossing, Delayed, Modest

from ..datasets import COLUMNS, random_trial

STORED = Path(__file__).with_name("stored")
LONGER = {"alternative": "longer", "alpha": 0.025}
PERMUTED = {"p_method": "permutation", "n_resamples": 200, "rng": 3}
METHODS = {
    "log-rank": nph.WeightedLogrankTest(),
    "peto": nph.WeightedLogrankTest("peto", **LONGER),
    "modest": nph.WeightedLogrankTest(Modest(t_star=4), **PERMUTED),
    "maxcombo": nph.MaxComboTest(),
    "own weights": nph.MaxComboTest([Delayed(2), Crossing(0.3), "gehan", (0, 2)], **LONGER),
    "zmax": nph.ZmaxTest(**PERMUTED),
    "crossing": nph.CrossingTest(0.25, **LONGER),
    "projection": nph.ProjectionTest(),
    "renyi": nph.RenyiTest((1, 1)),
    "inf-sup": nph.InfSupLogrank(n_resamples=400),
    "guarded": nph.InfSupLogrank("late", n_resamples=400, rng=5, harm_guard=True, **LONGER),
    "average": nph.WeightedCoxHR(),
    "peak": nph.WeightedCoxHR(estimand="peak", ties="breslow"),
    "selected": nph.SelectedHR(nph.ZmaxTest()),
    "rmst": nph.RMST(12),
    "rmst by rule": nph.RMST("minimax-event", **LONGER),
    "milestone": nph.MilestoneSurvival(6),
    "separation": nph.SeparationTime(n_resamples=30),
}
OPTIONS = {
    "plain": {},
    "everything": {"strata": "stratum", "weights_col": "count", "entry_col": "entry"},
}
GROUPS = {"low": Subgroup(0.6), "high": Subgroup(0.4, 2, 0.8)}
TRIALS = {
    "delay": Trial(120, 0.1, Piecewise([1, 0.5], [2]), accrual_time=12, follow_up=14),
    "events": Trial(
        150, 0.08, 0.6, allocation=2, accrual_rate=10, dropout=0.01, events=110, subgroups=GROUPS
    ),
}
PUBLISHED = [0, 1, 2, 4, 6, 9], [1, 0.9, 0.75, 0.6, 0.52, 0.4], [0, 3, 6], [60, 41, 25]


def objects():
    """A result of every class, by name."""
    frame = random_trial(1, 120).eval("time = time * (1 + arm)")
    for case, options in OPTIONS.items():
        for name, method in METHODS.items():
            yield f"{name}, {case}", clone(method).fit(frame, *COLUMNS, **options)
    for name in ("inf-sup", "average"):
        yield f"{name}, adjusted", clone(METHODS[name]).fit(frame, *COLUMNS, covariates="age")
    yield "km", nph.SeparationTime("km", n_resamples=30).fit(frame, *COLUMNS)
    (_, a), (_, b) = frame.groupby("arm")
    yield "function form", nph.maxcombo_test(a["time"], b["time"], a["event"], b["event"])
    yield "compare", nph.compare(frame, *COLUMNS, primary="MaxCombo", rng=2)
    analyses = ["Zmax", "Cox HR", nph.RMST(1e6)]
    yield "compare, adjusted", nph.compare(frame, *COLUMNS, analyses=analyses, covariates="age")
    yield "rebuilt", nph.check_reconstruction(nph.reconstruct(*PUBLISHED), *PUBLISHED)
    quick = {name: method for name, method in METHODS.items() if name != "own weights"}
    for name, trial in TRIALS.items():
        strata = "subgroup" if trial.subgroups else None
        yield f"simulate, {name}", design.simulate(trial, quick, 20, rng=1, strata=strata)
    delay = TRIALS["delay"]
    for name in ("maxcombo", "crossing", "projection", "rmst"):
        yield f"sample size, {name}", design.sample_size(delay, METHODS[name])
    weibull = delay.replace(n=300, control=stats.weibull_min(1.3, scale=12))
    yield "follow-up", design.follow_up_time(weibull, nph.ZmaxTest(), 0.9)
    yield "simulated size", design.sample_size(delay, METHODS["average"], n_trials=200, rng=4)


def numbers(result):
    """The numbers in a result's tables, by table and column."""
    found = {}
    for name in ("summary", "components_", "arms_"):
        if hasattr(result, name):
            for column, values in getattr(result, name).select_dtypes("number").items():
                found[f"{name}/{column}"] = values.astype(float).tolist()
    return found


def signatures():
    """The parameters of every public function, class and method in the API reference."""
    methods = ("fit", "print_summary", "plot", "to_html", "to_latex", "to_markdown", "sample")
    methods += ("plot_survival", "hazard_ratio_at", "expected_events", "replace", "set_params")
    found = {}
    for module in (nph, design, weightings):
        for name in module.__all__:
            public = getattr(module, name)
            members = {f"{name}.{m}": getattr(public, m) for m in methods if hasattr(public, m)}
            if not (inspect.isclass(public) and issubclass(public, Exception)):
                members[name] = public
            for label, member in members.items():
                parameters = inspect.signature(member).parameters.values()
                found[label] = [[p.name, p.kind.name, repr(p.default)] for p in parameters]
    return found


def results():
    """The named results, with the analytic powers and a sampled trial."""
    with warnings.catch_warnings(action="ignore", category=nph.AnalysisWarning):
        made = dict(objects())
        values = {name: numbers(result) for name, result in made.items()}
        analytic = ("log-rank", "peto", "maxcombo", "crossing", "projection", "rmst", "milestone")
        for name, trial in TRIALS.items():
            values[f"trial, {name}"] = {
                "power": [design.power(trial, METHODS[method]) for method in analytic],
                "sample": np.sum(trial.sample(7).select_dtypes("number"), axis=0).tolist(),
            }
    return made, values


if __name__ == "__main__":
    made, values = results()
    record = json.dumps({"signatures": signatures(), "results": values})
    for suffix, content in (("json", record.encode()), ("pickle", pickle.dumps(made))):
        (STORED / f"{sys.argv[1]}.{suffix}.gz").write_bytes(gzip.compress(content, mtime=0))
