"""A study report has the looks' decisions, and takes only the looks' data."""

import json
import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.statistics import logrank_test
from scipy import stats

import lifelines_nph as nph
from lifelines_nph.cli import main
from lifelines_nph.design import Piecewise, Trial

from ..outputs import no_images, one_line, report  # noqa: F401
from ..protocols.designs import LOGRANK, LONGER, OS, PFS, two_endpoints

pytestmark = [
    pytest.mark.usefixtures("no_images"),
    pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning"),
]
COLUMNS, BRIEF = ("duration", "event", "arm"), {"analyses": ["Log-rank"]}


def cut(table, events, where=None):
    return nph.cut_data(table, "duration", "event", "enrolled", events=events, where=where)


def one_sided_p(table):
    (_, a), (_, b) = table.groupby("arm")
    return logrank_test(a["duration"], b["duration"], a["event"], b["event"]).p_value / 2


@pytest.fixture(scope="module")
def narrow_miss():
    """A trial whose final p lies between its boundary and its alpha."""
    table = Trial(400, 0.1, 1, accrual_time=12, study_time=200).sample(1)
    for stretch in np.linspace(1, 2, 500):
        trial = table.assign(duration=table["duration"] * stretch ** table["arm"])
        last = cut(trial, 300)
        p = nph.WeightedLogrankTest(**LONGER).fit(last, *COLUMNS).p_value
        if 0.0225 < p < 0.0245:
            break
    monitor = nph.Monitor(LOGRANK, 300).add_look(cut(trial, 240), *COLUMNS)
    return monitor.add_look(last, *COLUMNS, final=True), trial, last


@pytest.fixture(scope="module")
def graph_and_cuts():
    """Progression is shown at the first look, and survival goes on to the second."""
    protocol = two_endpoints(ratios=(0.5, 0.9))
    table = protocol.sample(1).assign(site=lambda df: df["patient"] % 3)
    first, last = cut(table, 300, PFS), cut(table, 380, OS)
    graph = protocol.graph.add_look(first, *COLUMNS, strata="site")
    return graph.add_look(last, *COLUMNS, strata="site", final=True), first, last


def test_a_p_within_alpha_but_past_its_boundary_is_no_success(narrow_miss):
    monitor, _, last = narrow_miss
    result = nph.study_report(monitor, last, *COLUMNS)
    (row,) = result.summary.to_dict("records")
    # O'Brien-Fleming spending with a look at 80% leaves a final bound of 2.025.
    assert row["nominal p"] == pytest.approx(stats.norm.sf(2.025), abs=2e-5)
    assert row["nominal p"] < row["p"] == pytest.approx(one_sided_p(last))
    assert row["p"] < 0.025
    assert not row["rejected"]
    cox = CoxPHFitter().fit(last[[*COLUMNS]], "duration", "event").summary.loc["arm"]
    limits = np.exp(cox["coef"] + cox["se(coef)"] * np.array([1.959964, 2.025]))
    assert [row["upper"], row["repeated upper"]] == pytest.approx(limits, rel=1e-4)
    (comparison,) = result.comparisons.values()
    assert not comparison.analyses_[comparison.primary_].rejected_
    for text in (report(result), report(comparison), one_line(result), one_line(comparison)):
        assert "is not shown at alpha = 0.025, allowing for the interim looks" in text
        assert "is rejected" not in text
    assert report(pickle.loads(pickle.dumps(result))) == report(result)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda df: df.iloc[1:], {}, "look 2's"),
        (lambda df: df.assign(arm=1 - df["arm"]), {}, "events and patients by arm"),
        (lambda df: df, {"control": 1}, "its arms, control first"),
        (lambda df: df.assign(s=df.index % 3), {"strata": "s"}, "its strata were none"),
        (lambda df: df.assign(duration=df["duration"] + df["arm"] / 9), {}, "statistic differs"),
    ],
)
def test_other_data_are_refused(narrow_miss, change, options, message):
    monitor, _, last = narrow_miss
    with pytest.raises(ValueError, match=f"not the data of any look.*{message}"):
        nph.study_report(monitor, change(last), *COLUMNS, **options)


def test_data_after_the_final_look_are_an_update_only_when_asked(narrow_miss):
    monitor, trial, last = narrow_miss
    with pytest.raises(ValueError, match="pass update=True"):
        nph.study_report(monitor, trial, *COLUMNS)
    later = nph.study_report(monitor, trial, *COLUMNS, update=True, **BRIEF)
    assert later.summary["update"].item()
    assert later.summary["p"].item() == pytest.approx(one_sided_p(last))
    with pytest.raises(ValueError, match="cannot follow its looks"):
        nph.study_report(monitor, cut(trial, 100), *COLUMNS, update=True)


