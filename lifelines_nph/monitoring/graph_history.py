"""All that a graph keeps of its looks, and where each hypothesis stands after them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ..core.analysis import method_of
from ..distributions.p_values import count_sides, normal_quantile
from ..sequential.alpha_flow import AlphaFlow
from ..sequential.graph_rule import GraphRule
from ..sequential.group_sequential import GroupSequential, alpha_rule
from ..sequential.hypothesis import Hypothesis, outside_plan
from ..sequential.looks import Look, nominal_p
from ..utils.cautions import Caution
from .taken_look import TakenLook


class Result(NamedTuple):
    """One hypothesis at one look. Its `taken` has the bound of the whole family's alpha."""

    name: str
    look: int  # the graph's, from 1
    p: float
    sequential_p: float
    taken: TakenLook | None = None  # None for a p-value from elsewhere
    outside: Look | None = None  # for one of several such, with its fraction as the information

    @property
    def is_final(self) -> bool:
        """Whether no other can follow it."""
        look = self.taken.look if self.taken else self.outside
        return look is None or look.is_final


class Rejection(NamedTuple):
    """A hypothesis, and the look at which it was rejected."""

    name: str
    look: int


@dataclass(frozen=True)
class History:
    """The results and rejections in their order, and the warnings that belong to no result."""

    n_looks: int = 0
    results: Sequence[Result] = ()
    rejections: Sequence[Rejection] = ()
    warnings: Sequence[Caution] = ()

    @property
    def taken(self) -> list[TakenLook]:
        """The looks of all the hypotheses."""
        return [result.taken for result in self.results if result.taken]

    def up_to(self, look: int) -> "History":
        """As it stood after that look."""
        if look == self.n_looks:
            return self
        results = [one for one in self.results if one.look <= look]
        return History(look, results, [one for one in self.rejections if one.look <= look])

    def of(self, name: str) -> list[Result]:
        """One hypothesis's results."""
        return [result for result in self.results if result.name == name]


@dataclass(frozen=True)
class Standing:
    """Where one hypothesis stands."""

    name: str
    hypothesis: Hypothesis
    results: Sequence[Result]
    alpha: float  # what it holds, or held when it was rejected
    sources: Mapping[str, float]  # what it has had from others
    passes: Mapping[str, float]  # what others had, or would have now, from its rejection
    rejected_at: int | None
    adjusted_p: float
    outside_plan: GroupSequential | None = None  # for p-values from elsewhere at several looks

    @property
    def is_rejected(self) -> bool:
        """Whether it has been rejected."""
        return self.rejected_at is not None

    @property
    def is_open(self) -> bool:
        """Whether it still takes data."""
        return not self.is_rejected and not (self.results and self.results[-1].is_final)

    @property
    def is_futile(self) -> bool:
        """Whether it is open, and its last look passed the plan's futility limit."""
        return self.is_open and bool(self.looks) and self.looks[-1].finding.is_futile

    @cached_property
    def looks(self) -> list[TakenLook]:
        """Its looks, with the bounds of the alpha that it holds."""
        taken = [result.taken for result in self.results if result.taken]
        test = self.hypothesis.test
        if not isinstance(test, GroupSequential):
            sides = count_sides(method_of(test).alternative) if test else 1
            bound = float(normal_quantile(self.alpha / sides))
            return [one.judged_by(one.look._replace(bound=bound), self.alpha) for one in taken]
        if self.alpha == test.alpha:  # at which they were taken
            return [one.judged_by(one.look, one.nominal_p) for one in taken]
        rule = alpha_rule(test)
        again = rule.at_level([one.look for one in taken], self.alpha)
        return [
            one.judged_by(look, nominal_p(rule.model, look))
            for one, look in zip(taken, again, strict=True)
        ]

    @property
    def needed(self) -> list[float]:
        """The nominal p of each of its results."""
        if self.outside_plan is not None:
            rule = alpha_rule(self.outside_plan)
            looks = rule.at_level([one.outside for one in self.results if one.outside], self.alpha)
            return [nominal_p(rule.model, look) for look in looks]
        return [one.nominal_p for one in self.looks] or [self.alpha] * len(self.results)

    @property
    def deciding(self) -> int:
        """The place among its results of the last that reaches its bound, or else the strongest."""
        reached = [place for place, one in enumerate(self.looks) if one.finding.rejected]
        if self.outside_plan is not None:
            reached = [at for at, p in enumerate(self.needed) if self.results[at].p <= p]
        return reached[-1] if reached else strongest(self.results)

    @property
    def shows(self) -> str:
        """What its rejection is evidence of; unknown for a p-value from elsewhere."""
        taken = self.results[strongest(self.results)].taken
        return (taken and taken.finding.shows) or ""


