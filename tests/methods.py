"""One of each analysis, for the tests that hold for all."""

import pytest
from sklearn.base import clone

import lifelines_nph as nph
from lifelines_nph.core.analysis import method_of
from lifelines_nph.core.support import Feature, is_supported

TESTS = [
    nph.WeightedLogrankTest((0, 1)),
    nph.MaxComboTest(),
    nph.MaxComboTest("lee1996"),
    nph.ZmaxTest(),
    nph.InfSupLogrank(n_resamples=500),
    nph.CrossingTest(0.25),
    nph.ProjectionTest(),
    nph.RenyiTest((1, 1)),
    nph.ZmaxTest(p_method="permutation", n_resamples=200),
    nph.MaxComboTest(p_method="corrected"),
    nph.InfSupLogrank(p_method="asymptotic"),
]
ESTIMATORS = [
    nph.WeightedCoxHR(),
    nph.WeightedCoxHR(estimand="peak", ties="breslow"),
    nph.SelectedHR(),
    nph.RMST(),
    nph.MilestoneSurvival(3),
    nph.SeparationTime(n_resamples=20),
    nph.RMST(6, start=2),
    nph.AverageHazard(),
    nph.RMST(5, p_method="permutation", n_resamples=100),
]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=repr)


def fitted(method, frame, **options):
    return clone(method).fit(frame, "time", "event", "arm", **options)


def adjusts_in_a_model(method):
    return is_supported(method_of(method), Feature.COVARIATES | Feature.CONFOUNDERS)
