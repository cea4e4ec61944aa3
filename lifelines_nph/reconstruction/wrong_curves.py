"""Refusing points that are not a survival curve: cumulative incidence, or swapped axes."""

import numpy as np
from scipy import optimize

from ..samples.arrays import Array

_LARGEST_UPTICK = 0.1
_LARGEST_STEADY_CLIMB = 0.02
_ADVICE = "Give survival, not cumulative incidence, for one arm, and remove any stray point."
_ADD_START = "If survival does fall so fast, add the point where it is 1 at time 0."


def refuse_swapped(x: Array, y: Array) -> None:
    """Refuse points, in the order given, that start like survival only with their axes swapped."""
    top = x.max() / (100 if x.max() > 1.5 else 1)
    start = y[x.argmax()] / y.max() if y.max() > 0 else 1
    starts_as_given = x.min() <= 0.1 * x.max() and 0.8 <= y.max() <= 1.05
    is_at_corner = abs(top - 1) <= 0.01 and start <= 0.01
    is_listed_backwards = x[0] > x[-1] and 0.8 <= top <= 1.05 and start <= 0.25
    if not starts_as_given and (is_at_corner or is_listed_backwards):
        raise ValueError(
            f"times and survival look swapped: times fall from {x.max():g} as survival rises. "
            "Give times first. If they are right, add the point where survival is 1 at time 0."
        )


def refuse_rising(x: Array, y: Array) -> None:
    """Refuse points, in order of time, that climb by more than noise or never were near 1."""
    rise = y - np.minimum.accumulate(y)
    starts_low = y[0] < 0.5
    if (
        rise.max() > _LARGEST_UPTICK
        or (starts_low and _misfit(y, rising=True) < _misfit(y, rising=False))
        or _climbs_steadily(y[x > 0])
    ):
        raise ValueError(
            f"The curve climbs by {rise.max():.2g} at time {x[rise.argmax()]:g}. {_ADVICE}"
        )
    if (starts_low and x[0] == 0) or y.max() < 0.1:
        raise ValueError(
            f"The curve starts at {y[0]:.2g}, at time {x[0]:g}. {_ADVICE} {_ADD_START}"
        )


def _climbs_steadily(y: Array) -> bool:
    """Whether the points rise as a whole; this finds incidence that was given a start at 1."""
    return bool(
        len(y) >= 3
        and y[-1] - y[0] > min(_LARGEST_STEADY_CLIMB, abs(y[-1]) / 2)
        and _misfit(y, rising=True) < _misfit(y, rising=False) / 4
    )


def _misfit(y: Array, rising: bool) -> float:
    """The sum of squares about the nearest curve that only rises, or only falls."""
    return float(((optimize.isotonic_regression(y, increasing=rising).x - y) ** 2).sum())
