"""How much more the patients of a look can tell of their curves up to a horizon."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..linear.form import LinearForm
from ..samples.arrays import Array
from ..samples.sample import Sample

_RECENT, _MANY_RECENT = 0.05, 0.02  # shares of the longest follow-up, and of the patients


def most_growth(sample: Sample, horizon: float, form: Callable[[Sample], LinearForm]) -> float:
    """The factor by which information can grow; infinite without a horizon, or while enrolling."""
    if math.isinf(horizon) or sample.entry is not None:
        return math.inf
    is_recent = ~sample.event & (sample.time < _RECENT * sample.time.max())
    if sample.counts[is_recent].sum() > _MANY_RECENT * sample.counts.sum():
        return math.inf
    plain = replace(sample, covariates=None, count=sample.counts)
    whole = replace(plain, count=_followed_to(horizon, plain))
    now, then = (form(one).variance[0, 0] for one in (plain, whole))
    return float(max(now / then, 1)) if then > 0 else 1.0


def _followed_to(horizon: float, sample: Sample) -> Array:
    """Counts in which each patient censored before the horizon is shared among those after."""
    (time,), (event,), (counts,) = sample.time, sample.event, sample.counts
    (cells,), shared = 2 * sample.strata + sample.treated, np.zeros(len(time))
    for cell in np.unique(cells):
        rows = np.flatnonzero(cells == cell)
        rows = rows[np.lexsort((~event[rows], time[rows]))]
        leaves = ~event[rows] & (time[rows] < horizon)
        leaves[-1] = False
        stays = 1 - leaves * counts[rows] / np.cumsum(counts[rows][::-1])[::-1]
        shared[rows] = np.where(leaves, 0, counts[rows] / np.cumprod(stays))
    return shared[None]
