"""Limits for a share, which stay between 0 and 1."""

import numpy as np

from ..samples.arrays import Array, divide


def log_log_limits(share: Array, error: Array, multiplier: float) -> Array:
    """The share, and limits that many standard errors away on the scale of log(−log)."""
    share = np.clip(share, 0, 1)  # covariates or rounding can move it a little outside
    reach = multiplier * divide(error, -share * np.log(np.where(share > 0, share, 1)))
    with np.errstate(over="ignore"):
        return share ** np.exp([np.zeros_like(reach), reach, -reach])
