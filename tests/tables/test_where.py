import pandas as pd
import pytest

from lifelines_nph.tables.where import rows_where

TABLE = pd.DataFrame(
    {"code": ["OS", "PFS", "OS", None], "site": [1, 2, 3, 3], "flag": ["Y", "y ", "N", "Y"]}
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        (None, [0, 1, 2, 3]),
        ({"code": "OS"}, [0, 2]),
        ({"code": ["OS", "PFS"], "site": (2, 3.0)}, [1, 2]),
        ({"flag": "Y", "code": "OS"}, [0]),  # the misspelt row is not wanted anyway
    ],
)
def test_values_and_lists(where, rows):
    for table in (TABLE, TABLE.astype("category")):
        assert table.index[rows_where(table, where)[0]].tolist() == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"cod": "OS"}, "no column 'cod'. Did you mean 'code'"),
        ({"code": ["OS", "DFS"]}, "'DFS' matches no row"),
        ({"code": "os"}, "Did you mean 'OS'"),
        ({"site": "1"}, "Did you mean 1"),
        ({"code": []}, "empty"),
        ({"flag": "Y"}, "another spelling of 'Y' in row 1"),
        ({"code": "PFS", "site": 1}, "together"),
        ("code == 'OS'", "must be a dict"),
    ],
)
def test_a_doubtful_condition_is_refused(where, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rows_where(TABLE, where)


@pytest.mark.parametrize("blank", ["", [None], [pd.NA], float("nan")])
def test_blank_cells_can_be_chosen(blank):
    table = pd.DataFrame({"DTYPE": ["", "LOCF", None, " "]})
    rows, account = rows_where(table, {"DTYPE": blank})
    assert rows.tolist() == [True, False, True, True]
    assert not account.cautions


def test_a_header_may_change_its_case():
    assert rows_where(TABLE, {"SITE": 3})[0].tolist() == [False, False, True, True]


def test_rows_left_out_are_counted_and_doubtful_ones_named():
    table = pd.DataFrame({"PARAMCD": ["OS"] * 5 + ["PFS"] * 4 + ["", None, "OS."], "ANL01FL": "Y"})
    table.loc[[0, 9], "ANL01FL"] = ""  # a blank flag means no, and is no cause for a warning
    _, account = rows_where(table, {"PARAMCD": "OS", "ANL01FL": "Y"})
    assert account.reasons == (
        "8 not selected (PARAMCD is blank in 2, OS. in 1, PFS in 4; ANL01FL is blank in 1)"
    )
    (caution,) = account.cautions
    assert "PARAMCD is blank in 1, OS. in 1 of them" in caution


def test_labels_that_differ_by_a_sign_are_not_taken_for_misspellings():
    table = pd.DataFrame({"marker": ["PD-L1+", "PD-L1-", "<65", ">65"]})
    assert not rows_where(table, {"marker": ["PD-L1+", "<65"]})[1].cautions


def test_an_endpoint_of_just_those_who_lack_the_chosen_one_is_taken_for_a_slip():
    codes = ["OS"] * 17 + ["0S"] * 3 + ["PFS"] * 20 + ["DOR"] * 6
    table = pd.DataFrame({"USUBJID": [*range(20), *range(20), *range(6)], "PARAMCD": codes})
    (caution,) = rows_where(table, {"PARAMCD": "OS"})[1].cautions
    assert "PARAMCD is 0S in 3 of them" in caution
    for name in ("PFS", "DOR"):
        assert not rows_where(table, {"PARAMCD": name})[1].cautions
