"""A trial reduced to arrays, from which patients are drawn or their expectation is taken."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize

from ...samples.arrays import Array, middles, nth_smallest
from ...samples.sample import Sample
from ...utils.exceptions import NoInformationError
from ...utils.settings import stream
from .hazards import Curve, InverseCurves
from .piecewise import Piecewise, area_to, time_to_area

_FINE_BINS, _COARSE_BINS = 1000, 300
_DATES_KEPT = 64
_MOST_DRAWN = 5 * 10**7
_GRID = np.union1d(np.linspace(0, 1, 500), np.geomspace(1e-8, 1, 500))


class Numbers(NamedTuple):
    """The random numbers of `size` trials for each of some numbered batches.

    They are drawn patient by patient, a stream for each purpose, and the arms alternate. So a
    larger or longer trial extends a smaller one: common random numbers.
    """

    seed: int
    batches: Sequence[int]
    size: int
    n: int

    def __call__(self, purpose: int, distribution: Callable[..., Array]) -> Array:
        """One for each patient of each trial."""
        if self.n > _MOST_DRAWN:
            raise ValueError(
                f"n={self.n} is too large a trial to work with. Give at most {_MOST_DRAWN:,}."
            )
        by_trial = np.empty((len(self.batches), self.size, self.n))
        for part, batch in zip(by_trial, self.batches, strict=True):
            part[:] = distribution(stream(self.seed, batch, purpose), (self.n, self.size)).T
        return by_trial.reshape(-1, self.n)


class Enrolled(NamedTuple):
    """A batch's patients, before any event."""

    date: Array
    treated: Array
    subgroup: Array | None
    curve: Array  # numbers each one's subgroup and arm
    leaves: Array | None  # the time at which they are lost


class Draw(NamedTuple):
    """A batch of trials. Patients not yet enrolled at the analysis have a count of 0."""

    sample: Sample
    enrolled: Array
    subgroup: Array | None
    study_time: Array
    missed_target: Array


