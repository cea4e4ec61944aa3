"""The one table that every statistic reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from typing_extensions import override

from .arrays import Array, changes, divide, group_sums, run_starts, run_stops, suffix_sums, take
from .risk_sets import RiskSets


@dataclass(frozen=True, eq=False)
class RiskTable:
    """Counts at each event time, as arrays shaped ``(trials, rows)``.

    Rows are ordered by stratum and then by time. A row without an event adds zero to every
    statistic. Arrays that a batch shares, as permutations share their times, have one trial.
    """

    _time: Array | Callable[[], Array]  # a function where finding them takes a sort of its own
    at_risk: Array
    events: Array
    at_risk_treated: Array
    events_treated: Array
    stratum: Array | None = None
    # With sampling weights: the control arm's own sums, and the number of rows with an event.
    control: tuple[Array, Array] | None = None
    tied_rows: Array | None = None
    # In a block that goes on with a stratum: the pooled survival that the earlier blocks leave.
    survival_before: float | None = field(default=None, kw_only=True)

    @classmethod
    def count(cls, risk_sets: RiskSets, treated: Array, count: Array | None) -> Self:
        """Count patients, each `count` times, over their risk sets."""
        everyone = np.ones((1, treated.shape[1]), dtype=bool) if count is None else count
        return cls(
            risk_sets.time,
            *risk_sets.totals(everyone),
            *risk_sets.totals(everyone * treated),
            risk_sets.stratum,
        )

    @classmethod
    def weigh(cls, risk_sets: RiskSets, treated: Array, weights: Array) -> Self:
        """Sum sampling weights over the risk sets. An empty set gets exactly 0."""
        arms, tied = [], []
        for members in (~treated, treated):
            n_at_risk, n_events = risk_sets.totals(members)
            at_risk, events = risk_sets.totals(members * weights)
            at_risk *= n_at_risk > 0
            events = np.where(n_events == n_at_risk, at_risk, events * (n_events > 0))
            arms.append((at_risk, events))
            tied.append(n_events)
        pooled = arms[0][0] + arms[1][0], arms[0][1] + arms[1][1]
        return cls(risk_sets.time, *pooled, *arms[1], risk_sets.stratum, arms[0], tied[0] + tied[1])

    def relabelled(self, at_risk_treated: Array, events_treated: Array) -> "RiskTable":
        """The same patients in other arms; what does not depend on arms is not computed again."""
        table = replace(self.whole, at_risk_treated=at_risk_treated, events_treated=events_treated)
        shared = "_divisor", "hazard", "survival", "incidence"
        vars(table).update({name: getattr(self, name) for name in shared})
        return table

    @property
    def whole(self) -> "RiskTable":
        """The table with its columns as plain fields, which `dataclasses.replace` needs."""
        return self

    def blocks(self) -> Iterable["RiskTable"]:
        """The rows as consecutive tables, to sum over. Only a very long table has several.

        Of the rows outside it, a block knows only what `survival` needs.
        """
        return (self,)

    def arm(self, treated: bool) -> tuple[Array, Array]:
        """One arm's numbers at risk and events."""
        if treated:
            return self.at_risk_treated, self.events_treated
        if self.control is not None:
            return self.control
        return self.at_risk - self.at_risk_treated, self.events - self.events_treated

    @cached_property
    def time(self) -> Array:
        """Each row's time, which rank tests never read."""
        return self._time() if callable(self._time) else self._time

    @cached_property
    def _divisor(self) -> Array:
        return np.maximum(self.at_risk, 1e-300)

    @cached_property
    def share_treated(self) -> Array:
        """The treatment arm's share of those at risk."""
        return self.at_risk_treated / self._divisor

    @property
    def both_at_risk(self) -> Array:
        """Whether both arms have someone at risk."""
        return (self.at_risk_treated > 0) & (self.at_risk_treated < self.at_risk)

    @cached_property
    def excess(self) -> Array:
        """Observed minus expected events on treatment."""
        return self.events_treated - self.events * self.share_treated

    @property
    def event_squares(self) -> Array:
        """The sum, over each row's events, of the squared Schoenfeld residual of the arm."""
        return self.squares_about(self.share_treated)

    def squares_about(self, share: Array) -> Array:
        """The sum, over each row's events, of (x − share)², where x is 1 on treatment, else 0."""
        return self.events_treated * (1 - 2 * share) + self.events * share**2

    @property
    def tie_corrected_events(self) -> Array:
        """d·(Y − d) / (Y − 1) for d events among Y at risk, as in the hypergeometric variance."""
        corrected = self.at_risk - self.events
        corrected /= np.maximum(self.at_risk - 1, 1)
        corrected *= self.events
        return corrected

    @cached_property
    def variance(self) -> Array:
        """The hypergeometric variance of `excess`."""
        balance = 1 - self.share_treated
        balance *= self.share_treated
        return self.tie_corrected_events * balance

    @cached_property
    def hazard(self) -> Array:
        """The pooled share of those at risk who have the event."""
        return self.events / self._divisor

    @cached_property
    def survival(self) -> Array:
        """The pooled Kaplan-Meier estimate just before each time, within its stratum."""
        survival = self.product_before(1 - self.hazard)
        if self.survival_before is not None:
            survival *= self.survival_before
        return survival

    @cached_property
    def incidence(self) -> Array:
        """One less `survival`."""
        return 1 - self.survival

    @cached_property
    def ones(self) -> Array:
        """The log-rank test's weights."""
        return np.ones(self.events.shape)

    def greenwood(self, treated: bool) -> Array:
        """Each row's part of the variance of one arm's log survival; 0 where nobody is left."""
        at_risk, events = self.arm(treated)
        return divide(events, at_risk * (at_risk - events))

    def arm_survival(self, treated: bool) -> tuple[Array, Array]:
        """One arm's Kaplan-Meier estimate just before and at each time, within its stratum."""
        at_risk, events = self.arm(treated)
        factors = 1 - divide(events, at_risk)
        before = self.product_before(factors)
        return before, before * factors

    def product_before(self, factors: Array) -> Array:
        """Multiply the factors of the earlier rows of each row's stratum."""
        products = np.empty(factors.shape)
        products[:, 0] = 1
        if self.stratum is None:
            factors[:, :-1].cumprod(axis=1, out=products[:, 1:])
            return products
        opens = np.broadcast_to(changes(self.stratum), factors.shape)
        firsts = np.flatnonzero(opens)
        products[:, 1:] = factors[:, :-1]
        products.put(firsts, 1)
        np.cumprod(products, axis=1, out=products)
        if products[:, -1].min() > 1e-250:  # otherwise it cannot be divided out, so add logarithms
            at_start = np.repeat(products.take(firsts), np.diff(firsts, append=products.size))
            return np.divide(products, at_start.reshape(products.shape), out=products)
        starts = run_starts(opens)
        is_zero = factors <= 0
        sums = suffix_sums(np.stack([np.log(np.where(is_zero, 1, factors)), is_zero]))
        logs, zeros = take(sums, starts) - sums[..., :-1]
        return np.exp(np.minimum(logs, 0)) * (zeros == 0)

    def sum_before(self, values: Array) -> Array:
        """Sum the values of the earlier rows of each row's stratum."""
        sums = np.zeros(values.shape)
        values[..., :-1].cumsum(axis=-1, out=sums[..., 1:])
        if self.stratum is not None:
            sums -= take(sums, run_starts(changes(self.stratum)))
        return sums

    def sum_after(self, values: Array) -> Array:
        """Sum the values of the later rows of each row's stratum."""
        sums = suffix_sums(values)
        if self.stratum is None:
            return sums[..., 1:]
        return sums[..., 1:] - take(sums, run_stops(changes(self.stratum)))

    @cached_property
    def _time_slots(self) -> Array:
        """Number each row by its place among the trial's distinct event times."""
        time = np.where(self.events > 0, self.time, np.inf)
        order = np.argsort(time, axis=1)
        ordered = take(time, order)
        ranks = np.cumsum(changes(ordered) & np.isfinite(ordered), axis=1) - 1
        slots = np.empty_like(order)
        np.put_along_axis(slots, order, np.maximum(ranks, 0), axis=1)
        return slots

    def by_time(self, values: Array) -> Array:
        """Add up the strata: one column for each distinct event time, then zeros."""
        slots = self._time_slots
        return group_sums(values * (self.events > 0), slots, int(slots.max()) + 1)

    def across_strata(self, values: Array) -> Array:
        """The values in order of time: as `by_time`, but free to leave zeros between them."""
        return values if self.stratum is None else self.by_time(values)

    def event_times(self) -> Array:
        """The first trial's distinct event times."""
        return np.unique(self.time[0, self.events[0] > 0])


class SingleEvents(RiskTable):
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
