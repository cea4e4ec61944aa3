"""A hypothesis's statistics and bounds, at each look of a batch of simulated trials."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import special

from ...core.method import Method
from ...core.support import Feature
from ...distributions.p_values import count_sides
from ...inference.linear_method import LinearMethod
from ...samples.arrays import Array, count_true, divide
from ...samples.sample import Sample
from ...sequential.alpha_rule import AlphaRule
from ...sequential.futility import score_hazard_ratio
from ...sequential.looks import stagewise_p
from ...sequential.spending import cumulative_alpha, fixed_bound, follows_time
from .planned_hypothesis import Course, PlannedHypothesis

# How far, in standard deviations, a trial's own bound may lie from the planned one once that has
# been moved for the trial's events. A maximum test's correlations vary too, and the information of
# other tests need not follow their events.
_NEAR_FOR_ONE_Z, _NEAR_FOR_A_MAXIMUM, _NEAR_OTHERWISE = 0.01, 0.025, 0.08


class SimulatedHypothesis:
    """Its statistics at each look of a batch. Arrays are shaped ``(looks, trials)``."""

    def __init__(self, planned: PlannedHypothesis, cuts: Sequence[Sample]) -> None:
        self._planned, self._cuts = planned, cuts
        self.events = np.array([count_true(cut.event) for cut in cuts])
        self.evidence, self.p = np.full((2, *self.events.shape), np.nan)
        self.times = np.array([planned.time_at(look, x) for look, x in enumerate(self.events)])
        self.is_due, self._is_vetoed, self.is_for_control = np.zeros(
            (3, *self.events.shape), dtype=bool
        )
        is_open = np.ones(self.events.shape[1], dtype=bool)
        for look in np.flatnonzero(~np.array(planned.is_skipped)).tolist():
            is_final = self.times[look] == 1
            if planned.plan:
                self._test(look, is_open & ~is_final, False)
            self._test(look, is_open & is_final, True)
            is_open &= ~is_final | np.isnan(self.evidence[look])
        self._is_taken = ~np.isnan(self.evidence)
        self._known: dict[float, tuple[Array, Array, Array]] = {}

    def _test(self, look: int, trials: Array, is_final: bool) -> None:
        if not trials.any():
            return
        self.is_due[look] |= trials
        plan, method = self._planned.plan, self._planned.method_at(is_final)
        cut = self._cuts[look] if trials.all() else self._cuts[look].trial(np.flatnonzero(trials))
        if plan is None:
            outcome = method.run_batch(cut, p_values=True)
            self.p[look, trials] = np.where(outcome["informative"], outcome["p"], np.nan)
            self.evidence[look, trials] = -special.ndtri(self.p[look, trials] / self._sides)
        else:
            self.evidence[look, trials] = self._planned.rule(plan.alpha).model.evidence(
                cut, is_final
            )
        self._is_vetoed[look, trials] = method.is_vetoed(cut)
        if method.alternative == "two-sided":
            self.is_for_control[look, trials] = _is_for_control(method, cut)

    @property
    def _sides(self) -> int:
        return count_sides(self._planned.method_at(True).alternative)

    def margins(self, alpha: float, upto: int, trials: Array) -> Array:
        """By how much each look so far passes its bound at this alpha; below 0 if it does not."""
        if self._planned.plan is None:
            margin = alpha - self.p[: upto + 1, trials]
        else:
            if alpha not in self._known:
                self._known[alpha] = self._moved_bounds(alpha)
            bound, spent, reach = self._known[alpha]
            looks, places = np.nonzero((np.abs(self.evidence - bound) < reach)[: upto + 1, trials])
            for look, trial in zip(looks.tolist(), trials[places].tolist(), strict=True):
                passes = self._passes(alpha, look, trial, bound[:, trial], spent[:, trial])
                bound[look, trial] = self.evidence[look, trial] + (0 if passes else 1e-6)
                reach[look, trial] = 0
            margin = (self.evidence - bound)[: upto + 1, trials]
        return np.where(self._is_vetoed[: upto + 1, trials], -1, np.nan_to_num(margin, nan=-1))

    def _moved_bounds(self, alpha: float) -> tuple[Array, Array, Array]:
        """Each trial's approximate bounds, the alpha that they spend, and their largest errors."""
        bound, spent, reach = np.zeros((3, *self.events.shape))
        is_over = (self._is_taken & (self.times == 1)).any(axis=0)
        keys = 2 ** np.arange(len(self.events) + 1) @ np.vstack([is_over, self._is_taken])
        for key in np.unique(keys[keys > 1]):
            trials = np.flatnonzero(keys == key)
            looks = np.flatnonzero(self._is_taken[:, trials[0]])
            course = Course(tuple(looks.tolist()), bool(is_over[trials[0]]))
            cells = np.ix_(looks, trials)
            bound[cells], spent[cells], reach[cells] = self._on_course(course, alpha, cells)
        return bound, spent, reach

    def _on_course(
        self, course: Course, alpha: float, cells: tuple[Array, ...]
    ) -> tuple[Array, Array, Array]:
        planned, events = self._planned, self.events[cells]
        rule, looks = planned.rule(alpha), planned.bounds(course, alpha)
        bound, expected = np.array([[one.bound, one.alpha_spent] for one in looks]).T[..., None]
        if (fixed := fixed_bound(rule.spending)) is not None:
            return (
                bound,
                expected,
                _NEAR_OTHERWISE * (bound != fixed) * (not rule.model.is_simulated),
            )
        spent = np.maximum.accumulate(self._spent(course, rule, events, self.times[cells]))
        before, expected_before = (np.vstack([0 * x[:1], x[:-1]]) for x in (spent, expected))
        # A look's own level is the alpha so far, less a share of what was spent before it: that of
        # the earlier crossings which do not cross again. The share is taken from the plan.
        level = planned.nominal_levels(course, alpha)[:, None]
        lost = np.clip(divide(expected - level, expected_before, 1), 0, 1)
        own = spent - lost * before
        with np.errstate(invalid="ignore"):
            moved = bound + special.ndtri(level / rule.sides) - special.ndtri(own / rule.sides)
        moved = np.where(level > 0, moved, -special.ndtri(own / rule.sides))
        moved = np.where(spent > before, moved, np.inf)
        if rule.model.is_simulated:  # which is too slow for each trial
            return moved, spent, np.zeros(1)
        # That share goes with the root of the part of the events that is new.
        counts = events, planned.events[list(course.looks), None]
        new, usual = (np.sqrt(divide(np.diff(x, axis=0, prepend=0), x)) for x in counts)
        reach = self._nearness + divide(before, own) * np.abs(new - usual) / 2
        return moved, spent, np.where(level > 0, reach, 1)

    @cached_property
    def _nearness(self) -> float:
        methods = [self._planned.method_at(is_final) for is_final in (False, True)]
        if all(Feature.COUNTS in method.supports for method in methods):
            return _NEAR_FOR_ONE_Z
        return _NEAR_FOR_A_MAXIMUM if methods[1].grows_with_events else _NEAR_OTHERWISE

    def _spent(self, course: Course, rule: AlphaRule, events: Array, times: Array) -> Array:
        """The cumulative alpha of each look of some trials."""
        places = np.zeros(events.shape, dtype=int)
        if not follows_time(rule.spending):
            places = np.transpose([self._planned.places(course, own) for own in events.T])
        kinds, kind = np.unique(times + 1j * places, return_inverse=True)
        spend = partial(cumulative_alpha, rule.spending, rule.alpha, rule.sides)
        values = np.array([spend(one.real, int(one.imag)) for one in kinds.tolist()])
        return values[kind].reshape(events.shape)

    def _passes(self, alpha: float, look: int, trial: int, bounds: Array, spent: Array) -> bool:
        """By the trial's own information. A small error in its earlier bounds hardly matters."""
        model, looks = self._planned.rule(alpha).model, []
        for own in np.flatnonzero(self._is_taken[: look + 1, trial]).tolist():
            found = model.record(self._cuts[own].trial(trial), bool(self.times[own, trial] == 1))
            looks.append(found._replace(bound=bounds[own], alpha_spent=spent[own]))
        return stagewise_p(model, looks, rough=True)(self.evidence[look, trial]) <= spent[look]


def _is_for_control(method: Method, cut: Sample) -> Array:
    """Whether a two-sided test's result would not be in favour of treatment."""
    if not isinstance(method, LinearMethod):
        return score_hazard_ratio(cut) >= 1
    z = np.nan_to_num(method.form(cut).z)
    choice = np.abs(z).argmax(axis=1)
    has_no_direction = np.array([one.changes_sign for one in method.weightings] or [False])
    return (
        (z[np.arange(len(z)), choice] > 0)
        | has_no_direction[choice]
        | (method.statistic_name == "χ²")
    )
