"""A look is held against the one before it."""

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.cli import main
from lifelines_nph.design import Subgroup

from ..outputs import no_images, one_line, report  # noqa: F401
from .trials import COLUMNS, LOGRANK, cut, graph, monitor, trial

pytestmark = pytest.mark.filterwarnings("ignore:.*evidence of harm")
NULL = trial(1).sample(1)


@pytest.mark.parametrize("start", [monitor, graph])
@pytest.mark.parametrize("allocation", [1, 2])
@pytest.mark.parametrize("days", [False, True])
def test_exchanged_arms_are_refused(start, allocation, days):
    data = trial(1.45, allocation=allocation).sample(2)
    if days:
        data[["duration", "enrolled"]] = np.ceil(30 * data[["duration", "enrolled"]])
    looks = start().add_look(cut(data, 210), *COLUMNS)
    before, second = looks.summary, cut(data, 315)
    with pytest.raises(ValueError, match="arms seem to have been exchanged"):
        looks.add_look(second.assign(arm=1 - second["arm"]), *COLUMNS)
    pd.testing.assert_frame_equal(looks.summary, before)
    assert "efficacy" not in str(looks.add_look(second, *COLUMNS))


def test_corrections_get_a_warning_only_where_an_arm_loses_patients_or_events():
    first, second = cut(NULL, 210), cut(NULL, 315)
    moved = second.assign(duration=second["duration"] + 0.01 * (second.index % 10 == 0))
    assert not monitor().add_look(first, *COLUMNS).add_look(moved, *COLUMNS).warnings_
    lost = second.drop(second.query("arm == 1").index[:60])
    with pytest.warns(nph.AnalysisWarning, match="patients with arm = 1 fell from .* to 240"):
        monitor().add_look(first, *COLUMNS).add_look(lost, *COLUMNS)


def test_an_allocation_that_is_left_out_is_the_last_looks(tmp_path):
    def bounds(second, third):
        plan = nph.GroupSequential(nph.WeightedLogrankTest(alternative="longer", alpha=0.025))
        nph.Monitor(plan, 416).add_statistic(235, -1, allocation=2).save(tmp_path / "looks.json")
        looks = nph.Monitor.load(tmp_path / "looks.json").add_statistic(332, -1, **second)
        return looks.add_statistic(416, -1, final=True, **third).summary["bound"].tolist()

    plan = nph.GroupSequential(nph.WeightedLogrankTest(alternative="longer", alpha=0.025))
    assert bounds({}, {}) == pytest.approx(plan.bounds_at([235, 332, 416])["bound"].tolist())
    with pytest.warns(nph.AnalysisWarning, match="were 2 treated .* and are now 1"):
        bounds({}, {"allocation": 1})


def test_a_statistic_and_data_must_agree_on_the_allocation():
    looks = monitor().add_statistic(100, -1, allocation=2)
    with pytest.warns(nph.AnalysisWarning, match="were 2 treated"):
        looks.add_look(cut(NULL, 210), *COLUMNS)
    assert not looks.add_statistic(300, -1).warnings_


def test_the_same_look_under_other_spellings_is_accepted():
    data = trial(1, subgroups={"a": Subgroup(0.5), "b": Subgroup(0.5, 2)}).sample(1)
    data = data.assign(
        site=data.index // 2 % 2, age=np.cos(data.index) + 1 / (1 + data["duration"])
    )
    data = data.assign(arm=data["arm"].map({0: "Placebo", 1: "Drug"}), PARAMCD="OS")
    options = {"control": "Placebo", "covariates": "age", "randomised": True}

    def first():
        looks = graph(where={"PARAMCD": "OS"})
        return looks.add_look(cut(data, 210), *COLUMNS, strata=["site", "subgroup"], **options)

    same = first().add_look(cut(data, 315), *COLUMNS, strata=["site", "subgroup"], **options)
    respelt = first().add_look(
        cut(data, 315).rename(columns=str.swapcase),
        *map(str.upper, COLUMNS),
        strata=["SUBGROUP", "SITE"],
        **options | {"covariates": "AGE"},
    )
    pd.testing.assert_frame_equal(respelt.summary, same.summary)
    assert not respelt.warnings_


@pytest.mark.parametrize("codes", [(0, 1), (1, 2)])
def test_a_control_that_is_a_code_is_read_from_its_twin(codes):
    data = cut(trial(0.5).sample(1), 210)
    data["TRTP"] = data.pop("arm").map({0: "Placebo", 1: "Drug"})
    data["TRTPN"] = data["TRTP"].map(dict(zip(["Drug", "Placebo"], codes, strict=True)))
    columns, test = ("duration", "event", "TRTPN"), nph.WeightedLogrankTest()
    message = rf"\(Placebo\) looks more like a control arm. Set control, as in control={codes[1]}"
    for run in (monitor(test).add_look, test.fit):
        with pytest.warns(nph.AnalysisWarning, match=message):
            run(data, *columns)
    looks = monitor(test).add_look(data, *columns, control=codes[1])
    assert looks.summary["decision"].item() == "stop for efficacy"
    data["TRTPN"] = 3 - data["TRTPN"]  # now placebo has the lower code, which is no mere guess
    assert not monitor(test).add_look(data, *columns).warnings_


