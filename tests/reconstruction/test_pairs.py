import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph

GAP = [np.nan, np.nan]
EXPORT = pd.DataFrame(
    {
        "Drug X": [0, 3, 7, 12, *GAP],
        "Drug Y": [1, 0.9, 0.8, 0.7, *GAP],
        "month": [0, 5, 10, np.nan, *GAP],
        "at risk": [10, 9, 8, np.nan, *GAP],
    }
)


def assert_rebuilds(*published):
    patients = nph.reconstruct(*published)
    assert patients.query("event == 1")["duration"].tolist() == [3, 7, 12]
    assert nph.check_reconstruction(patients, *published).summary["rebuilt"].tolist() == [10, 9, 8]


@pytest.mark.parametrize(
    "convert",
    [pd.Series, list, np.array, pd.Series.convert_dtypes, lambda c: c.astype(object).fillna("")],
)
@pytest.mark.filterwarnings("ignore:Downcasting:FutureWarning")
def test_padding_is_passed_over(convert):
    assert_rebuilds(*(convert(EXPORT[name]) for name in EXPORT))


@pytest.mark.filterwarnings("ignore:The curve was edited. Sorted")
@pytest.mark.parametrize("shuffled", ["Drug X", "Drug Y", "at risk"])
def test_series_are_paired_by_label(shuffled):
    columns = dict(EXPORT.items()) | {shuffled: EXPORT[shuffled].iloc[[4, 2, 0, 5, 3, 1]]}
    assert_rebuilds(*columns.values())


@pytest.mark.parametrize(
    ("times", "survival", "message"),
    [
        ([0, 3, 7], [1, 0.9, np.nan], "'survival' has missing values in row 2"),
        ([0, 3, *GAP], [1, 0.9, 0.8, np.nan], "'times' has missing values in row 2"),
        ([0, np.nan, 7], [1, np.nan, 0.8], "missing values in row 1"),
        (GAP, GAP, "only missing values"),
        (pd.Series([0, 3, 7], [0, 0, 1]), pd.Series([0.8, 1, 0.9], [1, 0, 0]), "repeated labels"),
    ],
)
def test_other_gaps_and_unclear_pairs_are_refused(times, survival, message):
    with pytest.raises(ValueError, match=message):
        nph.reconstruct(times, survival, [0, 5], [10, 9])
