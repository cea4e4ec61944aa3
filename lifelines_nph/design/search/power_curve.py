"""Power as a function of one of a trial's fields."""

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ...core.method import Method
from ...distributions.p_values import monte_carlo_error
from ...sequential.group_sequential import GroupSequential
from ...utils.exceptions import AnalysisWarning, NoInformationError
from ..power_analysis.analytic_power import Approximation
from ..power_analysis.generous_power import generous_power
from ..simulations.formula_check import simulated_power
from ..simulations.planned_tests import Test, methods_of, require_power_formula
from ..simulations.simulation_engine import Simulation, batch_size
from ..trials.effect_scaling import scaled_effects, strongest_ratio, with_constant_effect
from ..trials.trial import Trial, model_of

_GLANCE_TRIALS, _PILOT_TRIALS = 50, 400
_TELLING_SIZES = 0.1, 0.5, 2.0  # of log hazard ratios, until power is not level at 0 or 1


def vary(trial: Trial, name: str, value: float) -> Trial:
    """Change a field or the effect's size. An event target keeps its share of `n`."""
    changes = scaled_effects(trial, value) if name == "effect" else {name: value}
    if name == "n" and trial.events is not None:
        changes["events"] = math.ceil(trial.events * value / trial.n)
    # The user's own trial has had its warnings, and a search also tries absurd ones.
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        return trial.replace(**changes)


@dataclass
class AnalyticCurve:
    """Analytic power; 0 where the test has nothing to measure, for the `reason` last seen."""

    trial: Trial
    varied: str
    test: Any
    stratified: bool
    reason: str = ""

    @property
    def method(self) -> Method:
        """What the final test computes."""
        return methods_of(self.test)[0]

    def __call__(self, value: float) -> float:
        """The power at one value."""
        return self.approximation(value).power

    def roughly_if_below(self, value: float, least: float) -> float:
        """The power; for a plan, a quick and generous estimate if even that is below `least`."""
        if value not in self.points and isinstance(self.test, GroupSequential):
            model = model_of(vary(self.trial, self.varied, value))
            if (power := generous_power(self.test, model, self.stratified)) < least:
                return power
        return self(value)

    @cached_property
    def points(self) -> dict[float, Approximation]:
        """The values tried so far."""
        return {}

    def approximation(self, value: float) -> Approximation:
        """The power at one value, and whether it can be trusted."""
        if value not in self.points:
            model = model_of(vary(self.trial, self.varied, value))
            try:
                self.points[value] = require_power_formula(self.test)(model, self.stratified)
            except NoInformationError as error:
                self.points[value], self.reason = Approximation(0.0, True), str(error)
        return self.points[value]


def toward_benefit(trial: Trial, test: Test, stratified: bool) -> Trial:
    """For a margin, the trial's pattern of effect in the direction in which power rises."""
    if strongest_ratio(trial) == 1:
        trial = with_constant_effect(trial, 0.5)
    curve = AnalyticCurve(trial, "effect", test, stratified)
    for size in _TELLING_SIZES:
        if abs(gain := curve(size) - curve(-size)) > 0.01:
            return trial if gain > 0 else vary(trial, "effect", -size)
    return trial


@dataclass
class SimulatedCurve:
    """Simulated power, with the same random numbers at every value."""

    plan: Simulation
    varied: str
    n_jobs: int | None
    progress: bool | None
    points: dict[float, float] = field(default_factory=dict)

    def __call__(self, value: float) -> float:
        """The power at one value."""
        if value not in self.points:
            self.points[value] = self._run(value, self.plan.n_trials)
        return self.points[value]

    def roughly_if_below(self, value: float, target: float) -> float:
        """The power, from a short pilot alone if that is far below the target."""
        if value not in self.points and self.plan.n_trials > 2 * _PILOT_TRIALS:
            pilot = self._run(value, _PILOT_TRIALS)
            if pilot < target - 5 * monte_carlo_error(target, _PILOT_TRIALS):
                return pilot
        return self(value)

    def glance(self, value: float, target: float) -> float:
        """The power, from as few trials as show it to be below the target: for a wide scan."""
        size = batch_size(vary(self.plan.trial, self.varied, value).n)
        for n_trials in (_GLANCE_TRIALS, _PILOT_TRIALS, self.plan.n_trials):
            n_trials = min(n_trials, self.plan.n_trials)
            power = self._run(value, n_trials, min(size, n_trials))
            if abs(power - target) > 4.5 * monte_carlo_error(target, n_trials):
                break
        return power

    def settle_near(self, n: float) -> None:
        """Fix the batches, and so the random numbers, for a search around this many patients."""
        self.points.clear()
        self.plan = replace(self.plan, batch_size=batch_size(int(n)))

    def _run(self, value: float, n_trials: int, size: int | None = None) -> float:
        trial, size = vary(self.plan.trial, self.varied, value), size or self.plan.batch_size
        plan = replace(self.plan, trial=trial, n_trials=n_trials, batch_size=size)
        try:
            return simulated_power(plan, self.n_jobs, self.progress)
        except NoInformationError:  # a plan whose looks do not fit into this trial
            return 0.0