def test_a_trial_that_stopped_early_takes_its_own_later_data_and_no_others():
    design = Trial(400, 0.1, 0.5, accrual_time=12, events=300)
    monitor = nph.Monitor(LOGRANK, 300).add_look(cut(design.sample(1), 200), *COLUMNS)
    result = nph.study_report(monitor, design.sample(1), *COLUMNS, **BRIEF)
    assert result.summary[["rejected", "events", "update"]].values.tolist() == [[True, 200, True]]
    with pytest.raises(ValueError, match="not the data of any look"):
        nph.study_report(monitor, design.sample(2), *COLUMNS)


def test_an_earlier_decision_stays_and_later_data_are_an_update(graph_and_cuts):
    graph, first, last = graph_and_cuts
    variants = {"OS": {"Two sites": {"where": {"site": [0, 1]}, "strata": None}}}
    result = nph.study_report(graph, last, *COLUMNS, strata="site", sensitivity=variants, **BRIEF)
    assert result.summary[["look", "update"]].values.tolist() == [[1, True], [2, False]]
    assert result.summary["rejected"].equals(graph.summary["rejected"])
    assert result.comparisons["PFS"].summary["role"].tolist() == ["update"]
    assert "PFS (update): Time to event" in report(result)
    own = last.query("PARAMCD == 'OS' and site < 2")
    p = result.comparisons["OS"].sensitivity_.loc["Two sites", "p"]
    assert min(p, 1 - p) == pytest.approx(one_sided_p(own))
    then = nph.study_report(graph, first, *COLUMNS, strata="site", **BRIEF)
    assert then.summary[["look", "update"]].values.tolist() == [[1, False], [1, False]]
    assert "has since had look 2" in then.warnings_[0]


def test_a_tests_horizon_stays_in_the_datas_unit():
    days = Trial(300, 0.003, 0.7, accrual_time=300, events=200).sample(1)
    monitor = nph.Monitor(nph.GroupSequential(nph.RMST(365.25, **LONGER)), 200)
    monitor.add_look(days, *COLUMNS, final=True)
    result = nph.study_report(monitor, days, *COLUMNS, time_scale="months", tau=12)
    (comparison,) = result.comparisons.values()
    assert comparison.summary["p"].iloc[0] == pytest.approx(monitor.summary["p"].item())
    in_days, in_months = comparison.summary.filter(like="difference", axis=0)["estimate"]
    assert in_days == pytest.approx(30.4375 * in_months)
    for text in (report(result), one_line(monitor.to_markdown(time_scale="months", figures=False))):
        assert f"{in_months:.2f} (" in text


def test_the_committee_is_told_the_recommendation_first_and_each_outlook(graph_and_cuts):
    _, first, _ = graph_and_cuts
    graph = two_endpoints().graph.add_look(first, *COLUMNS, strata="site")
    words = {"study": "ABC-1", "cut_date": "2026-03-01", "appendix": False, "figures": False}
    text = one_line(graph.to_markdown(**words))
    head = text.partition("The family's alpha")[0]
    assert all(part in head for part in ("ABC-1", "2026-03-01", "UNBLINDED", "site"))
    assert "PFS: efficacy is shown at look 1; OS: continue" in head
    assert "Appendix" not in text
    # Survival now holds the whole alpha, as it would in a monitor of its own.
    alone = nph.Monitor(LOGRANK, 380).add_look(
        first.query("PARAMCD == 'OS'"), *COLUMNS, strata="site"
    )
    assert f"(the conditional power) is {alone.conditional_power():.0%}" in text
    assert f"{1 - 2 * alone.summary['nominal p'].item():.2%}" in text


def test_the_command_reports_a_saved_graph(graph_and_cuts, tmp_path, capsys):
    graph, _, last = graph_and_cuts
    graph.save(tmp_path / "trial.json")
    last.to_csv(tmp_path / "last.csv", index=False)
    flags = shlex.split("--time duration --event event --group arm --analyses Zmax --format json")
    command = ["analyze", f"{tmp_path}/last.csv", "--looks", f"{tmp_path}/trial.json", *flags]
    assert main(command) == 1
    assert "its strata were 'site'" in capsys.readouterr().err
    page = ["--html", f"{tmp_path}/report.html", "--study", "ABC-1", "--no-appendix"]
    assert main([*command, "--strata", "site", *page]) == 0
    rows = json.loads(capsys.readouterr().out)["hypotheses"]
    assert [row["p"] for row in rows] == pytest.approx(graph.summary["p"].tolist())
    assert "ABC-1" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("scale", ["months", 30.4375])
