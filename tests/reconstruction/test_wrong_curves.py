import numpy as np
import pytest
from lifelines import KaplanMeierFitter

import lifelines_nph as nph

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
MONTHS = np.arange(7) * 6.0
INCIDENCE = np.array([0, 1.3, 2.7, 4.0, 5.2, 6.5, 7.6])
SURVIVAL = np.array([1, 0.85, 0.7, 0.6, 0.5, 0.45, 0.4])


@pytest.mark.parametrize("scale", [5, 1, 0.18, 0.1, 0.01, 0.001])
@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("first", [0, 1, 5])
def test_incidence_is_refused(scale, noise, first):
    values = scale * (INCIDENCE + noise * np.array([0.1, 2, -2, 1, 2, -2, 0]))
    with pytest.raises(ValueError, match="not cumulative incidence"):
        nph.reconstruct(MONTHS[first:], values[first:], 0, 2000)


@pytest.mark.parametrize(
    "values",
    [
        [100, *INCIDENCE[1:]],
        [1, *INCIDENCE[1:] / 1000],
        100 - INCIDENCE[::-1],
        SURVIVAL * 0.3,
        np.zeros(7),
    ],
)
def test_other_curves_that_are_not_survival_are_refused(values):
    with pytest.raises(ValueError, match="not cumulative incidence"):
        nph.reconstruct(MONTHS, values, 0, 2000)


@pytest.mark.parametrize("percent", [1, 100])
@pytest.mark.parametrize("end", [0.5, 1, 3, 36, 100, 900])
@pytest.mark.parametrize("rows", [slice(None), slice(1, None), slice(None, None, -1)])
def test_swapped_arguments_are_refused(percent, end, rows):
    with pytest.raises(ValueError, match="swapped"):
        nph.reconstruct(percent * SURVIVAL[rows], MONTHS[rows] * end / 36, 0, 200)


@pytest.mark.parametrize(
    ("times", "survival", "last"),
    [
        ([0, 0.1, 5, 9], [1, 0.2, 0.204, 0.2], 0.2),
        ([0.1, 5, 9], [0.4, 0.3, 0.2], 0.2),
        ([0, 0, 5, 9], [1, 0.3, 0.2, 0.2], 0.2),
        ([0, 3, 6, 9], [0.998, 0.999, 1, 1.002], 1),
        ([100, 50, 20, 5], [0, 30, 60, 95], 0),
        ([1, 0.5, 0.2, 0], [0, 0.3, 0.6, 1], 0),
    ],
)
def test_true_survival_passes(times, survival, last):
    patients = nph.reconstruct(times, survival, 0, 100)
    curve = KaplanMeierFitter().fit(patients["duration"], patients["event"])
    assert curve.predict(max(times)) == pytest.approx(last, abs=0.005)  # half a patient


@pytest.mark.parametrize("seed", range(10))
def test_noise_on_a_nearly_level_curve_passes(seed):
    times = np.linspace(0, 10, 12)
    survival = 1 - times / 1000 + np.random.default_rng(seed).normal(0, 0.004, 12)
    assert nph.reconstruct(times, survival, 0, 100)["event"].sum() <= 2


def test_a_start_below_one_is_reported():
    with pytest.warns(nph.AnalysisWarning, match="start at 0.8, not 1, as events at time 0"):
        nph.reconstruct([0, 5], [0.8, 0.6], 0, 10, total_events=4)
