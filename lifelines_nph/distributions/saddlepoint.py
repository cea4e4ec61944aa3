"""The tail of the sum of a random group's scores, by Skovgaard's double saddlepoint.

The tail is given as a z. It is traced on a grid of the tilt t, and interpolated. At one t the
strata add up, so each stratum's part is traced only once for each size of its group.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..samples.arrays import Array, divide

_N_TILTS = 64  # on each side of 0
_LEAST_Z, _STEEPEST = 0.15, 100  # where the grid starts for half the patients; t·sd at its end
_MOST_SCORES = 600  # of more, the middle ones are pooled
_LARGEST_EXPONENT = 300
_ROUNDING = 1e-9


class _Trace(NamedTuple):
    """Sums over patients, shaped ``(..., sides, statistics, tilts)``; the low side is mirrored."""

    total: Array
    divergence: Array
    variance: Array
    log_determinant: Array
    extreme: Array  # the largest total; this and the next have one column in place of the tilts
    log_chance: Array  # that of reaching it


class Saddlepoint:
    """For scores that add up to 0 in each stratum, shaped ``(statistics, patients)``."""

    def __init__(self, strata: Sequence[Array]) -> None:
        self._sorted = [np.sort([scores, -scores]) for scores in strata]
        n_patients = sum(scores.shape[1] for scores in strata)
        squares = sum((scores**2).sum(axis=1, keepdims=True) for scores in strata)
        self._sd = np.sqrt(np.where(squares > 0, squares / n_patients, 1))
        first = 2 * _LEAST_Z / np.sqrt(n_patients)
        steps = np.linspace(0, np.arcsinh(_STEEPEST / first), 2 * _N_TILTS)[1::2]
        self._tilts = first * np.sinh(steps) / self._sd
        self._traces: dict[tuple[int, int], _Trace] = {}

    def z(self, totals: Array, sizes: Array) -> Array:
        """For groups with `totals` ``(groups, statistics)`` and `sizes` ``(groups, strata)``."""
        distinct, kind = np.unique(sizes, axis=0, return_inverse=True)
        parts: list[Array | float] = [0.0] * len(_Trace._fields)
        for stratum, column in enumerate(distinct.T):
            own, place = np.unique(column, return_inverse=True)
            traces = zip(*(self._trace(stratum, size) for size in own.tolist()), strict=True)
            parts = [part + np.array(one)[place] for part, one in zip(parts, traces, strict=True)]
        nodes, values = self._curve(_Trace(*map(np.asarray, parts)))
        return _rising_through(nodes[kind.ravel()], values[kind.ravel()], totals)

    def _trace(self, stratum: int, size: int) -> _Trace:
        if (stratum, size) not in self._traces:
            self._traces[stratum, size] = _traced(self._sorted[stratum], size, self._tilts)
        return self._traces[stratum, size]

    def _curve(self, trace: _Trace) -> tuple[Array, Array]:
        """The totals and their z, from the lowest total to the highest."""
        with np.errstate(all="ignore"):
            r = np.sqrt(2 * trace.divergence)
            log_u = np.log(self._tilts * np.sqrt(trace.variance)) + trace.log_determinant / 2
            z = np.nan_to_num(r + (log_u - np.log(r)) / r, nan=-np.inf, neginf=-np.inf)
        # The formula fails next to the most extreme total, whose own chance is known.
        last = -special.ndtri_exp(np.minimum(trace.log_chance, np.log(0.5)))
        end = trace.extreme - _ROUNDING * self._sd
        z = np.clip(np.maximum.accumulate(z, axis=-1), -last[:, ::-1], last)
        z = np.concatenate([np.where(trace.total < end, z, last), last], axis=-1)
        total = np.concatenate([np.minimum(trace.total, end), end], axis=-1)
        total, z = (np.concatenate([-x[:, 1, :, ::-1], x[:, 0]], axis=-1) for x in (total, z))
        return np.maximum.accumulate(total, axis=-1), np.maximum.accumulate(z, axis=-1)


def _traced(scores: Array, size: int, tilts: Array) -> _Trace:
    """One stratum's part, from its rising scores. Each patient has the chance expit(s + t·a)."""
    n_patients = scores.shape[-1]
    if not 0 < size < n_patients:
        nothing = np.zeros((2, *tilts.shape))
        return _Trace(nothing, nothing, nothing, nothing, nothing[..., :1], nothing[..., :1])
    share, edge = size / n_patients, n_patients - size
    (below, n_below), (above, n_above) = _pooled(scores[..., :edge]), _pooled(scores[..., edge:])
    a, counts = np.concatenate([below, above], -1)[..., None, :], np.append(n_below, n_above)
    low, high = slice(len(n_below)), slice(len(n_below), None)
    tilted = tilts[..., None] * (a - scores[..., None, edge - 1 : edge + 1].mean(-1, keepdims=True))
    odds_at_0 = np.exp(np.clip(tilted, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)) * (size / edge)
    shift = np.zeros(odds_at_0.shape[:-1])
    for _ in range(50):
        odds = odds_at_0 * np.exp(shift)[..., None]
        out = 1 / (1 + odds)
        chance = odds * out
        spread = chance * out
        # The chances add up to `size` if as many of the low scores come in as high ones stay out.
        # The log of that ratio has a slope from 1 to 2, so Newton's method is safe.
        come, stay = chance[..., low] @ n_below, out[..., high] @ n_above
        slope = spread[..., low] @ n_below / come + spread[..., high] @ n_above / stay
        step = np.log(come / stay) / slope
        if np.abs(step).max() < 1e-11:
            break
        shift -= step
    lift = np.clip(tilted, -_LARGEST_EXPONENT, _LARGEST_EXPONENT) + shift[..., None]
    weight = spread @ counts
    centred = a - ((spread * a) @ counts / weight)[..., None]
    is_tied = np.abs(scores - scores[..., edge, None]) <= _ROUNDING * np.ptp(scores, -1)[..., None]
    tied, chosen = (part.sum(axis=-1, keepdims=True) for part in (is_tied, is_tied[..., edge:]))
    return _Trace(
        total=(chance * a) @ counts,
        divergence=(chance * lift - np.log1p(share * np.expm1(lift))) @ counts,
        variance=(spread * centred**2) @ counts,
        log_determinant=np.log(weight / (edge * share)),
        extreme=scores[..., edge:].sum(axis=-1, keepdims=True),
        log_chance=log_choices(tied, chosen) - log_choices(n_patients, size),
    )


