"""The supremum of standard Brownian motion on [0, 1]."""

import numpy as np
from scipy import optimize, special

from ..data.arrays import Array
from .p_values import PValue, normal_quantile, normal_tail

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
