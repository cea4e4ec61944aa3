"""Cleaning a digitised curve, and checking its table of numbers at risk."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from ..samples.arrays import TIE_TOLERANCE, Array, changes
from ..tables.columns import read_counts, read_numbers, require
from .pairs import read_pair
from .wrong_curves import refuse_rising, refuse_swapped

_OVERSHOOT = 0.05  # how far past an axis's end a digitiser may stray, as a share of the axis
_MOST_PATIENTS = 10_000_000


class Published(NamedTuple):
    """A falling step curve that starts at time 0, its at-risk table, and the edits made to it."""

    times: Array
    survival: Array
    table_times: Array
    at_risk: Array
    edits: list[str]
    rounding: float = 0.0  # the unit to which survival was rounded, if it was

    def before(self, times: Array) -> Array:
        """Survival just before each time."""
        return np.append(1.0, self.survival)[np.searchsorted(self.times, times)]


def clean(
    times: ArrayLike, survival: ArrayLike, at_risk_times: ArrayLike, at_risk: ArrayLike
) -> Published:
    """Check the arguments of `reconstruct`, and tidy the curve."""
    table_times, counts = _read_table(*read_pair(at_risk_times=at_risk_times, at_risk=at_risk))
    edits: list[str] = []
    times, survival = read_pair(times=times, survival=survival)
    x, y = _ordered_points(times, survival, edits)
    rounding = _rounding_unit(y)
    x, y = _falling_curve(x, y, edits)
    for time in table_times:
        x[np.isclose(x, time, rtol=TIE_TOLERANCE, atol=0)] = time
    if (last := table_times[counts > 0][-1]) > x[-1] * (1 + _OVERSHOOT):
        edits.append(f"Held the curve level from its last point, at {x[-1]:g}, to {last:g}.")
    published = Published(x, y, table_times, counts, edits, rounding)
    _check_agreement(published)
    return published


def _read_table(times: pd.Series, at_risk: pd.Series) -> tuple[Array, Array]:
    when, counts = read_numbers(times), read_counts(at_risk, "Numbers at risk are counts.")
    require(times, np.diff(when, prepend=-np.inf) > 0, "times that do not increase", "Sort them.")
    if when[0] != 0 or not 0 < counts[0] <= _MOST_PATIENTS:
        raise ValueError(
            f"The at-risk table must start at time 0 with 1 to {_MOST_PATIENTS:,} patients; "
            f"it starts at time {when[0]:g} with {counts[0]:g}."
        )
    remedy = "Numbers at risk can only fall; check the table for a slip."
    require(at_risk, np.diff(counts, prepend=np.inf) <= 0, "an increase", remedy)
    return when, counts.astype(int)


def _ordered_points(times: pd.Series, survival: pd.Series, edits: list[str]) -> tuple[Array, Array]:
    x, y = read_numbers(times), read_numbers(survival)
    if x.max() <= 0:
        raise ValueError("The curve needs a point after time 0.")
    remedy = "Check the digitiser's calibration."
    require(times, x >= -_OVERSHOOT * x.max(), "times well below 0", remedy)
    if y.max() > 1.5:
        y = y / 100
        edits.append("Read survival as percent.")
    refuse_swapped(x, y)
    if (np.diff(x) < 0).any():
        edits.append("Sorted the points by time.")
    order = np.lexsort((-y, np.maximum(x, 0)))
    kept = order[x[order] >= 0]
    if len(kept) < len(x):
        edits.append(f"Left out {len(x) - len(kept)} point(s) before time 0.")
    is_on_axis = np.abs(y - 0.5) <= 0.5 + _OVERSHOOT
    # Incidence of up to 1.5% is read as proportions, so it can run off the axis as it climbs.
    if is_on_axis.all() or y[order[0]] < y[order[-1]]:
        refuse_rising(np.maximum(x[order], 0), y[order])
    require(survival, is_on_axis, "values outside 0 to 100%", remedy)
    if x[order[0]] <= 0 and (start := y[x <= 0].max()) < 1 - _OVERSHOOT:
        edits.append(f"Read the start at {start:.3g}, not 1, as events at time 0.")
    return x[kept] + 0.0, y[kept]


def _rounding_unit(y: Array) -> float:
    """The last decimal place in use. Figures as round as 0.8 are taken to be whole percents."""
    units = (10.0**-places for places in range(2 if (y < 1).any() else 3, 6))
    return next((unit for unit in units if np.abs(y / unit - np.round(y / unit)).max() < 1e-4), 0.0)


def _falling_curve(x: Array, y: Array, edits: list[str]) -> tuple[Array, Array]:
    if (np.diff(y) > 0).any():
        level = optimize.isotonic_regression(y, increasing=False).x
        n_moved, largest = (np.abs(level - y) > 1e-12).sum(), np.abs(level - y).max()
        edits.append(f"Levelled upticks, moving {n_moved} points by at most {largest:.2g}.")
        y = level
    if n_outside := ((y < 0) | (y > 1)).sum():
        edits.append(f"Clipped {n_outside} point(s) to the range 0 to 1.")
    is_lowest = changes(x[::-1])[::-1]
    if not is_lowest.all():
        edits.append(f"Merged {(~is_lowest).sum()} point(s) into the lowest at the same time.")
    x, y = x[is_lowest], np.clip(y[is_lowest], 0, 1)
    if x[0] > 0:
        edits.append("Added survival 1 at time 0.")
        x, y = np.append(0, x), np.append(1, y)
    return x, y


def _check_agreement(curve: Published) -> None:
    """Refuse a table that the curve contradicts by more than digitising could explain."""
    times, at_risk = curve.table_times, curve.at_risk
    blur = 0.01 * curve.times[-1]
    highest = curve.before(times - blur) + 0.01
    lowest = np.maximum(np.append(1, curve.before(times[1:] + blur)) - 0.01, 1e-9)
    advice = "Check that the curve and the table are of the same arm and time unit."
    for later in range(1, len(times)):
        possible = at_risk[:later] * (highest[later] / lowest[:later] + 0.02) + 2
        if at_risk[later] > possible.min() or (at_risk[later] and highest[later] <= 0.01):
            earlier = possible.argmin()
            raise ValueError(
                f"The at-risk table is impossible for this curve: of {at_risk[earlier]} at risk "
                f"at time {times[earlier]:g}, too many have an event for {at_risk[later]} to be "
                f"left at time {times[later]:g}. {advice}"
            )
        if at_risk[later] == 0 and lowest[later] - curve.survival[-1] > 0.02:
            raise ValueError(
                f"The at-risk table is impossible for this curve: nobody is at risk at time "
                f"{times[later]:g}, yet the curve falls after that. {advice}"
            )
