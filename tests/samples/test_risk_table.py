import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifelines_nph import MaxComboTest, WeightedLogrankTest
from lifelines_nph.inference.weighted_scores import weighted_scores
from lifelines_nph.samples.arrays import nth_smallest
from lifelines_nph.samples.sample import LONGEST_TIME, Sample
from lifelines_nph.tables.columns import read_labels
from lifelines_nph.tables.frames import factorize
from lifelines_nph.weightings import Crossing, Delayed, Modest, as_weighting, as_weightings, weigh

from .. import direct
from ..datasets import COLUMNS, load, random_trial, repeated, small_sample, two_arms

# Control: 1, 2, 2+, 4. Treated: 2, 3+, 5.
SEVEN = Sample(
    np.array([[1.0, 2, 2, 4, 2, 3, 5]]),
    np.array([[1, 1, 0, 1, 1, 0, 1]], bool),
    np.array([[0, 0, 0, 0, 1, 1, 1]], bool),
)


def test_seven_rows_with_ties_in_closed_form():
    table = SEVEN.table
    assert table.time.tolist() == [[1, 2, 4, 5]]
    assert table.at_risk.tolist() == [[7, 6, 2, 1]]
    assert table.at_risk_treated.tolist() == [[3, 3, 1, 1]]
    assert table.excess[0] == pytest.approx([-3 / 7, 0, -1 / 2, 0])
    assert table.variance[0] == pytest.approx([12 / 49, 2 / 5, 1 / 4, 0])
    assert table.survival[0] == pytest.approx([1, 6 / 7, 4 / 7, 2 / 7])


@pytest.mark.parametrize(
    ("weighting", "weights"),
    [
        ((0, 2), [0, 1 / 49, 9 / 49, 25 / 49]),
        ("wilcoxon", [7, 6, 2, 1]),
        ("peto", [7 / 8, 5 / 8, 5 / 12, 5 / 24]),
        (Modest(s_star=0.5), [1, 7 / 6, 7 / 4, 2]),
        (Modest(t_star=1), [1, 7 / 6, 7 / 6, 7 / 6]),
        (Modest(t_star=3), [1, 7 / 6, 7 / 4, 7 / 4]),
        (Delayed(2), [0, 1, 1, 1]),
        (Crossing(0.25), [-1, -3 / 7, 5 / 21, 13 / 21]),
        (lambda time, at_risk: time * at_risk, [7, 12, 8, 5]),
    ],
)
def test_weights_in_closed_form(weighting, weights):
    assert weigh(as_weighting(weighting), SEVEN.table)[0] == pytest.approx(weights)


@small_sample
@pytest.mark.filterwarnings("ignore:With delayed entry")
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.booleans())
def test_strata_entry_and_counts_match_a_direct_loop(seed, tied, stratified, delayed):
    frame = random_trial(seed, 40, tied)
    strata, entry = "stratum" if stratified else None, "entry" if delayed else None
    test = WeightedLogrankTest((1, 1)).fit(
        frame, *COLUMNS, strata=strata, entry_col=entry, weights_col="count"
    )
    z = direct.logrank_z(repeated(frame), 1, 1, strata=strata, entry=entry)
    assert test.test_statistic == pytest.approx(z, abs=1e-10)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("stratified", [False, True])
def test_a_batch_equals_its_trials_one_by_one(tied, stratified):
    frames = [random_trial(seed, 30, tied) for seed in range(5)]
    frames[2]["event"] = 0
    time, event, arm, stratum = (
        np.array([frame[name] for frame in frames]) for name in (*COLUMNS, "stratum")
    )
    batch = Sample(time, event == 1, arm == 1, stratum=stratum if stratified else None)
    weightings = as_weightings([(1, 1), "peto", Modest(t_star=5), lambda t: t / (1 + t.max())])
    together = weighted_scores(batch.table, weightings)
    for index in range(5):
        alone = weighted_scores(batch.trial(index).table, weightings)
        np.testing.assert_allclose(together.estimate[index], alone.estimate[0], atol=1e-12)
        np.testing.assert_allclose(together.covariance[index], alone.covariance[0], atol=1e-12)


