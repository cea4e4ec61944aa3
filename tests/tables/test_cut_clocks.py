"""Each endpoint is cut on its own clock, and nothing that ADaM says of a later outcome is left."""

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.tables.follow_up import read_follow_up

from ..awkward_tables import response_clock

DATE = pd.Timestamp("2022-02-28")
TABLE = response_clock()
ENDS = TABLE["STARTDT"] + pd.to_timedelta(TABLE["AVAL"] - 1, "D")
IS_DOR = TABLE["PARAMCD"] == "DOR"
KEPT = TABLE["STARTDT"] <= DATE
DAYS = ((ENDS.clip(upper=DATE) - TABLE["STARTDT"]).dt.days + 1)[KEPT]
EVENTS = ((TABLE["CNSR"] == 0) & (ENDS <= DATE))[KEPT]


def cut(table, column="AVAL", date=DATE, **settings):
    return nph.cut_data(table, column, None, "RANDDT", censor_col="CNSR", date=date, **settings)


@pytest.mark.parametrize(
    ("table", "column", "settings"),
    [
        (TABLE, "AVAL", {"first_day": 1}),
        (TABLE.astype({"RANDDT": str, "STARTDT": str}), "AVAL", {"first_day": 1}),
        (TABLE.assign(ADT=ENDS), "AVAL", {}),
        (TABLE.assign(ADT=ENDS), "ADT", {}),
        (TABLE.assign(ADT=ENDS, days=TABLE["AVAL"]), "days", {}),
    ],
)
def test_a_response_counts_from_its_own_start(table, column, settings):
    result = cut(table, column, **settings)
    assert result["AVAL"].equals(DAYS)
    assert (result["CNSR"] == 0).equals(EVENTS)


@pytest.mark.parametrize("column", ["AVAL", "ADT"])
@pytest.mark.parametrize("stated", [True, False])
def test_each_endpoint_has_its_unit_and_first_day(column, stated):
    table = TABLE.assign(
        ADT=ENDS,
        AVAL=np.where(IS_DOR, TABLE["AVAL"] - 1, TABLE["AVAL"] / 30.4375),
        AVALU=np.where(IS_DOR, "DAYS", "MONTHS") if stated else None,
    )
    expected = np.where(IS_DOR[KEPT], DAYS - 1, DAYS / 30.4375)
    assert cut(table, column)["AVAL"].to_numpy() == pytest.approx(expected)


def test_end_dates_overrule_a_start_that_aval_does_not_use():
    table = TABLE.assign(ADT=ENDS, AVAL=(ENDS - TABLE["RANDDT"]).dt.days + 1)
    expected = (ENDS.clip(upper=DATE) - TABLE["RANDDT"]).dt.days + 1
    assert cut(table)["AVAL"].equals(expected[TABLE["RANDDT"] <= DATE])


@pytest.mark.parametrize(
    ("table", "column", "message"),
    [
        (TABLE.assign(days=TABLE["AVAL"]), "days", "though 'STARTDT' holds other dates"),
        (
            TABLE.assign(STARTDT=TABLE["STARTDT"].drop(70)),
            "AVAL",
            "'STARTDT' has no date in row 70",
        ),
        (TABLE.assign(STARTDT=TABLE["STARTDT"].dt.strftime("%Y-%m")), "AVAL", "'STARTDT' holds"),
    ],
)
def test_a_start_in_doubt_is_named(table, column, message):
    with pytest.warns(nph.AnalysisWarning, match=message):
        cut(table, column, first_day=1)


def test_an_endpoint_that_starts_late_is_not_followed_from_enrolment_in_silence():
    settings = {"censor_col": "CNSR", "first_day": 1, "where": {"PARAMCD": "DOR"}}
    (caution,) = read_follow_up(TABLE, "AVAL", None, "RANDDT", **settings).cautions
    assert "Pass 'STARTDT' as enrolled_col" in caution
    assert not read_follow_up(TABLE, "AVAL", None, "STARTDT", **settings).cautions


@pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
def test_descriptions_say_that_a_row_was_cut(dtype):
    table = TABLE.assign(EVNTDESC="Death", SRCDOM="ADSL", SRCVAR="DTHDT", CNSDTDSC=np.nan, SRCSEQ=3)
    table = table.astype(dict.fromkeys(["EVNTDESC", "SRCDOM"], dtype))
    result, is_cut = cut(table, first_day=1), (ENDS > DATE)[KEPT]
    assert result["EVNTDESC"].tolist() == list(
        np.where(is_cut, "Censored at data cut-off", "Death")
    )
    assert (result["CNSDTDSC"] == "Date of data cut-off").equals(is_cut)
    for name in ("SRCDOM", "SRCVAR", "SRCSEQ"):
        assert result[name].isna().equals(is_cut)


@pytest.mark.parametrize("dates", [{}, {"ADT": "2022-01-30"}])
@pytest.mark.parametrize(("day", "expected"), [(8, -3), (10, -1), (11, 1), (12, 2)])
def test_there_is_no_study_day_0(dates, day, expected):
    row = {"RANDDT": "2022-01-01", "AVAL": 30, "ADY": 20, "CNSR": 0}  # day 1 is 11 January
    result = cut(pd.DataFrame([row | dates]), date=f"2022-01-{day:02}", first_day=1)
    assert result["ADY"].tolist() == [expected]


def test_study_days_as_the_times_start_at_1():
    table = pd.DataFrame({"RANDDT": ["2022-02-27", "2022-02-28"], "ADY": [2, 5], "CNSR": 0})
    assert cut(table, "ADY")[["ADY", "CNSR"]].to_numpy().tolist() == [[2, 0], [1, 1]]
