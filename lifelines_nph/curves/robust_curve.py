"""A curve's variance at every time, from its patients' influences."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..samples.arrays import Array, divide
from ..samples.sample import Sample


def robust_curve(arm: Sample, times: Array) -> tuple[Array, Array]:
    """Survival, and the robust variance of its logarithm, at every time in one pass.

    With H the running sum of d / (Y·(Y − d)), a cluster's influence is a − W·H, where a and W
    change only as its patients enter and leave.
    """
    table, (time,) = arm.table, arm.time
    left = table.at_risk - table.events

    def at(values: Array, when: Array, before_all: float = 0) -> Array:
        return np.append(before_all, values)[np.searchsorted(table.time[0], when, side="right")]

    total = np.cumsum(divide(table.hazard, left))
    jump, ones = arm.event[0] * at(divide(1, left), time), np.ones(len(time))
    on_entry, on_leaving = [at(total, _entries(arm)), ones], [jump - at(total, time), -ones]
    factors = [np.ones(len(times)), -at(total, times)]
    variance = running_variance(arm, on_entry, on_leaving, times, factors)
    return at(np.cumprod(1 - table.hazard).round(14), times, 1), variance


def running_variance(
    arm: Sample,
    on_entry: Sequence[Array],
    on_leaving: Sequence[Array],
    times: Array,
    factors: Sequence[Array],
) -> Array:
    """The sum over clusters of (Σ state × factor)² at each time, by running sums of products.

    Each state changes by `on_entry` and `on_leaving` for each patient, times their weight.
    """
    (time,) = arm.time
    if arm.cluster is None:  # counts are then of independent patients
        cluster, weight = np.arange(len(time)), np.sqrt(arm.counts[0])
    else:
        cluster, weight = arm.cluster[0], arm.counts[0]
    when = np.append(_entries(arm), time)
    order = np.argsort(when, kind="stable")
    steps = np.hstack([np.array(on_entry) * weight, np.array(on_leaving) * weight])[:, order]
    after = pd.DataFrame(steps.T).groupby(np.tile(cluster, 2)[order]).cumsum().to_numpy().T
    before, place = after - steps, np.searchsorted(when[order], times, side="right")
    variance = np.zeros(len(times))
    for i, j in itertools.combinations_with_replacement(range(len(factors)), 2):
        products = np.append(0, np.cumsum(after[i] * after[j] - before[i] * before[j]))[place]
        variance += (1 if i == j else 2) * factors[i] * factors[j] * products
    return np.maximum(variance, 0)


def _entries(arm: Sample) -> Array:
    """With -1 for those who are at risk from time 0 itself."""
    if arm.entry is None:
        return np.full(arm.time.size, -1.0)
    return np.where(arm.entry[0] > 0, arm.entry[0], -1)
