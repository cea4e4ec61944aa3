"""Choosing whole numbers at risk and events whose Kaplan-Meier curve is a given one.

A curve falls by d / G at a time with d events, where G is the number at risk over the survival:
the patients not yet censored, had there been no events. The at-risk table gives G at its own
times, and a smooth line through those is a first guess, much as in Guyot's method. The sizes of
the steps say more about G, so a dynamic programme over the number at risk then looks for the
path that best fits the curve without straying far from that guess.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..samples.arrays import Array, changes, suffix_sums
from .digitised_curve import Published

_REACH = np.arange(-30, 31)  # how far from the last path the number at risk is sought
_NOISE_RANGE = 1e-4, 5e-3
_AIMS = 5
_PASSES = 3
_TIE_LEAN = 0.25  # a foot gets another event if it is short by this share of one
_EMPTY_FOOT_COST, _TIE_COST = 1e6, 4.0
_MOST_EVENTS_A_FOOT = 1.25  # on average; with more ties, counting the points says little


class EventPath(NamedTuple):
    """At each of the curve's steps and the table's times: who is at risk, and the events."""

    times: Array
    target: Array
    at_risk: Array
    events: Array
    is_counted: bool = False  # whether each point of the curve was taken to show an event

    @property
    def misfit(self) -> Array:
        """Our Kaplan-Meier estimate less the curve."""
        return np.cumprod(1 - self.events / np.maximum(self.at_risk, 1)) - self.target


def find_path(curve: Published, total_events: int | None) -> EventPath:
    """Fit the curve; the numbers at risk at the table's times are exact."""
    is_step = np.diff(curve.survival, prepend=1) < 0
    path = _count_feet(curve, is_step, total_events)
    if path is None:
        path = _aim(curve, _blank_path(curve, is_step, is_counted=False), total_events)
    return path if total_events is None else _match_total(path, total_events)


def _count_feet(curve: Published, is_step: Array, total_events: int | None) -> EventPath | None:
    """Fit with an event at every point; None unless that gives the curve within its rounding.

    In a large arm one event moves the curve by about the rounding unit or less. The falls then
    miscount the events, and the points that seem level are the only trace of some.
    """
    gaps = np.diff(curve.times[:-1])
    is_grid = len(gaps) > 2 and np.allclose(gaps, gaps[0], rtol=0.05, atol=0)
    is_foot = is_step | ((curve.times > 0) & (curve.times < curve.times[-1]))
    if curve.rounding * curve.at_risk[0] < 0.5 or is_grid or not is_foot.any():
        return None
    path = _aim(curve, _blank_path(curve, is_foot, is_counted=True), total_events)
    half_an_event = 0.5 * curve.before(path.times) / np.maximum(path.at_risk, 1)
    fits = (np.abs(path.misfit) <= curve.rounding / 2 + half_an_event).all()
    has_every_foot = np.count_nonzero(path.events) == is_foot.sum()
    has_few_ties = path.events.sum() <= _MOST_EVENTS_A_FOOT * is_foot.sum()
    return path if fits and has_every_foot and has_few_ties else None


def _blank_path(curve: Published, is_used: Array, is_counted: bool) -> EventPath:
    """A path yet to be fitted, whose events mark the points that are used."""
    times = np.union1d(curve.times[is_used], curve.table_times)
    target = curve.before(np.nextafter(times, np.inf))
    return EventPath(
        times, target, np.zeros_like(times), np.isin(times, curve.times[is_used]), is_counted
    )


def _aim(curve: Published, blank: EventPath, total_events: int | None) -> EventPath:
    if total_events is None:
        return _fit(curve, blank, None)
    # The search moves the total away from the guess's, so aim again, off by that much.
    aim, paths = float(total_events), []
    for _ in range(_AIMS):
        paths.append(_fit(curve, blank, aim))
        shortfall = total_events - paths[-1].events.sum()
        if not shortfall:
            break
        aim += shortfall
    return min(paths, key=lambda path: abs(path.events.sum() - total_events))


def _fit(curve: Published, blank: EventPath, total_events: float | None) -> EventPath:
    guess = _first_guess(curve, blank.times, blank.target, total_events)
    is_foot = blank.events if blank.is_counted else np.zeros_like(blank.events)
    path = _search(curve, blank._replace(at_risk=guess[0]), is_foot, *guess, noise=np.inf)
    for _ in range(_PASSES):
        # How closely the last path fits tells how far the curve can be trusted.
        noise = np.clip(1.5 * np.median(np.abs(path.misfit)), *_NOISE_RANGE)
        path = _search(curve, path, is_foot, *guess, noise)
    return path


