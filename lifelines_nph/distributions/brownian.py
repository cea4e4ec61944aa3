"""The extremes of standard Brownian motion on [0, 1], from its start and back from its end."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from ..samples.arrays import Array, divide
from ..utils.cautions import Caution
from .p_values import PValue, normal_quantile, normal_tail

LARGEST_CHECKED_SHIFT = 0.2

_OVERSHOOT = 0.5826  # -ζ(1/2) / √(2π): by how many steps' deviations a random walk passes a level
_ROUNDS_OF_TERMS = (1, 4, 17, 65, 257, 1025, 4097)  # at usual levels the first round is enough
_ODD = np.arange(1, 14, 2)
_SIGNS = (-1.0) ** np.arange(len(_ODD))


def supremum_tail(level: Array, sides: int) -> PValue:
    """P(sup B > level), or with two sides P(sup |B| > level)."""
    if sides == 1:
        return normal_tail(level, 2)
    # Each of the two series converges within a few terms on its own side of 1.
    logs = special.log_ndtr(-np.maximum(level, 1)[:, None] * _ODD)
    far = np.log(4) + logs[:, 0] + np.log(np.exp(logs - logs[:, :1]) @ _SIGNS)
    exponents = -((np.pi * _ODD / np.clip(level, 1e-3, 1)[:, None]) ** 2) / 8
    near = np.log1p(-4 / np.pi * np.exp(exponents) @ (_SIGNS / _ODD))
    return PValue.from_log(np.where(level > 1, far, near))


def supremum_quantile(alpha: float, sides: int) -> float:
    """The level that the supremum exceeds with probability `alpha`."""

    def excess(level: float) -> float:
        return supremum_tail(np.array([level]), sides).log_p[0] - np.log(alpha)

    return optimize.brentq(excess, 0, normal_quantile(alpha / 8))


def discrete_shift(step_variance: Array) -> Array:
    """What to add to a walk's standardised extreme, since it is seen only after each step."""
    cubes = np.vecdot(step_variance, np.sqrt(step_variance))
    return _OVERSHOOT * divide(cubes, step_variance.sum(axis=-1) ** 1.5)


def shifted(size: Array, shift: Array) -> Array:
    """A standardised extreme with its shift; one of 0 stays 0, for a p of 1."""
    return size + shift * (size > 1e-12)


def combined_tail(level: Array, sides: int) -> PValue:
    """The tail of the larger of the suprema from the start and from the end, by images."""
    # Below these levels the tail is 1 to working precision.
    is_certain = ~(level > (1e-9 if sides == 1 else 0.15))
    level = np.where(is_certain, 1, level)
    multiple = 8 / 3 - _images(level, lambda j: (2 * j + 1, 8 / ((4 * j * j - 1) * (2 * j + 3))))
    if sides == 2:
        multiple = 2 * multiple - _images(level, lambda j: (4 * j - 2, 4 / (2 * j - 1)))
        multiple += _images(level, lambda j: (4 * j, 8 * j / (4 * j * j - 1)))
    return PValue.from_log(np.where(is_certain, 0, special.log_ndtr(-level) + np.log(multiple)))


def _images(level: Array, term: Callable[[Array], tuple[Array, Array]]) -> Array:
    """Σ coefficient · P(Z > multiple · level) over j = 1, 2, ..., relative to P(Z > level)."""
    total, open_ = np.zeros(len(level)), np.arange(len(level))
    for start, stop in itertools.pairwise(_ROUNDS_OF_TERMS):
        multiples, coefficients = term(np.arange(start, stop))
        levels = level[open_, None]
        ratios = np.exp(special.log_ndtr(-levels * multiples) - special.log_ndtr(-levels))
        total[open_] += ratios @ coefficients
        if not len(open_ := open_[ratios[:, -1] > 1e-15]):
            break
    return total


def shift_cautions(shift: float) -> list[Caution]:
    """Warn where the steps are too few or too uneven for the shift to have been checked."""
    if shift <= LARGEST_CHECKED_SHIFT:
        return []
    return [
        Caution(
            "There are too few distinct event times for this p-value: its allowance for them is "
            f"{shift:.2f}, and it has been checked up to {LARGEST_CHECKED_SHIFT}.",
            "Resample instead.",
        )
    ]
