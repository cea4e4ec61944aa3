"""What the last weeks' events say of how events reach the data."""

import math
from dataclasses import dataclass

import numpy as np

from ..samples.arrays import Array, divide
from .blinded import BlindedTrial

# Log likelihood ratios, set by `python -m tests.validation forecast_warnings`.
_WEAK, _CLEAR, _LATE = math.log(2), 3.0, 3.5
_SHORTEST_DELAY = 7  # days
_PERIODS = 4  # in which to see whether events thin out before a silence


@dataclass(frozen=True)
class RecentEvents:
    """The events of the last `days` before the cut, and those that earlier data predict."""

    days: float
    observed: int
    to_last_contact: float
    to_cut: float
    dispersion: float

    @property
    def can_tell(self) -> bool:
        """Whether the two assumptions predict anything different."""
        return self.to_cut > self.to_last_contact

    @property
    def evidence(self) -> float:
        """The log of the Poisson likelihood ratio; positive where the data are up to date."""
        if not self.can_tell:
            return 0.0
        return _log_likelihood(self.observed, self.to_cut) - _log_likelihood(
            self.observed, self.to_last_contact
        )

    @property
    def is_weak(self) -> bool:
        """Whether either assumption may well be the true one."""
        return abs(self.evidence) < _WEAK

    def contradicts(self, up_to_date: bool) -> bool:
        """Whether they clearly speak against an assumption."""
        return (-self.evidence if up_to_date else self.evidence) > _CLEAR * self.dispersion


def recent_events(trial: BlindedTrial) -> RecentEvents:
    """Count them over the time within which nine in ten followed patients were last seen."""
    days = _usual_lag(trial)
    to_last_contact, to_cut = (
        _expected(trial, days, 0, up_to_date) for up_to_date in (False, True)
    )
    return RecentEvents(
        days, _observed(trial, days), to_last_contact, to_cut, _dispersion(trial, days)
    )


def silence(trial: BlindedTrial) -> tuple[float, float] | None:
    """The days since the latest event and the events due in them, if that points to a delay.

    It does where "complete until then, and empty since" fits far better than either assumption.
    """
    quiet = -float(trial.end[trial.event].max())
    if quiet < _SHORTEST_DELAY:
        return None
    days = max(_usual_lag(trial), quiet)
    edges = [*np.linspace(days, quiet, _PERIODS + 1).tolist(), 0.0]
    observed = -np.diff([_observed(trial, edge) for edge in edges])
    lagging, complete = (
        np.diff([_expected(trial, days, edge, up_to_date) for edge in edges])
        for up_to_date in (False, True)
    )
    *usual, late = (
        sum(map(_log_likelihood, observed, expected))
        for expected in (lagging, complete, np.append(complete[:-1], 0))
    )
    return (quiet, complete[-1]) if late - max(usual) > _LATE * _dispersion(trial, days) else None


def _usual_lag(trial: BlindedTrial) -> float:
    return float(np.quantile(trial.lags, 0.9)) if trial.followed.any() else 0.0


def _observed(trial: BlindedTrial, days: float) -> int:
    return int((trial.event & (trial.end > -days)).sum())


def _dispersion(trial: BlindedTrial, days: float) -> float:
    """The factor on a Poisson variance, since the prediction rests on the earlier events alone."""
    return trial.n_events / max(trial.n_events - _observed(trial, days), 1)


def _log_likelihood(observed: int, expected: float) -> float:
    return observed * math.log(max(expected, 1e-9)) - expected


def _expected(trial: BlindedTrial, since: float, until: float, up_to_date: bool) -> float:
    """The events due between two numbers of days before the cut, by the data from before both.

    The hazard is constant within each quarter of those earlier events.
    """
    earlier = (trial.end - trial.start)[trial.event & (trial.end <= -since)]
    if not earlier.size:
        return 0.0
    quartiles = np.unique(np.quantile(earlier, [0.25, 0.5, 0.75]))
    knots = np.array([0, *quartiles[quartiles > 0], np.inf])
    events = np.bincount(np.searchsorted(knots[1:], earlier), minlength=len(knots) - 1)

    def exposure(end: Array, days_ago: float) -> Array:
        time = np.maximum(np.minimum(end, -days_ago) - trial.start, 0)
        return np.diff([np.minimum(time, knot).sum() for knot in knots])

    end = trial.known_until(up_to_date)
    hazard = divide(events, exposure(trial.end, since))
    return float(hazard @ (exposure(end, until) - exposure(end, since)))
