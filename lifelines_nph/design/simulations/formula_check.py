"""Simulated power, and the check by it of a formula that is in doubt."""

import math
from dataclasses import replace

from ..power_analysis.analytic_power import Approximation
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


def simulated_power_if_formula_fails(plan: Simulation, formula: Approximation) -> float | None:
    """The simulated power, if the formula is in doubt for this trial and simulation refutes it."""
    if formula.is_trusted or plan.trial.n > MOST_SIMULATED_PATIENTS:
        return None
    first = simulated_power(replace(plan, n_trials=_CHECK_TRIALS), 1, False)
    if abs(first - formula.power) < _TOLERATED_GAP / 2:
        return None
    power = simulated_power(plan, 1, False)
    return power if abs(power - formula.power) > _TOLERATED_GAP else None
