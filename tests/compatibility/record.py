"""``python -m tests.compatibility.record NAME`` stores a release; without a name, new formats."""

import gzip
import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph import design, weightings
from lifelines_nph.design import Piecewise, Subgroup, Trial
from lifelines_nph.monitoring.storage import GRAPH, MONITOR
from lifelines_nph.utils.stored import PICKLE_FORMAT
from lifelines_nph.weightings import Crossing, Delayed, Modest

from ..datasets import COLUMNS, random_trial

STORED = Path(__file__).with_name("stored")
TRIAL_COLUMNS = "duration", "event", "arm"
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
MONITORED = Trial(360, 0.1, Piecewise([1, 0.7], [2]), allocation=2, accrual_time=6, events=240)
PLANS = {
    "maxcombo": nph.GroupSequential(
        nph.MaxComboTest(**LONGER),
        [0.5],
        interim_test=nph.WeightedLogrankTest(**LONGER),
        futility_hr=1.2,
    ),
    "rmst": nph.GroupSequential(nph.RMST(5), [0.5], spending=[0.001]),
    "inf-sup": nph.GroupSequential(nph.InfSupLogrank(p_method="asymptotic", **LONGER), [0.5]),
    "margin": nph.GroupSequential(
        nph.MilestoneSurvival(5, margin=-0.1, **LONGER), [0.5], spending=("power", 6)
    ),
    "cox": nph.GroupSequential(nph.WeightedCoxHR("logrank"), [0.5], futility_hr=0.5),
}
FORMAT_SAMPLES = (
    *("maxcombo, ", "rmst, ", "average, ", "subgroups", "pairs", "table, arms", "compare, arms"),
    *("monitor, ", "graph", "forecast", "sample size, plan", "boundaries", "power table"),
)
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
    yield from later_analyses()
    yield from plans_and_monitors()
    yield from graphs_and_forecasts()


