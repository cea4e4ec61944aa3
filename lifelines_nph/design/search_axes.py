"""The two fields that a search varies, and how to find the first value that has enough power."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from .hazards import as_piecewise
from .power_curve import MOST_SIMULATED_PATIENTS, AnalyticCurve, SimulatedCurve
from .root_finding import Bracket, first_on_scan, first_reaching, root_within
from .trial import Trial, model_of

_MOST_PATIENTS, _LEAST_PATIENTS = 1_000_000, 10
_GROWTH = 1.5
_FOLLOW_UP_MULTIPLES = np.append(0, _GROWTH ** np.arange(-6, 21))
_FOLLOW_UP_STEPS = 400  # a simulated search resolves the study time to one part in this many
_NOISY_PRECISION = 0.05

Found = tuple[float, float]  # a value and its power: the first that is enough, or else the best


class SizeAxis:
    """Numbers of patients that split into whole arms."""

    name = "n"

    def __init__(self, trial: Trial, simulated: bool) -> None:
        ratio = Fraction(float(trial.allocation)).limit_denominator(10)
        is_simple = math.isclose(ratio, trial.allocation)
        self._trial, self._block = trial, ratio.numerator + ratio.denominator if is_simple else 1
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
        before, blocks, power = self._scan(curve, target, 1e-3)
        if power < target:
            return round(blocks) * self._block, power
        return self._refine(curve, target, blocks, before, blocks)

    def near(self, curve: SimulatedCurve, target: float, guess: float) -> Found:
        """Search by simulation from a guess, up to eight times as many patients."""
        blocks = min(guess // self._block, self._most)
        curve.settle_near(blocks * self._block)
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
        largest = f"up to n = {self._most * self._block}{self._why}"
        return f"{power:.3f} at n = {value}{self._why if is_last else f', and no better {largest}'}"


class FollowUpAxis:
    """Times from the end of accrual to the analysis."""

    name = "follow_up"

    def __init__(self, trial: Trial, simulated: bool) -> None:
        self._accrual_end = model_of(trial).accrual_end
        candidates = (self._accrual_end or trial.expected_study_time()) * _FOLLOW_UP_MULTIPLES
        candidates[0] = 0 if self._accrual_end else candidates[1] * 1e-6
        self._candidates = candidates.tolist()
        self.limits = self._candidates[0], math.inf

    def by_formula(self, curve: AnalyticCurve, target: float) -> Found:
        """Where hazards cross, power can fall again with longer follow-up."""
        found = first_on_scan(curve, target, self._candidates)
        value = root_within(curve, target, found) if found.power >= target else found.value
        return value, curve(value)

    def near(self, curve: SimulatedCurve, target: float, guess: float) -> Found:
        """Search by simulation from a guess, up to eight times as long a study."""
        shortest = self._candidates[0]
        step = (self._accrual_end + shortest + guess) / _FOLLOW_UP_STEPS
        offset = math.ceil((self._accrual_end + shortest) / step)

        def at(steps: int) -> float:
            return float(shortest + (steps - offset) * step)

        steps, power = first_reaching(
            lambda k: curve.roughly_if_below(at(k), target),
            target,
            _FOLLOW_UP_STEPS,
            offset,
            8 * _FOLLOW_UP_STEPS,
        )
        return at(steps), power

    def anywhere(self, curve: SimulatedCurve, target: float) -> Found:
        """Scan every follow-up by simulation, for a place to search from."""
        glance = partial(curve.glance, target=target)
        return first_on_scan(glance, target, self._candidates, _NOISY_PRECISION)[1:]

    def describe(self, value: float, power: float) -> str:
        """The best that a search found."""
        return f"{power:.3f}, at a follow-up of {value:.3g}, and no better with more"


def _capacity(trial: Trial, limit: int) -> tuple[int, str]:
    """The largest `n` to try, and what sets it."""
    if trial.accrual_time is None and trial.accrual_rate is not None:
        rate = as_piecewise("accrual_rate", trial.accrual_rate)
        ends = np.minimum([0, *rate.breaks, np.inf], trial.study_time or 1e100)
        if (enrolled := np.diff(ends) @ rate.values * (1 + 1e-14)) < limit:
            return int(enrolled), ", all that accrual_rate can enrol in time"
    return limit, ", the largest that this search tries"
