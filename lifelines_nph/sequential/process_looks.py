"""Looks at the extremes of the running log-rank score.

Each look's process is the last one's plus an independent process, whose variance in each bin of
time since randomisation is the growth of the variance there. The chance of a first crossing is the
look's closed-form tail, times the simulated share of its crossings that had no earlier one.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.method import Method
from ..distributions.brownian import discrete_shift, shifted
from ..distributions.p_values import count_sides, normal_tail, toward
from ..inference.extremes import ExtremeMethod, closed_form_tail, extreme_size, toward_longer
from ..inference.weighted_scores import weighted_scores
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..utils.settings import stream
from ..weightings import LOGRANK
from .looks import Look, Tail

_GRID = np.linspace(0, 1, 101)[1:] ** 2  # shares of follow-up, closer where events are many
_BINS, _PATHS = 30, 2**16
_FEW_PATHS = 100


class ProcessLooks:
    """A look holds the running score on a grid of times, and those times over its variance."""

    is_simulated = True

    def __init__(self, interim: Method, final: Method) -> None:
        self._alternative = final.alternative
        # None stands for the log-rank test, which is the end of the same running score.
        self._methods = [m if isinstance(m, ExtremeMethod) else None for m in (interim, final)]
        self._null_paths: dict[bytes, list[Array]] = {}

    def _extreme(self, look: Look) -> str:
        """The name of a look's statistic; empty for the log-rank test."""
        method = self._methods[look.is_final]
        return method.extreme if method else ""

    def evidence(self, sample: Sample, is_final: bool) -> Array:
        """The standardised and shifted extreme, or for the log-rank test its z."""
        method = self._methods[is_final]
        if method is None:
            return toward(weighted_scores(sample.table, LOGRANK).z[:, 0], self._alternative)
        size = method.closed_form(sample.table, [method.extreme])[1][:, 0]
        return np.where(sample.table.variance.any(axis=1), size, np.nan)

    def statistic(self, own: float, evidence: float, is_final: bool) -> float:
        """An extreme is standardised, and keeps its sign."""
        return math.copysign(evidence, own) if self._methods[is_final] else own

    def record(self, sample: Sample, is_final: bool, scale: float = 1.0) -> Look:
        """The grid is regular, so that it shows no patient's own time."""
        table = sample.table
        order = np.argsort(table.time[0])
        last = table.time[table.events > 0].max(initial=1e-300)
        # Rounded as a multiple of the mean event time, so that the unit of time has no effect.
        mean = max(np.vdot(table.time, table.events) / max(table.events.sum(), 1e-300), last / 1e3)
        times = _GRID * mean * float(f"{1.06 * last / mean:.1e}")
        sums = np.cumsum(np.array([table.excess, table.event_squares])[:, 0, order], axis=1)
        seen = np.searchsorted(table.time[0, order], times, side="right")
        score, variance = np.pad(sums, ((0, 0), (1, 0)))[:, seen] / scale
        return Look(score, np.array([times, variance]), is_final)

    def is_informed(self, look: Look) -> bool:
        """Whether the score has any variance."""
        return bool(look.information[1].any())

    def _evidence_of_paths(self, look: Look, steps: Array, variance: Array) -> Array:
        """The evidence of simulated `steps` with this `variance` by bin; negative for harm."""
        running = np.cumsum(steps, axis=0)
        ends = running.min(axis=0, initial=0), running.max(axis=0, initial=0), running[-1]
        deviation, is_two_sided = np.sqrt(variance.sum()), self._alternative == "two-sided"
        if not (name := self._extreme(look)):
            return toward(ends[2] / deviation, "longer" if is_two_sided else self._alternative)
        size = extreme_size(name, ends)
        evidence = shifted(size / deviation, discrete_shift(variance))
        if not is_two_sided:
            return evidence
        return np.where(extreme_size(toward_longer(name), ends) < size, -evidence, evidence)

    def _size(self, evidence: Array) -> Array:
        return np.abs(evidence) if self._alternative == "two-sided" else evidence

    def _paths(self, start: Look | None, looks: Sequence[Look]) -> Iterator[Array]:
        """Each look's simulated evidence: under the null, or from `start` about its score."""
        times, variance = looks[-1].information
        edges = np.interp(np.linspace(0, variance[-1], _BINS + 1)[1:], variance, times)
        edges[-1] = max(look.information[0, -1] for look in looks)

        def by_bin(look: Look, values: Array) -> Array:
            return np.diff(_at(look, values, edges), prepend=0)

        total = np.zeros(_BINS) if start is None else by_bin(start, start.information[1])
        noise = np.zeros((_BINS, _PATHS), dtype=np.float32)
        for number, look in enumerate(looks):
            growth = np.maximum(by_bin(look, look.information[1]) - total, 0)
            total = total + growth
            draws = stream(0, number).standard_normal(noise.shape, dtype=np.float32)
            noise += np.sqrt(growth).astype(np.float32)[:, None] * draws
            centre = np.float32(0) if start is None else by_bin(look, look.score)[:, None]
            # Each path serves twice, as itself and as its mirror image.
            mirrored = (centre + sign * noise for sign in (1, -1))
            yield np.concatenate([self._evidence_of_paths(look, one, total) for one in mirrored])

    def first_crossing(self, looks: Sequence[Look], rough: bool = False) -> Tail:
        """The closed-form tail, less the part that an earlier look would have stopped."""
        *earlier, look = looks
        name, sides = self._extreme(look), count_sides(self._alternative)

        def alone(level: float) -> float:
            levels = np.array([level])
            tail = closed_form_tail(name, levels) if name else normal_tail(levels, sides)
            return float(tail.p[0])

        if not any(math.isfinite(one.bound) for one in earlier):
            return alone
        # A search over alpha asks again for the same looks, with other bounds.
        key = b"".join(bytes([one.is_final]) + one.information.tobytes() for one in looks)
        if key not in self._null_paths:
            self._null_paths[key] = list(map(self._size, self._paths(None, looks)))
        *before, latest = self._null_paths[key]
        within = [size < one.bound for size, one in zip(before, earlier, strict=True)]
        goes_on = np.logical_and.reduce(within)
        order = np.argsort(-latest)
        levels, share = -latest[order], np.cumsum(goes_on[order]) / np.arange(1, len(order) + 1)

        def tail(level: float) -> float:
            n_crossing = int(np.searchsorted(levels, -level))
            if n_crossing < _FEW_PATHS:  # too few to tell, so take the share of the most extreme
                least = max(alone(level) - earlier[-1].alpha_spent, 0)
                return max(alone(level) * share[_FEW_PATHS], least)
            return alone(level) * share[n_crossing - 1]

        return tail

    def continued(self, now: Look, then: Look, later: Look) -> Look:
        """Running scores and variances both add."""
        times = _GRID * max(now.information[0, -1], later.information[0, -1])
        looks = now, then, later
        score = [_at(look, look.score, times) for look in looks]
        variance = [_at(look, look.information[1], times) for look in looks]
        gained = np.maximum.accumulate(np.maximum(variance[2] - variance[1], 0))
        information = np.array([times, variance[0] + gained])
        return Look(score[0] + score[2] - score[1], information, later.is_final)

    def variance(self, look: Look) -> float:
        """That of the log-rank score."""
        return float(look.information[1, -1])

    def chance_ahead(self, now: Look, ahead: Sequence[Look]) -> float:
        """By simulating what is yet to be added."""
        goes_on, succeeds = np.ones(2 * _PATHS, dtype=bool), np.zeros(2 * _PATHS, dtype=bool)
        for path, look in zip(self._paths(now, ahead), ahead, strict=True):
            succeeds |= goes_on & (path >= look.bound)
            goes_on &= self._size(path) < look.bound
        return float(succeeds.mean())


def _at(look: Look, values: Array, times: Array) -> Array:
    """A running sum on the look's grid, at other times."""
    return np.interp(times, np.append(0, look.information[0]), np.append(0, values))
