"""Editing the lists and tests that a result was made from does not change it."""

import numpy as np
import pytest

import lifelines_nph as nph
from lifelines_nph.design import Trial, boundaries, power, sample_size, simulate

from .datasets import COLUMNS, load

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
TRIAL = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
DATA = load("rossi"), *COLUMNS
RESULTS = {
    "compare": lambda test, plan: nph.compare(*DATA, analyses=[test]),
    "several arms": lambda test, plan: nph.MultiArmTest(test).fit(*DATA),
    "selected ratio": lambda test, plan: nph.SelectedHR(test).fit(*DATA),
    "simulate": lambda test, plan: simulate(TRIAL, plan, 20),
    "boundaries": lambda test, plan: boundaries(TRIAL, plan),
    "sample size": lambda test, plan: sample_size(TRIAL, plan),
    "monitor": lambda test, plan: nph.Monitor(plan, 230).add_look(*DATA),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_keeps_the_settings_that_gave_it(name):
    def made():
        weightings, interims = [(0, 0), (0, 1)], np.array([0.5])
        test = nph.MaxComboTest(weightings)
        return RESULTS[name](test, nph.GroupSequential(test, interims)), test, interims

    result, test, interims = made()
    test.weightings[1], interims[0] = (1, 0), 0.2
    test.set_params(alpha=0.3)
    assert str(result) == str(made()[0])


def test_a_fitted_test_keeps_its_weightings_until_it_is_fitted_again():
    weightings = [(0, 0), (0, 1)]
    test = nph.MaxComboTest(weightings).fit(*DATA)
    weightings[1] = (1, 0)
    assert list(test.components_.index) == ["FH(0,0)", "FH(0,1)"]
    assert test.fit(*DATA).p_value == nph.MaxComboTest([(0, 0), (1, 0)]).fit(*DATA).p_value


def test_a_setting_assigned_between_fits_is_used_and_checked():
    test = nph.MaxComboTest().fit(*DATA)
    test.weightings = "lee2007"
    assert test.fit(*DATA).p_value == nph.MaxComboTest([(1, 0), (0, 1)]).fit(*DATA).p_value
    test.alpha = 5
    with pytest.raises(ValueError, match="alpha must be"):
        test.fit(*DATA)


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_trial_keeps_its_dropout(kind):
    dropout = kind([0.0, 0.0])
    trial = TRIAL.replace(dropout=dropout)
    dropout[1] = 0.05
    assert power(trial.replace(n=400), nph.ZmaxTest()) == power(TRIAL, nph.ZmaxTest())


def test_a_plan_of_arrays_is_that_of_lists(tmp_path):
    def results(kind):
        plan = nph.GroupSequential(nph.ZmaxTest(), kind([0.4, 0.7]), futility_hr=kind([1.2, 1.1]))
        nph.Monitor(plan, 285).add_look(*DATA).save(tmp_path / "looks.json")
        found = nph.Monitor.load(tmp_path / "looks.json"), boundaries(TRIAL, plan)
        return [str(result) for result in (*found, simulate(TRIAL, plan, 20))]

    assert results(np.array) == results(list)


def test_a_trend_test_keeps_its_scores_and_weighting():
    scores, weighting = {0: 1, 1: 2}, [0, 1]
    test = nph.KSampleLogrankTest(weighting, scores=scores, alpha=0.2).fit(*DATA)
    printed = str(nph.KSampleLogrankTest((0, 1), scores={0: 1, 1: 2}, alpha=0.2).fit(*DATA))
    scores[1], weighting[0] = -9, 3
    assert str(test) == printed
