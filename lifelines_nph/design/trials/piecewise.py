"""A quantity that is constant between given times."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...samples.arrays import Array
from ...tables.columns import as_list
from ...utils.settings import check_positive


@dataclass(frozen=True)
class Piecewise:
    """A step function of time: a hazard, a hazard ratio or an accrual rate.

    Parameters
    ----------
    values : list of float
        The value in each period, 0 or more. The last holds for ever, so a last hazard of 0
        leaves a cured fraction.
    breaks : list of float
        The increasing times at which the next value takes over; one fewer than `values`. A
        period may be empty, as with a delay of 0.

    Examples
    --------
    >>> Piecewise([1, 0.7], breaks=[4])([3, 4, 20])
    array([1. , 0.7, 0.7])
    """

    values: Sequence[float]
    breaks: Sequence[float] = ()

    def __post_init__(self) -> None:
        for name in ("values", "breaks"):
            numbers = as_list(getattr(self, name))
            for number in numbers:
                check_positive(f"Each of {name}", number, or_zero=True)
            object.__setattr__(self, name, tuple(map(float, numbers)))
        if len(self.values) != len(self.breaks) + 1:
            raise ValueError(
                f"Piecewise needs one more value than breaks; got {len(self.values)} values "
                f"and {len(self.breaks)} breaks."
            )
        if any(later < earlier for earlier, later in itertools.pairwise(self.breaks)):
            raise ValueError(f"breaks must increase; got {list(self.breaks)}.")

    def __call__(self, time: ArrayLike) -> Array:
        """The value at each time."""
        return np.array(self.values)[np.searchsorted(self.breaks, time, side="right")]

    def __str__(self) -> str:
        later = zip(self.values[1:], self.breaks, strict=True)
        return ", ".join([f"{self.values[0]:g}", *(f"{v:g} from {time:g}" for v, time in later)])


def area_to(steps: Piecewise, time: Array) -> Array:
    """The area under a step function, up to each time."""
    periods = zip(steps.values, [0, *steps.breaks], [*steps.breaks, np.inf], strict=True)
    return np.sum([x * (np.clip(time, start, end) - start) for x, start, end in periods], axis=0)


def time_to_area(steps: Piecewise, area: Array) -> Array:
    """When each area is reached; infinity if never."""
    with np.errstate(divide="ignore"):
        if not steps.breaks:
            return area / steps.values[0]
        starts = np.array([0, *steps.breaks])
        reached = area_to(steps, starts)
        period = np.searchsorted(reached, area, side="right") - 1
        return starts[period] + (area - reached[period]) / np.array(steps.values)[period]
