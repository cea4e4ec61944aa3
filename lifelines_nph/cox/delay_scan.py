"""The Cox likelihood of a delayed effect, for every candidate delay at once.

With no effect up to a delay and a constant one after it, the log likelihood is a sum over the
later events. So one backward cumulative sum for each value on a grid of log hazard ratios gives
every candidate's likelihood on that grid, and a local polynomial finds its maximum.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..samples.arrays import Array, changes, divide, suffix_sums, take
from ..samples.risk_table import RiskTable
from .likelihood import EventTerms

LARGEST_LOG_RATIO = 6.0
FROM_THE_START = -1.0

_GRID, _SPACING = np.linspace(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO, 49, retstep=True)
_WINDOW = np.arange(-4, 5)
_MANY_EVENTS = 5_000
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_WINDOW, increasing=True))


class DelayScan(NamedTuple):
    """Arrays ``(trials, candidates)``. The effect applies after `delay`; column 0 has none.

    `gain` is the log likelihood above that of no effect, and -inf where there is no candidate.
    """

    delay: Array
    gain: Array
    log_ratio: Array


def scan_delays(table: RiskTable, min_events: int, best_only: bool = False) -> DelayScan:
    """Fit each event time that leaves `min_events` to compare, some in each arm, after it.

    With `best_only`, one large trial may leave out the delays that cannot have the highest gain.
    """
    terms = EventTerms(table, "efron")
    control, treated = (terms.remaining(*table.arm(arm)) for arm in (False, True))
    is_event = terms.multiplicity > 0
    counts = is_event & terms.repeat(table.both_at_risk)
    time = np.where(is_event, terms.repeat(table.time), np.inf)
    order = np.argsort(time, axis=1, kind="stable")
    share = take(divide(treated, control + treated) * counts, order)
    on_treatment = terms.repeat(divide(table.events_treated, table.events)) * counts
    n_treated, n_events = (
        suffix_sums(take(part, order))[:, :-1] for part in (on_treatment, counts)
    )
    time = take(time, order)

    is_candidate = changes(time) & (n_treated > 0.5) & (n_events - n_treated > 0.5)
    is_candidate[:, 1:] &= n_events[:, 1:] >= min_events
    if best_only and len(time) == 1 and time.size > _MANY_EVENTS:
        cells, low, high = _contenders(share, n_treated, is_candidate)
        on_grid = _near_maxima(share[0], n_treated[0], cells, low, high)
    else:
        cells = np.flatnonzero(is_candidate)
        on_grid = np.empty((len(_GRID), len(cells)))
        for row, point in zip(on_grid, _GRID, strict=True):
            later = suffix_sums(_log_totals(share, point))[:, :-1]
            row[:] = (point * n_treated - later).take(cells)
    gain, log_ratio = np.full(time.shape, -np.inf), np.full(time.shape, np.nan)
    gain.flat[cells], log_ratio.flat[cells] = _maximise(on_grid)
    delay = np.hstack([np.full((len(time), 1), FROM_THE_START), time[:, :-1]])
    return DelayScan(delay, gain, log_ratio)


def _log_totals(share: Array, log_ratio: float) -> Array:
    """The log of each risk set's total risk, relative to that under no effect."""
    totals = share * np.expm1(log_ratio)
    totals += 1
    return np.log(totals, out=totals)


def _near_maxima(share: Array, n_treated: Array, cells: Array, low: Array, high: Array) -> Array:
    """One trial's likelihoods on the grid. Far outside its limits, each only falls away."""
    low, high = np.clip([low, high], *_GRID[[_WINDOW[-1], _WINDOW[0] - 1]])
    away = np.maximum(low - _GRID[:, None], _GRID[:, None] - high)
    on_grid = -1e15 * away
    for row, point, is_near in zip(
        on_grid, _GRID, away < (_WINDOW[-1] + 1) * _SPACING, strict=True
    ):
        if is_near.any():
            wanted = cells[np.argmax(is_near) :]
            between = np.add.reduceat(_log_totals(share[wanted[0] :], point), wanted - wanted[0])
            row[-len(wanted) :] = point * n_treated[wanted] - suffix_sums(between)[:-1]
    return on_grid


def _contenders(share: Array, n_treated: Array, is_candidate: Array) -> tuple[Array, Array, Array]:
    """The places of the first candidate and of any that may be best, and their ratios' limits.

    The likelihood's third derivative is never larger than its second. So its value, slope and
    curvature at one log ratio bound both its maximum and where that lies.
    """
    first_step = divide(n_treated[:, 0] - share.sum(axis=1), np.vecdot(share, 1 - share))
    start = float(np.clip(first_step[0], -2, 2))
    total = 1 + share * np.expm1(start)
    mean = share * np.exp(start) / total
    logs, expected, information = (
        suffix_sums(part)[:, :-1] for part in (np.log(total), mean, mean * (1 - mean))
    )
    value, step = start * n_treated - logs, divide(n_treated - expected, information)
    size = np.abs(step)
    reach = -np.log1p(-np.minimum(size, 1 - 1e-15))
    most = np.where(size < 1, value + information * (size - (1 - size) * reach), np.inf)
    size = np.minimum(size, 3)  # which stays within the grid
    least = value + information * ((1 + size) * np.log1p(size) - size)
    keeps = most >= least[:, 1:].max(where=is_candidate[:, 1:], initial=-np.inf) - 0.01
    keeps[:, 0] = True
    cells = np.flatnonzero(is_candidate & keeps)
    reach, step = reach.take(cells), step.take(cells)
    return cells, start - reach * (step < 0), start + reach * (step > 0)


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
