"""A cut leaves an ADaM table's times, dates and flags in agreement, or says that it has not."""

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph

DAYS = 20 + 13 * np.arange(60)
START = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.arange(60), "D")
ADTTE = pd.DataFrame(
    {"STARTDT": START, "ADT": START + pd.to_timedelta(DAYS, "D"), "AVAL": DAYS + 1, "CNSR": 0}
)
DATE = pd.Timestamp("2022-01-01")
CUT_DAYS = np.minimum(DAYS, (DATE - START).days) + 1


def cut(table, column):
    return nph.cut_data(table, column, None, "STARTDT", censor_col="CNSR", date=DATE)


@pytest.mark.parametrize("column", ["ADT", "AVAL"])
@pytest.mark.parametrize(("length", "decimals"), [(1, 0), (30.4375, 2), (30.4375, 1)])
def test_aval_is_cut_by_either_column_and_needs_no_first_day(column, length, decimals):
    result = cut(ADTTE.assign(AVAL=(ADTTE["AVAL"] / length).round(decimals)), column)
    assert result["AVAL"].to_numpy() == pytest.approx(CUT_DAYS / length, abs=0.5 * 10**-decimals)


def test_adams_columns_follow_a_users_own():
    table = ADTTE.assign(days=DAYS, died=1)
    result = nph.cut_data(table, "days", "died", "STARTDT", date=DATE)
    assert result["AVAL"].tolist() == list(CUT_DAYS)
    assert result["CNSR"].tolist() == (ADTTE["ADT"] > DATE).tolist()


@pytest.mark.parametrize(("name", "times"), [("AVAL", DAYS + 40), ("weeks", DAYS / 7)])
def test_times_that_stay_whole_get_a_warning(name, times):
    with pytest.warns(nph.AnalysisWarning, match=f"'{name}' was not cut"):
        assert cut(ADTTE.assign(**{name: times}), "ADT")[name].tolist() == list(times)


@pytest.mark.parametrize("step", [2, 40])
def test_units_that_only_the_dates_show_to_be_mixed_need_a_parameter_each(step):
    table = pd.concat([ADTTE] * 5, ignore_index=True)
    is_os = table.index % step == 1
    lengths = np.where(is_os, 30.4375, 1)
    table["AVAL"] = table["AVAL"] / lengths
    result = cut(table.assign(PARAMCD=np.where(is_os, "OS", "PFS")), "AVAL")
    assert result["AVAL"].to_numpy() == pytest.approx(np.tile(CUT_DAYS, 5) / lengths)
    if step == 2:
        with pytest.raises(ValueError, match="'STARTDT' and 'ADT' show that 'AVAL' mixes"):
            cut(table, "AVAL")


def test_mixed_units_in_param_do_not_ask_to_overwrite_it():
    with pytest.raises(ValueError, match="correct the unit in the brackets"):
        cut(ADTTE.assign(PARAMCD="OS", PARAM=["OS (months)", "OS (days)"] * 30), "AVAL")
