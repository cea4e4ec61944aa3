"""Hazards and survival from the numbers that a protocol states."""

import math

import numpy as np

from ...utils.settings import check_fraction, check_positive
from .hazards import Control, Mixture, hazard_increments, kept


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


def with_cure(share: float, others: Control) -> Mixture:
    """A mixture cure model, for a trial's `control` or `treatment`.

    Its survival is ``share + (1 - share) * S(t)``, where S is that of the others.

    Parameters
    ----------
    share : float
        The share who never have the event: 0.3 for 30%.
    others : float, Piecewise, frozen scipy.stats distribution or fitted lifelines model
        The hazard or survival of those who are not cured. ``from_median(12)`` is then their
        median, and the whole arm's is longer.

    Examples
    --------
    >>> from lifelines_nph.design import Trial, from_median
    >>> trial = Trial(200, with_cure(0.3, from_median(12)), accrual_time=0, follow_up=12)
    >>> round(trial.expected_events())
    70
    """
    if share != 0:
        check_fraction("share", share)
    hazard_increments("others", others, np.array([0.0, 1.0]))  # refuses what is not a survival
    return Mixture(share, kept(others))
