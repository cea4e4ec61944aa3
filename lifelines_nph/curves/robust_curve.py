"""A Kaplan-Meier curve's variance, with sampling weights or clusters."""

from typing import cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array, divide
from ..samples.sample import Sample


def robust_curve(arm: Sample, times: Array) -> tuple[Array, Array]:
    """Survival, and the robust variance of its logarithm, at every time in one pass.

    With H the running sum of d / (Y·(Y − d)), a cluster's influence is a − W·H, where a and W
    change only as its patients enter and leave. So three running sums give the variance.
    """
    table, (time,), (weight,) = arm.table, arm.time, arm.counts
    left = table.at_risk - table.events

    def at(values: Array, when: Array, before_all: float = 0) -> Array:
        return np.append(before_all, values)[np.searchsorted(table.time[0], when, side="right")]

    total = np.cumsum(divide(table.hazard, left))
    entry = np.full(len(time), -1.0)
    if arm.entry is not None:
        entry = np.where(arm.entry[0] > 0, arm.entry[0], -1)
    jump = arm.event[0] * at(divide(1, left), time)
    steps = pd.DataFrame(
        {
            "time": np.append(entry, time),
            "cluster": np.tile(cast(Array, arm.cluster)[0], 2),
            "a": np.append(weight * at(total, entry), weight * (jump - at(total, time))),
            "W": np.append(weight, -weight),
        }
    ).sort_values("time", kind="stable")
    after = steps.groupby("cluster")[["a", "W"]].cumsum().to_numpy().T
    before = after - steps[["a", "W"]].to_numpy().T
    changed = [after[i] * after[j] - before[i] * before[j] for i, j in ((0, 0), (0, 1), (1, 1))]
    place = np.searchsorted(steps["time"], times, side="right")
    squares, cross, weights = np.pad(np.cumsum(changed, axis=1), ((0, 0), (1, 0)))[:, place]
    hazard = at(total, times)
    variance = np.maximum(squares - 2 * hazard * cross + hazard**2 * weights, 0)
    return at(np.cumprod(1 - table.hazard).round(14), times, 1), variance
