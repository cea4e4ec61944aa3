import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.tables.follow_up import read_follow_up

from ..datasets import FILES

TABLE = pd.DataFrame({"start": [0, 2, 6, 9], "time": [6, 10, 1, 1], "event": [1, 1, 0, 1]})
DATED = TABLE.assign(start=pd.Timestamp("2020-02-25") + pd.to_timedelta(TABLE["start"], "D"))


@pytest.mark.parametrize(
    ("table", "cut"),
    [
        (TABLE, {"date": 6}),
        (TABLE, {"events": 1}),
        (DATED, {"date": "2020-03-02"}),
        (DATED, {"date": "2020-03-02 09:00"}),
        (DATED.astype({"start": str}), {"events": 1}),
        (DATED.astype({"event": bool}), {"date": pd.Timestamp("2020-03-02").date()}),
    ],
)
def test_an_event_on_the_date_counts_and_later_ones_are_censored(table, cut):
    before = table.copy()
    result = nph.cut_data(table, "time", "event", "start", **cut)
    assert result[["time", "event"]].to_numpy().tolist() == [[6, 1], [4, 0], [0, 0]]
    assert result.dtypes.equals(table.dtypes)
    pd.testing.assert_frame_equal(table, before)


def test_other_units_and_adams_flag():
    weekly = DATED.assign(time=TABLE["time"] / 7, CNSR=[0, 0, 2, 0])
    result = nph.cut_data(
        weekly, "time", None, "start", date="2020-03-02", censor_col="CNSR", unit="weeks"
    )
    assert (7 * result["time"]).tolist() == pytest.approx([6, 4, 0])
    assert result["CNSR"].tolist() == [0, 1, 1]
    with pytest.warns(nph.AnalysisWarning, match="Set unit"):
        nph.cut_data(weekly, "time", "event", "start", events=1)
    elapsed = DATED.assign(time=pd.to_timedelta(TABLE["time"], "D"))
    assert nph.cut_data(elapsed, "time", "event", "start", events=1)["time"].dt.days.tolist() == [
        6,
        4,
        0,
    ]


@pytest.mark.parametrize(
    ("table", "cut", "message"),
    [
        (TABLE, {}, "exactly one"),
        (TABLE, {"events": 4}, "more than the 3 events"),
        (TABLE, {"date": "2020-03-02"}, "must be a number"),
        (DATED, {"date": 6}, "must be a date"),
        (DATED, {"date": "02/03/2020"}, "ambiguous"),
        (DATED, {"date": "2020-02-31"}, "^date must be a date.*'2020-02-31', which cannot be read"),
        (DATED, {"date": pd.NaT}, "^date must be a date"),
        (DATED, {"date": ["2020-03-02"]}, "^date must be a date"),
        (TABLE.assign(start=22_000), {"date": 20200302}, "^date must be a number"),
        (TABLE, {"date": np.inf}, "^date must be a number"),
        (DATED, {"date": "2019-01-01"}, "Nobody was enrolled"),
        (TABLE.assign(event=[1, 2, 1, 2]), {"date": 6}, "other than 0 and 1.*event_value"),
        (TABLE.assign(time=[6, "NA", 1, 1]), {"date": 6}, "missing values in row 1"),
        (TABLE.assign(time=[6, "ten", 1, 1]), {"date": 6}, r"\('ten'\). Correct it.$"),
        (TABLE, {"date": 6, "where": {"event": 1}}, "leave it out"),
        (TABLE, {"date": 6, "unit": "weeks"}, "only for enrolment given as dates"),
        (TABLE[:0], {"date": 6}, "no rows"),
        (DATED.assign(time_unit="weeks"), {"events": 1, "unit": "days"}, "is in weeks"),
        (DATED.assign(time_unit="cycles"), {"events": 1}, "length is not known"),
        (DATED.assign(time_unit=["d", "w"] * 2), {"events": 1}, "mixes the units"),
        (DATED.assign(time="2020-03-01"), {"events": 1}, "dates before 'start'"),
        (DATED.assign(time="2020-04-01"), {"events": 1, "first_day": 1}, "holds end dates"),
    ],
)
def test_a_bad_cut_is_refused(table, cut, message):
    with pytest.raises(ValueError, match=message):
        nph.cut_data(table, "time", "event", "start", **cut)


