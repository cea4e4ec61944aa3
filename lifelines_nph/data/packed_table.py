"""The risk table of plain patients, from one sort of keys that hold all of a patient."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from .arrays import Array, take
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


def packed_table(
    time: Array, event: Array, treated: Array, stratum: Array | None
) -> RiskTable | None:
    """Sort by stratum and time, events first, several times faster than an argsort.

    Non-negative floats sort as their bits do. Scaling by a power of two is exact and frees the
    highest bits, so two flags fit below the time and a stratum above it. None if they do not fit.
    """
    n_bits, scale = 0, 2.0**-512
    if stratum is not None:
        n_bits, longest = int(stratum.max()).bit_length(), float(time.max())
        if n_bits > _MOST_STRATUM_BITS or not 1e-9 < longest < 1e15:
            return None
        if ((time > 0) & (time < longest * 2.0**-60)).any():
            return None
        scale = 2.0 ** (2 ** (10 - n_bits) - 1024 - math.frexp(longest)[1])
    keys = (time * scale).view(np.uint64)
    keys <<= 2
    keys |= (~event).view(np.uint8) * np.uint8(2) + treated.view(np.uint8)
    if stratum is not None and n_bits:
        keys |= stratum.astype(np.uint64) << (64 - n_bits)
    keys.sort(axis=1)
    return _tabulate(_Keys(keys, scale, None if stratum is None else n_bits))


class _Keys(NamedTuple):
    """Sorted keys: from the highest bits down, any stratum, the scaled time, censoring and arm."""

    values: Array
    scale: float
    stratum_bits: int | None

    def unpack(self, places: Array) -> tuple[Array, Array | None]:
        """The times and strata of some keys without their two flags, which it overwrites."""
        strata = None
        if self.stratum_bits is not None:
            strata = (places >> (62 - self.stratum_bits)).view(np.int64)
            places &= 2 ** (62 - self.stratum_bits) - 1
        time = places.view(float)
        time *= 1 / self.scale
        return time, strata

    def stratum_ends(self, n_bits: int) -> Array:
        """The row past each stratum of each trial."""
        firsts = (number << (64 - n_bits) for number in range(1, 2**n_bits))
        ends = [np.count_nonzero(self.values < first, axis=1) for first in firsts]
        return np.column_stack([*ends, np.full(len(self.values), self.values.shape[1])])


def _tabulate(keys: _Keys) -> RiskTable:
    """Where all trials have equally many events, those are the rows; otherwise every patient is."""
    (n_trials, n_rows), flags = keys.values.shape, keys.values.astype(np.uint8)
    event, treated = (flags & 2) == 0, flags & 1
    cells: Array = np.flatnonzero(event)
    n_events = np.diff(np.searchsorted(cells, np.arange(n_trials + 1) * n_rows))
    is_even = bool((n_events == n_events[0]).all())
    places = keys.values.take(cells.reshape(n_trials, -1)) if is_even else keys.values.copy()
    places >>= 2
    is_repeat = places[:, 1:] == places[:, :-1]
    if not len(cells) or (is_repeat if is_even else is_repeat & event[:, 1:]).any():
        time, strata = keys.unpack(keys.values >> 2)
        risk_sets = RiskSets(time, event, None, strata, is_sorted=True)
        return RiskTable.count(risk_sets, treated.view(bool), None)

    time, strata = keys.unpack(places)
    passed = np.cumsum(treated, axis=1, dtype=np.int32)  # the treated up to and with each row
    if is_even:
        cells = cells.reshape(n_trials, -1)
        rows, own = cells - np.arange(n_trials)[:, None] * n_rows, treated.take(cells)
        before, events, events_treated = passed.take(cells) - own, np.ones(1), own.astype(float)
    else:
        rows, before = np.arange(n_rows)[None], passed - treated
        events, events_treated = event.astype(float), (treated & event).astype(float)
    ends: Any = np.array([np.full((n_trials, 1), n_rows), passed[:, -1:]], float)
    if strata is not None:
        stops = keys.stratum_ends(keys.stratum_bits or 0)
        treated_by_then = take(passed, np.maximum(stops - 1, 0))
        ends = take(np.array([stops, treated_by_then], float), strata)
    at_risk, at_risk_treated = ends[0] - rows, ends[1] - before
    events = np.broadcast_to(events, time.shape)
    kind = _SingleEvents if is_even else RiskTable
    return kind(time, at_risk, events, at_risk_treated, events_treated, strata)
