import pandas as pd
import pytest

from lifelines_nph.tables.dates import read_dates


def read(*texts):
    return read_dates([pd.Series(texts, name="date")])[0]


@pytest.mark.parametrize(
    "zone", ["", "Z", "+09", " +0900", "+09:00", "-11", " JST", " GMT+9", "+09:00[Asia/Tokyo]"]
)
def test_a_zone_never_moves_a_date(zone):
    dates = read(f"2021-03-06 00:00:00{zone}", f"2021-03-06T23:30{zone}", f"6 Mar 2021 08:00{zone}")
    assert dates.dt.strftime("%d %H:%M").tolist() == ["06 00:00", "06 23:30", "06 08:00"]


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("3/14/2021 12:00:00 AM", "2021-03-14"),
        ("3/14/2021 12:05 PM", "2021-03-14 12:05"),
        ("14.03.2021 1:05 p.m.", "2021-03-14 13:05"),
        ("14MAR21:00:00:00", "2021-03-14"),
        ("14OCT21:10:20:30.5", "2021-10-14 10:20:30.5"),
        ("05MAR2021:10:20", "2021-03-05 10:20"),
        ("05-Mar-99", "1999-03-05"),
        ("Sept 5, 2021 3 PM", "2021-09-05 15:00"),
        ("20210314T102030Z", "2021-03-14 10:20:30"),
        ("2021-03-14+09:00", "2021-03-14"),
    ],
)
def test_written_forms(text, moment):
    assert read(text)[0] == pd.Timestamp(moment)


@pytest.mark.parametrize(
    "text",
    [
        "2021-03-14 25:00",
        "2021-03-14 13:00 PM",
        "30FEB21",
        "14XYZ2021",
        "MAR2021",
        "2021-03-14 or 15",
    ],
)
def test_what_is_no_date_is_refused(text):
    with pytest.raises(ValueError, match="not a whole date in row 1"):
        read("2021-03-01", text)
