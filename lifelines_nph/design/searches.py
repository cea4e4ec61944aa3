"""A trial's power, and the sample size or follow-up time that reaches a target."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ..aliases import Rng
from ..settings import check_choice, check_fraction
from .hazards import as_piecewise
from .methods import Method, designable, require_power_formula
from .power_curve import AnalyticCurve, SimulatedCurve
from .requirement import Requirement
from .root_finding import first_on_scan, first_reaching
from .simulation_engine import Simulation, batch_size
from .trial import BySubgroup, Trial, model_of, uses_subgroups, warn_if_extrapolated

_MOST_PATIENTS, _MOST_SIMULATED_PATIENTS = 1_000_000, 50_000
_LEAST_PATIENTS = 10
_FOLLOW_UP_MULTIPLES = np.append(0, 1.5 ** np.arange(-6, 21))
_FOLLOW_UP_STEPS = 400  # a simulated search resolves the study time to one part in this many


def sample_size(
    trial: Trial,
    test: Method,
    power: float = 0.8,
    *,
    method: Literal["analytic", "simulation"] | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """Find the smallest trial that reaches a target power.

    Every field but `n` stays as given: with `accrual_rate` a larger trial takes longer to
    enrol, with `accrual_time` it enrols faster. An `events` target keeps its proportion to `n`.

    Parameters
    ----------
    trial : Trial
        The assumptions.
    test : test or function
        One analysis, as in `simulate`, with its own `alpha` and `alternative`.
    power : float, default 0.8
        The target.
    method : {"analytic", "simulation"}, optional
        By default analytic if `power` takes the test. A simulated search starts from an analytic
        guess, reuses the same random numbers at every size, and stops within 1% of `n`.
    strata, covariates, n_trials, rng, n_jobs, progress
        As in `simulate`. Only `strata` applies to an analytic search.

    Returns
    -------
    Requirement
        Its `n` splits into whole arms in the ratio `allocation`, where that is a simple one.

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(100, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> sample_size(trial, ZmaxTest(), power=0.8).n
    342
    """
    options = {"n_trials": n_trials, "rng": rng, "n_jobs": n_jobs, "progress": progress}
    guide, simulated = _curves(trial, "n", test, power, method, strata, covariates, options)
    ratio = Fraction(float(trial.allocation)).limit_denominator(10)
    block = ratio.numerator + ratio.denominator if math.isclose(ratio, trial.allocation) else 1
    smallest = max(_LEAST_PATIENTS, 2 * (1 + max(trial.allocation, 1 / trial.allocation)))
    capacity, why = _capacity(trial, _MOST_SIMULATED_PATIENTS if simulated else _MOST_PATIENTS)
    least, most = math.ceil(smallest / block), capacity // block
    if most < least:
        raise ValueError(f"The trial is too small to plan for: n is at most {capacity}{why}.")

    blocks, reached = first_reaching(
        lambda k: guide(k * block), power, trial.n / block, least, most
    )
    if simulated and reached > power - 0.1:
        if blocks * 8 < most:
            most, why = blocks * 8, ", eight times the analytic guess"
        simulated.plan = replace(simulated.plan, batch_size=batch_size(blocks * block))
        blocks, reached = first_reaching(
            lambda k: simulated.roughly_if_below(k * block, power), power, blocks, least, most, 0.01
        )
    if reached < power:
        raise _out_of_reach(power, f"{reached:.3f} at n = {blocks * block}{why}", guide, reached)
    return Requirement(guide, simulated, blocks * block, power, (least * block, capacity))


def follow_up_time(
    trial: Trial,
    test: Method,
    power: float = 0.8,
    *,
    method: Literal["analytic", "simulation"] | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """Find the shortest follow-up after accrual that reaches a target power.

    The arguments are those of `sample_size`. The answer replaces the trial's own `follow_up`,
    `study_time` or `events`. Where hazards cross, power can fall again with longer follow-up.

    Returns
    -------
    Requirement

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(400, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> round(follow_up_time(trial, ZmaxTest(), power=0.8).follow_up)
    7
    """
    options = {"n_trials": n_trials, "rng": rng, "n_jobs": n_jobs, "progress": progress}
    guide, simulated = _curves(trial, "follow_up", test, power, method, strata, covariates, options)
    accrual_end = model_of(trial).accrual_end
    candidates = (accrual_end or trial.expected_study_time()) * _FOLLOW_UP_MULTIPLES
    candidates[0] = 0 if accrual_end else candidates[1] * 1e-6
    follow_up, reached = first_on_scan(guide, power, candidates.tolist())
    if simulated and reached > power - 0.1:
        origin = accrual_end + candidates[0]
        step = (origin + follow_up) / _FOLLOW_UP_STEPS
        offset = math.ceil(origin / step)

        def at(steps: int) -> float:
            return float(candidates[0] + (steps - offset) * step)

        steps, reached = first_reaching(
            lambda k: simulated.roughly_if_below(at(k), power),
            power,
            _FOLLOW_UP_STEPS,
            offset,
            8 * _FOLLOW_UP_STEPS,
        )
        follow_up = at(steps)
    if reached < power:
        best = f"{reached:.3f}, at a follow-up of {follow_up:.3g}, and no better with more"
        raise _out_of_reach(power, best, guide, reached)
    return Requirement(guide, simulated, follow_up, power, (candidates[0], np.inf))


def _curves(
    trial: Trial,
    varied: str,
    test: Method,
    target: float,
    method: Literal["analytic", "simulation"] | None,
    strata: BySubgroup,
    covariates: BySubgroup,
    options: dict[str, Any],
) -> tuple[AnalyticCurve, SimulatedCurve | None]:
    """The analytic power curve, and the simulated one that it guides if there is one."""
    check_fraction("power", target)
    stratified = uses_subgroups(trial, "strata", strata)
    adjusted = uses_subgroups(trial, "covariates", covariates)
    if isinstance(test, type | list | tuple | dict):
        raise TypeError(f"test must be one analysis, such as MaxComboTest(); got {test!r}.")
    stand_in = designable(test).power_guide()
    if target <= stand_in.alpha:
        raise ValueError(f"power must be above alpha, {stand_in.alpha:g}; got {target:g}.")
    if method is None:
        method = "analytic" if designable(test).power_formula() else "simulation"
    check_choice("method", method, ("analytic", "simulation"))
    guide = AnalyticCurve(trial, varied, stand_in, stratified or adjusted)
    if method == "simulation":
        n_trials = 10_000 if options["n_trials"] is None else options["n_trials"]
        plan = Simulation.plan(trial, test, n_trials, options["rng"], strata, covariates)
        return guide, SimulatedCurve(plan, varied, options["n_jobs"], options["progress"])
    require_power_formula(test)
    given = options | {"covariates": covariates}
    if idle := [name for name, value in given.items() if value is not None]:
        raise ValueError(f"{idle[0]} has no effect on an analytic search. Set method='simulation'.")
    return guide, None


def _capacity(trial: Trial, limit: int) -> tuple[int, str]:
    """The largest `n` to try, and what sets it."""
    if trial.accrual_rate is not None:
        rate = as_piecewise("accrual_rate", trial.accrual_rate)
        ends = np.minimum([0, *rate.breaks, np.inf], trial.study_time or 1e100)
        if (enrolled := np.diff(ends) @ rate.values) < limit:
            return int(enrolled), ", all that accrual_rate can enrol in time"
    return limit, ", the largest that this search tries"


def _out_of_reach(target: float, best: str, guide: AnalyticCurve, reached: float) -> ValueError:
    if reached == 0 and guide.reason:
        cause = guide.reason
    elif reached < 0.9 * guide.test.alpha and guide.test.is_one_sided:
        cause = f"The effect goes against alternative={guide.test.alternative!r}."
    elif reached < 1.1 * guide.test.alpha:
        cause = "The arms do not differ in a way that this test can see."
    elif guide.varied == "n":
        cause = "Allow more time, or choose a test that suits the effect."
    else:
        cause = "More patients are needed."
    return ValueError(f"A power of {target:g} is out of reach: it is {best}. {cause}")


def power(trial: Trial, test: Method, *, strata: BySubgroup = None) -> float:
    """The large-sample power of a test, without simulation.

    Parameters
    ----------
    trial : Trial
        The assumptions. An event target is taken to be met at its expected date.
    test : test
        `WeightedLogrankTest`, `MaxComboTest`, `ZmaxTest`, `CrossingTest`, `ProjectionTest`,
        `RMST` or `MilestoneSurvival`, with its own `alpha` and `alternative`. A weighting function
        that reads ``at_risk`` or ``events`` needs simulation.
    strata : "subgroup", optional
        Stratify the test by subgroup.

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
    stratified = uses_subgroups(trial, "strata", strata)
    formula = require_power_formula(test)
    warn_if_extrapolated(trial, trial.expected_study_time())
    return formula(model_of(trial), stratified)
