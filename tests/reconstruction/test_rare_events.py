import numpy as np
import pytest

import lifelines_nph as nph

from ..validation.round_trip import log_hazard_ratio_error, publish, publish_falls, rare_event_trial

ARM = rare_event_trial(0, 5000, 50).query("arm == 0")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n", "n_events"), [(2000, 20), (5000, 20), (5000, 50)])
def test_events_smaller_than_the_rounding_are_counted(seed, n, n_events):
    assert log_hazard_ratio_error(rare_event_trial(seed, n, n_events)) <= 0.02


@pytest.mark.parametrize("percent", [1, 100])
def test_rounding_that_hides_events_asks_for_the_total(percent):
    times, survival, *table = publish_falls(ARM)
    with pytest.warns(nph.AnalysisWarning) as caught:
        nph.reconstruct(times, percent * survival, *table)
    assert "rounded to 0.001 cannot fix the number of events" in str(caught[-1].message)


def test_the_total_settles_what_rounding_hides():
    trial = rare_event_trial(0, 5000, 50)
    assert log_hazard_ratio_error(trial, publish=publish_falls, with_total=True) <= 0.02


def test_level_points_on_a_grid_are_not_counted_as_events():
    times, survival, *table = publish(ARM)
    grid = np.linspace(0, times[-1], ARM["event"].sum() + 2)
    with pytest.warns(nph.AnalysisWarning, match="Give total_events"):
        nph.reconstruct(grid, survival[np.searchsorted(times, grid, side="right") - 1], *table)
