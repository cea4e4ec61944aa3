"""Input that breaks other survival tools."""

import numpy as np
import pandas as pd
import pytest
from sksurv.datasets import load_veterans_lung_cancer

from lifelines_nph import (
    AnalysisWarning,
    InfSupLogrank,
    MaxComboTest,
    NoInformationError,
    WeightedCoxHR,
    WeightedLogrankTest,
)
from lifelines_nph.weightings import Delayed

from ..datasets import COLUMNS, expected, load, random_trial, small_sample, two_arms

PLAIN_P = 0.1787


def p_of(frame, weighting="logrank", columns=COLUMNS, **options):
    return round(WeightedLogrankTest(weighting).fit(frame, *columns, **options).p_value, 4)


def printed(fitted):
    return str(fitted)


@small_sample
class TestRightValues:
    def test_event_at_time_zero(self):
        assert p_of(two_arms([0, 3, 5, 7]), (0, 1)) == 0.1737
        assert p_of(two_arms([-0.0, 3, 5, 7], entry=0), (0, 1), entry_col="entry") == 0.1737

    def test_times_that_differ_by_rounding_are_tied(self):
        assert p_of(two_arms([0.1 + 0.2, 1], [0.3, 2], event=[1, 1, 0, 1])) == 0.1573

    def test_entry_that_differs_from_an_event_by_rounding_is_tied(self):
        exact = two_arms([0.3, 3, 5, 7], entry=[0, 0, 0, 0, 0, 0.3, 0, 0])
        rounded = exact.assign(time=[0.1 + 0.2, *exact["time"][1:]])
        assert p_of(rounded, entry_col="entry") == p_of(exact, entry_col="entry")

    @pytest.mark.parametrize(("event", "censored"), [(2, 1), ("Dead", "Alive")])
    def test_other_event_codings_need_event_value(self, event, censored):
        frame = two_arms(event=[event] * 5 + [censored] * 3)
        with pytest.raises(ValueError, match=f"{censored!r}, {event!r}.*event_value"):
            p_of(frame)
        assert p_of(frame, event_value=event) == 0.0943

    def test_adam_censor_flag(self):
        frame = two_arms(CNSR=[0, 1, 2, 0] * 2, event=[1, 0, 0, 1] * 2)
        assert p_of(frame, columns=["time"], group_col="arm", censor_col="CNSR") == p_of(frame)
        with pytest.warns(AnalysisWarning, match="censor_col"):
            p_of(two_arms(CNSR=[0, 1, 1, 0] * 2), columns=("time", "CNSR", "arm"))

    def test_frequency_counts(self):
        assert p_of(two_arms(n=[5] + [1] * 7), (0, 1), weights_col="n") == 0.2298
        padded = two_arms([1, 3, 5, 7, 99], n=[1, 1, 1, 1, 0, 1, 1, 1, 1])
        assert p_of(padded, weights_col="n") == PLAIN_P

    @pytest.mark.parametrize(
        "dtypes",
        [
            {"time": "Int64", "event": "boolean", "arm": "string"},
            {"time": "Float32", "event": "UInt8", "arm": "category"},
            {"time": "double[pyarrow]", "event": "bool[pyarrow]", "arm": "string[pyarrow]"},
            {"time": object, "event": object},
            {"time": "category", "event": "category"},
            {"time": "uint8", "event": float},
        ],
    )
    def test_pandas_types_and_a_repeated_index(self, dtypes):
        frame = two_arms().astype(dtypes).set_axis([0] * 8)
        before = frame.copy()
        assert p_of(frame) == p_of(frame, dropna=True) == PLAIN_P
        pd.testing.assert_frame_equal(frame, before)

    @pytest.mark.parametrize("dtype", ["timedelta64[s]", "duration[us][pyarrow]", object])
    def test_timedeltas_are_days_and_say_so(self, dtype):
        frame = two_arms()
        frame["time"] = pd.to_timedelta(frame["time"] * 24, unit="h").astype(dtype)
        test = WeightedLogrankTest(Delayed(3)).fit(frame, *COLUMNS)
        assert round(test.p_value, 4) == p_of(two_arms(), Delayed(3))
        assert "read as days" in printed(test)

    def test_control_follows_category_order_and_skips_unused_levels(self):
        frame = two_arms().astype({"arm": pd.CategoricalDtype(["unused", "B", "A"])})
        assert WeightedLogrankTest().fit(frame, *COLUMNS).control_ == "B"

    def test_dropna_and_other_arms_are_counted(self):
        extra = pd.DataFrame({"time": [np.nan, 4, -1], "event": 1, "arm": ["A", " ", "C"]})
        frame = pd.concat([two_arms(), extra])
        with pytest.warns(AnalysisWarning, match="sorts first"):
            test = WeightedLogrankTest().fit(frame, *COLUMNS, treatment="B", dropna=True)
        assert round(test.p_value, 4) == PLAIN_P
        assert "rows with missing values = 2 dropped" in printed(test)
        assert "rows in other arms = 1 left out (C)" in printed(test)

    def test_a_stratum_with_one_arm_adds_nothing(self):
        frame = two_arms([1, 3, 5, 7, 4], site=list("xxxxyxxxx"))
        with pytest.warns(AnalysisWarning, match=r"one arm.*: site = y\."):
            assert p_of(frame, strata="site") == PLAIN_P

    def test_later_edits_to_the_table_do_not_reach_the_result(self):
        frame = two_arms().astype({"time": float})
        test = WeightedLogrankTest().fit(frame, *COLUMNS)
        frame.loc[:, "time"] *= 2
        assert test.kaplan_meier_["A"].median_survival_time_ == 3


