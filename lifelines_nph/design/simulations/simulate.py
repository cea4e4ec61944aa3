"""`simulate`: every analysis on many simulated trials."""

import itertools

from ...utils.aliases import Rng
from ...utils.exceptions import warn
from ..trials.arguments import BySubgroup, require_randomised
from ..trials.trial import Trial, unlikely_assumptions, warn_if_extrapolated
from .planned_tests import Tests, futility_cautions, setting_cautions
from .simulation_engine import DEFAULT_TRIALS, Simulation
from .simulation_result import SimulationResult


def simulate(
    trial: Trial,
    analyses: Tests,
    n_trials: int = DEFAULT_TRIALS,
    *,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    randomised: bool = True,
    p_values: bool = False,
) -> SimulationResult:
    """Simulate a trial many times, and run each analysis on every one.

    Parameters
    ----------
    trial : Trial
        The assumptions.
    analyses : analysis, list or dict of name to analysis
        The objects that analyse real data, such as ``ZmaxTest()``, or functions of the table
        that `Trial.sample` gives, which are slower. A function returns a p-value (judged at
        0.05), True or False for its own decision, a test result, or a dict of numbers that may
        hold ``p``, ``rejected`` and ``estimate``.
    n_trials : int, default 10,000
        The number of trials.
    rng : int or numpy.random.Generator, optional
        The source of the trials; seed 0 by default. A seed gives the same trials for any
        `n_jobs` and any analyses. A test that resamples uses its own seed in every trial, just
        as its `fit` would.
    n_jobs : int, optional
        The number of workers, as in joblib; by default that of `joblib.parallel_config`.
    progress : bool, optional
        By default a bar shows on long runs in a terminal or notebook. True forces it.
    strata, covariates : "subgroup", optional
        Stratify every analysis by subgroup, or adjust it for subgroup.
    randomised : bool, default True
        Simulated trials are randomised, so every analysis that can adjust does. It is taken so
        that one set of options serves here and in `fit`; False is refused.
    p_values : bool, default False
        Also keep each trial's p-value. Decisions alone are faster, and the same.

    Returns
    -------
    SimulationResult

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(300, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> result = simulate(trial, {"Zmax": ZmaxTest()}, n_trials=2000, rng=1)
    >>> print(result.summary.loc["Zmax", "power"].round(1))
    0.8
    """
    require_randomised(randomised)
    plan = Simulation.plan(trial, analyses, n_trials, rng, strata, covariates, p_values)
    result = SimulationResult(plan, *plan.run(n_jobs, progress))
    warn_if_extrapolated(trial, result.summary["mean study time"].iloc[0])
    powers = zip(plan.analyses.values(), result.summary["power"], strict=True)
    cautions = (setting_cautions(test) + futility_cautions(test, power) for test, power in powers)
    warn(*unlikely_assumptions(trial), *itertools.chain(*cautions))
    return result
