"""A table that is read in blocks gives what the whole one does."""

import pickle

import numpy as np
import pytest

import lifelines_nph as nph
from lifelines_nph.inference.early_harm import _running_score, stresses_late
from lifelines_nph.inference.weighted_scores import weighted_scores
from lifelines_nph.samples import packed_table
from lifelines_nph.samples.long_table import LongTable
from lifelines_nph.samples.sample import Sample
from lifelines_nph.tables import survival_columns
from lifelines_nph.weightings import Crossing, Delayed, Modest, as_weightings

from ..datasets import COLUMNS, random_trial

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

BY_ROW = [(0, 0), (0, 1), (4, 0), Crossing(), Delayed(5), Modest(s_star=0.5), "gehan"]
BY_TABLE = ["peto", Modest(t_star=5), lambda time: time / time.max()]


def shrink(monkeypatch, size):
    monkeypatch.setattr(packed_table, "_LONG", 0)
    monkeypatch.setattr(packed_table, "_BLOCK", size)


@pytest.mark.parametrize("size", [1, 7])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("codes", [None, [0, 1], [1, 4, 15]])
def test_blocks_give_the_rows_and_scores_of_the_general_table(monkeypatch, size, tied, codes):
    frame = random_trial(1, 90, tied)
    stratum = None if codes is None else np.random.default_rng(0).choice(codes, (1, 90))
    time, event, arm = (frame[name].to_numpy()[None] for name in COLUMNS)
    event = (event > 0) & (stratum != 4)  # a stratum without events has no rows
    shrink(monkeypatch, size)
    long = Sample(time, event, arm > 0, stratum=stratum).table
    whole = Sample(time, event, arm > 0, count=np.ones((1, 90)), stratum=stratum).table
    assert isinstance(long, LongTable)
    for name in ("time", "at_risk", "events", "at_risk_treated", "events_treated", "stratum"):
        np.testing.assert_array_equal(getattr(long, name), getattr(whole, name))
    for weightings in [as_weightings(BY_ROW), *(as_weightings([one]) for one in BY_TABLE)]:
        ours, theirs = (weighted_scores(table, weightings) for table in (long, whole))
        np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=1e-10)
        np.testing.assert_allclose(ours.covariance, theirs.covariance, rtol=1e-10)
        for one in weightings:
            assert stresses_late(one, long) == stresses_late(one, whole)
    np.testing.assert_allclose(_running_score(long), _running_score(whole), rtol=1e-10)


def test_a_block_holds_more_tied_events_than_a_byte_does(monkeypatch):
    shrink(monkeypatch, 1)
    time = np.repeat([1.0, 2.0], [600, 3])[None]
    table = Sample(time, time > 0, np.arange(603)[None] % 2 > 0).table
    assert table.events.tolist() == [[600, 3]]
    assert table.events_treated.tolist() == [[300, 1]]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (nph.MaxComboTest(), {}),
        (nph.MaxComboTest(), {"strata": "stratum"}),
        (nph.MaxComboTest(), {"weights_col": "count", "entry_col": "entry"}),
        (nph.MaxComboTest(p_method="corrected"), {}),
        (nph.MaxComboTest(p_method="permutation", n_resamples=200), {}),
        (nph.RenyiTest(), {}),
        (nph.RMST(tau=10), {}),
    ],
)
def test_a_fit_in_blocks_says_the_same(monkeypatch, method, options):
    frame = random_trial(2, 300)
    frame["time"] = np.where(frame["arm"], np.ceil(frame["time"] ** 2 / 8), frame["time"])
    frame["entry"] *= frame["entry"] < frame["time"]
    expected = str(method.fit(frame, *COLUMNS, **options)), method.summary
    shrink(monkeypatch, 11)
    method.fit(frame, *COLUMNS, **options)
    for result in (method, pickle.loads(pickle.dumps(method))):
        assert str(result) == expected[0]
        np.testing.assert_allclose(*(x.select_dtypes(float) for x in (result.summary, expected[1])))


def test_a_fit_makes_no_whole_column_until_one_is_asked_for(monkeypatch):
    frame = random_trial(0, 3000, tied=False).eval("time = time * (1 + arm)")
    counts = nph.MaxComboTest().fit(frame, *COLUMNS).counts_
    shrink(monkeypatch, 500)
    test = nph.MaxComboTest().fit(frame, *COLUMNS)
    assert test.rejected_
    assert not {"at_risk", "events", "time"} & vars(test._study.sample.table).keys()
    np.testing.assert_allclose(test.counts_, counts)
    assert len(test.plot().lines) >= 4


def test_near_ties_are_merged_across_the_edges_of_blocks(monkeypatch):
    monkeypatch.setattr(survival_columns, "_BLOCK", 2)
    times = np.array([1 + 16e-13, 2, 1, 0, 1 + 8e-13, 0, 1 + 8e-13, 3, 2 + 1e-12, 3 + 1e-9])
    merged = survival_columns.merge_near_ties(times)
    assert merged.tolist() == [1, 2, 1, 0, 1, 0, 1, 3, 2, 3 + 1e-9]
