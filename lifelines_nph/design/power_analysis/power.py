"""`power`: by formula, with a check by simulation where that is in doubt."""

from ...sequential.group_sequential import GroupSequential
from ...utils.cautions import Caution
from ...utils.exceptions import warn
from ..simulations.formula_check import power_cautions, simulated_power_if_formula_fails
from ..simulations.planned_tests import (
    Test,
    power_formula,
    require_one,
    require_power_formula,
    setting_cautions,
)
from ..simulations.simulate import simulate
from ..simulations.simulation_engine import DEFAULT_TRIALS, Simulation
from ..trials.arguments import BySubgroup, uses_subgroups
from ..trials.trial import Trial, model_of, unlikely_assumptions, warn_if_extrapolated

WHY_SIMULATED = (
    "The large-sample formula does not hold for this trial, which has few events, events in "
    "nearly all patients, or few patients followed to the horizon"
)


def power(
    trial: Trial, test: Test, *, strata: BySubgroup = None, covariates: BySubgroup = None
) -> float:
    """The large-sample power of a test.

    Where the formula is in doubt, as in a small trial, it is checked by simulation. If they differ
    by more than about two points, the simulated power is returned, with a warning. So it is
    whenever an analysis may come before the test's horizon. A two-sided test's power counts both
    directions; where findings for control matter, a warning gives the chance of showing benefit.

    Parameters
    ----------
    trial : Trial
        The assumptions. An event target is taken to be met at its expected date.
    test : test
        `WeightedLogrankTest`, `MaxComboTest`, `ZmaxTest`, `CrossingTest`, `ProjectionTest`,
        `RMST`, `MilestoneSurvival`, `AverageHazard` or, with a margin, the average `WeightedCoxHR`,
        each with its own `alpha` and `alternative`. A weighting function
        that reads ``at_risk`` or ``events`` needs simulation. A `GroupSequential` plan will do
        too; with an infimum or supremum test, its power is from 10,000 simulated trials.
    strata : "subgroup", optional
        Stratify the test by subgroup.
    covariates : "subgroup", optional
        Adjust the test for subgroup. That has no formula, so the power is from 10,000 simulated
        trials; `simulate` gives its error.

    Returns
    -------
    float

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(300, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> round(power(trial, ZmaxTest()), 2)
    0.75
    """
    uses_subgroups(trial, "strata", strata)
    adjusted = uses_subgroups(trial, "covariates", covariates)
    if adjusted or (isinstance(test, GroupSequential) and not power_formula(test)):
        require_one(test)
        result = simulate(trial, test, DEFAULT_TRIALS, strata=strata, covariates=covariates)
        found = float(result.summary["power"].iloc[0])
    else:
        found = checked_power(trial, test, strata)[0]
    plan = Simulation.plan(trial, test, DEFAULT_TRIALS, None, strata, covariates)
    warn(*power_cautions(plan, found))
    return found


def checked_power(trial: Trial, test: Test, strata: BySubgroup) -> tuple[float, int]:
    """The formula's power, or simulation's if that refutes it, and the trials behind it, or 0."""
    formula = require_power_formula(test)(model_of(trial), uses_subgroups(trial, "strata", strata))
    warn_if_extrapolated(trial, trial.expected_study_time())
    warn(*unlikely_assumptions(trial), *setting_cautions(test))
    simulated = simulated_power_if_formula_fails(
        Simulation.plan(trial, test, DEFAULT_TRIALS, None, strata, None), formula
    )
    if simulated is None:
        return formula.power, 0
    fact = (
        f"{WHY_SIMULATED}. It gives {formula.power:.3f}; the power returned is from a simulation "
        f"of {DEFAULT_TRIALS:,} trials."
    )
    warn(Caution(fact, "Call simulate for more."))
    return simulated, DEFAULT_TRIALS