def _first_guess(
    curve: Published, times: Array, target: Array, total_events: float | None
) -> tuple[Array, Array]:
    """The number at risk under smooth censoring, and the variance of its error."""
    knots = curve.table_times
    uncensored = np.minimum.accumulate(curve.at_risk / np.maximum(curve.before(knots), 1e-9))
    before = curve.before(times)
    end = curve.times[-1]
    smooth = np.full(len(times), uncensored[-1])
    inside = times < knots[-1]
    if inside.any():
        smooth[inside] = PchipInterpolator(knots, uncensored)(times[inside])
    # Past the table, censoring runs until one patient is left at the end of the curve.
    progress = np.maximum(times - knots[-1], 0) / max(end - knots[-1], 1e-300)
    fall = max(uncensored[-1] - 1 / max(float(curve.before(np.array(end))), 1e-9), 0) * progress
    if total_events is not None:
        shapes = [np.zeros_like(fall)] + [fall * progress**power for power in (30, 10, 4, 2, 1, 0)]
        shapes += [fall.max() * progress**power for power in (0.5, 0.2, 0.05)]
        totals = [-np.diff(target, prepend=1) @ (smooth - shape) for shape in shapes]
        place = np.interp(
            -total_events, np.maximum.accumulate(-np.array(totals)), range(len(shapes))
        )
        fall = np.maximum(1 - np.abs(np.arange(len(shapes)) - place), 0) @ shapes
    elif len(knots) == 1:
        fall = np.zeros_like(fall)
    interval = np.searchsorted(knots, times, side="right") - 1
    censored = -np.diff(uncensored, append=0)[interval] * before
    return (smooth - fall) * before, (1 + censored) * np.bincount(interval)[interval]


def _search(
    curve: Published, last: EventPath, is_foot: Array, guess: Array, variances: Array, noise: float
) -> EventPath:
    """Find the path of least cost, by dynamic programming over the number still at risk."""
    times, target = last.times, last.target
    table = dict(zip(curve.table_times.tolist(), curve.at_risk.tolist(), strict=True))
    floors = np.append(curve.at_risk, 0)[np.searchsorted(curve.table_times, times, side="right")]
    # While the curve goes on above zero, somebody is at risk until the table says otherwise.
    is_alive = (target > 0) & (times < times[-1]) & (guess > 0)
    floors = np.maximum(floors, is_alive)
    left, cost, estimate = curve.at_risk[:1], np.zeros(1), np.ones(1)
    history = []
    steps = zip(times, target, last.at_risk, guess, variances, floors, is_foot, strict=True)
    for time, goal, near, centre, variance, floor, foot in steps:
        if time in table:
            options = np.array([table[time]])
        else:
            options = np.unique(np.clip(round(near) + _REACH, max(floor, 1), left.max()))
        source, option = np.nonzero(left[:, None] >= options)
        at_risk, start = options[option], estimate[source]
        # A foot has one event, or as many more as it takes to come within the rounding.
        level = goal + curve.rounding / 2 if foot else goal
        wanted = at_risk * (1 - level / np.maximum(start, 1e-300))
        if foot:
            wanted = np.maximum(wanted + _TIE_LEAN, 1)
        elif last.is_counted:
            wanted = np.zeros_like(wanted)
        events = np.clip(wanted.round(), 0, np.maximum(at_risk - floor, 0)).astype(int)
        reached = start * (1 - events / np.maximum(at_risk, 1))
        total = cost[source] + (at_risk - centre) ** 2 / variance + ((reached - goal) / noise) ** 2
        if foot:
            total += np.where(events == 0, _EMPTY_FOOT_COST, _TIE_COST * (events > 1))
        order = np.lexsort((total, at_risk - events))
        best = order[changes((at_risk - events)[order])]
        left, cost, estimate = (at_risk - events)[best], total[best], reached[best]
        history.append((source[best], at_risk[best], events[best]))
    state, chosen = cost.argmin(), []
    for source, at_risk, events in reversed(history):
        chosen.append((at_risk[state], events[state]))
        state = source[state]
    at_risk, events = np.array(chosen[::-1]).T
    return last._replace(at_risk=at_risk, events=events)


def _match_total(path: EventPath, total_events: int) -> EventPath:
    """Reach the total by swapping events and censorings where the curve changes least."""
    events = path.events.copy()
    leaving = -np.diff(path.at_risk, append=0)
    is_step = (np.diff(path.target, prepend=1) < 0) | (events > 0)
    change = int(np.sign(total_events - events.sum()))
    for _ in range(abs(total_events - int(events.sum()))):
        misfit = path._replace(events=events).misfit
        # One more event scales all later survival by the same factor.
        shift = -change / np.maximum(path.at_risk - events, 1)
        estimate = misfit + path.target
        cross, square = (suffix_sums(part)[:-1] for part in (misfit * estimate, estimate**2))
        harm = 2 * shift * cross + shift**2 * square
        is_open = events < leaving if change > 0 else events > 0
        if not (is_open & is_step).any():
            raise ValueError(f"total_events={total_events} is more than this curve can hold.")
        events[np.where(is_open & is_step, harm, np.inf).argmin()] += change
    return path._replace(events=events)
