"""The risk table of plain patients, from one sort of keys that hold all of a patient."""

import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from typing_extensions import override

from .arrays import Array, changes, count_true
from .risk_sets import RiskSets
from .risk_table import RiskTable

_MOST_STRATUM_BITS = 4  # which leaves the times a range of 2⁶³


class _SingleEvents(RiskTable):
    """A table with exactly one event in each row, for which the general formulas shorten."""

    @cached_property
    def _divisor(self) -> Array:
        return self.at_risk

    @cached_property
    @override
    def excess(self) -> Array:
        return self.events_treated - self.share_treated

    @property
    @override
    def event_squares(self) -> Array:
        return np.square(self.excess)

    @cached_property
    @override
    def variance(self) -> Array:
        balance = 1 - self.share_treated
        balance *= self.share_treated
        return balance


class SortedKeys(NamedTuple):
    """Each trial's patients by stratum and time, events first.

    From its highest bits down, a key holds any stratum, the scaled time, censoring and the arm.
    """

    values: Array
    scale: float
    stratum_bits: int | None

    @classmethod
    def of(cls, time: Array, event: Array, treated: Array, stratum: Array | None) -> Self | None:
        """Sort the patients, several times faster than an argsort; None if they do not fit.

        Non-negative floats sort as their bits do. Scaling by a power of two is exact and frees the
        highest bits, so two flags fit below the time and a stratum above it.
        """
        n_bits, scale = 0, 2.0**-512
        if stratum is not None:
            n_bits, longest = max(int(stratum.max()).bit_length(), 1), float(time.max())
            if n_bits > _MOST_STRATUM_BITS or not 1e-9 < longest < 1e15:
                return None
            if ((time > 0) & (time < longest * 2.0**-60)).any():
                return None
            scale = 2.0 ** (2 ** (10 - n_bits) - 1024 - math.frexp(longest)[1])
        keys = (time * scale).view(np.uint64)
        keys <<= 2
        keys |= (~event).view(np.uint8) * np.uint8(2) + treated.view(np.uint8)
        if stratum is not None:
            keys |= stratum.astype(np.uint64) << (64 - n_bits)
        keys.sort(axis=1)
        return cls(keys, scale, n_bits or None)

    def times(self) -> Array:
        """The patients' times, in order."""
        return self._times_at(self.values >> 2)

    def _times_at(self, places: Array) -> Array:
        """The times of some keys without their two flags, which it overwrites."""
        if self.stratum_bits:
            places &= 2 ** (62 - self.stratum_bits) - 1
        time = places.view(float)
        time *= 1 / self.scale
        return time

    def _strata(self) -> Array | None:
        bits = self.stratum_bits
        return None if bits is None else (self.values >> (64 - bits)).view(np.int64)

    def table(self) -> RiskTable:
        """Where all trials have equally many events, those are the rows; else every patient is."""
        (n_trials, n_patients), flags = self.values.shape, self.values.astype(np.uint8)
        event, treated, strata = (flags & 2) == 0, flags & 1, self._strata()
        cells = np.flatnonzero(event)
        is_even = bool((count_true(event) * n_trials == len(cells)).all())
        places = self.values.take(cells) if is_even else self.values.flatten()
        own = places.astype(np.uint8) & 1 if is_even else treated & event
        places >>= 2
        is_repeat = places[1:] == places[:-1]
        if not len(cells) or (is_repeat if is_even else is_repeat & event.ravel()[1:]).any():
            risk_sets = RiskSets(self.times(), event, None, strata, is_sorted=True)
            return RiskTable.count(risk_sets, treated.view(bool), None)

        # The batch is counted as one long line, in which each stratum of each trial is a stretch.
        starts = np.arange(n_trials) * n_patients
        if strata is not None:
            starts = np.flatnonzero(changes(strata))
        rows = cells if is_even else np.arange(event.size)
        at_risk, at_risk_treated, sizes = _still_to_come(treated, rows, starts)
        shape = (n_trials, len(rows) // n_trials)
        return (_SingleEvents if is_even else RiskTable)(
            self._times_at(places).reshape(shape),
            at_risk.reshape(shape),
            np.broadcast_to(1.0, shape) if is_even else event.astype(float),
            at_risk_treated.reshape(shape),
            own.astype(float).reshape(shape),
            None if strata is None else np.repeat(strata.take(starts), sizes).reshape(shape),
        )


def _still_to_come(treated: Array, rows: Array, starts: Array) -> tuple[Array, Array, Array]:
    """The patients, and the treated, from each row to its stretch's end; each stretch's rows."""
    treated_before = np.zeros(treated.size + 1, np.int32)
    np.cumsum(treated, dtype=np.int32, out=treated_before[1:])
    ends = np.append(starts[1:], treated.size)
    sizes = np.diff(np.searchsorted(rows, ends), prepend=0)
    patients = np.repeat(ends.astype(float), sizes)
    patients -= rows
    on_treatment = np.repeat(treated_before[ends], sizes)
    on_treatment -= treated_before.take(rows)
    return patients, on_treatment.astype(float), sizes