@pytest.mark.usefixtures("no_images")
def test_the_command_keeps_the_file_the_selection_and_the_readers_warnings(tmp_path, capsys):
    data = NULL.assign(ITTFL=np.where(NULL.index < 12, "N", "Y"), site="Köln")
    saved, table = str(tmp_path / "looks.json"), str(tmp_path / "cut.csv")
    flags = "--time duration --event event --group arm"
    command = ["monitor", saved, table, *flags.split()]
    monitor().save(saved)
    cut(data, 280).to_csv(table, index=False, encoding="cp1252")
    assert main([*command, "--where", "ITTFL=Y", "--save", saved]) == 0
    page = report(nph.Monitor.load(saved))
    for words in ("cut.csv", "ITTFL=Y", "12 not selected (ITTFL is N in 12)", "Windows-1252"):
        assert words in page
    cut(data, 315).to_csv(table, index=False)
    capsys.readouterr()
    assert main(command) == 0
    printed = one_line(capsys.readouterr().out)
    assert "chose its rows by ITTFL=Y, and this one by no condition" in printed
    assert "12 of 600 rows that are outside the population which ITTFL marks" in printed


@pytest.mark.usefixtures("no_images")
def test_rows_without_an_endpoint_are_counted_wherever_one_is_chosen():
    data = NULL.assign(PARAMCD=np.select([NULL.index < 40, NULL.index < 43], ["", "OS."], "OS"))
    where, message = {"PARAMCD": "OS"}, r"PARAMCD is blank in 40, OS\. in 3 of them"
    with pytest.warns(nph.AnalysisWarning, match=message):
        first = nph.cut_data(data, "duration", "event", "enrolled", events=300, where=where)
    with pytest.warns(nph.AnalysisWarning, match=message):
        looks = graph(where=where).add_look(first, *COLUMNS)
    assert "rows left out: 43 not selected" in report(looks)


def exchanged(data):
    return data.assign(arm=1 - data["arm"])


def test_identifiers_show_an_exchange_after_few_events_or_with_all_times_moved():
    data = NULL.assign(USUBJID=NULL.index)
    second = exchanged(cut(data, 200)).astype({"USUBJID": str}).eval("duration = duration + 0.03")
    with pytest.raises((ValueError, nph.AnalysisWarning), match="exchanged"):
        monitor().add_look(cut(data, 40), *COLUMNS).add_look(second, *COLUMNS)


def test_a_graph_holds_one_hypothesis_s_arms_against_another_s():
    def endpoints(events):
        cuts = {"PFS": cut(trial(0.5).sample(1), events), "OS": cut(trial(1.45).sample(2), events)}
        return pd.concat(cuts, names=["PARAMCD"]).reset_index("PARAMCD")

    plan, rows = nph.GroupSequential(LOGRANK), [{"PARAMCD": name} for name in ("PFS", "OS")]
    first = nph.Hypothesis(plan, 420, alpha=0.025, where=rows[0], passes_to={"OS": 1})
    last = nph.Hypothesis(LOGRANK, 420, alpha=0, where=rows[1])
    looks = nph.HypothesisGraph({"PFS": first, "OS": last}).add_look(endpoints(250), *COLUMNS)
    assert looks.summary["rejected"].tolist() == [True, False]
    with pytest.raises(ValueError, match=r"PFS: The arms seem to have been exchanged"):
        looks.add_look(exchanged(endpoints(420)), *COLUMNS)
    with pytest.raises(ValueError, match=r"OS: .*Use the same control"):
        looks.add_look(endpoints(420).query("PARAMCD == 'OS'"), *COLUMNS, control=1)
    assert not looks.add_look(endpoints(420), *COLUMNS).summary.loc["OS", "rejected"]


def test_a_table_that_does_not_hold_the_last_looks_events_gets_a_warning():
    with pytest.warns(nph.AnalysisWarning, match="Many events of the last look are not in"):
        monitor().add_look(cut(NULL, 250), *COLUMNS).add_look(
            cut(trial(1).sample(2), 330), *COLUMNS
        )


def test_an_endpoint_that_only_its_words_name_may_not_change_in_silence():
    first, second = cut(NULL, 210).assign(PARAM="Survival (months)"), cut(NULL, 315)
    with pytest.warns(nph.AnalysisWarning, match="is now Progression"):
        monitor().add_look(first, *COLUMNS).add_look(second.assign(PARAM="Progression"), *COLUMNS)
    reworded = second.assign(PARAMCD="OS", PARAM="Overall survival", unit="months")
    looks = monitor().add_look(first.assign(PARAMCD="OS"), *COLUMNS).add_look(reworded, *COLUMNS)
    assert not looks.warnings_


def test_conditional_power_notices_another_allocation():
    with pytest.warns(nph.AnalysisWarning, match="has 2 treated patients for each control"):
        monitor().add_look(cut(NULL, 210), *COLUMNS).conditional_power(trial(0.7, allocation=2))