def test_a_horizon_and_a_margin_in_days_are_not_passed_off_as_months(scale):
    days = Trial(300, 0.003, 0.7, accrual_time=300, events=200).sample(1)
    plan = nph.GroupSequential(nph.RMST(365.25, margin=-60.875, **LONGER))
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(plan, 200, alpha=0.025)})
    graph.add_look(days, *COLUMNS, final=True)
    text = report(nph.study_report(graph, days, *COLUMNS, time_scale=scale, **BRIEF))
    assert "RMST up to 12 months (95% CI)" in text
    for one in (text, one_line(graph.to_markdown(time_scale=scale, figures=False))):
        assert "against a difference of -2 months or less" in one
        assert one.count("0 to 365.25") == one.count("0 to 365.25 days") > 0


def test_corrected_data_may_have_lost_an_event(narrow_miss):
    monitor, _, last = narrow_miss
    corrected = last.drop(last.query("event == 1").index[0])
    with pytest.raises(ValueError, match="pass update=True"):
        nph.study_report(monitor, corrected, *COLUMNS)
    result = nph.study_report(monitor, corrected, *COLUMNS, update=True, **BRIEF)
    assert result.summary[["events", "update"]].values.tolist() == [[300, True]]
    assert "fell from" in result.warnings_[0]
    with pytest.raises(ValueError, match=r"that add_look had\.$"):  # an update would not help
        nph.study_report(monitor, last, *COLUMNS, control=1)


def test_data_after_a_futile_look_may_be_the_next_looks(narrow_miss):
    _, trial, last = narrow_miss
    plan = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), futility_hr=0.5)
    monitor = nph.Monitor(plan, 300).add_look(cut(trial, 100), *COLUMNS)
    with pytest.raises(ValueError, match=r"take their look first.*update=True"):
        nph.study_report(monitor, last, *COLUMNS)
    result = nph.study_report(monitor, last, *COLUMNS, update=True, **BRIEF)
    assert "Not shown: past the futility limit" in one_line(result)


def test_rows_that_were_frozen_at_their_look_are_no_update(graph_and_cuts):
    graph, first, last = graph_and_cuts
    table = pd.concat([first.query("PARAMCD == 'PFS'"), last.query("PARAMCD == 'OS'")])
    result = nph.study_report(graph, table, *COLUMNS, strata="site", **BRIEF)
    assert result.summary[["look", "update"]].values.tolist() == [[1, False], [2, False]]


def test_a_plain_test_says_when_its_interval_disagrees():
    late = Trial(400, 0.1, Piecewise([1.8, 0.4], [5]), accrual_time=1, events=340).sample(1)
    graph = nph.HypothesisGraph({"OS": nph.Hypothesis(nph.MaxComboTest(**LONGER), alpha=0.025)})
    result = nph.study_report(graph.add_look(late, *COLUMNS), late, *COLUMNS, **BRIEF)
    assert result.summary["rejected"].item()
    assert result.summary["repeated upper"].item() > 1
    assert "interval and the test disagree" in one_line(result)


def test_a_forecast_has_one_date_of_cut():
    table = Trial(100, 0.003, 1, accrual_time=100, events=60).sample(1)
    table["enrolled"] = pd.Timestamp("2023-01-01") + pd.to_timedelta(table["enrolled"] // 1, "D")
    columns = "duration", "event", "enrolled"
    table = nph.cut_data(table[[*columns]], *columns, date="2023-09-01")
    forecast = nph.EventForecast().fit(table, *columns, date="2023-09-01")
    with pytest.raises(ValueError, match="from a cut on 2023-09-01"):
        forecast.to_markdown(cut_date="2024-01-01")
    assert "Data cut-off: 2023-09-01" in forecast.to_markdown(cut_date="2023-09-01", figures=False)


def test_a_finished_hypothesis_may_be_missing_from_the_table(graph_and_cuts):
    graph, _, last = graph_and_cuts
    result = nph.study_report(
        graph, last.query("PARAMCD == 'OS'"), *COLUMNS, strata="site", **BRIEF
    )
    assert list(result.comparisons) == ["OS"]
    assert result.summary.loc["PFS", "rejected"]
    assert "PFS: It has no section here, since its rows cannot be read" in report(result)
    assert "matches no row" in result.warnings_[0]
    assert "matches no row" not in report(result)
