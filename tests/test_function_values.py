"""The function forms, against the reference values and lifelines."""

import pytest
from lifelines.statistics import logrank_test
from sksurv.datasets import load_whas500

import lifelines_nph as nph

from .datasets import as_published, expected, load

pytestmark = as_published


@pytest.mark.parametrize(
    ("function", "settings", "key"),
    [
        (nph.maxcombo_test, {"alternative": "longer"}, "maxcombo_p/longer"),
        (nph.zmax_test, {"alternative": "shorter"}, "zmax_p/shorter"),
        (nph.crossing_test, {"theta": 0.25}, "crossing_p/0.25"),
        (nph.projection_test, {}, "projection_chi2"),
        (nph.weighted_logrank_test, {"weighting": (0, 1)}, "z/FH(0,1)"),
        (nph.renyi_test, {"weighting": (1, 1)}, "renyi/FH(1,1)/p"),
        (nph.inf_sup_logrank_test, {"p_method": "asymptotic"}, "closed_form/Combo-|Sup|"),
        (nph.rmst_test, {"tau": 52}, "rmst/difference/p"),
    ],
)
def test_two_sample_functions_match_the_reference_values(function, settings, key):
    (_, a), (_, b) = load("rossi").groupby("arm")
    result = function(a["time"], b["time"], a["event"], b["event"], **settings)
    ours = result.test_statistic if key.startswith(("z/", "projection")) else result.p_value
    assert ours == pytest.approx(expected("rossi")[key], rel=1e-6)


def test_screening_by_the_logrank_test_matches_lifelines():
    features, y = load_whas500()
    features, time, event = features[["afb", "gender"]] == "1", y["lenfol"], y["fstat"]
    theirs = [
        logrank_test(time[has], time[~has], event[has], event[~has]).p_value
        for has in features.to_numpy().T
    ]
    assert nph.survival_score(features, y, nph.WeightedLogrankTest())[1] == pytest.approx(theirs)