@pytest.mark.parametrize(
    ("preset", "labels"),
    [
        ("Lee 1996", "FH(0,0) FH(2,0) FH(0,2) FH(2,2)"),
        ("lee2007", "FH(1,0) FH(0,1)"),
        ("karrison", "FH(0,0) FH(1,0) FH(0,1)"),
        ("kosorok-lin", "FH(0,0) FH(0,1) FH(4,0) FH(4,1)"),
        ("robust-modest", "FH(0,0) modest(s_star=0.5)"),
    ],
)
def test_presets(preset, labels):
    assert (
        list(MaxComboTest(preset).fit(load("rossi"), *COLUMNS).components_.index) == labels.split()
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: WeightedLogrankTest("petto"), "not a weighting"),
        (lambda: WeightedLogrankTest((0, -1)), "gamma must be"),
        (lambda: WeightedLogrankTest(lambda x: x), "by name"),
        (lambda: MaxComboTest((0, 1)), "must be a list"),
        (lambda: MaxComboTest([]), "must be a list"),
        (lambda: Modest(), "exactly one"),
        (lambda: Modest(s_star=0), r"\(0, 1\]"),
        (lambda: WeightedLogrankTest(lambda t: t[1:]).fit(two_arms(), *COLUMNS), "shape"),
        (lambda: WeightedLogrankTest(lambda t: t * np.nan).fit(two_arms(), *COLUMNS), "finite"),
    ],
)
def test_bad_weightings_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 3, 16]), st.sampled_from([1, 3, 40]))
def test_one_trial_with_ties_is_counted_as_by_hand(seed, n_strata, n_times):
    rng = np.random.default_rng(seed)
    time, stratum = 1.0 * rng.integers(0, n_times, 50), rng.integers(0, n_strata or 1, 50)
    event, treated = rng.random((2, 50)) < 0.6
    table = Sample(
        time[None], event[None], treated[None], stratum=stratum[None] if n_strata else None
    ).table
    rows = []
    for place, when in sorted(set(zip(stratum[event], time[event], strict=True))):
        at_risk = (stratum == place) & (time >= when)
        events = at_risk & event & (time == when)
        rows.append([when, *map(np.sum, (at_risk, events, at_risk & treated, events & treated))])
    ours = table.time, table.at_risk, table.events, table.at_risk_treated, table.events_treated
    np.testing.assert_array_equal(np.vstack(ours).T, rows)


@given(st.lists(st.sampled_from(["a", "b", "", None, np.nan, 1]), min_size=1, max_size=6))
def test_a_short_column_s_codes_give_back_its_labels(labels):
    column = pd.Series(labels, dtype=object)
    codes, found = factorize(column)
    assert [found[code] if code >= 0 else None for code in codes] == [
        None if pd.isna(label) else label for label in labels
    ]


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 5, 16, 17]), st.booleans(), st.booleans())
def test_the_packed_table_gives_the_scores_of_the_general_one(seed, n_strata, is_tied, is_even):
    rng, shape = np.random.default_rng(seed), (3, 60)
    time = rng.exponential(10.0 ** rng.integers(-12, 18), shape) * (rng.random(shape) > 0.02)
    time = time.argsort(axis=1) // 3 * 1.0 if is_tied else time
    event = np.resize(rng.random(60 if is_even else 180) < 0.7, shape)
    sample = Sample(time, event, rng.random(shape) < 0.5, stratum=rng.integers(0, n_strata, shape))
    weightings = as_weightings([(0, 1), "peto", Delayed(float(np.median(time)))])
    ours, general = (
        weighted_scores(each.table, weightings)
        for each in (sample, sample.recounted(np.ones(shape)))
    )
    np.testing.assert_allclose(ours.estimate, general.estimate, atol=1e-10)
    np.testing.assert_allclose(ours.covariance, general.covariance, atol=1e-10)


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 3, 16]),
    st.sampled_from([0, 1e-15, 1e-11, 1e-8, 1]),
    st.sampled_from([1, 1e12]),
    st.booleans(),
)
def test_a_batch_orders_times_exactly_however_close(seed, n_strata, gap, outlier, is_even):
    rng, shape = np.random.default_rng(seed), (4, 30)
    time, treated = rng.exponential(5, shape), rng.random(shape) < 0.5
    time[2, 1], time[3, -1] = time[2, 0] * (1 - gap), time[3, -1] * outlier
    event = np.resize(rng.random(30 if is_even else 120) < 0.7, shape)
    stratum = rng.integers(0, n_strata or 1, shape)
    stratum[2, 1] = stratum[2, 0]
    table = Sample(time, event, treated, stratum=stratum if n_strata else None).table
    for trial, (t, d, z, s) in enumerate(zip(time, event, treated, stratum, strict=True)):
        counted = []
        for level, when in sorted(set(zip(s[d], t[d], strict=True))):
            stays, fails = (s == level) & (t >= when), (s == level) & (t == when) & d
            counted.append([when, *map(np.sum, (stays, fails, stays & z, fails & z))])
        names = "time", "at_risk", "events", "at_risk_treated", "events_treated"
        rows = np.column_stack([getattr(table, name)[trial] for name in names])
        assert rows[table.events[trial] > 0].tolist() == counted


@pytest.mark.parametrize("unit", [1e-300, 1e-170, LONGEST_TIME / 21])
def test_the_unit_of_time_does_not_tie_any_times(unit):
    time = np.arange(1.0, 21)[None] * unit
    table = Sample(time, time > 0, np.arange(20)[None] % 2 == 0).table
    assert table.time.tolist() == time.tolist()


@given(st.integers(0, 10**6), st.sampled_from([1e-12, 1e-7, 1, 1e300]), st.integers(1, 20))
def test_the_nth_smallest_value_is_exact_however_close_its_neighbours(seed, spread, n):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((5, 20)) < 0.2, np.inf, 1 + spread * rng.random((5, 20)))
    assert nth_smallest(values, n).tolist() == [sorted(row)[n - 1] for row in values.tolist()]


def test_a_long_column_of_text_has_the_same_levels_however_its_objects_repeat():
    labels = ["b", "a", None, "".join(["b", ""] * 2), "bb", float("nan")]
    for values in (labels * 2000, ["b"] * 11_000 + labels):
        codes, levels = read_labels(pd.Series(values, dtype=object))
        assert levels == ["a", "b", "bb"]
        assert codes[-6:].tolist() == [1, 0, -1, 2, 2, -1]