@dataclass(frozen=True, eq=False)
class TrialModel:
    """`hazards` holds the control and treatment cumulative hazard of each subgroup."""

    n: int
    share_treated: float
    prevalence: Array
    hazards: list[tuple[Curve, Curve]]
    accrual: Curve
    dropout: tuple[Piecewise, Piecewise]  # the hazard of being lost, by arm
    fixed_time: float | None
    target_events: int | None
    earliest: float = 0.0  # the analysis waits for this date, even if it has its events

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

    @cached_property
    def _arms(self) -> Array:
        return np.diff((np.arange(self.n + 1) * self.share_treated + 0.5).astype(int))

    @cached_property
    def _inverses(self) -> tuple[InverseCurves, InverseCurves]:
        hazards = [curve for arms in self.hazards for curve in arms]
        return InverseCurves(hazards), InverseCurves([self.accrual])

    @property
    def has_dropout(self) -> bool:
        """Whether anyone can be lost."""
        return any(any(arm.values) for arm in self.dropout)

    def retained(self, times: Array) -> Array:
        """The chance of not being lost by each time, shaped ``(arms, times)``."""
        return np.exp(-np.array([area_to(arm, times) for arm in self.dropout]))

    def enrol(self, numbers: Numbers) -> Enrolled:
        """Draw all that does not depend on the endpoint."""
        date, subgroup, curve, leaves = numbers(1, Generator.random), None, self._arms, None
        if len(self.prevalence) > 1:
            subgroup = self._subgroups(numbers(3, Generator.random))
            curve = 2 * subgroup
            curve += self._arms
        if len(self.accrual.knots) == 2:
            date *= self.accrual_end
        else:
            self._inverses[1].overwrite(date, 0)
        if self.has_dropout:
            leaves, (control, treated) = numbers(2, Generator.standard_exponential), self.dropout
            by_arm = [time_to_area(arm, leaves) for arm in dict.fromkeys(self.dropout)]
            leaves = by_arm[0] if control == treated else np.where(self._arms, *by_arm[::-1])
        return Enrolled(date, np.broadcast_to(self._arms > 0, date.shape), subgroup, curve, leaves)

    def event_times(self, exponentials: Array, curve: Array) -> Array:
        """Turn standard exponential numbers, in place, into times on each patient's curve."""
        return self._inverses[0].overwrite(exponentials, curve)

    def draw(self, seed: int, batches: Sequence[int], size: int) -> Draw:
        """Draw `size` trials for each of some numbered batches."""
        numbers = Numbers(seed, batches, size, self.n)
        enrolled, treated, subgroup, curve, leaves = self.enrol(numbers)
        time = self.event_times(numbers(0, Generator.standard_exponential), curve)
        event_date = enrolled + time
        if leaves is not None:
            with np.errstate(divide="ignore"):
                event_date /= time <= leaves  # infinity for those who leave, faster than np.where
            np.minimum(time, leaves, out=time)
        study_time, missed = self._analysis_dates(event_date)
        event = event_date <= study_time[:, None]
        followed, count = np.subtract(study_time[:, None], enrolled, out=event_date), None
        if study_time.min() < self.accrual_end and followed.min() < 0:
            count = (followed >= 0).astype(float)
            np.maximum(followed, 0, out=followed)
        np.minimum(time, followed, out=time)
        sample = Sample(time, event, treated, count)
        return Draw(sample, enrolled, subgroup, study_time, missed)

    def _subgroups(self, chance: Array) -> Array:
        subgroup = np.zeros(chance.shape, np.min_scalar_type(len(self.prevalence)))
        for limit in np.cumsum(self.prevalence)[:-1]:
            subgroup += chance > limit
        return subgroup.astype(np.intp)

    def _analysis_dates(self, event_date: Array) -> tuple[Array, Array]:
        """A trial short of its target ends at its last event, or when accrual does if later."""
        if self.target_events is None:
            return np.full(len(event_date), self.fixed_time), np.zeros(len(event_date), dtype=bool)
        dates = nth_smallest(event_date, self.target_events)
        if (missed := np.isinf(dates)).any():
            short = event_date[missed]
            dates[missed] = short.max(axis=1, where=short < np.inf, initial=self.accrual_end)
        return np.maximum(dates, self.earliest), missed

    def survival(self, times: Array) -> Array:
        """Survival, shaped ``(subgroups, arms, times)``."""
        values = np.array([[curve.at(times) for curve in pair] for pair in self.hazards])
        return np.exp(np.negative(values, out=values), out=values)

    @cached_property
    def patients(self) -> Array:
        """The expected numbers, shaped ``(subgroups, arms, 1)``."""
        return np.outer(self.prevalence, [self.n - self.n_treated, self.n_treated])[..., None]

    def _followed(self, date: float, edges: Array) -> Array:
        """The share of each arm that is enrolled and not lost, in the middle of each bin."""
        times = middles(edges)
        return self.retained(times) * self.accrual.at(date - times)

    def _events(self, survival: Array, followed: Array) -> Array:
        return self.patients * (survival[..., :-1] - survival[..., 1:]) * followed

    def _cells(self, date: float, edges: Array) -> tuple[Array, Array]:
        """Expected events within the bins, and censorings at their edges, by subgroup and arm."""
        followed = np.zeros((2, len(edges) + 1))  # at the start, within each bin, and after
        followed[:, 0] = self.accrual.at(np.array(date))
        followed[:, 1:-1] = self._followed(date, edges)
        survival = self.survival(edges)
        censored = self.patients * survival * (followed[:, :-1] - followed[:, 1:])
        return self._events(survival, followed[:, 1:-1]), censored

    @cached_property
    def _progress(self) -> dict[float, Array]:
        """By date, what `_edges` spaces evenly. A look asks for bins of several sizes."""
        return {}

    def _edges(self, date: float, n_bins: int) -> Array:
        grid = date * _GRID
        if (progress := self._progress.get(date)) is None:
            events, censored = (cells.sum(axis=(0, 1)) for cells in self._cells(date, grid))
            progress = grid / date
            for amounts in (events, censored[1:]):
                progress[1:] += amounts.cumsum() / (amounts.sum() or 1)
            if len(self._progress) >= _DATES_KEPT:
                self._progress.clear()
            self._progress[date] = progress
        return np.interp(np.arange(n_bins + 1) * (progress[-1] / n_bins), progress, grid)

    def expected_cells(self, date: float, n_bins: int = _FINE_BINS) -> tuple[Array, Array, Array]:
        """Bin edges, with the expected events and censorings; bins are narrow where those are."""
        edges = self._edges(date, n_bins)
        return edges, *self._cells(date, edges)

    def expected_events(self, date: float, n_bins: int = _FINE_BINS) -> Array:
        """Each arm's expected events by a calendar date."""
        if date <= 0:
            return np.zeros(2)
        edges = self._edges(date, n_bins)
        return self._events(self.survival(edges), self._followed(date, edges)).sum(axis=(0, 2))

    def share_lost(self, date: float) -> float:
        """The expected share of patients who drop out, without an event, by a calendar date."""
        edges = self._edges(date, _FINE_BINS)
        times = middles(edges)
        leaving = -np.diff(self.retained(edges)) * self.accrual.at(date - times)
        by_arm = np.tensordot(self.prevalence, self.survival(times) * leaving, 1).sum(axis=1)
        return float(by_arm @ [1 - self.share_treated, self.share_treated])

    def medians(self) -> Array:
        """Each arm's true median time to event; infinite if that is past the horizon."""
        times = np.append(0, np.geomspace(1e-9 * self.horizon, self.horizon, 4000))
        curves = np.tensordot(self.prevalence, self.survival(times), 1)
        return np.array([np.interp(-0.5, -curve, times, right=np.inf) for curve in curves])

    def expected_study_time(self) -> float:
        """The date of the analysis; for an event target, when the expected count reaches it."""
        return max(self._planned_date, self.earliest)

    @property
    def waits(self) -> bool:
        """Whether the event target is expected before the earliest date of the analysis."""
        return self._planned_date < self.earliest

    @cached_property
    def _planned_date(self) -> float:
        if self.fixed_time is not None:
            return self.fixed_time
        target = self.target_events or 0

        @cache
        def shortfall(log_date: float) -> float:
            return target - self.expected_events(np.exp(log_date)).sum()

        last = np.log(self.horizon)
        if (short := shortfall(last)) >= 0:
            raise NoInformationError(
                f"The target of {target} events is out of reach: only "
                f"{target - short:.1f} are expected however long the trial runs."
            )
        if shortfall(last - 40) <= 0:
            raise ValueError(
                "The events come in an instant, beside the length of accrual and any "
                "min_follow_up. Check that the times and hazards are in one unit."
            )
        return float(np.exp(optimize.brentq(shortfall, last - 40, last, xtol=1e-8)))

    def date_of(self, events: float, latest: float) -> float:
        """When this many events are expected, or `latest` if that is sooner."""

        @cache
        def shortfall(date: float) -> float:
            return events - self.expected_events(date, _COARSE_BINS).sum()

        return (
            latest if shortfall(latest) >= 0 else optimize.brentq(shortfall, 0, latest, rtol=1e-6)
        )

    def expected_sample(
        self, date: float, n_bins: int, stratified: bool, adjusted: bool = False
    ) -> Sample:
        """The trial as rows whose counts are the expected numbers of patients.

        They go by subgroup and then by arm: the events of each bin, then the edges' censorings.
        """
        edges, events, censored = self.expected_cells(date, n_bins)
        count = np.maximum(np.concatenate([events, censored], axis=2), 0)
        if not (stratified or adjusted):  # the analysis cannot tell the subgroups apart
            count = count.sum(axis=0, keepdims=True)
        n_groups, _, n_cells = count.shape
        time = np.tile(np.append(middles(edges), edges), (1, 2 * n_groups))
        event = np.tile(np.arange(n_cells) < n_bins, (1, 2 * n_groups))
        treated = np.tile([False, True], n_groups).repeat(n_cells)[None]
        group = np.arange(n_groups).repeat(2 * n_cells)[None]
        sample = Sample(time, event, treated, count.reshape(1, -1))
        return self.with_subgroups(sample, group, stratified, adjusted)

    def with_subgroups(
        self, sample: Sample, subgroup: Array | None, stratified: bool, adjusted: bool
    ) -> Sample:
        """The patients, with their subgroups as strata or covariates if those were asked for."""
        if adjusted:
            others = np.arange(1, len(self.prevalence))[:, None, None]
            return replace(sample, covariates=np.array(subgroup == others, float))
        return replace(sample, stratum=subgroup) if stratified else sample
