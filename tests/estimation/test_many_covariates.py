"""The information of many covariates, which is summed by patient and not by risk set."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

from lifelines_nph.cox import likelihood
from lifelines_nph.cox.model import CoxModel
from lifelines_nph.samples.sample import Sample

from ..datasets import COLUMNS, random_trial

FRAME = random_trial(3, 200)
TIME, EVENT, ARM = (FRAME[name].to_numpy()[None] for name in COLUMNS)
STRATUM = np.arange(200)[None] % 3
X = np.random.default_rng(0).normal(size=(6, 1, 200))
ENTRY, COUNT = FRAME["entry"].to_numpy()[None], FRAME["count"].to_numpy(float)[None]
DESIGNS = {
    "plain": {},
    "strata": {"stratum": STRATUM},
    "pairs": {"stratum": np.arange(200)[None] // 2},
    "counts": {"count": COUNT},
    "entry": {"entry": ENTRY},
    "entry and strata": {"entry": ENTRY, "stratum": STRATUM, "count": COUNT},
    "sampling weights": {"weight": COUNT / 1.7, "cluster": np.arange(200)[None]},
    "competing": {"competing": (EVENT == 0) & (X[0] > 0)},
    "competing and strata": {"competing": (EVENT == 0) & (X[0] > 0), "stratum": STRATUM},
    "strata of unlike risks": {"stratum": STRATUM, "covariates": X + 30 * STRATUM},
}


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("design", DESIGNS)
def test_both_orders_of_summing_agree(monkeypatch, design, ties):
    sample = Sample(TIME, EVENT > 0, ARM > 0, **{"covariates": X} | DESIGNS[design])
    weight, effect = np.random.default_rng(1).normal(size=(2, *sample.table.events.shape))
    model = likelihood.PartialLikelihood(sample, ties, weight, effect)
    moments = model.moments(0.3 * model.scale)
    by_patient = [model.information(moments, power) for power in range(3)]
    monkeypatch.setattr(likelihood, "_FEW_COVARIATES", len(X))
    by_risk_set = [model.information(moments, power) for power in range(3)]
    np.testing.assert_allclose(by_patient, by_risk_set, atol=1e-8)


def test_the_error_is_that_of_lifelines():
    frame = FRAME[list(COLUMNS)].join(pd.DataFrame(X[:, 0].T).add_prefix("x"))
    cox = CoxPHFitter().fit(frame.assign(site=STRATUM[0]), "time", "event", strata="site")
    sample = Sample(TIME, EVENT > 0, ARM > 0, stratum=STRATUM, covariates=X)
    expected = cox.params_["arm"], cox.standard_errors_["arm"]
    assert CoxModel(sample, "efron").treatment_effect == pytest.approx(expected, rel=1e-4)


def test_a_covariate_that_follows_from_the_strata_is_found_out():
    covariates = np.concatenate([X, STRATUM[None] * 0.37])
    sample = Sample(TIME, EVENT > 0, ARM > 0, stratum=STRATUM, covariates=covariates)
    assert not CoxModel(sample, "efron").estimate[2].is_identified[0]
