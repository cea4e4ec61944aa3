import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter

import lifelines_nph as nph

from ..datasets import PACKAGED, SHARED, TRIALS, load, needs_shared, random_trial
from ..validation.round_trip import log_hazard_ratio_error, publish

ignore_warnings = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
ARM = load("gbsg2").query("arm == 1")


def at_risk_in(patients, times):
    return [(patients["duration"] >= time).sum() for time in times]


def distance(patients, times, survival):
    """From the given points, where ten or more are at risk."""
    curve = KaplanMeierFitter().fit(patients["duration"], patients["event"])
    enough = np.array(at_risk_in(patients, times)) >= 10
    return np.abs(curve.predict(np.maximum(times, 0)).to_numpy() - survival)[enough].max()


@pytest.mark.parametrize("names", [PACKAGED, pytest.param(TRIALS, marks=needs_shared)])
def test_round_trip_keeps_the_cox_estimate(names):
    errors = [log_hazard_ratio_error(load(name)) for name in names]
    assert np.median(errors) <= 0.005
    assert max(errors) <= 0.066


def test_an_uncensored_arm_comes_back_exactly_from_its_starting_number():
    arm = load("leukemia").query("arm == 0")
    with pytest.warns(nph.AnalysisWarning, match="starting number alone"):
        patients = nph.reconstruct(*publish(arm)[:2], 0, len(arm))
    assert patients["duration"].tolist() == sorted(arm["time"])
    assert patients["event"].all()


@pytest.mark.parametrize("n_rows", [1, 3, 8])
def test_the_total_of_events_is_met(n_rows):
    times, survival, table_times, at_risk = publish(ARM)
    table = table_times[:n_rows], at_risk[:n_rows]
    patients = nph.reconstruct(times, survival, *table, total_events=94)
    assert patients["event"].sum() == 94
    assert at_risk_in(patients, table[0]) == table[1]
    assert distance(patients, times, survival) < 0.01


def test_percent_and_upticks_are_mended_and_reported():
    with pytest.warns(nph.AnalysisWarning, match="percent.*upticks"):
        patients = nph.reconstruct([0, 1, 2, 3], [100, 80, 82, 60], [0], [100], total_events=40)
    assert patients.query("event == 1")["duration"].value_counts().to_dict() == {3: 21, 1: 19}
    assert len(patients.attrs["edits"]) == 2


@ignore_warnings
def test_noisy_digitiser_output():
    times, survival, *table = publish(ARM, 0.9)
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(1, times[-1], 600), [-8, 500, 500])
    x = x[(x < table[0][5]) | (x > table[0][6])]  # an interval with no point
    true = survival[np.maximum(np.searchsorted(times, x, side="right") - 1, 0)]
    published = x, 100 * true + rng.normal(0, 0.2, len(x)), *table
    patients = nph.reconstruct(*published)
    assert at_risk_in(patients, table[0]) == table[1]
    assert distance(patients, x, true) < 0.02
    assert patients["event"].sum() == pytest.approx(94, abs=5)
    check = nph.check_reconstruction(patients, *published)
    assert check.summary["rebuilt"].tolist() == table[1]
    for edit in ("percent", "Sorted", "before time 0", "upticks", "Merged", "Added survival 1"):
        assert edit in str(check)
    assert len(check.plot().lines) == 2


def test_the_check_measures_any_patients():
    published = [0, 1, 2], [1, 0.5, 0.25], [0, 1.5], [20, 10]
    patients = pd.DataFrame({"duration": [1] * 12 + [2] * 8, "event": 1})
    check = nph.check_reconstruction(patients, *published)
    assert (check.max_distance, check.max_distance_overall) == pytest.approx((0.1, 0.25))
    assert check.summary["rebuilt"].tolist() == [20, 8]


def test_a_total_that_bends_the_curve_is_flagged():
    with pytest.warns(nph.AnalysisWarning, match="rebuilt curve is up to"):
        nph.reconstruct(*publish(ARM), total_events=40)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"at_risk": [100, 60, 70]}, "an increase in row 2"),
        ({"at_risk": [100, 95, 40]}, "impossible for this curve: of 100"),
        ({"at_risk": [100, 0, 0]}, "nobody is at risk at time 5"),
        ({"at_risk": [100, 60.5, 30]}, "fractional"),
        ({"at_risk": [100, 60]}, "has 3 values but at_risk has 2"),
        ({"at_risk_times": [1, 5, 10]}, "start at time 0"),
        ({"at_risk_times": [0, 5, 5]}, "do not increase"),
        ({"survival": [0, 0.3, 0.6, 0.6]}, "cumulative incidence"),
        ({"survival": [1, np.nan, 0.4, 0.4]}, "missing values in row 1"),
        ({"survival": [130, 70, 40, 40]}, "outside 0 to 100%"),
        ({"survival": [1, 0.7, 0, 0], "at_risk": [100, 60, 1]}, "impossible"),
        ({"times": [-5, 3, 7, 10]}, "well below 0"),
        ({"total_events": 101}, "exceeds"),
        ({"total_events": 90}, "more than this curve can hold"),
    ],
)
def test_impossible_input_is_refused(changes, message):
    curve = {"times": [0, 3, 7, 10], "survival": [1, 0.7, 0.4, 0.4]}
    with pytest.raises(ValueError, match=message):
        nph.reconstruct(**curve | {"at_risk_times": [0, 5, 10], "at_risk": [100, 60, 30]} | changes)


@given(st.integers(0, 10**6), st.integers(2, 150), st.booleans(), st.floats(0.3, 1.5))
def test_any_true_curve_rebuilds_to_its_table(seed, n, tied, reach):
    times, survival, *table = publish(random_trial(seed, n, tied), reach)
    patients = nph.reconstruct(times, survival, *table)
    assert at_risk_in(patients, table[0]) == table[1]


@ignore_warnings
@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 10)), min_size=1, max_size=6),
    st.lists(st.integers(0, 12), min_size=1, max_size=5),
    st.none() | st.integers(0, 8),
)
def test_arbitrary_input_ends_in_exact_numbers_or_a_reason(points, counts, total):
    times, survival = np.sort(np.array(points).T)
    table = 3 * np.arange(len(counts)), sorted(counts, reverse=True)
    try:
        patients = nph.reconstruct(times, survival[::-1] / 10, *table, total_events=total)
    except ValueError as error:
        reasons = "at-risk table", "total_events", "after time 0", "is 1 at time 0"
        assert any(reason in str(error) for reason in reasons)  # noqa: PT017
        return
    assert at_risk_in(patients, table[0]) == table[1]
    assert total in (None, patients["event"].sum())


@needs_shared
@ignore_warnings
@pytest.mark.parametrize("name", ["checkmate067", "radiotherapy"])
def test_real_digitised_curves(name):
    times, survival = nph.read_table(SHARED / "files" / f"{name}_curve.csv").to_numpy().T
    table = [0, 10, 20, 30, 40, 50], [213, 122, 80, 51, 30, 10]
    if name == "checkmate067":
        rows = nph.read_table(SHARED / "files" / "checkmate067_at_risk.csv")
        table = rows["trisk"].tolist(), rows["nrisk"].tolist()
    patients = nph.reconstruct(times, survival, *table)
    assert at_risk_in(patients, table[0]) == table[1]
    assert nph.check_reconstruction(patients, times, survival, *table).max_distance <= 0.02
    lowest = (
        pd.Series(survival / (100 if name == "radiotherapy" else 1)).groupby(times).min().cummin()
    )
    assert distance(patients, lowest.index, lowest.to_numpy()) <= 0.02
