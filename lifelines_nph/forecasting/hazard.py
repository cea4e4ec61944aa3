"""The pooled hazard: piecewise constant, with a random walk for the prior of its logarithm."""

from dataclasses import dataclass

import numpy as np

from ..samples.arrays import Array
from ..utils.cautions import Caution

OBSERVED_BINS = 10
_BINS = 30  # those past the data let the hazard drift on
_STEP_SD = 0.35
_MOST_STEPS = 500


@dataclass(frozen=True, eq=False)
class Hazard:
    """A normal posterior of the log hazards between `knots`, of covariance ``root @ root.T``."""

    knots: Array
    mode: Array
    root: Array

    @property
    def longest_time(self) -> float:
        """Where the data end."""
        return float(self.knots[OBSERVED_BINS])

    @property
    def has_fallen(self) -> bool:
        """Whether the hazard at the end of the data is under half of its peak."""
        return bool(self.mode[OBSERVED_BINS - 1] < self.mode.max() - np.log(2))

    @property
    def _cumulative(self) -> float:
        return float((np.exp(self.mode) * np.diff(self.knots))[:OBSERVED_BINS].sum())

    @property
    def mean_over_last(self) -> float:
        """The mean hazard over the data, as a multiple of that at their end."""
        return float(self._cumulative / self.longest_time / np.exp(self.mode[OBSERVED_BINS - 1]))

    @property
    def share_with_event(self) -> float:
        """The chance of an event by the end of the data, at the mode."""
        return float(-np.expm1(-self._cumulative))

    def draw(self, rng: np.random.Generator, n_trials: int) -> Array:
        """The cumulative hazard at the knots, in a row for each trial."""
        log_hazards = self.mode + rng.standard_normal((n_trials, len(self.mode))) @ self.root.T
        cumulative = np.zeros((n_trials, len(self.knots)))
        np.cumsum(np.exp(log_hazards) * np.diff(self.knots), axis=1, out=cumulative[:, 1:])
        return cumulative


def fit_hazard(time: Array, event: Array) -> Hazard:
    """Find the posterior's mode by Newton's method, and its curvature there."""
    knots = time.max() * ((11 ** (np.arange(_BINS + 1) / OBSERVED_BINS) - 1) / 10)
    bins = np.maximum(np.searchsorted(knots, time[event]) - 1, 0)
    events = np.bincount(bins, minlength=_BINS)
    exposure = np.diff([np.minimum(time, knot).sum() for knot in knots])
    differences = np.diff(np.eye(_BINS), axis=0)
    penalty = differences.T @ differences / _STEP_SD**2
    mode = np.full(_BINS, np.log(events.sum() / exposure.sum()))
    for _ in range(_MOST_STEPS):
        expected = exposure * np.exp(mode)
        precision = penalty + np.diag(expected)
        step = np.linalg.solve(precision, events - expected - penalty @ mode)
        if (largest := np.abs(step).max()) < 1e-9:
            return Hazard(knots, mode, np.linalg.cholesky(np.linalg.inv(precision)))
        mode = mode + step / max(largest, 1)
    raise ValueError(
        Caution("The hazard could not be estimated.", "Check the times for gross errors.")
    )
