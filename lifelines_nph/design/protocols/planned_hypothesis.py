"""A hypothesis over the looks that a protocol expects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from ...core.analysis import Analysis, method_of
from ...core.method import Method
from ...samples.arrays import Array
from ...sequential.alpha_rule import AlphaRule
from ...sequential.group_sequential import GroupSequential, alpha_rule, bound_columns
from ...sequential.hypothesis import at_alpha
from ...sequential.looks import Look, nominal_p
from ...sequential.placing import Request, is_listed, place_look, time_by_events
from ...sequential.spending import fixed_bound
from ...utils.exceptions import NoInformationError
from ..power_analysis.planned_looks import expected_look
from ..trials.trial_model import TrialModel

_LAST_INTERIM = 0.995  # a spending time for a look that is expected to be final, where it is not


class Course(NamedTuple):
    """The looks that test a hypothesis, from 0, and whether the last of them is its final one."""

    looks: tuple[int, ...]
    is_over: bool

    def is_final(self, look: int) -> bool:
        """Whether that one is."""
        return self.is_over and look == self.looks[-1]


class _Placed(NamedTuple):
    events: int
    interim: int
    spending_time: float


@dataclass(frozen=True, eq=False)
class PlannedHypothesis:
    """`dates` and `events` are those expected at each of the protocol's looks."""

    name: str
    test: GroupSequential | Analysis
    final_events: int | None
    model: TrialModel
    dates: Array
    events: Array
    is_skipped: Sequence[bool]
    must_end: Sequence[bool]
    stratified: bool
    _looks: dict[tuple[int, bool], Look] = field(default_factory=dict)
    _rules: dict[float, AlphaRule] = field(default_factory=dict)
    _bounds: dict[tuple[Course, float], list[Look]] = field(default_factory=dict)
    _levels: dict[tuple[Course, float], Array] = field(default_factory=dict)

    @property
    def plan(self) -> GroupSequential | None:
        """None for a plain test, which is run once."""
        return self.test if isinstance(self.test, GroupSequential) else None

    def method_at(self, is_final: bool) -> Method:
        """What a look computes."""
        test = self.test
        return test.method_at(is_final) if isinstance(test, GroupSequential) else method_of(test)

    def time_at(self, look: int, events: Array) -> Array:
        """Its spending time with so many events, which is 1 if the look is its final one."""
        return time_by_events(events / (self.final_events or np.inf), self.must_end[look])

    @cached_property
    def course(self) -> Course:
        """That of a trial with the expected events."""
        taken = [look for look, skipped in enumerate(self.is_skipped) if not skipped]
        ends = [
            look for look in taken if self.time_at(look, np.ceil(self.events[look] - 1e-3)) == 1
        ]
        return Course(tuple(k for k in taken if k == ends[0] or (self.plan and k < ends[0])), True)

    def rule(self, alpha: float) -> AlphaRule:
        """How its looks get their bounds while it holds this much."""
        if alpha not in self._rules:
            plan = cast(GroupSequential, self.plan)
            # A plan refuses an alpha that its fixed bound overspends, but a graph raises the bound.
            scaled = plan if fixed_bound(plan.spending) else at_alpha(plan, alpha)
            self._rules[alpha] = replace(alpha_rule(scaled), alpha=alpha)
        return self._rules[alpha]

    def places(self, course: Course, events: Array) -> list[int]:
        """The planned interim that a monitor takes each of these looks for."""
        plan, earlier = cast(GroupSequential, self.plan), list[_Placed]()
        if not is_listed(plan):
            return [0] * len(course.looks)
        for look, count in zip(course.looks, map(int, events), strict=True):
            request, target = Request(course.is_final(look)), cast(int, self.final_events)
            count = count if request.final else min(count, target - 1)
            time, place, _ = place_look(plan, target, earlier, count, self.dates[look], request)
            earlier.append(_Placed(count, place + 1, time))
        return [one.interim - 1 for one in earlier]

    def futility_limits(self) -> list[float | None]:
        """By look of the protocol: the limit of each that is expected to be an interim of its."""
        looks, plan = list(self.course.looks), cast(GroupSequential, self.plan)
        places = dict(zip(looks[:-1], self.places(self.course, self.events[looks]), strict=False))
        return [plan.futility_at(places[k]) if k in places else None for k in range(looks[-1])]

    def bounds(self, course: Course, alpha: float) -> list[Look]:
        """The looks of a trial with the expected events that takes this course."""
        if (course, alpha) not in self._bounds:
            looks, events = list[Look](), self.events[list(course.looks)]
            for look, count, place in zip(
                course.looks, events, self.places(course, events), strict=True
            ):
                is_final = course.is_final(look)
                time = 1 if is_final else min(count / cast(int, self.final_events), _LAST_INTERIM)
                looks.append(
                    self.rule(alpha).bounded(looks, self._expected(look, is_final), time, place)
                )
            self._bounds[course, alpha] = looks
        return self._bounds[course, alpha]

    def nominal_levels(self, course: Course, alpha: float) -> Array:
        """The p-values that those bounds stand for."""
        if (course, alpha) not in self._levels:
            model, looks = self.rule(alpha).model, self.bounds(course, alpha)
            self._levels[course, alpha] = np.array([nominal_p(model, look) for look in looks])
        return self._levels[course, alpha]

    def table(self, alpha: float, allocation: float) -> pd.DataFrame:
        """Its expected looks and their bounds, while it holds this alpha."""
        looks = list(self.course.looks)
        events, rows = self.events[looks], []
        if self.plan is None:
            rows.append({"alpha spent": alpha, "nominal p": alpha})
        else:
            for look, count in zip(self.bounds(self.course, alpha), events, strict=True):
                rows.append(bound_columns(self.plan, self.rule(alpha), look, count, allocation))
        table = pd.DataFrame(rows, pd.Index(np.add(looks, 1), name="look"))
        columns = {"time": self.dates[looks], "events": events}
        columns["information fraction"] = events / (self.final_events or events[-1])
        return pd.DataFrame(columns, table.index).join(table)

    def _expected(self, look: int, is_final: bool) -> Look:
        if (look, is_final) not in self._looks:
            date, plan = self.dates[look], cast(GroupSequential, self.plan)
            which = f"Look {look + 1} at {self.name}, expected at time {date:.3g},"
            try:
                found = expected_look(plan, self.model, date, is_final, which, self.stratified)
            except NoInformationError as error:
                skip = f" Or give that look skip=[{self.name!r}]." * (not is_final)
                raise NoInformationError(f"{error}{skip}") from None
            self._looks[look, is_final] = found
        return self._looks[look, is_final]
