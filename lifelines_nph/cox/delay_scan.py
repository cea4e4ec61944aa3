"""The Cox likelihood of a delayed effect, for every candidate delay at once.

With no effect up to a delay and a constant one after it, the log likelihood is a sum over the
later events. So one backward cumulative sum for each value on a grid of log hazard ratios gives
every candidate's likelihood on that grid, and a local polynomial finds its maximum.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..data.arrays import Array, changes, divide, suffix_sums, take
from ..data.risk_table import RiskTable
from .likelihood import EventTerms

LARGEST_LOG_RATIO = 6.0
FROM_THE_START = -1.0

_GRID, _SPACING = np.linspace(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO, 49, retstep=True)
_WINDOW = np.arange(-4, 5)
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_WINDOW, increasing=True))


class DelayScan(NamedTuple):
    """Arrays ``(trials, candidates)``. The effect applies after `delay`; column 0 has none.

    `gain` is the log likelihood above that of no effect, and -inf where there is no candidate.
    """

    delay: Array
    gain: Array
    log_ratio: Array


def scan_delays(table: RiskTable, min_events: int) -> DelayScan:
    """Fit each event time that leaves `min_events` to compare, some in each arm, after it."""
    terms = EventTerms(table, "efron")
    control, treated = (terms.remaining(*table.arm(arm)) for arm in (False, True))
    is_event = terms.multiplicity > 0
    counts = is_event & terms.spread(table.both_at_risk)
    time = np.where(is_event, terms.spread(table.time), np.inf)
    order = np.argsort(time, axis=1, kind="stable")
    share = take(divide(treated, control + treated) * counts, order)
    on_treatment = terms.spread(divide(table.events_treated, table.events)) * counts
    n_treated, n_events = (
        suffix_sums(take(part, order))[:, :-1] for part in (on_treatment, counts)
    )
    time = take(time, order)

    is_candidate = changes(time) & (n_treated > 0.5) & (n_events - n_treated > 0.5)
    is_candidate[:, 1:] &= n_events[:, 1:] >= min_events
    cells = np.flatnonzero(is_candidate)
    on_grid = np.empty((len(_GRID), len(cells)))
    for row, log_ratio in zip(on_grid, _GRID, strict=True):
        later = suffix_sums(np.log(1 + share * np.expm1(log_ratio)))[:, :-1]
        row[:] = (log_ratio * n_treated - later).take(cells)
    gain, log_ratio = np.full(time.shape, -np.inf), np.full(time.shape, np.nan)
    gain[is_candidate], log_ratio[is_candidate] = _maximise(on_grid)
    delay = np.hstack([np.full((len(time), 1), FROM_THE_START), time[:, :-1]])
    return DelayScan(delay, gain, log_ratio)


def _maximise(on_grid: Array) -> tuple[Array, Array]:
    """The maximum of each column's concave function, and where it lies."""
    best = (on_grid[1:] > on_grid[:-1]).sum(axis=0)
    centre = np.clip(best, _WINDOW[-1], len(_GRID) - 1 - _WINDOW[-1])
    curve = _TO_POLYNOMIAL @ np.take_along_axis(on_grid, centre + _WINDOW[:, None], axis=0)
    slope, curvature = polynomial.polyder(curve), polynomial.polyder(curve, 2)
    x = (best - centre).astype(float)
    for _ in range(3):
        step = divide(polynomial.polyval(x, slope, False), -polynomial.polyval(x, curvature, False))
        x = np.clip(x + np.clip(step, -1, 1), _WINDOW[0], _WINDOW[-1])
    return polynomial.polyval(x, curve, False), _GRID[centre] + _SPACING * x
