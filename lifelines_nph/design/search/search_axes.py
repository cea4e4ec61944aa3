"""What a search varies, and how to find the first value that has enough power."""

import contextlib
import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np
from scipy import special
from typing_extensions import override

from ..simulations.formula_check import MOST_SIMULATED_PATIENTS
from ..trials.effect_scaling import strongest_ratio
from ..trials.hazards import as_piecewise
from ..trials.trial import Trial, model_of
from .power_curve import AnalyticCurve, SimulatedCurve, vary
from .root_finding import NEAR, Bracket, first_on_scan, first_reaching, root_within

_MOST_PATIENTS, _LEAST_PATIENTS = 1_000_000, 10
_GROWTH = 1.5
_FOLLOW_UP_MULTIPLES = np.append(0, _GROWTH ** np.arange(-6, 21))
_EFFECT_SIZES = 1e-3 * _GROWTH ** np.arange(22)  # down to a hazard ratio of 0.007
_SLIGHT_HARM = 0.05  # margins are seldom tighter, so smaller sizes need not be tried
_STEPS = 400  # a simulated search resolves a study time or an effect to one part in this many
_NOISY_PRECISION = 0.05
_LEAST_EVENTS, _RARELY_MISSED = 5, 0.01

Found = tuple[float, float]  # a value and its power: the first that is enough, or else the best


