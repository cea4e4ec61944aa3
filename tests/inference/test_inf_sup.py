import tracemalloc

import numpy as np
import pytest

from lifelines_nph import InfSupLogrank, NoInformationError

from .. import direct
from ..datasets import COLUMNS, as_published, load, random_trial, repeated, small_sample, two_arms


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("strata", [None, "stratum"])
def test_covariate_adjustment_matches_a_direct_computation(tied, strata):
    # Age is unbalanced, so leaving out the correction for estimating it would show.
    frame, covariates = random_trial(3, 60, tied).eval("age = age + 1.5 * arm"), ["age", "smoker"]
    options = {"strata": strata, "entry_col": "entry", "weights_col": "count"}
    test = InfSupLogrank(n_resamples=40_000).fit(frame, *COLUMNS, covariates=covariates, **options)
    process, coefficients = direct.adjusted_score_terms(
        repeated(frame), covariates, strata=strata, entry="entry"
    )
    np.testing.assert_allclose(test.process_["early"].iloc[1:], process, atol=1e-8)
    multipliers = np.random.default_rng(0).normal(size=(coefficients.shape[1], 40_000))
    draws = direct.nine_statistics(coefficients @ multipliers)
    for name, statistic in direct.nine_statistics(process).items():
        row, p = test.components_.loc[name], np.mean(np.abs(draws[name]) >= abs(statistic))
        assert row["test_statistic"] == pytest.approx(statistic, abs=1e-8)
        assert row["p"] == pytest.approx(p, abs=4 * np.sqrt(2 * p * (1 - p) / 4e4) + 1e-4)


@small_sample
def test_two_identical_strata_double_the_process():
    frame = load("leukemia").assign(copy=0)
    both = frame.loc[frame.index.repeat(2)].assign(copy=[0, 1] * len(frame))
    once, twice = (InfSupLogrank().fit(f, *COLUMNS, strata="copy") for f in (frame, both))
    np.testing.assert_allclose(twice.process_, 2 * once.process_, atol=1e-12)


@pytest.mark.parametrize(("control", "alternative"), [("A", "longer"), ("B", "shorter")])
@as_published
def test_the_guard_withholds_a_claim_after_early_harm(control, alternative):
    frame = two_arms(np.linspace(2, 10, 100), [*np.linspace(0, 1, 40), *np.linspace(9, 30, 60)])
    plain, guarded = (
        InfSupLogrank("late", alternative=alternative, harm_guard=guard).fit(
            frame, *COLUMNS, control=control
        )
        for guard in (False, True)
    )
    assert plain.rejected_
    assert not guarded.rejected_
    assert guarded.p_value == plain.p_value
    assert "finds early harm" in str(guarded)


@small_sample
def test_the_guard_lets_plain_benefit_stand_and_needs_a_side():
    test = InfSupLogrank(alternative="longer", harm_guard=True).fit(load("leukemia"), *COLUMNS)
    assert test.rejected_
    with pytest.raises(ValueError, match="one-sided"):
        InfSupLogrank(harm_guard=True)


def test_draws_are_reproducible_and_leave_the_global_state_alone():
    def fit(rng):
        return InfSupLogrank(rng=rng).fit(load("rossi"), *COLUMNS)

    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert fit(None).p_value == fit(None).p_value != fit(1).p_value
    drawn = fit(np.random.default_rng(5))
    assert drawn.p_value == fit(drawn.seed_).p_value
    assert drawn.p_error_ == pytest.approx(np.sqrt(drawn.p_value * (1 - drawn.p_value) / 1e4))
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_memory_does_not_grow_with_the_draws():
    frame = load("rossi")
    tracemalloc.start()
    InfSupLogrank(n_resamples=300_000).fit(frame, *COLUMNS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6  # all the draws at once would take 118 MB


def test_a_covariate_that_is_the_arm_is_refused():
    with pytest.raises(NoInformationError, match="collinear with the arm"):
        InfSupLogrank().fit(load("rossi"), *COLUMNS, covariates=["fin", "age"])
