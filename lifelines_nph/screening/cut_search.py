"""The largest z over the cuts of a measurement, and its null distribution by permutation."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.method import Method
from ..distributions.resampling import DEFAULT_RESAMPLES, least_extreme, rounds
from ..linear.patient_scores import patient_scores
from ..samples.arrays import Array, divide
from ..samples.sample import BATCH_CELLS, Sample
from ..utils.settings import draw_seed, stream

# By default the draws go on until enough have reached the statistic. That is more at first, for a
# precise p, and fewer once a p is so small that its size is all that matters.
_HITS_EARLY, _HITS_LATER, _HITS_AT_LAST = 200, 50, 10
_MOST_ALONE, _MOST_CELLS_ALONE = 100_000, 50_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class CutMethod(Method):
    """The settings of a search."""

    min_share: float


class Layout(NamedTuple):
    """What a measurement's null distribution depends on; both are None without ties or strata."""

    is_cut: Array | None  # after each patient but the last, in the measurement's order
    stratum: Array | None  # in that order


UNTIED = Layout(None, None)


class Profiles(NamedTuple):
    """For a batch of measurements, the cuts after each patient in order but the last."""

    values: Array  # in order
    z: Array  # of the high group, shaped (measurements, weightings, cuts); NaN where there is none
    layouts: list[Layout]

    def best(self) -> tuple[Array, Array, Array]:
        """Each one's best cut's place, that cut's weighting and its z."""
        size, rows = np.fmax(np.abs(self.z), -1), np.arange(len(self.z))
        place = size.max(axis=1).argmax(axis=1)
        weighting = size[rows, :, place].argmax(axis=1)
        return place, weighting, self.z[rows, weighting, place]


