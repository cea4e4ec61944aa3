"""A trial reduced to arrays, from which patients are drawn or their expectation is taken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ..data.arrays import Array, middles
from ..data.sample import Sample
from ..exceptions import NoInformationError
from ..settings import stream
from .hazards import Curve

_FINE_BINS, _COARSE_BINS = 1000, 300


class Draw(NamedTuple):
    """A batch of trials. Patients not yet enrolled at the analysis have a count of 0."""

    sample: Sample
    enrolled: Array
    subgroup: Array | None
    study_time: Array
    missed_target: Array

    @classmethod
    def joined(cls, draws: Sequence["Draw"]) -> "Draw":
        """Several batches of one trial as a single batch."""
        if len(draws) == 1:
            return draws[0]
        samples, *fields = zip(*draws, strict=True)
        time, event = (np.vstack([getattr(s, name) for s in samples]) for name in ("time", "event"))
        has_counts = any(sample.count is not None for sample in samples)
        count = np.vstack([sample.counts for sample in samples]) if has_counts else None
        sample = Sample(time, event, np.broadcast_to(samples[0].treated[0], time.shape), count)
        others: Any = (None if parts[0] is None else np.concatenate(parts) for parts in fields)
        return cls(sample, *others)


@dataclass(frozen=True, eq=False)
class TrialModel:
    """`hazards` holds the control and treatment cumulative hazard of each subgroup."""

    n: int
    share_treated: float
    prevalence: Array
    hazards: list[tuple[Curve, Curve]]
    accrual: Curve
    dropout: Array
    fixed_time: float | None
    target_events: int | None

    @property
    def accrual_end(self) -> float:
        """When the last patient can enrol."""
        return float(self.accrual.knots[-1])

    @property
    def horizon(self) -> float:
        """The time up to which the hazards are held."""
        return float(self.hazards[0][0].knots[-1])

    @property
    def n_treated(self) -> int:
        """The size of the treatment arm."""
        return int(self.n * self.share_treated + 0.5)

    def draw(self, seed: int, batch: int, size: int) -> Draw:
        """Draw `size` trials.

        Numbers are drawn patient by patient, a stream for each purpose, and the arms alternate.
        So a larger or longer trial extends a smaller one: common random numbers.
        """
        shape = (self.n, size)
        treated = np.diff((np.arange(self.n + 1) * self.share_treated + 0.5).astype(int)) > 0
        subgroup = None
        if len(self.prevalence) > 1:
            chance = stream(seed, batch, 3).random(shape)
            subgroup = np.zeros(shape, np.min_scalar_type(len(self.prevalence)))
            for limit in np.cumsum(self.prevalence)[:-1]:
                subgroup += chance > limit
        time = stream(seed, batch, 0).standard_exponential(shape)
        for group, curves in enumerate(self.hazards):
            for curve, in_arm in zip(curves, (~treated, treated), strict=True):
                if subgroup is None:
                    # Equal arms alternate, and a slice spares a copy.
                    rows = np.s_[in_arm.argmax() :: 2] if self.share_treated == 0.5 else in_arm
                    time[rows] = curve.time_to(time[rows])
                else:
                    cells = np.flatnonzero(in_arm[:, None] & (subgroup == group))
                    time.ravel()[cells] = curve.time_to(time.take(cells))
        enrolled = stream(seed, batch, 1).random(shape)
        is_uniform = len(self.accrual.knots) == 2
        if is_uniform:
            enrolled *= self.accrual_end
        else:
            enrolled = self.accrual.time_to(enrolled)

        event = time < np.inf
        if self.dropout.any():
            leaves = stream(seed, batch, 2).standard_exponential(shape)
            with np.errstate(divide="ignore"):
                leaves /= self.dropout[treated.astype(int), None]
            event &= time <= leaves
            np.minimum(time, leaves, out=time)
        date = enrolled + time
        study_time, missed = self._analysis_dates(date, event)
        event &= date <= study_time
        followed, count = np.subtract(study_time, enrolled, out=date), None
        if study_time.min() < self.accrual_end and followed.min() < 0:
            count = _by_trial(followed >= 0).astype(float)
            np.maximum(followed, 0, out=followed)
        np.minimum(time, followed, out=time)
        arms = np.broadcast_to(treated, (size, self.n))
        sample = Sample(_by_trial(time), _by_trial(event), arms, count)
        subgroup = None if subgroup is None else _by_trial(subgroup).astype(int)
        return Draw(sample, enrolled.T, subgroup, study_time, missed)

    def _analysis_dates(self, date: Array, event: Array) -> tuple[Array, Array]:
        """A trial short of its target ends at its last event, or when accrual does if later."""
        if self.target_events is None:
            return np.full(date.shape[1], self.fixed_time), np.zeros(date.shape[1], dtype=bool)
        rank = self.target_events - 1
        ranked = event_dates(date, event)
        ranked.partition(rank, axis=0)
        dates = ranked[rank].copy()
        if (missed := ~np.isfinite(dates)).any():
            dates[missed] = date.max(axis=0, where=event, initial=self.accrual_end)[missed]
        return dates, missed

    def survival(self, times: Array) -> Array:
        """Survival, shaped ``(subgroups, arms, times)``."""
        return np.exp(-np.array([[curve.at(times) for curve in pair] for pair in self.hazards]))

    def _cells(self, date: float, edges: Array) -> tuple[Array, Array]:
        """Expected events within the bins, and censorings at their edges, by subgroup and arm."""
        times = middles(edges)
        followed = np.exp(-self.dropout[:, None] * times) * self.accrual.at(date - times)
        ever = float(self.accrual.at(np.array(date)))
        lost = -np.diff(followed, prepend=ever, append=0)
        patients = np.outer(self.prevalence, [self.n - self.n_treated, self.n_treated])[..., None]
        survival = self.survival(edges)
        return patients * -np.diff(survival) * followed, patients * survival * lost

    def expected_cells(self, date: float, n_bins: int = _FINE_BINS) -> tuple[Array, Array, Array]:
        """Bin edges, with the expected events and censorings; bins are narrow where those are."""
        grid = date * np.union1d(np.linspace(0, 1, 500), np.geomspace(1e-8, 1, 500))
        events, censored = (cells.sum(axis=(0, 1)) for cells in self._cells(date, grid))
        progress = grid / date
        for amounts in (events, censored[1:]):
            progress[1:] += np.cumsum(amounts) / (amounts.sum() or 1)
        edges = np.interp(np.linspace(0, progress[-1], n_bins + 1), progress, grid)
        return edges, *self._cells(date, edges)

    def expected_events(self, date: float) -> Array:
        """Each arm's expected events by a calendar date."""
        return self.expected_cells(date)[1].sum(axis=(0, 2)) if date > 0 else np.zeros(2)

    def share_lost(self, date: float) -> float:
        """The expected share of patients who drop out, without an event, by a calendar date."""
        edges = self.expected_cells(date)[0]
        times = middles(edges)
        leaving = -np.diff(np.exp(-self.dropout[:, None] * edges)) * self.accrual.at(date - times)
        by_arm = np.tensordot(self.prevalence, self.survival(times) * leaving, 1).sum(axis=1)
        return float(by_arm @ [1 - self.share_treated, self.share_treated])

    def medians(self) -> Array:
        """Each arm's true median time to event; infinite if that is past the horizon."""
        times = np.append(0, np.geomspace(1e-9 * self.horizon, self.horizon, 4000))
        curves = np.tensordot(self.prevalence, self.survival(times), 1)
        return np.array([np.interp(-0.5, -curve, times, right=np.inf) for curve in curves])

    def expected_study_time(self) -> float:
        """The date of the analysis; for an event target, when the expected count reaches it."""
        if self.fixed_time is not None:
            return self.fixed_time
        target = self.target_events or 0

        def shortfall(log_date: float) -> float:
            return target - self.expected_events(np.exp(log_date)).sum()

        last = np.log(self.horizon)
        if (short := shortfall(last)) >= 0:
            raise NoInformationError(
                f"The target of {target} events is out of reach: only "
                f"{target - short:.1f} are expected however long the trial runs."
            )
        return float(np.exp(optimize.brentq(shortfall, last - 40, last, xtol=1e-8)))

    def date_of(self, events: float, latest: float) -> float:
        """When this many events are expected, or `latest` if that is sooner."""

        def shortfall(date: float) -> float:
            return events - self.expected_cells(date, _COARSE_BINS)[1].sum() if date else events

        return (
            latest if shortfall(latest) >= 0 else optimize.brentq(shortfall, 0, latest, rtol=1e-6)
        )

    def expected_sample(self, date: float, n_bins: int, stratified: bool) -> Sample:
        """The trial as rows whose counts are the expected numbers of patients."""
        edges, events, censored = self.expected_cells(date, n_bins)
        count = np.concatenate([events, censored], axis=2)
        times = np.append(middles(edges), edges)
        group, arm, cell = np.indices(count.shape).reshape(3, 1, -1)
        sample = Sample(times[cell], cell < n_bins, arm == 1, np.maximum(count, 0).reshape(1, -1))
        return replace(sample, stratum=group) if stratified else sample


def event_dates(date: Array, event: Array) -> Array:
    """The dates of events, and infinity for the censored; dividing is faster than np.where."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return date / event


def _by_trial(values: Array) -> Array:
    return np.ascontiguousarray(values.T)
