"""What a protocol states and refuses, and the options that came with it."""

import numpy as np
import pytest
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.design import Look, Piecewise, Trial, boundaries, from_median

from .designs import LOGRANK, LONGER, MAXCOMBO, OS, PFS, two_endpoints, with_subgroup

BASE = two_endpoints()
# KEYNOTE-189's looks at survival, by gsDesign.
COUNTS, GSDESIGN = [240, 332, 416], [2.9805, 2.4957, 2.2149]


def with_survival(**changes):
    return {"endpoints": BASE.endpoints | {"OS": BASE.endpoints["OS"].replace(**changes)}}


def with_hypothesis(**changes):
    settings = BASE.graph.hypotheses["OS"].get_params() | changes
    hypotheses = BASE.graph.hypotheses | {"OS": nph.Hypothesis(**settings)}
    return {"graph": nph.HypothesisGraph(hypotheses)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (with_survival(n=700), "same patients, but their trials differ in n"),
        (with_survival(dropout=0), "differ in dropout"),
        (with_survival(accrual_time=12), "differ in accrual"),
        (with_survival(hazard_ratio=Piecewise([0.8, 4], [6])), "on treatment, .* from time 8.27"),
        ({"within": {"OS": "PFS"}}, "OS cannot lie within PFS"),
        (with_hypothesis(where={"PARAMCD": "DFS"}), "No simulated row meets the where of 'OS'"),
        (with_hypothesis(where=OS | {"PDL1": "high"}), "No simulated row meets"),
        (with_hypothesis(where=None), "several endpoints"),
        ({"looks": [Look({"PFS": 420}), Look({"PFS": 300})]}, "an earlier one waits for 420"),
        ({"looks": [Look({"OS": 300}), Look({"PFS": 200})]}, "not expected after look 1"),
        ({"looks": [Look({"OS": 590})]}, "expected however long the trial runs"),
        ({"looks": [Look({"DFS": 100})]}, "DFS"),
        ({"looks": [Look({"OS": 380}, skip=["PFS"])]}, "cannot skip 'PFS'"),
        (with_hypothesis(test=None, final_events=None, where=None), "rates of response"),
    ],
)
def test_what_cannot_be_one_trial_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        two_endpoints(**changes)


def test_a_third_arm_is_refused():
    arms = {
        name: nph.Hypothesis(LOGRANK, 380, alpha=0.0125, where=OS, treatment=name) for name in "AB"
    }
    with pytest.raises(ValueError, match="a Protocol has two arms"):
        two_endpoints(graph=nph.HypothesisGraph(arms), looks=[Look({"A": 380})])


def test_the_schedule_has_one_time_for_each_look_and_the_mean_log_ratio():
    summary = BASE.summary
    assert (summary.groupby("look")["time"].nunique() == 1).all()
    assert summary.xs("OS", level=1)["average hazard ratio"].tolist() == pytest.approx([0.76] * 3)
    # With everyone enrolled at once and followed to month 10, each period's events are known.
    trial = Trial(400, 0.1, Piecewise([1, 0.5], [4]), accrual_time=1e-6, study_time=10)
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(nph.ZmaxTest(), alpha=0.05)})
    row = nph.design.Protocol({"OS": trial}, graph, [Look(time=10)]).summary.iloc[0]
    early, late = 2 - 2 * np.exp(-0.4), np.exp(-0.4) * (2 - np.exp(-0.6) - np.exp(-0.3))
    assert row["events"] == pytest.approx(200 * (early + late), rel=1e-3)
    assert row["average hazard ratio"] == pytest.approx(0.5 ** (late / (early + late)), rel=2e-3)


