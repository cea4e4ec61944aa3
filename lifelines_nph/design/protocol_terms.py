"""Hazards from the numbers that a protocol states."""

import math

from ..settings import check_fraction, check_positive


def from_median(median: float) -> float:
    """The constant hazard with this median time to event.

    Parameters
    ----------
    median : float
        In the trial's unit of time.

    Examples
    --------
    >>> round(from_median(12), 4)
    0.0578
    """
    check_positive("median", median)
    return math.log(2) / median


def from_share(share: float, by: float) -> float:
    """The constant hazard that, acting alone, takes this share of the patients by a time.

    Parameters
    ----------
    share : float
        The share who drop out, or who have the event: 0.05 for 5%. For 60% survival, give 0.4.
    by : float
        The time.

    Examples
    --------
    >>> round(from_share(0.05, by=12), 5)
    0.00427
    """
    if share != 0:
        check_fraction("share", share)
    check_positive("by", by)
    return abs(math.log1p(-share)) / by
