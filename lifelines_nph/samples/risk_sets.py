"""Who is at risk at each event time."""

from functools import cached_property

import numpy as np

from .arrays import Array, changes, pad, run_slices, run_starts, run_stops, suffix_sums, take

_MOST_STRATA_SUMMED_APART = 200  # more would be slow, one by one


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
        self._patient = self._sign = self._order = None
        if not is_sorted:
            order = _order(time, stratum)
            time, event = take(time, order), take(event, order)
            stratum = None if stratum is None else take(stratum, order)
            self._patient = self._order = order
            if entry is not None:
                self._patient, self._sign = order % n_patients, np.where(order < n_patients, 1, -1)
        self._event, self._sorted_stratum = event, stratum
        opens = changes(time) if stratum is None else changes(time) | changes(stratum)
        self._first, self._stop = _runs_with_events(opens, event)
        self._end = None if stratum is None else take(run_stops(changes(stratum)), self._first)
        self._strata = []
        if stratum is not None and len(stratum) == 1 and stratum.max() < _MOST_STRATA_SUMMED_APART:
            self._strata = run_slices(stratum[0])
        self.time = take(time, self._first)
        self.stratum = None if stratum is None else take(stratum, self._first)

    def totals(self, values: Array) -> tuple[Array, Array]:
        """Sum patients' values over those at risk, and over those with an event, at each time."""
        if self._patient is not None:
            values = take(values, self._patient)
        at_risk = self._sum_until(values if self._sign is None else values * self._sign, self._end)
        return at_risk, self._sum_until(values * self._event, self._stop)

    def at_times(self, values: Array) -> Array:
        """Sum the values of all who leave at each time, if nobody enters late."""
        ordered = values if self._patient is None else take(values, self._patient)
        return self._sum_until(ordered, self._stop)

    @cached_property
    def spans(self) -> tuple[Array, Array]:
        """Each patient's first row at risk, and the row past their last."""
        n_trials, n_rows = self._event.shape
        opens = np.zeros((n_trials, n_rows), dtype=np.int32)
        trial, row = np.nonzero(self._stop > self._first)  # not the padding
        opens[trial, self._first[trial, row]] = 1
        passed = np.cumsum(opens, axis=1)
        order = np.arange(n_rows)[None] if self._order is None else self._order
        past = np.empty_like(passed)
        np.put_along_axis(past, order, passed, axis=1)
        if self._sign is not None:
            past, first = np.split(past, 2, axis=1)
        elif self._sorted_stratum is None:
            first = np.zeros((1, 1), dtype=int)
        else:
            first = np.empty_like(passed)
            before = take(passed - opens, run_starts(changes(self._sorted_stratum)))
            np.put_along_axis(first, order, before, axis=1)
        return first, past

    def _sum_until(self, values: Array, stop: Array | None) -> Array:
        """Sum from the first row of each event time up to `stop`, or else to the last row."""
        if self._strata and stop is not None and values.dtype.kind == "f":
            # Summed apart, one stratum's huge risk scores cannot swamp another's small ones.
            sums = np.concatenate([suffix_sums(values[..., rows]) for rows in self._strata], -1)
            closing_zeros = np.searchsorted(
                [rows.stop for rows in self._strata], self._first, "right"
            )
            return take(sums, self._first + closing_zeros) - take(sums, stop + closing_zeros)
        sums = suffix_sums(values)
        totals = take(sums, self._first) - (0 if stop is None else take(sums, stop))
        return totals.astype(float, copy=False)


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
