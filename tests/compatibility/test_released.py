"""Each release's signatures, results and pickles still hold."""

import gzip
import json
import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest

from lifelines_nph import HypothesisGraph, Monitor

from . import record

RELEASES = sorted(path.name.removesuffix(".json.gz") for path in record.STORED.glob("*.json.gz"))
# What was wrong in a release, by result: rows of its summary, by place, or its columns.
CORRECTED = {
    # A limit of 0, and RMST at the default τ.
    "release-0487102": {"km": [1], "compare": [10, 11]},
    # A monitor's hazard ratio was the score's, and not Cox's.
    "release-473f82d": {
        f"{result}, {plan}": ["hazard ratio"]
        for result in ("monitor", "last look")
        for plan in record.PLANS
    }
    # Planned bounds moved with the assumed effect.
    | {"boundaries": ["bound", "nominal p", "power", "futility"], "sample size, plan": ["power"]},
    "release-41dca9e": {},
}
# The bounds of a running score moved a little with the unit of time.
for corrected in list(CORRECTED.values())[1:]:
    moved = ["bound", "nominal p", "sequential p", "lower", "upper"]
    corrected["last look, inf-sup"] = [*corrected.get("last look, inf-sup", ()), *moved]
# Rows that a table has gained, by place: the alphas between a hypothesis's first and its most.
ADDED_ROWS = {("release-41dca9e", "boundaries, graph"): [2, 3, 4, 5]}
# Defaults that gave wrong results, as they are now.
NEW_DEFAULTS = {
    ("EventForecast", "up_to_date"): "None",
    ("Monitor.add_statistic", "allocation"): "None",
}
FIRST_DECISIONS = {"cox": "stop for futility"}
pytestmark = [
    pytest.mark.parametrize("release", RELEASES),
    pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning"),
]


def stored(release, suffix):
    return gzip.decompress((record.STORED / f"{release}.{suffix}.gz").read_bytes())


@cache
def results_now():
    return record.results()[1]


def assert_same_numbers(now, then, name, corrected=()):
    for key, values in then.items():
        table, _, column = key.partition("/")
        kept = [row for row in range(len(values)) if table != "summary" or row not in corrected]
        if column not in corrected:
            ours, theirs = np.array(now[key])[kept], np.array(values)[kept]
            np.testing.assert_allclose(ours, theirs, 1e-6, 1e-12, err_msg=f"{name}: {key}")


def test_every_call_that_worked_still_does(release):
    now = record.signatures()
    for name, parameters in json.loads(stored(release, "json"))["signatures"].items():
        parameters = [[*p[:2], NEW_DEFAULTS.get((name, p[0]), p[2])] for p in parameters]
        # An argument that was required may since have been given a default.
        was_required = {p[0]: p[2] for p in parameters if "_empty" in p[2]}
        now[name] = [[p[0], p[1], was_required.get(p[0], p[2])] for p in now[name]]
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in parameters), name
        required = [p for p in now[name] if "_empty" in p[2] and not p[1].startswith("VAR")]
        assert all(parameter in parameters for parameter in required), name


def test_results_are_the_same_seeded_ones_too(release):
    for name, values in json.loads(stored(release, "json"))["results"].items():
        added = ADDED_ROWS.get((release, name), [])
        now = {key: np.delete(column, added) for key, column in results_now()[name].items()}
        assert_same_numbers(now, values, name, CORRECTED[release].get(name, ()))


def test_pickles_open_whole(release, monkeypatch):
    # A report's figures are still made from the stored values, but laying them out is slow.
    monkeypatch.setattr(plt.Figure, "savefig", lambda _, file, **__: file.write(b"<svg></svg>"))
    values = json.loads(stored(release, "json"))["results"]
    for name, result in pickle.loads(stored(release, "pickle")).items():
        corrected = CORRECTED[release].get(name, ())
        assert_same_numbers(record.numbers(result), values[name], name, corrected)
        result.print_summary()
        if hasattr(result, "to_docx") and "everything" not in name:
            assert "<table" in result.to_html()
        if hasattr(result, "get_params"):
            assert type(result)(**result.get_params()).get_params() == result.get_params()
        if hasattr(result, "sample"):
            assert len(result.sample(3)) > 100
        if hasattr(result, "plot") and "everything" not in name:
            assert result.plot().figure.axes
            plt.close()


def test_monitors_open_from_their_files_and_pickles_and_go_on(release):
    values = json.loads(stored(release, "json"))["results"]
    pickled = pickle.loads(stored(release, "pickle"))
    for name in (name for name in record.PLANS if f"monitor, {name}" in values):
        saved = Monitor.load(record.STORED / f"{release}.monitor-{name}.json")
        for monitor in (saved, pickled[f"monitor, {name}"]):
            first = values[f"monitor, {name}"]
            is_older = "summary/estimate" not in first
            corrected = ["hazard ratio"] if is_older else []
            assert_same_numbers(record.numbers(monitor), first, name, corrected)
            if is_older:
                assert monitor.summary[["estimate", "lower", "upper"]].isna().all(axis=None)
                assert monitor.summary["score HR"].tolist() == first["summary/hazard ratio"]
            assert monitor.summary["decision"].item() == FIRST_DECISIONS.get(name, "continue")
            last, corrected = f"last look, {name}", CORRECTED[release]
            ended = record.numbers(record.last_look(monitor))
            assert_same_numbers(ended, values[last], last, corrected.get(last, ()))
            assert ended["summary/bound"] == pytest.approx(values[last]["summary/bound"], abs=1e-3)


def test_graphs_open_from_their_files_and_pickles_and_go_on(release):
    values = json.loads(stored(release, "json"))["results"]
    if "graph" not in values:
        assert not (record.STORED / f"{release}.graph.json").exists()
        return
    pickled = pickle.loads(stored(release, "pickle"))
    for graph in (HypothesisGraph.load(record.STORED / f"{release}.graph.json"), pickled["graph"]):
        assert_same_numbers(record.numbers(graph), values["graph"], "graph")
        assert graph.summary["rejected"].tolist() == [True, False, False, True]
        assert "harm shown" in str(graph)
        assert "taken to favour treatment" in " ".join(graph.warnings_)
        ended = record.numbers(record.last_graph_look(graph))
        assert_same_numbers(ended, values["last look, graph"], "last look, graph")
    assert pickled["harm"].summary["decision"].item() == "stop for harm"
    assert pickled["statistics"].summary["decision"].tolist() == ["continue", "stop for efficacy"]
