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
        assert table.index[rows_where(table, where)].tolist() == rows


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
