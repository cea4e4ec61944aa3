import itertools

import numpy as np
import pytest
from sklearn.base import clone

import lifelines_nph as nph

from .. import direct
from ..datasets import load, two_arms
from ..methods import each, fitted

TINY = two_arms([1, 2, 2, 5], [2, 6, 8, 9], event=[1, 1, 0, 1, 1, 1, 0, 1], site=list("xyxyxyyy"))
TINY["arm"] = (TINY["arm"] == "B").astype(int)


def arrangements(strata):
    for treated in itertools.combinations(range(8), 4):
        frame = TINY.assign(arm=np.isin(range(8), treated).astype(int))
        if not strata or frame.groupby(strata)["arm"].sum().equals(
            TINY.groupby(strata)["arm"].sum()
        ):
            yield frame


@pytest.mark.parametrize("strata", [None, "site"])
@pytest.mark.parametrize(
    ("alternative", "toward"),
    [("two-sided", np.abs), ("longer", np.negative), ("shorter", np.array)],
)
def test_enumeration_equals_brute_force_on_direct_z(strata, alternative, toward):
    def z_of(frame):
        pairs = (0, 0), (0, 1), (1, 0), (1, 1)
        return toward([direct.logrank_z(frame, *pair, strata=strata) for pair in pairs])

    null, observed = np.array([z_of(frame) for frame in arrangements(strata)]), z_of(TINY) - 1e-9
    settings = {"alternative": alternative, "p_method": "permutation"}
    test = fitted(nph.MaxComboTest(**settings), TINY, strata=strata)
    adjusted = (null.max(axis=1)[:, None] >= observed).mean(axis=0)
    assert test.p_value == adjusted.min()
    assert test.components_["adjusted p"].tolist() == adjusted.tolist()
    assert test.components_["p"].tolist() == (null >= observed).mean(axis=0).tolist()
    single = fitted(nph.WeightedLogrankTest(**settings), TINY, strata=strata)
    assert single.p_value == (null[:, 0] >= observed[0]).mean()
    assert f"exact, over all {len(null)} permutations" in str(test)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@each([nph.ProjectionTest(), nph.RenyiTest(), nph.CrossingTest(alternative="shorter")])
def test_enumeration_equals_refitting_every_arrangement(method):
    null = np.array([fitted(method, frame).test_statistic for frame in arrangements(None)])
    test = fitted(clone(method).set_params(p_method="permutation"), TINY)
    assert test.p_value == (null >= test.test_statistic - 1e-9).mean()


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.08, 0.1, 0.3])
@pytest.mark.parametrize("n_resamples", [50, 100])
def test_the_critical_value_agrees_with_the_decision(alpha, n_resamples):
    test = fitted(nph.ZmaxTest(alpha=alpha, p_method="permutation", n_resamples=n_resamples), TINY)
    assert test.rejected_ == (test.test_statistic > test.critical_value_ + 1e-9)


def test_one_patient_against_199_is_exact():
    frame = two_arms([1], range(2, 201))
    assert fitted(nph.WeightedLogrankTest(p_method="permutation"), frame).p_value == 1 / 200


def test_sampling_agrees_with_enumeration_within_strata():
    frame = load("rossi").query("event == 1").iloc[:22].assign(site=[0, 1] * 11)
    exact, sampled = (
        fitted(nph.MaxComboTest(p_method="permutation", n_resamples=n), frame, strata="site")
        for n in (10**6, 5000)
    )
    assert exact.p_error_ == 0 < sampled.p_error_
    assert sampled.p_value == pytest.approx(exact.p_value, abs=4 * sampled.p_error_)


def test_resampling_settings_are_refused_when_they_would_do_nothing():
    with pytest.raises(ValueError, match="p_method='permutation'"):
        nph.MaxComboTest(n_resamples=500)
