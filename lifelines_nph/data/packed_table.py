"""The risk table of plain patients, from one sort of keys that hold all of a patient."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from typing_extensions import override

from .arrays import Array, changes, suffix_sums, take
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
    flags = keys.astype(np.uint8)
    keys >>= 2
    event, treated = (flags & 2) == 0, (flags & 1).view(bool)
    n_events = np.count_nonzero(event, axis=1)
    is_tied = (event & ~changes(keys)).any() or not n_events.any()

    def unpack(packed: Array) -> tuple[Array, Array | None]:
        if stratum is None:
            return packed.view(float) * (1 / scale), None
        times = (packed & (2 ** (62 - n_bits) - 1)).view(float) * (1 / scale)
        return times, (packed >> (62 - n_bits)).view(np.int64)

    if is_tied:
        time, strata = unpack(keys)
        return RiskTable.count(RiskSets(time, event, None, strata, is_sorted=True), treated, None)

    n_trials, n_rows = keys.shape
    later_treated = suffix_sums(treated)
    is_even = bool((n_events == n_events[0]).all())
    if is_even:  # keep the events' rows alone; otherwise every patient is a row
        cells = np.flatnonzero(event).reshape(n_trials, -1)
        trial = np.arange(n_trials)[:, None]
        at_risk = ((trial + 1) * n_rows - cells).astype(float)
        columns = [at_risk, np.ones(1), later_treated.take(cells + trial), treated.take(cells)]
        time, strata = unpack(keys.take(cells))
    else:
        at_risk = np.arange(n_rows, 0, -1)[None]
        columns = [at_risk, event, later_treated[:, :-1], event & treated]
        time, strata = unpack(keys)
    if stratum is not None and strata is not None:  # take off the patients of later strata
        last = (np.arange(1, 2**n_bits + 1, dtype=np.uint64) << (62 - n_bits)) - 1
        ends = np.column_stack([np.count_nonzero(keys <= key, axis=1) for key in last])
        beyond = take(np.array([n_rows - ends, take(later_treated, ends)], float), strata)
        columns[0], columns[2] = columns[0] - beyond[0], columns[2] - beyond[1]
    floats: Any = np.broadcast_arrays(*(column.astype(float, copy=False) for column in columns))
    return (_SingleEvents if is_even else RiskTable)(time, *floats[:4], stratum=strata)  # type: ignore[misc]
