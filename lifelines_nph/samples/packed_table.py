"""A fast risk table for unweighted patients without late entry, from one integer sort."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from .arrays import Array, changes
from .long_table import Block, LongTable
from .risk_sets import RiskSets
from .risk_table import RiskTable, SingleEvents

_MOST_STRATUM_BITS = 4  # which leaves the times a range of 2⁶³
_MOST_PAIRS = 2**29  # with more pairs of patients, two would mostly share a short key
_LONG = 350_000  # patients, above which a trial is counted in blocks; below, that is slower
_BLOCK = 50_000  # patients: enough to hide Python, few enough to stay in cache


@dataclass(frozen=True, eq=False)
class PackedPatients:
    """Patients as integer keys, which sort several times faster than an argsort would.

    From its highest bits down, a key holds any stratum, the time, censoring and the arm.
    So they sort by stratum and time, events first.
    """

    time: Array
    flags: Array
    stratum: Array | None
    stratum_bits: int
    scale: float

    @classmethod
    def of(cls, time: Array, event: Array, treated: Array, stratum: Array | None) -> Self | None:
        """Pack the patients; None if the strata and times do not fit in a key."""
        n_bits, scale, shortest = 0, 2.0**-512, 2.0**-510
        if stratum is not None:
            n_bits, longest = max(int(stratum.max()).bit_length(), 1), float(time.max())
            if n_bits > _MOST_STRATUM_BITS or not 1e-9 < longest < 1e15:
                return None
            scale = 2.0 ** (2 ** (10 - n_bits) - 1024 - math.frexp(longest)[1])
            shortest = longest * 2.0**-60
        if time.min(initial=np.inf) < shortest and ((time > 0) & (time < shortest)).any():
            return None
        flags = (~event).view(np.uint8) * np.uint8(2) + treated.view(np.uint8)
        return cls(time, flags, stratum, n_bits, scale)

    def _sorted(self, keys: Array) -> Array:
        """Complete keys that hold only the time, and sort them."""
        keys <<= 2
        keys |= self.flags
        if self.stratum is not None:
            keys |= self.stratum.astype(keys.dtype) << (8 * keys.itemsize - self.stratum_bits)
        keys.sort(axis=1)
        return keys

    @cached_property
    def _exact_keys(self) -> Array:
        # Non-negative floats sort as their bits do. Scaling by a power of two is exact, and frees
        # the highest bits.
        return self._sorted((self.time * self.scale).view(np.uint64))

    def _keys(self) -> Array:
        """For a batch, keys of half the size, unless their rounding could misplace an event."""
        if len(self.time) > 1 and self.time.size * self.time.shape[1] < _MOST_PAIRS:
            steps = (2 ** (30 - self.stratum_bits) - 1) / max(self.time.max(), 1e-100)
            keys = self._sorted((self.time * steps).astype(np.uint32))
            if not (keys.take(_ties(keys)) & 2 == 0).any():
                return keys
        return self._exact_keys

    def sorted_times(self, rows: Array | None = None) -> Array:
        """The times of all the sorted patients, or of some `rows` of the whole batch."""
        bits = (self._exact_keys if rows is None else self._exact_keys.take(rows)) >> 2
        if self.stratum_bits:
            bits &= 2 ** (62 - self.stratum_bits) - 1
        time = bits.view(float)
        time *= 1 / self.scale
        return time

    def table(self) -> RiskTable:
        """The risk table: a row per event if all trials have equally many, else per patient."""
        if len(self.time) > 1 or self.time.size <= _LONG or self.flags.min() > 1:  # or no events
            return _count(self._keys(), self.stratum_bits, self.sorted_times)
        blocks = [block for stratum in self._strata() for block in self._blocks(*stratum)]
        table = LongTable(blocks, self.sorted_times, self.stratum is not None)
        has_few_times = sum(block.events.size for block in blocks) <= _BLOCK
        return table.whole if has_few_times else table

    def _strata(self) -> list[tuple[int, int, int]]:
        """Each stratum of one trial, with its start and end among the sorted patients."""
        shift = 64 - self.stratum_bits
        firsts = np.array([code << shift for code in range(2**self.stratum_bits)], np.uint64)
        bounds = [*self._exact_keys[0].searchsorted(firsts).tolist(), self.time.size]
        return [(code, *ends) for code, ends in enumerate(itertools.pairwise(bounds))]

    def _blocks(self, stratum: int, start: int, end: int) -> Iterator[Block]:
        """Count a stratum in stretches of patients, which never part those of one time."""
        keys = self._exact_keys[0]
        treated_later = int(np.count_nonzero(keys[start:end].astype(np.uint8) & 1))
        while start < end:
            stop = int(
                keys.searchsorted(keys[min(start + _BLOCK, end) - 1] | np.uint64(3), "right")
            )
            stretch, start = keys[None, start:stop], stop
            flags = stretch.astype(np.uint8)
            treated_later -= int(np.count_nonzero(flags & 1))
            if (flags & 2).all():  # no event, so no row
                continue
            own = _count(stretch, 0, self.sorted_times)  # whose times are not read
            narrow = np.min_scalar_type(int(own.events.max()))
            yield Block(
                own.at_risk.astype(np.int32) + (end - stop),
                own.events.astype(narrow),
                own.at_risk_treated.astype(np.int32) + treated_later,
                own.events_treated.astype(narrow),
                stratum,
                end,
            )


def _count(keys: Array, stratum_bits: int, sorted_times: Callable[..., Array]) -> RiskTable:
    """The table of some sorted keys."""
    n_trials, n_patients = keys.shape
    flags, strata = keys.astype(np.uint8), None
    event, treated = flags & 2 == 0, flags & 1
    if stratum_bits:
        strata = keys >> (8 * keys.itemsize - stratum_bits)
    has_ties = keys.itemsize == 8 and event.take(_ties(keys) + 1).any()
    if not event.any() or (has_ties and n_trials > 1):
        strata = None if strata is None else strata.astype(int)
        risk_sets = RiskSets(sorted_times(), event, None, strata, is_sorted=True)
        return RiskTable.count(risk_sets, treated.view(bool), None)

    # The batch is counted as one long line, in which each stratum of each trial is a stretch.
    rows: Array = event.ravel().nonzero()[0]
    if has_ties:  # events come first among those of one time, and the first stands for them all
        rows = rows[changes(keys.take(rows) >> 2)]
    bounds = np.arange(0, keys.size + 1, n_patients)
    sizes = _counts_between(rows, bounds)
    if not (is_even := (sizes == sizes[0]).all()):
        rows, sizes = np.arange(keys.size), np.diff(bounds)
    if strata is not None:
        bounds = np.append(np.flatnonzero(changes(strata)), keys.size)
        sizes = _counts_between(rows, bounds)
        strata = np.repeat(strata.take(bounds[:-1]).astype(int), sizes).reshape(n_trials, -1)
    rows = rows.reshape(n_trials, -1)
    at_risk, at_risk_treated = _numbers_at_risk(treated, rows, bounds[1:], sizes)
    time = partial(sorted_times, rows)
    if is_even and not has_ties:
        ones, on_treatment = np.broadcast_to(1.0, rows.shape), treated.take(rows).astype(float)
        return SingleEvents(time, at_risk, ones, at_risk_treated, on_treatment, strata)
    events = np.array([event, treated & event], dtype=float)
    events = np.add.reduceat(events, rows[0], axis=2) if has_ties else events
    return RiskTable(time, at_risk, events[0], at_risk_treated, events[1], strata)


def _counts_between(rows: Array, bounds: Array) -> Array:
    places = rows.searchsorted(bounds)
    return places[1:] - places[:-1]


def _ties(keys: Array) -> Array:
    """The places, in the whole batch, of the keys that differ from the next in flags alone."""
    line = keys.ravel()
    return (line[:-1] ^ line[1:] < 4).nonzero()[0]


def _numbers_at_risk(treated: Array, rows: Array, ends: Array, sizes: Array) -> tuple[Array, Array]:
    """The numbers at risk, in all and on treatment. Stratum i has sizes[i] rows, to ends[i]."""
    treated_before = np.zeros(treated.size + 1, np.int32)
    treated.cumsum(dtype=np.int32, out=treated_before[1:])
    patients = ends.astype(float).repeat(sizes).reshape(rows.shape)
    patients -= rows
    on_treatment = treated_before[ends].repeat(sizes).reshape(rows.shape)
    on_treatment -= treated_before.take(rows)
    return patients, on_treatment.astype(float)
