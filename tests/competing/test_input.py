"""Reading, cutting and refusing data with competing events."""

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph

from ..datasets import COLUMNS
from .trials import fit, trial

DATA = trial()
P = fit(nph.ZmaxTest(), DATA).p_value


def test_codes_may_be_text_several_or_a_censor_flag():
    words = DATA["event"].map({0: "Alive", 1: "Relapse", 2: "Died"})
    named = {"event_value": "Relapse", "competing": "Died"}
    assert fit(nph.ZmaxTest(), DATA.assign(event=words), **named).p_value == P
    split = DATA.assign(event=DATA["event"] + (DATA["event"] == 2) * DATA["site"])
    assert fit(nph.ZmaxTest(), split, competing=[2, 3]).p_value == P
    flagged = DATA.assign(CNSR=DATA["event"].map({1: 0, 0: 1, 2: 2}))
    options = {"censor_col": "CNSR", "competing": 2, "control": "Placebo"}
    assert nph.ZmaxTest().fit(flagged, "time", group_col="arm", **options).p_value == P


@pytest.mark.parametrize(
    ("event", "options", "message"),
    [
        ("event", {"competing": 1}, "1 cannot mark both"),
        ("event", {"competing": [2, 3], "event_value": [1, 2]}, "2 cannot mark both"),
        (None, {"competing": 0, "censor_col": "event"}, "0 cannot mark both"),
        (None, {"competing": 2}, "none was given"),
        ("event", {"competing": "site"}, "not a column's name"),
        ("event", {"competing": []}, "is empty"),
        ("event", {}, "event_value.*competing=.*Left unnamed it is censored"),
    ],
)
def test_unclear_codes_are_refused(event, options, message):
    with pytest.raises(ValueError, match=message):
        nph.ZmaxTest().fit(DATA, "time", event, "arm", **options)


def test_a_code_that_has_not_occurred_and_a_code_left_over_warn():
    with pytest.warns(nph.AnalysisWarning, match="has 3, which would mark a competing event"):
        assert fit(nph.ZmaxTest(), DATA, competing=[2, 3]).p_value == P
    split = DATA.assign(event=DATA["event"] + (DATA["event"] == 2) * DATA["site"])
    with pytest.warns(nph.AnalysisWarning, match="0, 3 were all read as censored"):
        fit(nph.ZmaxTest(), split)


def test_dropped_rows_are_counted_by_their_kind_of_event():
    frame = DATA.copy()
    frame.loc[frame.query("event == 2").index[0], "time"] = np.nan
    assert "1 with a competing event" in str(fit(nph.ZmaxTest(), frame, dropna=True))