def test_time_zones_and_adams_first_day():
    zoned = DATED.assign(start=DATED["start"].dt.tz_localize("Asia/Tokyo"))
    adam = DATED.assign(time=DATED["time"] + 1)
    for cut in ({"date": "2020-03-01"}, {"date": "2020-03-02"}, {"events": 1}):
        usual, in_tokyo = (nph.cut_data(t, "time", "event", "start", **cut) for t in (DATED, zoned))
        from_one = nph.cut_data(adam, "time", "event", "start", first_day=1, **cut)
        assert in_tokyo[["time", "event"]].equals(usual[["time", "event"]])
        assert from_one.assign(time=from_one["time"] - 1).equals(usual)
        assert usual.attrs == in_tokyo.attrs == from_one.attrs


ENDPOINTS = pd.read_csv(FILES / "endpoints.csv")
OS = ENDPOINTS.query("PARAMCD == 'OS'").reset_index(drop=True)
STARTS, ENDS = (pd.to_datetime(OS[name]) for name in ("STARTDT", "ADT"))
DAY = pd.Timestamp("2022-02-01")
SAS_ORIGIN = pd.Timestamp("1960-01-01")


def cut_adam(table, **settings):
    return nph.cut_data(table, "AVAL", None, "STARTDT", censor_col="CNSR", **settings)


def n_events(table):
    return (table["CNSR"] == 0).sum()


def in_months(length=30.4375, decimals=4):
    return OS.assign(AVAL=(OS["AVAL"] / length).round(decimals), AVALU="MONTHS")


def warns(message):
    return pytest.warns(nph.AnalysisWarning, match=message)


def test_avalu_gives_the_unit():
    weeks = pd.read_csv(FILES / "avalu_cut.csv")
    assert n_events(cut_adam(weeks, date=DAY, first_day=1)) == 83
    with warns("Set unit"):
        cut_adam(weeks.drop(columns="AVALU"), date=DAY, first_day=1)
    for short in (DATED.assign(time=1, time_unit="days"), DATED.assign(time=DATED["start"])):
        nph.cut_data(short, "time", "event", "start", events=1)


def test_sas_day_numbers_beside_months():
    numbers = {"STARTDT": (STARTS - SAS_ORIGIN).dt.days, "ADT": (ENDS - SAS_ORIGIN).dt.days}
    table, day = in_months().assign(**numbers), (DAY - SAS_ORIGIN).days
    result = cut_adam(table, date=day)
    assert (n_events(result), result["ADT"].max(), result.attrs["date"]) == (83, day, day)
    by_ends = nph.cut_data(table, "ADT", None, "STARTDT", censor_col="CNSR", date=day)
    assert by_ends[["ADT", "CNSR"]].equals(result[["ADT", "CNSR"]])
    unclear = table.rename(columns={"STARTDT": "start"}), "AVAL", None, "start"
    with pytest.raises(ValueError, match="pass unit='months'"):
        nph.cut_data(*unclear, censor_col="CNSR", date=day)
    assert n_events(nph.cut_data(*unclear, censor_col="CNSR", date=day, unit="months")) == 83


def test_where_counts_one_endpoint_and_cuts_them_all():
    with warns("counted together. Choose one, as in where={'PARAMCD': 'OS'}"):
        cut_adam(ENDPOINTS, events=100, first_day=1)
    result = cut_adam(ENDPOINTS, events=100, first_day=1, where={"PARAMCD": "OS"})
    assert result.attrs["date"] == pd.Timestamp("2022-04-17")
    assert result.equals(cut_adam(ENDPOINTS, date="2022-04-17"))
    assert result.groupby("PARAMCD")["ADT"].max().tolist() == ["2022-04-17"] * 2
    with warns("'USUBJID' has 240 different values in 480 rows"):
        cut_adam(ENDPOINTS.drop(columns="PARAMCD"), events=100)