def test_scikit_survival_x_and_y():
    X, y = load_veterans_lung_cancer()
    test = MaxComboTest().fit(X, y, group_col="Treatment", strata=["Celltype"])
    p = expected("veteran_treatment")["stratified/maxcombo_p/two-sided"]
    assert test.p_value == pytest.approx(p)
    with pytest.raises(ValueError, match="136 rows but y has 137"):
        MaxComboTest().fit(X[1:], y, group_col="Treatment")
    with pytest.raises(ValueError, match="already holds the events"):
        MaxComboTest().fit(X, y, "Treatment", "Celltype")


def test_several_strata_columns_are_their_combinations():
    frame = random_trial(0).eval("both = 2 * stratum + smoker")
    assert p_of(frame, strata=["stratum", "smoker"]) == p_of(frame, strata="both")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        *[
            (column, np.nan, "missing values")
            for column in (*COLUMNS, "stratum", "count", "entry", "age")
        ],
        *[(column, np.inf, "infinite") for column in ("time", "count", "entry", "age")],
        *[(column, -1, "negative") for column in ("time", "count", "entry")],
        ("count", 0.5, "fractional"),
        ("entry", 1e6, "not before"),
        ("event", 3, "other than 0 and 1"),
        ("time", "soon", "text"),
        ("age", "old", "text among numbers"),
        *[(column, "[Not Available]", "missing values") for column in ("time", "event", "age")],
        *[(column, "#DIV/0!", "missing values") for column in (*COLUMNS, "stratum")],
    ],
)
def test_a_bad_value_is_named_with_its_column_and_row(column, value, message):
    frame = random_trial(0).rename(index=lambda row: f"P{row}")
    frame[column] = frame[column].astype(object if isinstance(value, str) else float)
    frame.loc["P7", column] = value
    options = {"strata": "stratum", "weights_col": "count", "entry_col": "entry"}
    with pytest.raises(ValueError, match=f"Column '{column}' has .*{message}.* row 'P7'"):
        WeightedCoxHR().fit(frame, *COLUMNS, covariates="age", **options)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"event": 0}, {}, "no events"),
        ({"arm": "A"}, {}, "one arm"),
        ({"arm": list("AABBCCCC")}, {}, "3 arms.*treatment"),
        ({"arm": [*"AAAABBB", "b "]}, {"control": "A", "treatment": "B"}, "another spelling"),
        ({"event": ["Dead"] * 7 + ["dead"]}, {"event_value": "Dead"}, "another spelling"),
        ({}, {"event_value": "1"}, "holds 1"),
        ({}, {"control": "a"}, "not an arm"),
        ({}, {"control": "A", "treatment": "A"}, "both 'A'"),
        ({"c": 0}, {"censor_col": "c"}, "not both"),
        ({}, {"strata": "arm"}, "both group_col and strata"),
        ({"site": list("xxxxyyyy")}, {"strata": "site"}, "Every stratum"),
        ({"region": 1}, {"strata": "regoin"}, "Did you mean 'region'"),
        ({"age": range(8)}, {"covariates": "age"}, "cannot adjust"),
        ({"time": pd.date_range("2020", periods=8)}, {}, "subtract"),
        ({"time": 1}, {}, "nothing to compare"),
        ({}, {"dropna": "no"}, "True or False"),
    ],
)
def test_unusable_input_is_refused(changes, options, message):
    with pytest.raises(ValueError, match=message):
        p_of(two_arms().assign(**changes), **options)


@pytest.mark.parametrize("method", [WeightedLogrankTest, WeightedCoxHR])
def test_every_weight_zero(method):
    with pytest.raises(NoInformationError, match=r"Every weight of delayed\(100\) is zero"):
        method(Delayed(100)).fit(two_arms(), *COLUMNS)


def test_one_idle_weighting_is_left_out_with_a_warning():
    with pytest.warns(AnalysisWarning, match="other weightings alone"):
        test = MaxComboTest([Delayed(100), (0, 0), (0, 1)]).fit(load("rossi"), *COLUMNS)
    assert test.p_value == pytest.approx(expected("rossi")["zmax_p/two-sided"])
    assert test.components_.iloc[0][["z", "p", "adjusted p"]].isna().all()


@pytest.mark.filterwarnings("ignore:Every weight")
@pytest.mark.parametrize("method", [WeightedLogrankTest, MaxComboTest, InfSupLogrank])
def test_too_few_events_points_to_permutation(method):
    with pytest.warns(AnalysisWarning, match="permutation") as caught:
        method().fit(two_arms([1], range(2, 201)), *COLUMNS)
    assert caught[0].filename == __file__


@small_sample
def test_a_gap_in_delayed_entry_is_flagged():
    with pytest.warns(AnalysisWarning, match="reaches 0"):
        p_of(two_arms(entry=[0, 2, 2, 2, 0, 0, 0, 0]), entry_col="entry")


def test_one_sided_tests_need_to_know_the_control():
    with pytest.raises(ValueError, match="Set control"):
        MaxComboTest(alternative="longer").fit(two_arms(), *COLUMNS)
    with pytest.raises(ValueError, match=r"'longer'.*'shorter'"):
        MaxComboTest(alternative="less")


@small_sample
def test_pooled_adam_parameters_and_doubtful_labels_are_flagged():
    with pytest.warns(AnalysisWarning, match="several ADaM parameters, OS, PFS"):
        p_of(two_arms(PARAMCD=["OS", "PFS"] * 4))
    with pytest.warns(AnalysisWarning, match="'NA' was read as a label"):
        p_of(two_arms(region=["EU", "NA"] * 4), strata="region")


def test_the_false_zero_of_pandas_read_sas_is_recognised():
    frame = two_arms(CNSR=[5.397605346934028e-79, 1] * 4)
    with pytest.raises(ValueError, match="read_table"):
        p_of(frame, columns=["time"], group_col="arm", censor_col="CNSR")
