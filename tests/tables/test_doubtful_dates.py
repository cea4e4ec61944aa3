import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.tables.follow_up import read_follow_up

from ..awkward_tables import dated, half_swapped

CLEAN = dated()
UNKNOWN = (CLEAN.index % 10 == 4) & (CLEAN["arm"] == "Control")
WITH_STAND_INS = CLEAN.assign(index_date=CLEAN["index_date"].mask(UNKNOWN, "1900-01-01"))


def cox(table, **options):
    return nph.WeightedCoxHR("logrank").fit(
        table, "end_date", "event", "arm", start_col="index_date", **options
    )


@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d%b%Y"])
def test_the_remedy_for_a_stand_in_works(form):
    dates = pd.to_datetime(WITH_STAND_INS["index_date"])
    table = WITH_STAND_INS.assign(index_date=dates.dt.strftime(form) if form else dates)
    value = f"{pd.Timestamp('1900-01-01'):{form or '%Y-%m-%d'}}"
    with pytest.warns(nph.AnalysisWarning, match=f"rows 4 .* na_values='{value}' and dropna"):
        cox(table)
    with pytest.warns(nph.AnalysisWarning, match="lopsided"):
        result = cox(table, na_values=value, dropna=True)
    assert result.hazard_ratio_ == cox(CLEAN[~UNKNOWN]).hazard_ratio_


@pytest.mark.parametrize("n_rows", [1, 60])
@pytest.mark.parametrize(
    ("name", "date"),
    [
        *(
            ("index_date", date)
            for date in ("1899-12-30", "1960-01-01", "1970-01-01", "1917-05-04")
        ),
        *(("end_date", date) for date in ("2099-12-31", "2111-11-11")),
    ],
)
def test_stand_ins_are_named_in_cuts_and_forecasts(name, date, n_rows):
    table = CLEAN.assign(**{name: CLEAN[name].mask(CLEAN.index < n_rows, date)})
    columns = table, "end_date", "event", "index_date"
    with pytest.warns(nph.AnalysisWarning, match=f"'{name}' has dates far from.*'{date}'"):
        nph.cut_data(*columns, date="2018-01-01")
    assert len(read_follow_up(*columns).cautions) == 1


@pytest.mark.parametrize("date", ["9999-12-31", "31/12/9999", "01JAN0001"])
def test_a_stand_in_that_no_calendar_holds_is_refused_as_one(date):
    with pytest.raises(ValueError, match=r"dates centuries away in row 0 .*stand for unknown"):
        cox(CLEAN.assign(end_date=CLEAN["end_date"].mask(CLEAN.index == 0, date)))


def test_the_zero_among_day_numbers():
    table = pd.DataFrame({"start": [0, *range(22_000, 22_300, 10)], "days": 50, "event": 1})
    with pytest.warns(nph.AnalysisWarning, match="dates far from all the others in row 0"):
        nph.cut_data(table, "days", "event", "start", date=22_200)


def test_a_real_first_of_january_is_no_stand_in():
    born = pd.date_range("1930-01-01", "1970-01-01", freq="YS")
    table = pd.DataFrame({"born": born, "died": "2020-05-17", "event": 1})
    assert not read_follow_up(table, "died", "event", "born").cautions


def test_dates_that_excel_half_swapped(tmp_path):
    path, message = tmp_path / "dates.xlsx", "exchanged the day and the month"
    half_swapped().to_excel(path, index=False)
    with pytest.warns(nph.AnalysisWarning, match=message):
        read = nph.read_table(path)
    for table in (read, pd.read_excel(path)):
        with pytest.warns(nph.AnalysisWarning, match=message):
            nph.WeightedLogrankTest().fit(table, "last seen", "dead", "group", start_col="surgery")
        with pytest.warns(nph.AnalysisWarning, match=message):
            nph.cut_data(table, "last seen", "dead", "surgery", events=20)
    read.loc[0, ["surgery", "last seen"]] = "2019-12-01", "2019-02-11"
    with pytest.raises(ValueError, match=f"dates before 'surgery'.*{message}"):
        nph.cut_data(read, "last seen", "dead", "surgery", events=20)


def test_dates_that_are_merely_written_two_ways():
    dates = pd.to_datetime(CLEAN["index_date"])
    mixed = np.where(CLEAN.index % 2, dates.dt.strftime("%d/%m/%Y"), CLEAN["index_date"])
    assert not cox(CLEAN.assign(index_date=mixed)).warnings_
