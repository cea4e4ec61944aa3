"""Simulating the rest of a trial many times, and keeping the quantiles of each event's day."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ..design.trials.hazards import Curve
from ..samples.arrays import Array
from ..utils.settings import stream
from .blinded import BlindedTrial
from .clock import HORIZON
from .model import Model

_BATCH_CELLS = 2**15  # small enough for the processor's cache
_MOST_CELLS = 2e9


@dataclass(frozen=True, eq=False)
class Fan:
    """The median, lower and upper day of every possible event, and its chance of being reached."""

    days: Array  # (3, events)
    chance: Array

    def counts_by(self, days: Array) -> Array:
        """Columns of the median, lower and upper count by each day.

        A trial has k events by a day just when its k-th event is no later, so the lower limit of
        the count comes from the upper limits of the days.
        """
        days = days.astype(self.days.dtype)
        return np.transpose([np.searchsorted(self.days[row], days, "right") for row in (0, 2, 1)])


def rank_of_limit(n_trials: int, level: float) -> int:
    """How many trials from either end an interval's limits are."""
    return math.ceil(n_trials * (1 - level) / 2 - 1e-9)


def simulate_fan(trial: BlindedTrial, model: Model, n_trials: int, level: float, seed: int) -> Fan:
    """Simulate in batches, and rank the new events among those in the data."""
    observed = trial.event_days.astype(np.float32)
    # An event that is not yet reported may come before some that are.
    n_settled = np.searchsorted(observed, (model.start + model.time).min(initial=0), "right")
    settled, recent = np.split(observed, [n_settled])
    days = _room_for(n_trials, trial.most_events - int(n_settled), trial.planned)
    days[:, : len(recent)] = recent
    rng, size = stream(seed), max(_BATCH_CELLS // max(days.shape[1], 32), 1)
    for first in range(0, n_trials, size):
        batch = days[first : first + size]
        new = _event_days(model, trial, rng, len(batch))
        batch[:, len(recent) :] = np.ceil(new, out=new) if trial.clock.calendar.in_days else new
        batch.sort(axis=1)
    limits, chance = _quantiles(days, level)
    return Fan(np.hstack([np.tile(settled, (3, 1)), limits]), np.append(np.ones(n_settled), chance))


def _room_for(n_trials: int, n_events: int, n_patients: int) -> Array:
    if (cells := int(n_trials) * n_events) <= _MOST_CELLS:
        with contextlib.suppress(MemoryError):
            return np.empty((n_trials, n_events), dtype=np.float32)
    raise ValueError(
        f"{n_trials:,} simulated trials of {n_patients:,} patients need {4e-9 * cells:,.0f} GB of "
        f"memory, which is too much. Check planned={n_patients}, or lower n_trials."
    )


def _event_days(
    model: Model, trial: BlindedTrial, rng: np.random.Generator, n_trials: int
) -> Array:
    """The day of each followed or future patient's event; infinity if it is never seen."""
    n_to_enrol = trial.n_to_enrol
    known = np.append(model.time, np.zeros(n_to_enrol))
    time = rng.standard_exponential((n_trials, len(known)))
    for row, cumulative in zip(time, model.hazard.draw(rng, n_trials), strict=True):
        curve = Curve(model.hazard.knots, cumulative)
        row[:] = curve.time_to(curve.at(known) + row)
    with np.errstate(divide="ignore"):  # a rate of 0 loses nobody
        lost_at = rng.standard_exponential(time.shape) / model.dropout.draw(rng, n_trials)
    lost_at += known
    np.minimum(lost_at, trial.max_follow_up, out=lost_at)
    time.ravel()[np.flatnonzero(time > lost_at)] = np.inf
    time[:, : len(model.start)] += model.start
    if n_to_enrol:
        time[:, len(model.start) :] += model.arrivals(rng, n_trials, n_to_enrol)
    return time


def _quantiles(days: Array, level: float) -> tuple[Array, Array]:
    """Order statistics of each column, since an infinite day cannot be interpolated."""
    n_trials, n_events = days.shape
    rank = rank_of_limit(n_trials, level)
    ranks = [(n_trials - 1) // 2, rank - 1, n_trials - rank]
    limits, chance = np.empty((3, n_events), dtype=days.dtype), np.empty(n_events)
    size = max(2 * _BATCH_CELLS // n_trials, 1)
    for first in range(0, n_events, size):
        columns = slice(first, first + size)
        block = days[:, columns].T.copy()
        block.sort(axis=1)
        limits[:, columns], chance[columns] = block[:, ranks].T, (block <= HORIZON).mean(axis=1)
    return limits, chance
