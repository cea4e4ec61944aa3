"""Power as a function of one of a trial's fields."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ..exceptions import NoInformationError
from .methods import require_power_formula
from .simulation_engine import Simulation
from .simulation_result import SimulationResult
from .trial import Trial, model_of

_PILOT_TRIALS = 400


def vary(trial: Trial, name: str, value: float) -> Trial:
    """Change `n` or `follow_up`. An event target keeps its proportion to `n`."""
    if name == "n" and trial.events is not None:
        return trial.replace(n=value, events=math.ceil(trial.events * value / trial.n))
    return trial.replace(**{name: value})


@dataclass
class AnalyticCurve:
    """Analytic power; 0 where the test has nothing to measure, for the `reason` last seen."""

    trial: Trial
    varied: str
    test: Any
    stratified: bool
    reason: str = ""

    def __call__(self, value: float) -> float:
        """The power at one value."""
        model = model_of(vary(self.trial, self.varied, value))
        try:
            return require_power_formula(self.test)(model, self.stratified)
        except NoInformationError as error:
            self.reason = str(error)
            return 0.0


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
            if pilot < target - 5 * math.sqrt(target * (1 - target) / _PILOT_TRIALS):
                return pilot
        return self(value)

    def _run(self, value: float, n_trials: int) -> float:
        trial = vary(self.plan.trial, self.varied, value)
        plan = replace(self.plan, trial=trial, n_trials=n_trials)
        result = SimulationResult(plan, *plan.run(self.n_jobs, self.progress))
        power = float(result.summary["power"].iloc[0])
        if math.isnan(power):
            raise ValueError("The analysis function returns no p-value or decision.")
        return power
