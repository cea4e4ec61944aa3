"""Several hypotheses, against reference values and procedures whose results are known."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifelines_nph as nph
from lifelines_nph import Hypothesis, HypothesisGraph
from lifelines_nph.cli import main
from lifelines_nph.design import Trial, boundaries

from ..compatibility.record import STORED
from ..datasets import SHARED, needs_shared
from ..sequential.test_plan import LOGRANK, LONGER, MAXCOMBO

pytestmark = pytest.mark.filterwarnings("ignore:.*The decision rests", "ignore:.*There are signs")
PLAN = nph.GroupSequential(LOGRANK, [0.5])
COLUMNS = "duration", "event", "arm"
P_VALUES = st.lists(st.floats(1e-4, 0.2), min_size=2, max_size=5)


def endpoints(date, **effects):
    """Independent endpoints with these hazard ratios, cut at a date."""
    parts = [
        Trial(300, 0.08, ratio, accrual_time=6, study_time=40).sample(seed).assign(PARAMCD=name)
        for seed, (name, ratio) in enumerate(effects.items())
    ]
    cut = (nph.cut_data(part, "duration", "event", "enrolled", date=date) for part in parts)
    return pd.concat(cut, ignore_index=True)


def pair(test=PLAN, first=0.025, **changes):
    settings = {"test": test, "final_events": 290}
    return HypothesisGraph(
        {
            "A": Hypothesis(**settings, alpha=first, where={"PARAMCD": "A"}, passes_to={"B": 1}),
            "B": Hypothesis(**settings | {"alpha": 0, "where": {"PARAMCD": "B"}} | changes),
        }
    )


@needs_shared
def test_the_colon_trial_saved_and_loaded_between_looks(tmp_path):
    case = json.loads((SHARED / "reference" / "strategy.json").read_text())["graph"]
    plans = {"Log-rank": PLAN, "MaxCombo": nph.GroupSequential(MAXCOMBO)}
    graph = HypothesisGraph(
        {n: Hypothesis(**h | {"test": plans[h["test"]]}) for n, h in case["hypotheses"].items()}
    )
    data = nph.read_table(SHARED / "files" / "colon_adtte.csv")
    options = {"censor_col": "CNSR", "group_col": "TRTP", "control": "Obs", "strata": "SURG"}
    for date, expected in zip(case["dates"], case["after_look"], strict=True):
        seen = nph.cut_data(
            data, "AVAL", None, "STARTDT", censor_col="CNSR", date=date, first_day=0
        )
        graph.add_look(seen, "AVAL", **options, final=date == case["dates"][-1])
        graph.save(tmp_path / "graph.json")
        graph = HypothesisGraph.load(tmp_path / "graph.json")
        for name, values in expected.items():
            row = graph.summary.loc[name]
            for key, value in values.items():
                tolerance = 0.01 if key.endswith("_p") else 1e-8
                assert row[key.replace("_p", " p")] == pytest.approx(value, rel=tolerance), key
    assert "0.008 of its own and 0.005 from recurrence" in " ".join(str(graph).split())


@given(P_VALUES)
def test_holms_procedure_and_a_fixed_sequence(p):
    names, n = [str(place) for place in range(len(p))], len(p)
    given_p = dict(zip(names, p, strict=True))
    holm = {
        name: Hypothesis(alpha=0.05 / n, passes_to={k: 1 / (n - 1) for k in names if k != name})
        for name in names
    }
    table = HypothesisGraph(holm).add_look(p_values=given_p).summary.sort_values("p")
    by_hand = np.minimum(np.maximum.accumulate(np.sort(p) * np.arange(n, 0, -1)), 1)
    assert table["adjusted p"].tolist() == pytest.approx(by_hand)
    assert (table["rejected"] == (by_hand <= 0.05 + 1e-12)).all()
    sequence = {
        name: Hypothesis(alpha=0.05 if name == "0" else 0, passes_to=after and {after: 1})
        for name, after in itertools.zip_longest(names, names[1:])
    }
    table = HypothesisGraph(sequence).add_look(p_values=given_p).summary
    assert table["adjusted p"].tolist() == pytest.approx(np.maximum.accumulate(p))


def test_the_case_study_of_bretz_and_others_2009():
    edges = {
        "11": {"21": 1 / 2, "12": 1 / 2},
        "21": {"11": 1 / 3, "31": 1 / 3, "22": 1 / 3},
        "31": {"21": 1 / 2, "32": 1 / 2},
        "12": {"21": 1},
        "22": {"11": 1 / 2, "31": 1 / 2},
        "32": {"21": 1},
    }
    graph = HypothesisGraph(
        {n: Hypothesis(alpha=0.05 / 3 * (n[1] == "1"), passes_to=to) for n, to in edges.items()}
    )
    graph.add_look(p_values=dict(zip(edges, [0.1, 0.008, 0.005, 0.15, 0.04, 0.006], strict=True)))
    adjusted = [0.12, 0.016, 0.015, 0.15, 0.12, 0.0225]
    assert graph.summary["adjusted p"].tolist() == pytest.approx(adjusted)


def test_one_hypothesis_is_a_monitor_at_its_alpha():
    graph = HypothesisGraph({"A": Hypothesis(PLAN, 290, alpha=0.01)})
    monitor = nph.Monitor(
        nph.GroupSequential(nph.WeightedLogrankTest(**LONGER | {"alpha": 0.01})), 290
    )
    for date in (12, 20):
        for result in (graph, monitor):
            result.add_look(endpoints(date, A=0.9), *COLUMNS)
        shared = ["events", "test_statistic", "p", "nominal p", "sequential p"]
        ours, theirs = graph.summary[shared].iloc[0], monitor.summary[shared].iloc[-1]
        assert ours.tolist() == pytest.approx(theirs.tolist(), rel=1e-4)


def test_a_finished_hypothesis_falls_when_alpha_reaches_it(tmp_path):
    graph, effects = pair(), {"A": 0.7, "B": 0.5}
    with pytest.warns(nph.AnalysisWarning, match="only 80 of the 290"):
        graph.add_look(endpoints(8, **effects), *COLUMNS, final=["B"])
    assert not graph.summary["rejected"].any()
    assert "rejected if enough alpha reaches it" in graph.to_html()
    events = graph.summary.loc["B", "events"]
    with pytest.warns(nph.AnalysisWarning, match="B: Look 1: .* only 80"):  # now that it rejects
        graph.add_look(endpoints(40, **effects), *COLUMNS, final=True)
    assert graph.summary.loc["B", ["events", "alpha", "rejected"]].tolist() == [events, 0.025, True]
    assert "rests on that earlier look" in graph.to_html()
    graph.to_docx(tmp_path / "committee.docx")
    assert pickle.loads(pickle.dumps(graph)).summary.equals(graph.summary)
    with pytest.raises(ValueError, match="no look can follow"):
        graph.add_look(endpoints(40, **effects), *COLUMNS)


@pytest.mark.filterwarnings("ignore:.*taken as the final look")
@pytest.mark.parametrize("test", [nph.GroupSequential(nph.ZmaxTest()), nph.RMST(12)])
def test_harm_passes_no_alpha_in_a_two_sided_graph(test):
    data = endpoints(30, A=2, B=0.5)
    graph = pair(test, 0.05).add_look(data, *COLUMNS, final=True)
    assert graph.summary["rejected"].tolist() == [True, False]
    assert graph.summary.loc["B", ["alpha", "adjusted p"]].tolist() == [0, 1]
    assert "harm shown" in str(graph)
    swapped = pair(test, 0.05).add_look(data, *COLUMNS, control=1, final=True)
    assert swapped.summary["rejected"].all()


def test_plain_tests_run_once_and_a_subgroups_column_is_no_covariate():
    data = endpoints(30, A=0.7).assign(
        old=lambda df: df.index // 2 % 2, x=lambda df: df["enrolled"]
    )
    cox = nph.WeightedCoxHR("logrank", margin=1.2, **LONGER)
    hypotheses = {"Old": Hypothesis(cox, alpha=0.02, where={"old": 1})}
    graph = HypothesisGraph(hypotheses).add_look(data, *COLUMNS, covariates=["old", "x"])
    assert (
        graph.summary["p"].item()
        == cox.fit(data.query("old == 1"), *COLUMNS, covariates="x").p_value
    )
    mixed = HypothesisGraph(hypotheses | {"All": Hypothesis(PLAN, 600, alpha=0.005)})
    assert mixed.add_look(data, *COLUMNS).summary["p"].isna().tolist() == [True, False]


def test_the_protocols_tables_are_at_the_first_and_the_most_alpha():
    plan = nph.GroupSequential(LOGRANK, [0.5], spending=[0.005])
    graph = HypothesisGraph(
        {
            "OS": Hypothesis(plan, 300, alpha=0.015),
            "Response": Hypothesis(alpha=0.01, passes_to={"OS": 0.5}),
        }
    )
    trial = Trial(400, 0.08, 0.7, accrual_time=12, events=300)
    result = boundaries({"OS": trial}, graph)
    first = result.summary["bound"].xs(1, level="look")
    assert first.to_dict() == pytest.approx(
        {("OS", 0.015): stats.norm.isf(0.003), ("OS", 0.02): stats.norm.isf(0.004)}
    )
    assert len(result.plot().lines) == 2
    with pytest.raises(ValueError, match="Give both the same"):
        boundaries({"OS": trial.replace(events=280)}, graph)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pair(alpha=0.01), "add to 0.035"),
        (lambda: pair(passes_to={"A": 0.7, "B": 0.7}), "add to at most 1"),
        (lambda: pair(passes_to={"C": 1}), "'C', which is not a hypothesis"),
        (lambda: pair(passes_to={"B": 1}), "to itself"),
        (lambda: pair(final_events=None), "needs final_events"),
        (lambda: Hypothesis(alpha=0, where={"a": 1}), "no effect without a test"),
        (lambda: Hypothesis(nph.MultiArmTest(), alpha=0), "one p-value"),
        (
            lambda: HypothesisGraph(pair().hypotheses | {"C": Hypothesis(nph.ZmaxTest(), alpha=0)}),
            "differ in alternative",
        ),
    ],
)
def test_a_graph_that_makes_no_sense_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_hypothesis_that_no_alpha_reaches_gets_a_warning():
    with pytest.warns(nph.AnalysisWarning, match="ever reach B"):
        HypothesisGraph({"A": Hypothesis(alpha=0.05), "B": Hypothesis(alpha=0, passes_to={"A": 1})})


@pytest.mark.parametrize(
    ("changes", "look", "message"),
    [
        ({"where": {"PARAMCD": "C"}}, {}, "B: where: 'C' matches no row"),
        ({"where": None}, {}, "several endpoints"),
        ({}, {"final": ["C"]}, "final names 'C'"),
        ({}, {"skip": "A", "final": "A"}, "is skipped"),
        ({}, {"p_values": {"A": 0.01}}, "a test of its own"),
        ({}, {"spending_times": {"B": 2}}, "B: A spending time"),
        ({}, {"skip": ["A", "B"]}, "nothing to test"),
    ],
)
def test_a_refused_look_changes_nothing(changes, look, message):
    graph = pair(**changes)
    before = pickle.dumps(graph)
    with pytest.raises(ValueError, match=message):
        graph.add_look(endpoints(10, A=0.7, B=0.7), *COLUMNS, **look)
    assert pickle.dumps(graph) == before


def test_a_file_of_format_1_opens_and_takes_its_next_look():
    graph = HypothesisGraph.load(STORED / "graph-format-1.json")
    fresh = pair().add_look(endpoints(10, A=0.8, B=0.7), *COLUMNS)
    for one in (graph, fresh):
        one.add_look(endpoints(40, A=0.8, B=0.7), *COLUMNS, final=True)
    pd.testing.assert_frame_equal(graph.summary, fresh.summary, rtol=1e-4)
    with pytest.raises(ValueError, match=r"Use HypothesisGraph\.load"):
        nph.Monitor.load(STORED / "graph-format-1.json")


@pytest.mark.parametrize("is_graph", [True, False])
def test_the_command_takes_a_look_and_saves_only_where_told(is_graph, tmp_path, capsys):
    saved, data, page = (tmp_path / name for name in ("trial.json", "cut.csv", "report.html"))
    result, table = pair() if is_graph else nph.Monitor(PLAN, 290), endpoints(10, A=0.8, B=0.7)
    result.save(saved)
    table.to_csv(data, index=False)
    command = ["monitor", str(saved), str(data), "--time", "duration", "--event", "event"]
    command += ["--group", "arm", *([] if is_graph else ["--where", "PARAMCD=A"])]
    before = saved.read_bytes()
    for failing in (
        ["--html", str(saved)],
        ["--html", str(tmp_path / "no" / "x")],
        ["--skip", "C"],
    ):
        assert main([*command, "--save", str(saved), *failing]) == 1
    assert main([*command, "--save", str(data)]) == 1
    assert main(command) == 0
    assert "not kept" in capsys.readouterr().err
    assert saved.read_bytes() == before
    time = "A=0.3" if is_graph else "0.3"
    assert main([*command, "--save", str(saved), "--html", str(page), "--spending-time", time]) == 0
    look = {"spending_times": {"A": 0.3}} if is_graph else {"spending_time": 0.3}
    result.add_look(table if is_graph else table.query("PARAMCD == 'A'"), *COLUMNS, **look)
    pd.testing.assert_frame_equal(type(result).load(saved).summary, result.summary)
    assert "Kaplan-Meier" in page.read_text("utf-8")


def test_a_passed_futility_limit_shows_in_the_table():
    graph = pair(nph.GroupSequential(LOGRANK, [0.5], futility_hr=1.0))
    graph.add_look(endpoints(12, A=1.15, B=0.7), *COLUMNS)
    first, second = (line for line in str(graph).splitlines() if line[:3] in ("A  ", "B  "))
    assert first.endswith("stop for futility")
    assert second.endswith("open")


def test_a_look_can_be_named_as_a_listed_interim():
    plan = nph.GroupSequential(LOGRANK, [0.1, 0.9], spending=[0.001, 0.01])
    data, options = endpoints(12, A=1, B=1), {"skip": "B"}
    with pytest.warns(nph.AnalysisWarning, match="A: .* its number in interims="):
        pair(plan).add_look(data, *COLUMNS, **options)
    graph = pair(plan).add_look(data, *COLUMNS, **options, interims={"A": 2})
    assert graph.summary.loc["A", "nominal p"] == pytest.approx(0.01)