def test_the_document_has_every_alpha_and_the_graphs_own_power():
    protocol = with_subgroup()
    alphas = protocol.bounds.reset_index().groupby("hypothesis")["alpha"].unique().map(list)
    assert alphas.to_dict() == {
        "PFS": [0.005, 0.025],
        "OS positive": [0.02, 0.025],
        "OS": [0.02, 0.025],
    }
    result = protocol.simulate(200)
    text = " ".join(result.to_markdown(unit="months", figures=False).split())
    assert f"{result.summary.loc['OS', 'power']:.1%} for OS." in text
    assert "0.025 (one-sided" in text
    assert "OS positive is the endpoint OS in patients with subgroup = positive" in text
    assert "It starts with no alpha" in text


def test_a_graphs_boundaries_have_the_alphas_between_the_first_and_the_most():
    plan = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), [0.7])
    hypotheses = {
        "A": nph.Hypothesis(plan, 380, alpha=0.01, passes_to={"C": 1}, where=PFS),
        "B": nph.Hypothesis(plan, 380, alpha=0.015, passes_to={"C": 1}, where=OS),
        "C": nph.Hypothesis(plan, 380, alpha=0, where=OS),
    }
    tables = boundaries({"C": BASE.endpoints["OS"]}, nph.HypothesisGraph(hypotheses))
    assert list(tables.tables_) == [("C", 0.01), ("C", 0.015), ("C", 0.025)]
    assert "But C starts with no alpha" in " ".join(tables.to_markdown(figures=False).split())


def test_information_by_events_gives_gsdesigns_bounds_and_is_saved(tmp_path):
    test = nph.WeightedLogrankTest(alternative="longer", alpha=0.0155)
    monitor = nph.Monitor(nph.GroupSequential(test, information="events"), 416)
    table = Trial(570, 0.053, 1, allocation=2, accrual_time=12, events=416).sample(1)
    for events in COUNTS:
        cut = nph.cut_data(table, "duration", "event", "enrolled", events=events)
        monitor.add_look(cut, "duration", "event", "arm", control=0, final=events == 416)
        monitor.save(tmp_path / "trial.json")
        monitor = nph.Monitor.load(tmp_path / "trial.json")
    assert monitor.summary["bound"].tolist() == pytest.approx(GSDESIGN, abs=2e-4)
    with pytest.raises(ValueError, match="log-rank test and the Cox model"):
        nph.GroupSequential(MAXCOMBO.test, information="events")


def test_outside_p_values_at_several_looks_have_gsdesigns_bounds(tmp_path):
    graph = nph.HypothesisGraph({"ORR": nph.Hypothesis(alpha=0.0155, spending="obrien-fleming")})
    with pytest.raises(ValueError, match="for 60%"):
        graph.add_look(p_values={"ORR": 0.01}, information_fractions={"ORR": 60})
    for count, p, bound in zip(COUNTS, [0.002, 0.007, 0.013], GSDESIGN, strict=True):
        graph.add_look(p_values={"ORR": p}, information_fractions={"ORR": count / 416})
        graph.save(tmp_path / "trial.json")
        graph = nph.HypothesisGraph.load(tmp_path / "trial.json")
        row = graph.summary.loc["ORR"]
        assert stats.norm.isf(row["nominal p"]) == pytest.approx(bound, abs=2e-4)
        assert row["rejected"] == (count == 416)
        with pytest.raises(ValueError, match=r"needs its share|has had its final look"):
            graph.add_look(p_values={"ORR": 1e-5})


def test_piecewise_dropout_loses_the_stated_shares():
    lost = Piecewise([0.05, 0.01], [4])
    trial = Trial(100_000, from_median(1e9), 1, accrual_time=1, study_time=21, dropout=lost)
    durations = trial.sample()["duration"]
    assert [(durations > time).mean() for time in (2, 4, 14)] == pytest.approx(
        np.exp([-0.1, -0.2, -0.3]), abs=0.005
    )
    # Events at the hazard 0.1, with everyone followed to month 10.
    planned = Trial(1000, 0.1, 1, accrual_time=1e-6, study_time=10, dropout=lost)
    events = 100 * (-np.expm1(-0.6) / 0.15 - np.exp(-0.6) * np.expm1(-0.66) / 0.11)
    assert planned.expected_events(10) == pytest.approx(events, rel=1e-3)