class CutSearch:
    """For one set of patients, each with a row. All measurements share one stream of draws."""

    def __init__(self, method: CutMethod, patients: Sample) -> None:
        self._scores = scores = patient_scores(patients, method.weightings)
        self._n = n = len(scores.stratum)
        self._squares = np.einsum("skk->sk", scores.products)
        self._is_stratified = len(scores.sizes) > 1
        self._n_resamples, self.seed = method.n_resamples, draw_seed(method.rng)
        self.least = math.ceil(round(method.min_share * n, 9))
        self._is_allowed = np.minimum(np.arange(1, n), np.arange(n - 1, 0, -1)) >= self.least
        # In an order of their own, so that the draws do not depend on that of the rows.
        self._pool = scores.values[:, np.lexsort([*scores.values.round(9), scores.stratum])]
        self._plain_scale = self._scale(UNTIED)
        self.most_alone = int(np.clip(_MOST_CELLS_ALONE / n, DEFAULT_RESAMPLES, _MOST_ALONE))

    def profiles(self, measurements: Array) -> Profiles:
        """The z at every cut of each row."""
        scores = self._scores
        if self._is_stratified:
            order = np.lexsort([np.broadcast_to(scores.stratum, measurements.shape), measurements])
        else:
            order = np.argsort(measurements)
        values = np.take_along_axis(measurements, order, axis=1)
        is_cut = (values[:, 1:] > values[:, :-1]) & self._is_allowed
        is_tied = np.count_nonzero(is_cut, axis=1) < self._is_allowed.sum()
        layouts, scale = [UNTIED] * len(order), self._plain_scale
        for row in np.flatnonzero(is_tied | self._is_stratified):
            stratum = scores.stratum[order[row]].astype(np.min_scalar_type(len(scores.sizes)))
            layouts[row] = Layout(is_cut[row].copy(), stratum if self._is_stratified else None)
        if self._is_stratified:
            scale = np.array([self._scale(layout) for layout in layouts])
        low_totals = scores.values.take(order[:, :-1], axis=1).cumsum(axis=2).swapaxes(0, 1)
        z = np.where(is_cut[:, None] & (scale > 0), -low_totals * scale, np.nan)
        return Profiles(values, z, layouts)

    def _scale(self, layout: Layout) -> Array:
        """By weighting and cut, one over the deviation of the sum; 0 where there is no cut."""
        sizes, is_cut = self._scores.sizes, layout.is_cut
        if layout.stratum is None:
            variance = (
                self._squares[0, :, None]
                * self._scores.balance(np.arange(1, self._n)[:, None])[:, 0]
            )
        else:  # each patient changes the m·(n − m) of their own stratum alone
            size, earlier = (
                sizes[layout.stratum],
                self._slots(layout) - self._starts[layout.stratum],
            )
            step = divide(size - 2 * earlier - 1, size * (size - 1.0))
            variance = (self._squares[layout.stratum].T * step).cumsum(axis=1)[:, :-1]
        is_used = variance > 1e-12 * self._squares.sum(axis=0)[:, None]
        is_used &= self._is_allowed if is_cut is None else is_cut
        return divide(1, np.sqrt(np.where(is_used, variance, 0)))

    @property
    def _starts(self) -> Array:
        return np.cumsum(self._scores.sizes) - self._scores.sizes

    @staticmethod
    def _slots(layout: Layout) -> Array:
        """The place in the pool from which each patient in order takes a score."""
        order = np.argsort(layout.stratum, kind="stable")  # type: ignore[arg-type]
        slots = np.empty_like(order)
        slots[order] = np.arange(len(order))
        return slots

    def tally(
        self, statistics: Array, layouts: Sequence[Layout], most: int
    ) -> tuple[Array, Array, Array]:
        """For each statistic, the draws that reach it, all its draws, and whether it wants more."""
        least, (hits, draws) = least_extreme(statistics), np.zeros((2, len(statistics)))
        is_shared = np.array([layout.is_cut is None for layout in layouts], dtype=bool)
        open_ones, done = np.arange(len(statistics)), 0
        for number, size in enumerate(self._rounds(most)):
            if not len(open_ones):
                break
            shared, own = open_ones[is_shared[open_ones]], open_ones[~is_shared[open_ones]]
            for drawn in self._draws(number, size):
                if self._is_stratified:
                    hits[own] += [
                        self._hits_in_strata(drawn, layouts[one], least[one]) for one in own
                    ]
                    continue
                z = self._largest_by_cut(drawn, self._plain_scale)
                order = np.argsort(largest := z.max(axis=1))
                hits[shared] += len(z) - np.searchsorted(largest[order], least[shared])
                # With fewer cuts, only a draw that reaches it at some cut can reach it at its own.
                firsts = np.searchsorted(largest[order], least[own])
                for one, first in zip(own[firsts < len(z)], firsts[firsts < len(z)], strict=True):
                    reaches = (z[order[first:]] >= least[one]) & layouts[one].is_cut
                    hits[one] += np.count_nonzero(reaches.any(axis=1))
            done += size
            draws[open_ones] = done
            open_ones = open_ones[hits[open_ones] < self._wanted(done, is_shared[open_ones])]
        wants_more = np.isin(np.arange(len(hits)), open_ones) & (self._n_resamples is None)
        return hits, draws, wants_more

    def _hits_in_strata(self, drawn: Array, layout: Layout, least: float) -> int:
        z = self._largest_by_cut(drawn.take(self._slots(layout), axis=2), self._scale(layout))
        return int(np.count_nonzero(z.max(axis=1) >= least))

    @staticmethod
    def _largest_by_cut(drawn: Array, scale: Array) -> Array:
        """Each draw's largest |z| over the weightings. It overwrites the draws."""
        z = drawn.cumsum(axis=2, out=drawn)[..., :-1]
        np.abs(z, out=z)
        z *= scale[:, None]
        return z[0] if len(z) == 1 else z.max(axis=0)

    def _rounds(self, most: int) -> Iterator[int]:
        """They end at the same counts whatever `most` is, so that a screen repeats a lone fit."""
        if self._n_resamples is not None:
            yield from rounds(self._n_resamples)
            return
        for start, stop in itertools.pairwise([0, DEFAULT_RESAMPLES, self.most_alone, math.inf]):
            yield from rounds(int(max(min(stop, most) - start, 0)))

    def _wanted(self, done: int, is_shared: Array) -> Array | float:
        """The hits at which a statistic has had enough draws."""
        if self._n_resamples is not None:
            return math.inf
        if done < DEFAULT_RESAMPLES:
            return np.where(is_shared, math.inf, _HITS_EARLY)
        return _HITS_LATER if done < self.most_alone else _HITS_AT_LAST

    def _draws(self, number: int, size: int) -> Iterator[Array]:
        """The pool, shuffled within strata, shaped ``(weightings, draws, patients)``."""
        rng, batch = stream(self.seed, number), max(BATCH_CELLS // self._n, 1)
        for start in range(0, size, batch):
            order = np.tile(np.arange(self._n), (min(batch, size - start), 1))
            for first, count in zip(self._starts, self._scores.sizes, strict=True):
                part = order[:, first : first + count]
                rng.permuted(part, axis=1, out=part)
            yield self._pool.take(order, axis=1)
