"""Simulated power, and the check by it of a formula that is in doubt."""

import math
from dataclasses import replace

from ...sequential.group_sequential import GroupSequential
from ...utils.cautions import Caution
from ..power_analysis.analytic_power import Approximation
from ..power_analysis.horizon_risk import horizon_cautions
from ..trials.trial import model_of
from .findings_for_control import direction_cautions
from .planned_tests import methods_of
from .simulation_engine import Simulation
from .simulation_result import SimulationResult

MOST_SIMULATED_PATIENTS = 50_000

_CHECK_TRIALS = 2000
_TOLERATED_GAP = 0.022


def simulated_power(plan: Simulation, n_jobs: int | None, progress: bool | None) -> float:
    """The power of a plan's one analysis."""
    power = float(SimulationResult(plan, *plan.run(n_jobs, progress)).summary["power"].iloc[0])
    if math.isnan(power):
        raise ValueError("The analysis function returns no p-value or decision.")
    return power


def early_analyses(plan: Simulation) -> list[Caution]:
    """A caution for each analysis of a plan's one test that may come before its horizon."""
    (test,) = plan.analyses.values()
    if not (methods := methods_of(test)):
        return []
    looks = test if isinstance(test, GroupSequential) else None
    return horizon_cautions(methods[0], looks, model_of(plan.trial), plan.stratified)


def power_cautions(plan: Simulation, power: float) -> list[Caution]:
    """What must be said wherever the power of a plan's one test is stated."""
    return early_analyses(plan) + direction_cautions(plan, power)


def simulated_power_if_formula_fails(plan: Simulation, formula: Approximation) -> float | None:
    """The simulated power, if the formula is in doubt for this trial and simulation refutes it."""
    if plan.trial.n > MOST_SIMULATED_PATIENTS:
        return None
    if early_analyses(plan):  # which the formula leaves out altogether
        return simulated_power(plan, 1, False)
    if formula.is_trusted:
        return None
    first = simulated_power(replace(plan, n_trials=_CHECK_TRIALS), 1, False)
    if abs(first - formula.power) < _TOLERATED_GAP / 2:
        return None
    power = simulated_power(plan, 1, False)
    return power if abs(power - formula.power) > _TOLERATED_GAP else None
