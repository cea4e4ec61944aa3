"""Power as a function of one of a trial's fields."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ..estimation.selected_hr import SelectedHR
from ..estimation.separation import SeparationTime
from ..estimation.weighted_cox import WeightedCoxHR
from ..exceptions import NoInformationError
from ..inference.maxcombo import MaxComboTest
from ..inference.renyi import RenyiTest
from ..inference.weighted_logrank import WeightedLogrankTest
from ..weightings import as_weighting, reads_counts
from .analytic_power import analytic_power, has_analytic_power
from .simulation import Simulation
from .trial import Trial

_PILOT_TRIALS = 400


def vary(trial: Trial, name: str, value: Any) -> Trial:
    """Change `n` or `follow_up`. An event target keeps its proportion to `n`."""
    if name == "n" and trial.events is not None:
        return trial.replace(n=value, events=math.ceil(trial.events * value / trial.n))
    return trial.replace(**{name: value})


def analytic_stand_in(test: Any) -> Any:
    """A test with analytic power that is near enough to start a simulated search from."""
    if isinstance(test, SeparationTime):
        raise ValueError("SeparationTime makes no decision, so it has no power.")
    if isinstance(test, SelectedHR):
        return analytic_stand_in(
            test._selector._unfitted(alpha=test.alpha, alternative="two-sided")
        )
    if getattr(test, "p_method", "") == "permutation":
        test = test._unfitted(p_method="asymptotic", n_resamples=None, rng=None)
    if has_analytic_power(test):
        return test
    has_weighting = isinstance(test, WeightedCoxHR | RenyiTest)
    own = (
        [test.weighting] if has_weighting and not reads_counts(as_weighting(test.weighting)) else []
    )
    if own and isinstance(test, WeightedCoxHR):
        return WeightedLogrankTest(own[0], alpha=test.alpha)
    return MaxComboTest(
        [*own, (4, 0)] if own else "maxcombo",
        alternative=getattr(test, "alternative", "two-sided"),
        alpha=getattr(test, "alpha", 0.05),
    )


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
        model = vary(self.trial, self.varied, value)._model
        try:
            return analytic_power(model, self.test, self.stratified)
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
        power = float(plan.run(self.n_jobs, self.progress).summary["power"].iloc[0])
        if math.isnan(power):
            raise ValueError("The analysis function returns no p-value or decision.")
        return power
