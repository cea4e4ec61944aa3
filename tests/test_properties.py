"""What must not matter, and what must follow, whatever the data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifelines_nph as nph

from .datasets import load, random_trial, repeated
from .methods import ESTIMATORS, TESTS, each, fitted

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
trials = st.builds(random_trial, st.integers(0, 10**6), tied=st.booleans())
strata = st.sampled_from([None, "stratum"])
few = settings(max_examples=5)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.summary, other.summary, rtol=1e-7, atol=1e-9)


@each(TESTS + ESTIMATORS)
@few
@given(trials, strata)
def test_row_order_and_counts_for_repeats_change_nothing(method, frame, strata):
    shuffled = repeated(frame).sample(frac=1, random_state=0)
    counted = fitted(method, frame, strata=strata, weights_col="count")
    assert_same(counted, fitted(method, shuffled, strata=strata))


@each(TESTS + ESTIMATORS[:3])
@few
@given(trials, st.sampled_from([1e-9, 1 / 30.4375, 86_400.0]))
def test_the_time_unit_changes_nothing(method, frame, unit):
    scaled = frame.assign(time=frame["time"] * unit, entry=frame["entry"] * unit)
    assert_same(fitted(method, frame, entry_col="entry"), fitted(method, scaled, entry_col="entry"))


@each([m for m in TESTS + ESTIMATORS[:5] if "permutation" not in repr(m)])
@few
@given(trials, strata)
def test_swapping_arms_keeps_the_two_sided_p(method, frame, strata):
    one, other = (fitted(method, frame, strata=strata, control=arm) for arm in (0, 1))
    np.testing.assert_allclose(one.summary["p"], other.summary["p"], rtol=1e-7)


@given(trials)
def test_swapping_arms_flips_z_and_the_sides(frame):
    longer = fitted(nph.MaxComboTest(alternative="longer"), frame, control=0)
    shorter = fitted(nph.MaxComboTest(alternative="shorter"), frame, control=1)
    np.testing.assert_allclose(longer.components_["z"], -shorter.components_["z"], atol=1e-12)
    assert longer.p_value == pytest.approx(shorter.p_value)
    assert longer.critical_value_ == pytest.approx(-shorter.critical_value_)
    assert longer.selected_weighting_ == shorter.selected_weighting_


@given(
    trials,
    st.sampled_from(["maxcombo", "lee2007", "kosorok-lin", ["gehan", (0, 0), "logrank"]]),
    st.sampled_from(["two-sided", "longer", "shorter"]),
    st.floats(0.01, 0.6),
)
def test_a_maximum_lies_between_its_best_component_and_bonferroni(frame, preset, side, alpha):
    test = fitted(nph.MaxComboTest(preset, alternative=side, alpha=alpha), frame)
    p, adjusted = test.components_["p"], test.components_["adjusted p"]
    assert p.min() - 1e-12 <= test.p_value <= len(p) * p.min()
    assert (adjusted >= p - 1e-12).all()
    assert adjusted.min() == pytest.approx(test.p_value)
    sign = -1 if side == "longer" else 1
    assert test.rejected_ == (sign * test.test_statistic > sign * test.critical_value_)


def test_the_critical_value_is_the_statistic_when_alpha_is_p():
    test = fitted(nph.MaxComboTest(), load("rossi"))
    at_the_edge = fitted(nph.MaxComboTest(alpha=test.p_value), load("rossi"))
    assert at_the_edge.critical_value_ == pytest.approx(test.test_statistic, abs=1e-8)


@each(TESTS + ESTIMATORS)
@given(st.lists(st.tuples(st.integers(0, 4), st.booleans(), st.booleans()), min_size=1, max_size=9))
def test_tiny_data_give_a_valid_p_or_a_reason(method, rows):
    try:
        result = fitted(method, pd.DataFrame(rows, columns=["time", "event", "arm"]))
    except nph.NoInformationError:
        return
    assert "p" not in result.summary or 0 < result.summary["p"].iloc[0] <= 1
    assert "nan" not in str(result)
