import pandas as pd
import pytest

import lifelines_nph as nph

TABLE = pd.DataFrame({"start": [0, 2, 6, 9], "time": [6, 10, 1, 1], "event": [1, 1, 0, 1]})
DATED = TABLE.assign(start=pd.Timestamp("2020-02-25") + pd.to_timedelta(TABLE["start"], "D"))


@pytest.mark.parametrize(
    ("table", "cut"),
    [
        (TABLE, {"date": 6}),
        (TABLE, {"events": 1}),
        (DATED, {"date": "2020-03-02"}),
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
        (DATED, {"date": "2019-01-01"}, "Nobody was enrolled"),
        (TABLE.assign(event=[1, 2, 1, 2]), {"date": 6}, "other than 0 and 1"),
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