class _CountAxis:
    """Whole numbers, from `_least` to `_most` blocks; `_why` says what sets the most."""

    name: str
    limits: tuple[float, float]
    _least: int
    _most: int
    _why: str
    _block = 1

    def _scan(self, power_at: Callable[[float], float], target: float, precision: float) -> Bracket:
        steps = math.ceil(math.log(self._most / self._least, _GROWTH)) + 1
        blocks = np.unique(np.geomspace(self._least, self._most, steps).round()).tolist()
        return first_on_scan(lambda k: power_at(round(k) * self._block), target, blocks, precision)

    def _refine(
        self, power_at: Callable[[float], float], target: float, *span: float, tolerance: float = 0
    ) -> Found:
        guess, least, most = span
        blocks, power = first_reaching(
            lambda k: power_at(k * self._block), target, guess, round(least), round(most), tolerance
        )
        return blocks * self._block, power

    def by_formula(self, curve: AnalyticCurve, target: float) -> Found:
        """Power can fall as n grows, since a larger trial may enrol for longer."""
        screened = partial(curve.roughly_if_below, least=target - NEAR)
        before, blocks, power = self._scan(screened, target, 1e-3)
        if power < target or curve(round(before) * self._block) >= target:
            before, blocks, power = self._scan(curve, target, 1e-3)
        if power < target:
            return round(blocks) * self._block, power
        return self._refine(curve, target, blocks, before, blocks)

    def near(self, curve: SimulatedCurve, target: float, guess: float) -> Found:
        """Search by simulation from a guess, up to eight times as many."""
        blocks = min(guess // self._block, self._most)
        curve.settle_near(vary(curve.plan.trial, self.name, blocks * self._block).n)
        rough = partial(curve.roughly_if_below, target=target)
        span = blocks, self._least, min(8 * blocks, self._most)
        return self._refine(rough, target, *span, tolerance=0.01)

    def anywhere(self, curve: SimulatedCurve, target: float) -> Found:
        """Scan every size by simulation, for a place to search from."""
        _, blocks, power = self._scan(
            partial(curve.glance, target=target), target, _NOISY_PRECISION
        )
        return round(blocks) * self._block, power

    def describe(self, value: float, power: float) -> str:
        """The best that a search found."""
        is_last = value == self._most * self._block
        largest = f"up to {self.name} = {self._most * self._block}{self._why}"
        ending = self._why if is_last else f", and no better {largest}"
        return f"{power:.3f} at {self.name} = {value}{ending}"


class SizeAxis(_CountAxis):
    """Numbers of patients that split into whole arms."""

    name = "n"

    def __init__(self, trial: Trial, simulated: bool) -> None:
        ratio = Fraction(float(trial.allocation)).limit_denominator(10)
        is_simple = math.isclose(ratio, trial.allocation)
        self._block = ratio.numerator + ratio.denominator if is_simple else 1
        smallest = max(_LEAST_PATIENTS, 2 * (1 + max(trial.allocation, 1 / trial.allocation)))
        capacity, self._why = _capacity(
            trial, MOST_SIMULATED_PATIENTS if simulated else _MOST_PATIENTS
        )
        self._least, self._most = math.ceil(smallest / self._block), capacity // self._block
        if self._most < self._least:
            raise ValueError(
                f"The trial is too small to plan for: n is at most {capacity}{self._why}."
            )
        self.limits = self._least * self._block, capacity


class EventsAxis(_CountAxis):
    """Event targets that nearly all trials reach, from those of any minimum follow-up on."""

    name = "events"
    _why = ", the most that these patients can be relied on to have"

    def __init__(self, trial: Trial, simulated: bool) -> None:
        model = model_of(trial)
        with contextlib.suppress(ValueError):  # a user's function may fail so far ahead
            model = model_of(vary(trial, "events", trial.n))
        ever = min(model.expected_events(model.horizon).sum(), trial.n)
        counts = np.arange(1, math.ceil(ever - 1e-6))
        missed = special.bdtr(counts - 1, trial.n, ever / trial.n)
        self._most = int(counts[missed <= _RARELY_MISSED].max(initial=0))
        if self._most < _LEAST_EVENTS:
            raise ValueError(
                f"Only {ever:.1f} events are expected however long the trial runs. Enrol more."
            )
        waited_for = int(model.expected_events(model.earliest).sum())
        self._least = min(max(waited_for, _LEAST_EVENTS), self._most)
        self.limits = self._least, self._most


class _ContinuousAxis:
    """Values that are scanned at `_candidates`, and resolved relative to `_origin` before 0."""

    _candidates: list[float]
    _origin = 0.0

    def by_formula(self, curve: AnalyticCurve, target: float) -> Found:
        """Where hazards cross, power can rise and fall again."""
        found = first_on_scan(curve, target, self._candidates)
        value = root_within(curve, target, found) if found.power >= target else found.value
        return value, curve(value)

    def near(self, curve: SimulatedCurve, target: float, guess: float) -> Found:
        """Search by simulation from a guess, up to eight times as far."""
        shortest = self._candidates[0]
        step = (self._origin + shortest + guess) / _STEPS
        offset = math.ceil((self._origin + shortest) / step)

        def at(steps: int) -> float:
            return float(shortest + (steps - offset) * step)

        rough = partial(curve.roughly_if_below, target=target)
        steps, power = first_reaching(lambda k: rough(at(k)), target, _STEPS, offset, 8 * _STEPS)
        return at(steps), power

    def anywhere(self, curve: SimulatedCurve, target: float) -> Found:
        """Scan every value by simulation, for a place to search from."""
        glance = partial(curve.glance, target=target)
        return first_on_scan(glance, target, self._candidates, _NOISY_PRECISION)[1:]


class FollowUpAxis(_ContinuousAxis):
    """Times from the end of accrual to the analysis."""

    name = "follow_up"

    def __init__(self, trial: Trial, simulated: bool) -> None:
        self._origin = accrual_end = model_of(trial).accrual_end
        candidates = (accrual_end or trial.expected_study_time()) * _FOLLOW_UP_MULTIPLES
        candidates[0] = 0 if accrual_end else candidates[1] * 1e-6
        self._candidates = (candidates + (trial.min_follow_up or 0)).tolist()
        self.limits = self._candidates[0], math.inf

    def describe(self, value: float, power: float) -> str:
        """The best that a search found."""
        return f"{power:.3f}, at a follow-up of {value:.3g}, and no better with more"


class EffectAxis(_ContinuousAxis):
    """Sizes of the logarithm of the strongest hazard ratio."""

    name = "effect"

    def __init__(self, trial: Trial, simulated: bool) -> None:
        self._strongest = strongest_ratio(trial)
        self._candidates = _EFFECT_SIZES.tolist()
        self.limits = self._candidates[0], self._candidates[-1]

    def describe(self, value: float, power: float) -> str:
        """The best that a search found."""
        ratio = math.exp(value if self._strongest > 1 else -value)
        return f"{power:.3f}, at a hazard ratio of {ratio:.3g}, and no better with a stronger one"


class MarginAxis(EffectAxis):
    """The same from below 0, where the effect is reversed: harm that a margin still lets pass."""

    def __init__(self, guide: AnalyticCurve, trial: Trial, simulated: bool) -> None:
        super().__init__(trial, simulated)
        harms: list[float] = []
        for size in self._candidates:
            harms.insert(0, -size)
            if size > _SLIGHT_HARM and guide(-size) <= guide.method.alpha:
                break
        else:
            raise ValueError(
                "The margin is so wide that no hazard ratio is ruled out. Check its scale and sign."
            )
        self._candidates = harms + self._candidates
        self._origin, self.limits = -harms[0], (harms[0], -harms[0] / 2)

    @override
    def near(self, curve: SimulatedCurve, target: float, guess: float) -> Found:
        return super().near(curve, target, guess + self._origin)


Axis = SizeAxis | EventsAxis | FollowUpAxis | EffectAxis


def _capacity(trial: Trial, limit: int) -> tuple[int, str]:
    """The largest `n` to try, and what sets it."""
    if trial.accrual_time is None and trial.accrual_rate is not None:
        rate = as_piecewise("accrual_rate", trial.accrual_rate)
        ends = np.minimum([0, *rate.breaks, np.inf], trial.study_time or 1e100)
        if (enrolled := np.diff(ends) @ rate.values * (1 + 1e-14)) < limit:
            return int(enrolled), ", all that accrual_rate can enrol in time"
    return limit, ", the largest that this search tries"
