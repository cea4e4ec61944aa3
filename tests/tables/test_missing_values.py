"""The file readers and the input check agree on what `na_values` matches."""

import pandas as pd
import pytest

from lifelines_nph import read_table
from lifelines_nph.tables.missing_values import MissingValues

TEXTS = [
    ("Not  Seen", "not seen"),
    ("GRÖSSE", "größe"),
    ("de\u0301ce\u0301de\u0301", "décédé"),
    ("1900-01-01 00:00:00", "1900-01-01"),
    ("0000-00-00", "0000-00-00"),
]


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(("cell", "named"), [*TEXTS, (-99.0, "-99")])
def test_both_match_the_same_labels(cell, named, dtype):
    column, missing = pd.Series([cell, "kept"], dtype=dtype), MissingValues([named])
    assert missing.find(column, "strata").tolist() == [True, False]
    assert missing.blank_out(column).isna().tolist() == [True, False]


@pytest.mark.parametrize(("cell", "named"), TEXTS)
def test_a_text_file_matches_them_too(cell, named, tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text(f"time,note\n1,{cell}\n2,kept\n", "utf-8")
    assert read_table(path, na_values=named)["note"].isna().tolist() == [True, False]


def test_a_named_zero_leaves_a_files_booleans_alone():
    assert MissingValues(["0"]).blank_out(pd.Series([True, False])).tolist() == [True, False]
