"""What the rest of a trial is simulated from: the hazard, dropout and enrolment."""

import math
from dataclasses import dataclass

import numpy as np

from ..samples.arrays import Array
from .blinded import BlindedTrial
from .hazard import Hazard, fit_hazard

_FEWEST_RECENT = 20
_PACE_SD = 0.4  # of the log rate: real enrolment strays far more than a Poisson process does


@dataclass(frozen=True)
class Rate:
    """A constant rate with a gamma posterior."""

    count: float
    days: float

    def draw(self, rng: np.random.Generator, n_trials: int) -> Array:
        """A column of rates a day, one for each trial."""
        return rng.standard_gamma(self.count, (n_trials, 1)) / self.days


@dataclass(frozen=True, eq=False)
class Model:
    """The fitted parts, and the followed patients' enrolment days and times without an event."""

    hazard: Hazard
    dropout: Rate
    enrolment: Rate
    start: Array
    time: Array

    def arrivals(self, rng: np.random.Generator, n_trials: int, n_patients: int) -> Array:
        """The days on which the remaining patients enrol, in a row for each trial."""
        rate = self.enrolment.draw(rng, n_trials) * rng.lognormal(0, _PACE_SD, (n_trials, 1))
        return rng.standard_exponential((n_trials, n_patients)).cumsum(axis=1) / rate


def fit_model(trial: BlindedTrial, up_to_date: bool) -> Model:
    """Estimate each part from the pooled patients."""
    time = trial.known_until(up_to_date) - trial.start
    start, followed_for = trial.start[trial.followed], time[trial.followed]
    # In order, the forecast does not depend on the order of the rows, and look-ups are quick.
    order = np.lexsort((start, followed_for))
    return Model(
        fit_hazard(time, trial.event),
        Rate(trial.lost.sum() + 0.5, time.sum()),
        _recent_enrolment(trial.start),
        start[order],
        followed_for[order],
    )


def _recent_enrolment(start: Array) -> Rate:
    """The pace of the latest third, since the early months of a trial are slower."""
    first = np.sort(start)[-max(math.ceil(len(start) / 3), _FEWEST_RECENT) :][0]
    return Rate(max(int((start > first).sum()), 1), max(-first, 1))
