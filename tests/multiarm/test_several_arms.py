import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import statistics

import lifelines_nph as nph
from lifelines_nph.reporting.printing import render

from ..datasets import COLUMNS, load, random_trial, repeated
from ..methods import each, fitted
from ..test_properties import assert_same, strata, trials

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
PAIR_TESTS = [nph.MaxComboTest(), nph.WeightedLogrankTest(alternative="longer"), nph.RMST(4)]
few = settings(max_examples=4)


def with_arms(frame, n_arms=3):
    return frame.assign(arm=np.arange(len(frame)) % n_arms)


@each(PAIR_TESTS)
@few
@given(trials, strata)
def test_two_arms_equal_the_two_arm_test(method, frame, strata):
    p = fitted(method, frame, strata=strata).p_value
    summary = fitted(nph.MultiArmTest(method), frame, strata=strata).summary
    assert summary.loc["1 vs 0", ["p", "adjusted p"]].tolist() == [p, p]
    logrank, together = (
        fitted(test(), frame, strata=strata)
        for test in (nph.WeightedLogrankTest, nph.KSampleLogrankTest)
    )
    assert together.test_statistic == pytest.approx(logrank.test_statistic**2)


@each(PAIR_TESTS)
@few
@given(trials.map(with_arms), st.sampled_from(["control", "all"]))
def test_an_adjusted_p_lies_between_the_plain_one_and_bonferronis(method, frame, contrasts):
    stepped, single = (
        fitted(nph.MultiArmTest(method, contrasts, adjust=adjust), frame).summary
        for adjust in ("step-down", "single-step")
    )
    assert (stepped["p"] <= stepped["adjusted p"]).all()
    assert (stepped["adjusted p"] <= 1.003 * single["adjusted p"]).all()
    assert (single["adjusted p"] <= 1.003 * len(single) * single["p"]).all()


def test_equal_arms_against_one_control_have_dunnetts_correlation_and_counts_are_repeats():
    frame = with_arms(random_trial(0, 30_000))
    for test in (nph.WeightedLogrankTest(), nph.RMST(8), nph.AverageHazard(8)):
        result = fitted(nph.MultiArmTest(test), frame, weights_col="count")
        assert result.correlation_.iloc[0, 1] == pytest.approx(0.5, abs=0.03)
        assert_same(result, fitted(nph.MultiArmTest(test), repeated(frame)))


@pytest.mark.parametrize(
    "keywords", [{}, {"weightings": "fleming-harrington", "p": 1, "q": 1}, {"t_0": 900}]
)
def test_the_function_form_is_lifelines(keywords):
    frame = load("gbsg2")
    arrays = frame["time"], frame["tgrade"].astype(str), frame["event"].astype(int), frame["pnodes"]
    ours = nph.multivariate_logrank_test(*arrays, **keywords)
    # Rows are repeated for lifelines, whose Fleming-Harrington weights overlook its counts.
    rows = (np.repeat(array.to_numpy(), arrays[3]) for array in arrays[:3])
    theirs = statistics.multivariate_logrank_test(*rows, **keywords)
    assert (ours.test_statistic, ours.degrees_of_freedom) == pytest.approx(
        (theirs.test_statistic, 2)
    )


def test_named_arms_plots_and_pickles():
    frame = load("veteran_age").assign(arm=lambda df: df["Celltype"])
    result = fitted(nph.MultiArmTest(), frame, control="large", treatment=["squamous", "adeno"])
    assert result.summary.index.tolist() == ["squamous vs large", "adeno vs large"]
    assert "adeno vs large, where time to event is longer with large" in render(result, "html", 2)
    for test in (fitted(nph.MultiArmTest(), frame), fitted(nph.KSampleLogrankTest(), frame)):
        assert len(pickle.loads(pickle.dumps(test)).plot().get_legend().get_texts()) == 4


def test_compare_with_contrasts():
    frame = load("gbsg2").assign(arm=lambda df: df["tgrade"])
    result = nph.compare(frame, *COLUMNS, contrasts="all", primary="Zmax")
    expected = fitted(nph.MultiArmTest(nph.ZmaxTest(), "all"), frame).summary["adjusted p"]
    assert result.summary.query("role == 'primary'")["adjusted p"].tolist() == expected.tolist()
    pair = fitted(nph.WeightedCoxHR("logrank"), frame, control="II", treatment="III")
    assert result.summary.loc["III vs II: Cox HR", "estimate"] == pytest.approx(pair.hazard_ratio_)
    assert "II vs I" in result.to_html()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (nph.MaxComboTest(), {}, "MultiArmTest or KSampleLogrankTest"),
        (nph.MultiArmTest(), {"entry_col": "entry"}, "delayed entry"),
        (nph.MultiArmTest(), {"covariates": "age"}, "randomised=True"),
        (nph.KSampleLogrankTest(), {"covariates": "age"}, "cannot adjust"),
        (nph.KSampleLogrankTest(scores={0: 1, 1: 2}), {}, "one number for each"),
        (nph.MultiArmTest(), {"control": 7}, "is not an arm"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(method, with_arms(random_trial(0)), **options)
    with pytest.raises(ValueError, match="is not known"):
        nph.MultiArmTest(nph.RenyiTest())


def test_a_pair_that_cannot_be_tested_keeps_its_row_with_the_reason():
    frame = with_arms(load("rossi"))
    frame.loc[frame["arm"] < 2, "event"] = 0
    table = nph.compare(frame, *COLUMNS, contrasts="control", analyses=["MaxCombo"]).summary
    assert table.loc["1 vs 0: MaxCombo", "note"].startswith("Not run")
    assert table["adjusted p"].isna().tolist() == [True, False]
