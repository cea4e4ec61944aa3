"""Who is at risk at each event time."""

import numpy as np

from .arrays import Array, changes, pad, run_stops, suffix_sums, take


class RiskSets:
    """The risk sets of a batch of trials, ordered by stratum and then by time.

    A patient is at risk on (entry, time], or on [0, time] where entry is 0. Trials with
    fewer event times than others are padded with rows that hold no event.
    """

    def __init__(
        self,
        time: Array,
        event: Array,
        entry: Array | None = None,
        stratum: Array | None = None,
        *,
        is_sorted: bool = False,
    ) -> None:
        n_patients = time.shape[1]
        if entry is not None:
            # An entry is a second row that takes its patient out of all earlier risk sets.
            time = np.hstack([time, np.where(entry > 0, entry, -1.0)])
            event = np.hstack([event, np.zeros_like(event)])
            stratum = None if stratum is None else np.tile(stratum, 2)
        self._patient = self._sign = None
        if not is_sorted:
            order = _order(time, stratum)
            time, event = take(time, order), take(event, order)
            stratum = None if stratum is None else take(stratum, order)
            self._patient = order
            if entry is not None:
                self._patient, self._sign = order % n_patients, np.where(order < n_patients, 1, -1)
        self._event = event
        opens = changes(time) if stratum is None else changes(time) | changes(stratum)
        self._first, self._stop = _runs_with_events(opens, event)
        self._end = None if stratum is None else take(run_stops(changes(stratum)), self._first)
        self.time = take(time, self._first)
        self.stratum = None if stratum is None else take(stratum, self._first)

    def totals(self, values: Array) -> tuple[Array, Array]:
        """Sum patients' values over those at risk, and over those with an event, at each time."""
        if self._patient is not None:
            values = take(values, self._patient)
        remaining = suffix_sums(values if self._sign is None else values * self._sign)
        at_risk = take(remaining, self._first)
        if self._end is not None:
            at_risk -= take(remaining, self._end)
        remaining = suffix_sums(values * self._event)
        events = take(remaining, self._first) - take(remaining, self._stop)
        return at_risk.astype(float, copy=False), events.astype(float, copy=False)


def _order(time: Array, stratum: Array | None) -> Array:
    order = np.argsort(time, axis=1)
    if stratum is None:
        return order
    narrow = stratum.astype(np.min_scalar_type(stratum.max()))  # lets NumPy use a radix sort
    return take(order, np.argsort(take(narrow, order), axis=1, kind="stable"))


def _runs_with_events(opens: Array, event: Array) -> tuple[Array, Array]:
    """The bounds of each run of tied rows that holds an event."""
    n_trials, n_rows = opens.shape
    bounds = np.flatnonzero(np.append(opens, True))
    kept = np.flatnonzero(np.logical_or.reduceat(event.ravel(), bounds[:-1]))
    first, stop = bounds.take(kept), bounds[1:].take(kept)
    trial_starts = np.arange(n_trials + 1) * n_rows
    sizes = np.diff(np.searchsorted(first, trial_starts))
    if n_trials > 1:
        offset = np.repeat(trial_starts[:-1], sizes)
        first, stop = first - offset, stop - offset
    return pad(first, sizes, n_rows - 1), pad(stop, sizes, n_rows - 1)