@pytest.mark.parametrize(
    ("analysis", "options", "advice"),
    [
        (nph.RMST(9), {}, "Use TimeLost"),
        (nph.MilestoneSurvival(9), {}, "Use CumulativeIncidence"),
        (nph.SubgroupEffects("site", nph.RMST(9)), {}, "Use TimeLost"),
        (nph.MultiArmTest(nph.RMST(9)), {}, "Use TimeLost"),
        (nph.ZmaxTest(), {"entry_col": "entry"}, "delayed entry"),
        *[
            (one, {}, "Use MaxComboTest")
            for one in (
                *(nph.InfSupLogrank(), nph.RenyiTest(), nph.WeightedCoxHR(), nph.SelectedHR()),
                *(nph.AverageHazard(), nph.HazardRatioCurve(), nph.SurvivalDifference()),
                nph.SeparationTime(n_resamples=20),
            )
        ],
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_what_is_not_verified_is_refused_and_works_with_them_censored(analysis, options, advice):
    frame = DATA.assign(entry=DATA["time"] / 9)
    with pytest.raises(ValueError, match=advice) as refusal:
        fit(analysis, frame, **options)
    assert "name the event with event_value" in str(refusal.value)
    assert len(fit(analysis, frame, competing=None, event_value=1, **options).summary)


@pytest.mark.parametrize(
    ("analysis", "advice"),
    [
        (nph.ZmaxTest(p_method="permutation"), "Leave p_method out"),
        (nph.TimeLost(9, p_method="corrected"), "Leave p_method out"),
        (nph.WeightedLogrankTest("peto"), "cannot read the number at risk"),
        (nph.ProjectionTest([(0, 0), lambda at_risk: at_risk]), "cannot read the number at risk"),
        (nph.KSampleLogrankTest("gehan"), "cannot read the number at risk"),
    ],
)
def test_settings_that_do_not_apply_are_refused(analysis, advice):
    with pytest.raises(ValueError, match=advice):
        fit(analysis, DATA)


def test_looks_tables_and_functions_refuse_what_they_cannot_take():
    test, options = nph.WeightedLogrankTest(), {"competing": 2, "control": "Placebo"}
    monitor = nph.Monitor(nph.GroupSequential(test, [0.5]), 300)
    for looks in monitor, nph.HypothesisGraph({"relapse": nph.Hypothesis(test, alpha=0.05)}):
        with pytest.raises(ValueError, match="once, with fit or compare"):
            looks.add_look(DATA, *COLUMNS, **options)
    for whole in nph.compare, nph.study_table:
        with pytest.raises(ValueError, match="delayed entry"):
            whole(DATA.assign(entry=0), *COLUMNS, entry_col="entry", **options)
    with pytest.raises(TypeError, match="the fit of a class"):
        nph.maxcombo_test([1, 2], [3, 4], competing=2)
    with pytest.raises(ValueError, match="Name them in competing="):
        nph.compare(DATA, *COLUMNS, event_value=1, primary="Gray")
    with pytest.raises(ValueError, match="Read incidence_"):
        fit(test, DATA).kaplan_meier_  # noqa: B018


@pytest.mark.parametrize(
    ("status", "options", "expected"),
    [
        ([1, 2, 2, 1], {"competing": 2}, [1, 2, 0, 0]),
        ([0, 1, 1, 0], {"competing": 1, "censor_col": "code"}, [0, 1, 2, 2]),
        (
            [*"RDDR"],
            {"competing": "D", "event_value": "R"},
            [*"RD", *["Censored at data cut-off"] * 2],
        ),
    ],
)
def test_a_cut_keeps_an_earlier_competing_event_and_censors_a_later(status, options, expected):
    frame = pd.DataFrame({"start": 0, "time": [1, 2, 8, 9], "code": status})
    event = None if "censor_col" in options else "code"
    cut = nph.cut_data(frame, "time", event, "start", date=5, **options)
    assert (cut["code"].tolist(), cut["time"].tolist()) == (expected, [1, 2, 5, 5])
    assert nph.cut_data(frame, "time", event, "start", events=2, **options).attrs["date"] == 9


def adam(flags):
    outcomes = ["Relapse", "Death", "Alive", "Relapse", "Death"]
    frame = pd.DataFrame({"start": 0, "time": [1, 2, 3, 8, 9], "EVNTDESC": outcomes})
    return frame.assign(CNSR=flags)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([0, 1, 2, 0, 1], [0, 1, 2, 2, 2]),
        ([0, 2, 1, 0, 2], [0, 2, 1, 1, 1]),
        ([0, 1, 1, 0, 1], [0, 1, 1, 1, 1]),
    ],
)
def test_a_cut_by_the_description_gives_no_competing_flag(flags, expected):
    codes = {"event_value": "Relapse", "competing": "Death"}
    cut = nph.cut_data(adam(flags), "time", "EVNTDESC", "start", date=5, **codes)
    assert cut["CNSR"].tolist() == expected


@pytest.mark.parametrize("clue", ["attrs", "description"])
def test_a_cut_that_gave_a_competing_code_is_noticed(clue):
    frame = DATA.assign(CNSR=DATA["event"].map({1: 0, 2: 1, 0: 2}), start=0)
    if clue == "description":
        frame["EVNTDESC"] = DATA["event"].map({1: "Relapse", 2: "Death", 0: "Alive"})

    def analyse(**told):
        cut = nph.cut_data(frame, "time", None, "start", censor_col="CNSR", date=15, **told)
        if clue == "description":
            cut.attrs = {}
        roles = {"censor_col": "CNSR", "group_col": "arm", "control": "Placebo"}
        return nph.study_table(cut, "time", competing=1, **roles).summary["estimate"]

    with pytest.warns(nph.AnalysisWarning, match="give cut_data the same competing="):
        analyse()
    deaths = analyse(competing=1).xs("competing events", level="quantity").sum()
    assert deaths == len(DATA.query("event == 2 and time <= 15"))


def test_a_second_cut_notices_a_competing_code_from_the_first():
    frame = DATA.query("event > 0").assign(start=0)
    first = nph.cut_data(frame, "time", "event", "start", date=15, event_value=1)
    with pytest.warns(nph.AnalysisWarning, match="censored by a data cut"):
        nph.cut_data(first, "time", "event", "start", date=9, competing=2)


def test_a_forecast_warns_that_the_dead_are_taken_as_still_followed():
    frame = DATA.assign(start=np.linspace(0, 12, len(DATA)))
    cut = nph.cut_data(frame, "time", "event", "start", date=16, competing=2)
    cut["dead"] = cut["event"] == 2
    columns, options = (cut, "time", "event", "start"), {"date": 16, "event_value": 1}
    with pytest.warns(nph.AnalysisWarning) as caught:
        nph.EventForecast().fit(*columns, **options)
    assert any("codes 0, 2 are taken as still followed" in str(one.message) for one in caught)
    assert not nph.EventForecast().fit(*columns, lost_col="dead", **options).warnings_