def later_analyses():
    """The classes and options that came with 0.2.0."""
    frame = random_trial(2, 240).eval("time = time * (1 + arm)").eval("dose = arm * (1 + smoker)")
    frame = frame.assign(weight=np.exp(frame["age"] / 4), site=frame.index // 3)
    methods = {
        "corrected": nph.MaxComboTest(p_method="corrected"),
        "closed form": nph.InfSupLogrank(p_method="asymptotic", harm_guard=True, **LONGER),
        "average hazard": nph.AverageHazard(12, scale="ratio"),
        "window": nph.RMST(12, start=2, margin=-1, **LONGER),
        "permuted rmst": nph.RMST(12, **PERMUTED),
        "margin": nph.WeightedCoxHR("logrank", margin=1.3, **LONGER),
        "schemper": nph.WeightedCoxHR("schemper"),
        "periods": nph.HazardRatioCurve([5, 15]),
        "spline": nph.HazardRatioCurve(),
        "band": nph.SurvivalDifference(n_resamples=200),
        "subgroups": nph.SubgroupEffects(["smoker", "stratum"], nph.RMST(12)),
    }
    for name, method in methods.items():
        yield name, method.fit(frame, *COLUMNS)
    designs = {
        "randomised": {"covariates": ["age", "smoker"], "randomised": True},
        "robust": {"sampling_weights_col": "weight", "cluster_col": "site"},
    }
    for case, options in designs.items():
        for name in ("maxcombo", "rmst", "average"):
            yield f"{name}, {case}", clone(METHODS[name]).fit(frame, *COLUMNS, **options)
        yield f"table, {case}", nph.study_table(frame, *COLUMNS, times=[6], **options)
    arms = frame, "time", "event", "dose"
    yield "pairs", nph.MultiArmTest(contrasts="all").fit(*arms)
    yield "trend", nph.KSampleLogrankTest(scores={0: 0, 1: 1, 2: 3}).fit(*arms)
    yield "table, arms", nph.study_table(*arms, test=nph.ZmaxTest())
    yield "compare, arms", nph.compare(*arms, contrasts="control", primary="MaxCombo")
    yield (
        "compare, report",
        nph.compare(frame, *COLUMNS, primary="Cox HR", milestones=[6], subgroups="smoker", tau=12),
    )


def plans_and_monitors():
    for name, plan in PLANS.items():
        yield f"plan, {name}", plan
        yield f"monitor, {name}", first_look(plan)
        yield f"simulate, plan {name}", design.simulate(MONITORED, plan, 40, rng=2)
    yield "boundaries", design.boundaries(MONITORED, PLANS["maxcombo"])
    yield "sample size, plan", design.sample_size(MONITORED, PLANS["maxcombo"])
    yield "effect", design.detectable_effect(MONITORED, nph.ZmaxTest())
    yield "power table", design.power_table({"planned": MONITORED}, [nph.ZmaxTest(), nph.RMST(8)])


def graphs_and_forecasts():
    """The classes and options that came with 0.3.0."""
    graph = first_graph_look()
    yield "graph", graph
    yield "boundaries, graph", design.boundaries({"Good": MONITORED}, graph)
    yield "events needed", design.events_needed(MONITORED, nph.ZmaxTest(), 0.6)
    cured = MONITORED.replace(control=design.with_cure(0.1, 0.1), min_follow_up=3)
    yield "sample size, cure", design.sample_size(cured, nph.WeightedLogrankTest(), 0.6)
    counted = nph.Monitor(nph.GroupSequential(nph.WeightedLogrankTest(**LONGER)), 416)
    yield "statistics", counted.add_statistic(235, 2.5).add_statistic(332, -2.9, allocation=1)
    harmed = nph.Monitor(nph.GroupSequential(nph.ZmaxTest(), [0.5]), 240)
    yield "harm", harmed.add_look(endpoints(120).query("PARAMCD == 'harm'"), *TRIAL_COLUMNS)
    columns = "duration", "event", "enrolled"
    so_far = nph.cut_data(MONITORED.sample(3), *columns, date=5)
    forecast = nph.EventForecast(400, up_to_date=False)
    yield "forecast", forecast.fit(so_far, *columns, date=5, planned=360, events=[20, 150, 400])


def endpoints(events):
    """A table with an endpoint that treatment helps, and one that it harms."""
    trials = {"good": MONITORED, "harm": MONITORED.replace(hazard_ratio=4)}
    cuts = {
        name: nph.cut_data(trial.sample(3), "duration", "event", "enrolled", events=events)
        for name, trial in trials.items()
    }
    return pd.concat(cuts, names=["PARAMCD"]).reset_index("PARAMCD")


def first_graph_look():
    plan, good = nph.GroupSequential(nph.ZmaxTest(), [0.5]), {"PARAMCD": "good"}
    hypotheses = {
        "Harm": nph.Hypothesis(
            plan, 240, alpha=0.02, where={"PARAMCD": "harm"}, passes_to={"Good": 1}
        ),
        "Good": nph.Hypothesis(plan, 240, alpha=0.02, where=good, passes_to={"Once": 1}),
        "Once": nph.Hypothesis(nph.RMST(5), alpha=0, where=good),
        "Outside": nph.Hypothesis(alpha=0.01, passes_to={"Good": 0.5, "Once": 0.5}),
    }
    graph = nph.HypothesisGraph(hypotheses)
    return graph.add_look(endpoints(120), *TRIAL_COLUMNS, p_values={"Outside": 0.004})


def last_graph_look(graph):
    return graph.add_look(endpoints(240), *TRIAL_COLUMNS, final=True)


def first_look(plan):
    first = nph.cut_data(MONITORED.sample(3), "duration", "event", "enrolled", events=120)
    return nph.Monitor(plan, 240).add_look(first, "duration", "event", "arm", control=0)


def last_look(monitor):
    return monitor.add_look(MONITORED.sample(3), "duration", "event", "arm", control=0, final=True)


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
    methods += ("to_docx", "add_look", "conditional_power", "save", "load", "plot_hazard_ratio")
    methods += ("add_statistic", "bounds_at", "date_of", "events_by", "plot_process")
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
        for name in PLANS:
            values[f"last look, {name}"] = numbers(last_look(first_look(PLANS[name])))
        values["last look, graph"] = numbers(last_graph_look(first_graph_look()))
    return made, values


def kinds_of_0_4():
    """The results that came with 0.4.0, and so with the pickles' format 4."""
    plan = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), information="events")
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(plan, 240, alpha=LONGER["alpha"])})
    protocol = design.Protocol({"OS": MONITORED}, graph, [design.Look({"OS": 240})])
    table = MONITORED.sample(1).assign(old=lambda df: df["enrolled"] < 3)
    variants = {"OS": {"Stratified": {"strata": "old"}}}
    graph = nph.HypothesisGraph(graph.hypotheses).add_look(table, *TRIAL_COLUMNS, final=True)
    report = nph.study_report(graph, table, *TRIAL_COLUMNS, sensitivity=variants)
    status = table.assign(event=table["event"] * (1 + table["old"]))
    return [
        *(protocol, protocol.simulate(20), report, report.comparisons["OS"]),
        nph.FeatureScreen().fit(table, "duration", "event", ["arm", "enrolled"]),
        nph.CutpointTest().fit(table, "duration", "event", "enrolled"),
        nph.TimeLost(5).fit(status, *TRIAL_COLUMNS, competing=2),
    ]


def record_formats(made):
    """A sample of each format that has none yet."""
    chosen = [result for name, result in made.items() if name.startswith(FORMAT_SAMPLES)]
    pairs = [(result, result.summary.round(6).to_csv()) for result in chosen + kinds_of_0_4()]
    if not (path := STORED / f"format-{PICKLE_FORMAT}.pickle.gz").exists():
        path.write_bytes(gzip.compress(pickle.dumps(pairs), mtime=0))
    for kind, stem, name in ((MONITOR, "monitor", "monitor, margin"), (GRAPH, "graph", "graph")):
        if not (path := STORED / f"{stem}-format-{kind.version}.json").exists():
            made[name].save(path)


def record_release(release, made, values):
    record = json.dumps({"signatures": signatures(), "results": values})
    for suffix, content in (("json", record.encode()), ("pickle", pickle.dumps(made))):
        (STORED / f"{release}.{suffix}.gz").write_bytes(gzip.compress(content, mtime=0))
    for name in PLANS:
        made[f"monitor, {name}"].save(STORED / f"{release}.monitor-{name}.json")
    made["graph"].save(STORED / f"{release}.graph.json")


if __name__ == "__main__":
    if sys.argv[1:]:
        record_release(sys.argv[1], *results())
    else:
        record_formats(results()[0])