@pytest.mark.parametrize(
    "table",
    [
        in_months().drop(columns="ADT"),
        in_months(decimals=2).drop(columns="ADT"),
        in_months(30.4).drop(columns="ADT"),
        in_months(30).drop(columns="ADT"),
        in_months(decimals=1),
        in_months(365.25, 3).drop(columns="ADT").assign(AVALU="YEARS"),
    ],
)
def test_rounded_times_end_on_their_own_days(table):
    read = read_follow_up(table, "AVAL", None, "STARTDT", censor_col="CNSR", first_day=1)
    assert (list(map(read.calendar.date, read.end)), read.cautions) == (ENDS.tolist(), [])
    eve = ENDS[OS["CNSR"] == 0].sort_values().iloc[80] - pd.Timedelta(1, "D")
    assert n_events(cut_adam(table, date=eve, first_day=1)) == n_events(OS[eve >= ENDS])


def test_rounded_times_keep_their_ties_with_those_at_the_cut():
    months, days = (cut_adam(table, date=DAY)["AVAL"] for table in (in_months(decimals=2), OS))
    assert months.rank().equals(days.rank())


def test_times_that_cannot_be_exact_warn():
    with warns("do not come to whole days"):
        cut_adam(in_months(decimals=1).drop(columns="ADT"), date=DAY, first_day=1)


def test_adams_dates_are_cut_and_held_against_the_times():
    result = cut_adam(OS.assign(ADY=OS["AVAL"], ADTM=OS["ADT"] + "T10:00"), date=DAY)
    ends = ENDS.clip(upper=DAY)[STARTS <= DAY]
    assert pd.to_datetime(result["ADT"]).equals(ends)
    assert result["ADTM"].str[:10].equals(result["ADT"])
    days = (ends - STARTS[ends.index]).dt.days + 1
    assert result["AVAL"].tolist() == result["ADY"].tolist() == days.tolist()
    with pytest.raises(ValueError, match=r"as day 1\. Leave first_day out"):
        cut_adam(OS, date=DAY, first_day=0)
    with warns("not 'STARTDT' plus 'AVAL' in row 3 "):
        cut_adam(OS.assign(AVAL=OS["AVAL"].mask(OS.index == 3, 5)), date=DAY)
    with warns("'ADT' has values in rows 0 .* not cut"):
        cut_adam(OS.assign(ADT=OS["ADT"].str[:7]), date=DAY, first_day=1)


@pytest.mark.parametrize(
    "written",
    [
        lambda dates: dates,
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.tz_localize("Asia/Tokyo"),
        lambda dates: dates.astype("date32[pyarrow]"),
        lambda dates: dates.dt.strftime("%d/%m/%Y"),
        lambda dates: dates.dt.strftime("%d%b%Y").astype("category"),
        lambda dates: dates.dt.strftime("%Y%m%d").astype(int),
    ],
)
def test_start_and_end_dates(written):
    plain = pd.read_csv(FILES / "end_dates.csv", parse_dates=["randomised", "last_seen"])
    table = plain.assign(**{name: written(plain[name]) for name in ("randomised", "last_seen")})
    columns = "last_seen", "died", "randomised"
    result = nph.cut_data(table, *columns, date="2022-02-01")
    assert result["died"].sum() == 83
    assert list(map(str, result.dtypes)) == list(map(str, table.dtypes))
    read = read_follow_up(result, *columns)
    assert list(map(read.calendar.date, read.end)) == list(
        plain["last_seen"].clip(upper=DAY)[result.index]
    )


@pytest.mark.parametrize("dtype", [str, "category", "Int64", "boolean", float])
def test_a_status_keeps_its_type(dtype):
    table = TABLE.assign(event=1).astype({"event": dtype})
    status = nph.cut_data(table, "time", "event", "start", date=6)["event"]
    assert status.tolist() == pd.Series([1, 0, 0]).astype(dtype).tolist()


def test_reading_one_endpoint_passes_over_the_faults_of_another():
    table = ENDPOINTS.assign(AVAL=ENDPOINTS["AVAL"].where(ENDPOINTS["PARAMCD"] == "OS"))
    columns = table.drop(columns="TRTP"), "AVAL", None, "STARTDT"
    read = read_follow_up(*columns, censor_col="CNSR", where={"PARAMCD": "OS"})
    assert (read.time.tolist(), read.unit, read.cautions) == (OS["AVAL"].tolist(), "days", [])
    assert read.calendar.date(read.place_of_event(100)) == pd.Timestamp("2022-04-17")
    assert read.calendar.date(np.inf) is pd.NaT
