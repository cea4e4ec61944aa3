"""Survival that levels off, because some patients are cured."""

import numpy as np

from ..settings import check_fraction
from .hazards import Control, Mixture, hazard_increments, kept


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
