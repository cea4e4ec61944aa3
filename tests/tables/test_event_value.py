"""Statuses in words and other codes, from a cut to a fit."""

import warnings

import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.cli import main

from ..awkward_tables import worded_outcomes

WORDED = worded_outcomes()
EITHER = ["Relapse", "Death"]
FLAGGED = WORDED.assign(outcome=WORDED["outcome"].isin(EITHER).astype(int))


def logrank(table, **options):
    return nph.WeightedLogrankTest().fit(table, "days", "outcome", "arm", **options)


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_a_worded_cut_goes_on_to_fit(dtype):
    columns = "days", "outcome", "entered"
    words = nph.cut_data(WORDED.astype({"outcome": dtype}), *columns, events=30, event_value=EITHER)
    flags = nph.cut_data(FLAGGED, *columns, events=30)
    assert set(words["outcome"]) == {*EITHER, "None so far"}
    assert logrank(words, event_value=EITHER).p_value == logrank(flags).p_value


@pytest.mark.parametrize(
    ("statuses", "event_value", "censored"),
    [
        (["Dead", "Alive", "Lost"], "Dead", "Censored at data cut-off"),
        (["Dead"] * 3, "Dead", "Censored at data cut-off"),
        ([2, 1, 2], 2, 1),
        ([2, 1, 3], 2, 0),
        ([0, 0, 0], 0, 1),
        ([False] * 3, False, True),
    ],
)
def test_the_status_of_those_censored_by_the_cut(statuses, event_value, censored):
    table = pd.DataFrame({"start": 0, "time": [9, 1, 1], "status": statuses})
    result = nph.cut_data(table, "time", "status", "start", date=5, event_value=event_value)
    assert result["status"].tolist() == [censored, *statuses[1:]]


def test_a_value_that_has_not_happened_yet_is_named():
    with pytest.warns(nph.AnalysisWarning, match="No row of column 'outcome' has 'Transplant'"):
        result = logrank(WORDED, event_value=[*EITHER, "Transplant"])
    assert result.p_value == logrank(FLAGGED).p_value
    with pytest.raises(nph.NoInformationError, match="has 'Transplant', so there are no events"):
        logrank(WORDED, event_value="Transplant")
    with pytest.raises(ValueError, match="has 'death', but some have 'Death'"):
        logrank(WORDED, event_value=["Relapse", "death"])
    with pytest.raises(ValueError, match="event_value names a value of event_col"):
        nph.cut_data(
            FLAGGED, "days", None, "entered", censor_col="outcome", events=3, event_value=1
        )


def test_a_forecast_and_its_command_take_worded_statuses(tmp_path, capsys):
    columns, when = ("days", "outcome", "entered"), {"date": "2023-12-01", "events": 70}
    cuts = [
        (nph.cut_data(table, *columns, date=when["date"], **coding), coding)
        for table, coding in ((WORDED, {"event_value": EITHER}), (FLAGGED, {}))
    ]
    with warnings.catch_warnings(action="ignore"):
        words, flags = (nph.EventForecast().fit(t, *columns, **when, **how) for t, how in cuts)
    assert words.summary.equals(flags.summary)
    cuts[0][0].to_csv(path := tmp_path / "cut.csv", index=False)
    command = "--time days --event outcome --enrolled entered --date 2023-12-01 --events 70"
    command += " --event-value Relapse --event-value death"
    assert main(["forecast", str(path), *command.split()]) == 0
    assert f"{flags.summary['estimate'].item():%Y-%m-%d}" in capsys.readouterr().out


def test_a_stray_mark_does_not_censor_an_event_in_silence():
    table = WORDED.assign(outcome=WORDED["outcome"].mask(WORDED.index < 5, "Death."))
    with pytest.warns(nph.AnalysisWarning, match=r"'Death\.' was read as censored"):
        logrank(table, event_value=EITHER)
