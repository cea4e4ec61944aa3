"""P-values that keep their size far into the tail."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ..samples.arrays import Array
from ..utils.aliases import Alternative

SMALLEST_P = float(np.finfo(float).tiny)


class PValue(NamedTuple):
    """P-values, their logarithms (exact where `p` would underflow) and their absolute errors."""

    p: Array
    log_p: Array
    error: Array

    @classmethod
    def from_log(cls, log_p: Array, relative_error: Array | float = 0.0) -> Self:
        """Build from logarithms."""
        log_p = np.minimum(log_p, 0)
        p = np.maximum(np.exp(log_p), SMALLEST_P)
        return cls(p, log_p, p * relative_error)

    @classmethod
    def from_draws(cls, hits: Array, n_draws: Array | int) -> Self:
        """Count the observed statistic as one more draw, so that the test keeps its level."""
        p = (hits + 1) / (n_draws + 1)
        return cls(p, np.log(p), monte_carlo_error(p, n_draws))

    @property
    def bits(self) -> Array:
        """``-log2(p)``."""
        return np.abs(self.log_p) / np.log(2)


def opposite(alternative: Alternative) -> Alternative:
    """The side that a one-sided test does not look at."""
    if alternative == "two-sided":
        return alternative
    return "shorter" if alternative == "longer" else "longer"


def toward(z: Array, alternative: Alternative) -> Array:
    """Turn a z that is negative when treatment lasts longer into evidence for `alternative`."""
    if alternative == "two-sided":
        return np.abs(z)
    return -z if alternative == "longer" else z


def side_of(alternative: Alternative) -> int:
    """The sign of such a z that a one-sided test looks for; 0 for a two-sided test."""
    return {"longer": -1, "shorter": 1, "two-sided": 0}[alternative]


def monte_carlo_error(share: Array | float, n_draws: Array | int) -> Array:
    """The standard error of a share of independent draws."""
    return np.sqrt(share * (1 - share) / np.asarray(n_draws))


def count_sides(alternative: Alternative) -> int:
    """The number of tails that a test rejects in."""
    return 2 if alternative == "two-sided" else 1


def normal_tail(evidence: Array, sides: int) -> PValue:
    """The p-value of a standard normal statistic."""
    return PValue.from_log(special.log_ndtr(-evidence) + np.log(sides))


def normal_quantile(tail: float) -> float:
    """The value that a standard normal exceeds with this probability."""
    return float(-special.ndtri(tail))


def chi_square_tail(statistic: Array, degrees_of_freedom: Array) -> PValue:
    """The p-value of a chi-square statistic."""
    shape, x = degrees_of_freedom / 2, statistic / 2
    p = special.gammaincc(shape, x)
    log_p = np.log(np.maximum(p, SMALLEST_P))
    far = p < 1e-290
    confluent = special.hyperu(1 - shape[far], 1 - shape[far], x[far])
    log_p[far] = np.log(confluent) - x[far] - special.gammaln(shape[far])
    return PValue.from_log(log_p)


def holm(p: Array) -> Array:
    """Adjust for the number of tests, whatever their correlation."""
    order, adjusted = np.argsort(p, kind="stable"), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)