def strongest(results: Sequence[Result]) -> int:
    """The place of the result that gives the sequential p."""
    return min(range(len(results)), key=lambda place: results[place].sequential_p)


def _is_for_treatment(taken: TakenLook | None) -> bool:
    """Whether a rejection at this look would be in favour of treatment."""
    if taken is None:
        return True
    # Short of the family's alpha a test names no arm, and only an adjusted p depends on this.
    return taken.finding.is_success if taken.finding.rejected else not taken.score_ratio >= 1


def _rule(flow: AlphaFlow, history: History) -> GraphRule:
    p = {result.name: result.sequential_p for result in history.results}
    looks = {name: history.of(name)[strongest(history.of(name))].taken for name in p}
    return GraphRule(flow, p, [name for name in p if not _is_for_treatment(looks[name])])


def with_rejections(flow: AlphaFlow, history: History) -> History:
    """Add the rejections that the last look brings."""
    names = _rule(flow, history).new_rejections([name for name, _ in history.rejections])
    new = [Rejection(name, history.n_looks) for name in names]
    return replace(history, rejections=[*history.rejections, *new])


def standings(hypotheses: Mapping[str, Hypothesis], history: History) -> dict[str, Standing]:
    """Follow the alpha through the rejections so far."""
    flow = AlphaFlow.of(hypotheses)
    rule, rejected_at = _rule(flow, history), dict(history.rejections)
    adjusted = rule.adjusted_p()
    sources: dict[str, dict[str, float]] = {name: {} for name in hypotheses}
    then = {}
    for name in rejected_at:
        then[name] = flow.alpha(name), flow.passed_by(name) if rule.passes_alpha(name) else {}
        for other, gain in then[name][1].items():
            sources[other][name] = gain
        flow = flow.without(name, rule.passes_alpha(name))
    found = {}
    for name, hypothesis in hypotheses.items():
        alpha, passes = then.get(name) or (flow.alpha(name), flow.passed_by(name))
        spending = hypothesis.spending
        found[name] = Standing(
            name=name,
            hypothesis=hypothesis,
            results=history.of(name),
            alpha=min(alpha, flow.total),
            sources=sources[name],
            passes=passes,
            rejected_at=rejected_at.get(name),
            adjusted_p=adjusted.get(name, math.nan),
            outside_plan=None
            if spending is None
            else outside_plan(spending, flow.total, flow.alternative),
        )
    return found


def most_alpha(name: str, found: Mapping[str, Standing]) -> float:
    """What a hypothesis would hold if every other that still can be were rejected."""
    flow = AlphaFlow.of({key: one.hypothesis for key, one in found.items()})

    def can_fall(one: Standing) -> bool:
        is_within = bool(one.results) and one.results[-1].sequential_p <= flow.alpha(one.name)
        return (
            one.name != name
            and flow.alpha(one.name) > 0
            and (one.is_rejected or one.is_open or is_within)
        )

    while other := next(filter(can_fall, found.values()), None):
        flow = flow.without(other.name, not other.is_rejected or bool(other.passes))
    return flow.alpha(name)