def log_choices(n: Array | int, chosen: Array | int) -> Array:
    """The logarithm of a binomial coefficient."""
    return -np.log(n + 1) - special.betaln(chosen + 1, n - chosen + 1)


def _pooled(scores: Array) -> tuple[Array, Array]:
    """Rising scores and their counts. Of many, each bin keeps its mean and variance in two points.

    The bins widen from both ends, where single scores matter.
    """
    n = scores.shape[-1]
    if n <= _MOST_SCORES:
        return scores, np.ones(n)
    ends = np.geomspace(1, n / 2, _MOST_SCORES // 6).astype(int)
    starts = np.unique([0, *ends, *(n - ends)])
    sizes = np.diff(starts, append=n)
    mean = np.add.reduceat(scores, starts, axis=-1) / sizes
    squares = np.add.reduceat((scores - mean.repeat(sizes, axis=-1)) ** 2, starts, axis=-1)
    sd = np.sqrt(squares / sizes)
    return np.concatenate([mean - sd, mean + sd], axis=-1), np.tile(sizes / 2, 2)


def _rising_through(nodes: Array, values: Array, at: Array) -> Array:
    """A cubic through each curve's points, with its slopes limited so that it never falls."""
    n_nodes = nodes.shape[-1]
    right = (nodes < at[..., None]).sum(axis=-1, keepdims=True)
    near = np.clip(right + np.arange(-2, 2), 0, n_nodes - 1)
    x, y = (np.moveaxis(np.take_along_axis(part, near, -1), -1, 0) for part in (nodes, values))
    width, rise = np.diff(x, axis=0), np.diff(y, axis=0)
    secant = divide(rise, width)
    parabola = divide(width[1:] * secant[:-1] + width[:-1] * secant[1:], width[:-1] + width[1:])
    start, end = np.minimum(parabola, 3 * np.minimum(secant[:-1], secant[1:])) * width[1]
    s = divide(at - x[1], width[1])
    return y[1] + s * s * (3 - 2 * s) * rise[1] + s * (1 - s) * ((1 - s) * start - s * end)
