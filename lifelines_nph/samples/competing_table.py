"""The risk table of a cumulative incidence, after Gray (1988)."""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from typing_extensions import override

from .arrays import Array, divide
from .risk_sets import RiskSets
from .risk_table import RiskTable

_Table = TypeVar("_Table", bound=RiskTable)


class ArmRisks(NamedTuple):
    """Arrays shaped ``(arms, trials, rows)``, with a row for each time of either kind of event."""

    at_risk: Array
    events: Array
    competing: Array
    free_before: Array  # the Kaplan-Meier chance of neither kind, just before the row
    free_after: Array

    @property
    def size(self) -> Array:
        """The patients who would still be followed if nobody had had an event: Gray's h."""
        return divide(self.at_risk, self.free_before)


@dataclass(frozen=True, eq=False)
class CompetingTable(RiskTable):
    """Those at risk are all who are followed and have not had the event, whatever else they had.

    So each arm's Kaplan-Meier curve is one less its cumulative incidence, and the log-rank score
    is Gray's. `variance` says only where the arms are compared; `linear.gray` has the true one.
    """

    either: RiskTable = field(kw_only=True)  # the ordinary table, of both kinds together
    arms: ArmRisks = field(kw_only=True)
    sizes: Array = field(kw_only=True)  # `arms.size`
    arms_at_risk: Array = field(kw_only=True)

    @classmethod
    def of(
        cls, risk_sets: RiskSets, members: Array, counts: Array | None, event: Array
    ) -> "CompetingTable":
        """`members` marks each arm's patients, and the `risk_sets` are of both kinds of event."""
        at_risk, ended = risk_sets.totals(members)
        events = risk_sets.at_times(members & event)
        competing = ended - events
        if counts is not None:  # what is empty must stay exactly 0, whatever the rounding
            are_left, weighted = at_risk > ended, members * counts
            at_risk, ended = (at_risk > 0, ended > 0) * np.array(risk_sets.totals(weighted))
            ended = np.where(are_left, ended, at_risk)
            events = np.where(competing > 0, risk_sets.at_times(weighted * event), ended) * (
                events > 0
            )
            competing = ended - events
        either = _of_arms(RiskTable, risk_sets, at_risk, ended)
        factors = 1 - divide(ended, at_risk)
        before = np.array([either.product_before(arm) for arm in factors])
        arms = ArmRisks(at_risk, events, competing, before, before * factors)
        return cls._of_risks(either, arms, arms.size)

    @classmethod
    def _of_risks(cls, either: RiskTable, arms: ArmRisks, sizes: Array) -> Self:
        incidence = either.sum_before(divide(arms.events, sizes))
        at_risk = np.subtract(sizes, np.multiply(sizes, incidence, out=incidence), out=incidence)
        # Without it, rounding could leave fewer at risk than are still followed.
        np.maximum(at_risk, arms.at_risk, out=at_risk)
        extras = {"either": either, "arms": arms, "sizes": sizes, "arms_at_risk": at_risk}
        return _of_arms(cls, either, at_risk, arms.events, **extras)

    def of_other_event(self) -> Self:
        """The table of the competing events, with which the event then competes."""
        swapped = self.arms._replace(events=self.arms.competing, competing=self.arms.events)
        return self._of_risks(self.either, swapped, self.sizes)

    @cached_property
    def pooled_size(self) -> Array:
        """The sum of the arms' `sizes`."""
        return self.sizes.sum(axis=0)

    @cached_property
    def rise(self) -> Array:
        """Each row's step in the cumulative incidence that the arms share under no difference."""
        return divide(self.events, self.pooled_size)

    @cached_property
    @override
    def survival(self) -> Array:
        """One less that incidence, just before each time."""
        return np.maximum(1 - self.sum_before(self.rise), 0)

    @cached_property
    @override
    def hazard(self) -> Array:
        """The share by which `survival` falls at each time."""
        return np.minimum(divide(self.rise, self.survival), 1)

    def spared(self, arm: int | slice) -> Array:
        """An arm's patients without the event for each without either kind, under no difference."""
        return divide(self.survival * (1 - self.hazard), self.arms.free_after[arm])

    def moments_of(self, arm: int) -> list[Array]:
        """What an arm multiplies q·q′, q·C′ and C·C′ by, in the covariance of `linear.gray`."""
        at_risk, _, competing, free_before, _ = (part[arm] for part in self.arms)
        per_size, spared = divide(1, self.sizes[arm]), self.spared(arm)
        of_events, of_competing = self.rise * per_size, per_size * spared
        of_competing *= of_competing * competing
        if self.events.max() > 1:
            of_events *= _untied(self.events, self.pooled_size * free_before)
        if competing.max() > 1:
            of_competing *= _untied(competing, at_risk)
        np.subtract(1, spared, out=spared)
        both = of_events * spared
        return [of_events, both, both * spared + of_competing]

    @cached_property
    def moments(self) -> list[Array]:
        """The same, for two arms together."""
        return [*map(np.add, self.moments_of(0), self.moments_of(1))]


def _untied(events: Array, among: Array) -> Array:
    """The hypergeometric correction for tied events."""
    return np.clip(1 - divide(events - 1, among - 1), 0, 1)


def _of_arms(
    kind: type[_Table],
    rows: RiskSets | RiskTable,
    at_risk: Array,
    events: Array,
    **extras: Any,  # noqa: ANN401
) -> _Table:
    """A table of the first arm against all the others."""
    treated = reduce(np.add, at_risk[1:]), reduce(np.add, events[1:])
    pooled = at_risk[0] + treated[0], events[0] + treated[1]
    return kind(rows.time, *pooled, *treated, rows.stratum, (at_risk[0], events[0]), **extras)
