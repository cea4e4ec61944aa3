"""One arm's Aalen-Johansen curves of cumulative incidence, in time that is linear in its size."""

from dataclasses import replace
from typing import NamedTuple, Self, cast

import numpy as np
from scipy import special

from ..samples.arrays import Array, at_or_before, divide
from ..samples.competing_table import CompetingTable
from ..samples.sample import Sample
from .log_log import log_log_limits
from .robust_curve import running_variance


class Incidence(NamedTuple):
    """The values from each time on. A curve has three rows: its estimate, and its limits."""

    time: Array
    event: Array
    competing: Array
    is_censored: Array

    @classmethod
    def of(cls, arm: Sample, level: float) -> Self:
        """With sampling weights or clusters, the limits are robust."""
        nobody = np.zeros_like(arm.event)
        competing = nobody if arm.competing is None else arm.competing
        arm = replace(arm, treated=nobody, competing=competing, stratum=None, arm=None)
        time, multiplier = np.union1d(0, arm.time), special.ndtri(0.5 + level / 2)
        event, other = (
            log_log_limits(*_with_error(kind, time), multiplier) for kind in (arm, arm.other_event)
        )
        return cls(time, event, other, np.isin(time, arm.time[~arm.ended]))

    def at(self, time: float) -> tuple[Array, Array]:
        """Both estimates with their limits; NaN after a last censoring, and at 0 or 1 no limits."""
        row = np.count_nonzero(at_or_before(self.time, time)) - 1
        values = np.array([self.event[:, row], self.competing[:, row]])
        values[values[:, 1] == values[:, 2], 1:] = np.nan
        if self.is_censored[-1] and not at_or_before(time, self.time[-1]):
            values[:] = np.nan
        return values[0], values[1]


def _with_error(arm: Sample, times: Array) -> tuple[Array, Array]:
    """The incidence F at each time, and its standard error.

    A patient's influence is a − F·b once they have left, and F·H − P until then, where a and b
    are their own, and H and P are running sums over the events.
    """
    table = cast(CompetingTable, arm.table)
    at_risk, events, competing, free_before, _ = (part[0, 0] for part in table.arms)
    ended = events + competing
    step, per_survivor = divide(free_before, at_risk), divide(1, at_risk - ended)
    incidence = np.cumsum(step * events).round(14)
    hazard = np.cumsum(divide(ended * per_survivor, at_risk))
    expected = np.cumsum(divide(step * events + incidence * ended * per_survivor, at_risk))

    def at(values: Array, when: Array) -> Array:
        return np.append(0, values)[np.searchsorted(table.time[0], when, side="right")]

    (time,) = arm.time
    left = arm.ended[0] * at(per_survivor, time)
    a = arm.event[0] * at(step, time) + left * at(incidence, time) - at(expected, time)
    b, ones = left - at(hazard, time), np.ones(len(time))
    estimate = at(incidence, times)
    factors = [np.ones(len(times)), -estimate, estimate * at(hazard, times) - at(expected, times)]
    variance = running_variance(arm, [0 * a, 0 * b, ones], [a, b, -ones], times, factors)
    return estimate, np.sqrt(variance)
