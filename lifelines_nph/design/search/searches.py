"""The patients, events, follow-up or effect with which a trial reaches a target power."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from ...utils.aliases import Rng
from ...utils.cautions import Caution
from ...utils.settings import check_choice, check_fraction
from ...utils.time_words import NO_UNIT
from ..power_analysis.power import WHY_SIMULATED
from ..simulations.formula_check import early_analyses, simulated_power_if_formula_fails
from ..simulations.planned_tests import (
    Test,
    power_formula,
    require_one,
    require_power_formula,
    search_guide,
)
from ..simulations.simulation_engine import DEFAULT_TRIALS, Simulation
from ..trials.arguments import BySubgroup, SearchMethod, require_randomised, uses_subgroups
from ..trials.effect_scaling import require_scalable
from ..trials.trial import Trial
from .power_curve import (
    AnalyticCurve,
    SimulatedCurve,
    toward_benefit,
    vary,
)
from .requirement import Requirement
from .search_axes import Axis, EffectAxis, EventsAxis, FollowUpAxis, MarginAxis, SizeAxis

_CLOSE_ENOUGH = 0.1  # a guide this near the target is a fair place to start simulating


def sample_size(
    trial: Trial,
    test: Test,
    power: float = 0.8,
    *,
    method: SearchMethod | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    randomised: bool = True,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """Find the smallest trial that reaches a target power.

    Every field but `n` stays as given: with `accrual_rate` a larger trial takes longer to
    enrol, with `accrual_time` it enrols faster. An `events` target keeps its ratio to `n`, and that
    ratio decides the answer; to fix the patients instead, use `events_needed`.
    Power need not rise with `n`, so all sizes are scanned, whatever the trial's own.

    Parameters
    ----------
    trial : Trial
        The assumptions.
    test : test or function
        One analysis, as in `simulate`, with its own `alpha` and `alternative`.
    power : float, default 0.8
        The target.
    method : {"analytic", "simulation"}, optional
        By default analytic if `power` takes the test. Where simulation refutes the formula, the
        search simulates and says so. A simulated search reuses the same random numbers at every
        size, and stops within 1% of `n`.
    strata, covariates, randomised, n_trials, rng, n_jobs, progress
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
    return _search(SizeAxis, **locals())


def events_needed(
    trial: Trial,
    test: Test,
    power: float = 0.8,
    *,
    method: SearchMethod | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    randomised: bool = True,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """Find the smallest event target that reaches a target power, with the patients fixed.

    The arguments are those of `sample_size`. The answer replaces the trial's own `follow_up`,
    `study_time` or `events`. It is a target that at least 99% of trials reach, and no less than
    the events expected by the end of any `min_follow_up`.

    Returns
    -------
    Requirement
        The target is its ``trial.events``.

    Examples
    --------
    >>> from lifelines_nph import WeightedLogrankTest
    >>> trial = Trial(400, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> events_needed(trial, WeightedLogrankTest(), power=0.8).trial.events
    248
    """
    return _search(EventsAxis, **locals())


def follow_up_time(
    trial: Trial,
    test: Test,
    power: float = 0.8,
    *,
    method: SearchMethod | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    randomised: bool = True,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """Find the shortest follow-up after accrual that reaches a target power.

    The arguments are those of `sample_size`. The answer replaces the trial's own `follow_up`,
    `study_time` or `events`, and is no less than any `min_follow_up`. Where hazards cross, power
    can fall again with longer follow-up.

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
    return _search(FollowUpAxis, **locals())


def detectable_effect(
    trial: Trial,
    test: Test,
    power: float = 0.8,
    *,
    method: SearchMethod | None = None,
    strata: BySubgroup = None,
    covariates: BySubgroup = None,
    randomised: bool = True,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """Find the weakest effect that a trial of this size detects with a target power.

    The arguments are those of `sample_size`. The trial's `hazard_ratio` gives the shape of the
    effect: every log hazard ratio, at all times and in all subgroups, is multiplied by one factor.
    So a delay stays as it is, and any early harm grows with the later benefit.

    With a margin, the answer is the worst true effect that leaves that power, on either side of 1.
    The factor may then be negative, and a trial without an effect stands for a constant ratio.

    Returns
    -------
    Requirement
        Its `hazard_ratio` is the ratio furthest from 1, and its `trial` has the whole pattern.
        There is a warning if hazards cross, or if that ratio comes after the test's horizon.

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> from lifelines_nph.design import Piecewise
    >>> trial = Trial(400, 0.1, Piecewise([1, 0.5], [4]), accrual_time=12, follow_up=12)
    >>> round(detectable_effect(trial, ZmaxTest(), power=0.8).hazard_ratio, 2)
    0.62
    """
    return _search(EffectAxis, **locals())


def _search(
    kind: type[Axis],
    trial: Trial,
    test: Test,
    power: float,
    method: SearchMethod | None,
    strata: BySubgroup,
    covariates: BySubgroup,
    randomised: bool,
    **options: Any,  # noqa: ANN401
) -> Requirement:
    require_randomised(randomised)
    check_fraction("power", power)
    stratified = uses_subgroups(trial, "strata", strata)
    adjusted = uses_subgroups(trial, "covariates", covariates)
    require_one(test)
    guide = AnalyticCurve(trial, kind.name, search_guide(test), stratified or adjusted)
    if power <= guide.method.alpha:
        raise ValueError(f"power must be above alpha, {guide.method.alpha:g}; got {power:g}.")
    if method is None:
        method = "analytic" if power_formula(test) and not adjusted else "simulation"
    check_choice("method", method, get_args(SearchMethod))
    if method == "analytic":
        require_power_formula(test)
        given = options | {"covariates": covariates}
        if idle := [name for name, value in given.items() if value is not None]:
            raise ValueError(
                f"{idle[0]} has no effect on an analytic search. Set method='simulation'."
            )
    axis_for: Callable[[Trial, bool], Axis] = kind
    may_find_harm = kind is EffectAxis and guide.method.margin is not None
    if kind is EffectAxis:
        require_scalable(trial, may_find_harm)
    if may_find_harm:
        trial = toward_benefit(trial, guide.test, guide.stratified)
        guide = AnalyticCurve(trial, kind.name, guide.test, guide.stratified)
        if guide(kind(trial, False).limits[0]) >= power:
            axis_for = partial(MarginAxis, guide)
    n_trials = DEFAULT_TRIALS if options["n_trials"] is None else options["n_trials"]

    def plan_for(planned: Trial) -> Simulation:
        return Simulation.plan(planned, test, n_trials, options["rng"], strata, covariates)

    simulated = SimulatedCurve(plan_for(trial), kind.name, options["n_jobs"], options["progress"])
    axis = axis_for(trial, method == "simulation")
    value, reached = axis.by_formula(guide, power)
    if method == "analytic":
        formula = guide.approximation(value)
        if simulated_power_if_formula_fails(
            plan_for(vary(trial, kind.name, value)), formula
        ) is None and (reached >= power or not _may_be_missed(guide, power)):
            if reached < power:
                raise _out_of_reach(power, axis.describe(value, reached), guide, reached, reached)
            return Requirement(guide, None, value, power, axis.limits)
        axis = axis_for(trial, True)
    by_formula = reached
    value, reached = _by_simulation(axis, simulated, power, value, by_formula)
    if may_find_harm and reached >= power and 0 < value <= axis.limits[0]:
        axis = MarginAxis(guide, trial, True)  # the test has more power than its guide
        value, reached = axis.near(simulated, power, value)
    if reached < power:
        best = f"about {axis.describe(value, reached)}"
        error = _out_of_reach(power, best, guide, reached, by_formula)
        early = early_analyses(plan_for(vary(trial, kind.name, value))) if reached else []
        raise ValueError(" ".join([str(error), *early]))
    cautions = [Caution(f"{WHY_SIMULATED}. So the search used simulation.")]
    return Requirement(
        guide, simulated, value, power, axis.limits, cautions if method == "analytic" else ()
    )


def _by_simulation(
    axis: Axis, curve: SimulatedCurve, target: float, guess: float, by_formula: float
) -> tuple[float, float]:
    """Search near the guide's answer and then everywhere: only the test itself may give up."""
    if by_formula > target - _CLOSE_ENOUGH:
        value, reached = axis.near(curve, target, guess)
        if reached >= target:
            return value, reached
    start, reached = axis.anywhere(curve, target)
    if reached < target:
        return start, reached
    found = axis.near(curve, target, start)
    return found if found[1] >= target else max(found, (start, curve(start)), key=lambda x: x[1])


def _may_be_missed(guide: AnalyticCurve, target: float) -> bool:
    """Whether the formula came near the target anywhere that it cannot be trusted."""
    points = guide.points.values()
    return any(not point.is_trusted and point.power > target - _CLOSE_ENOUGH for point in points)


def _out_of_reach(
    target: float, best: str, guide: AnalyticCurve, reached: float, by_formula: float
) -> ValueError:
    is_hopeless = reached < guide.method.alpha + _CLOSE_ENOUGH
    if is_hopeless and by_formula == 0 and guide.reason:
        cause = guide.reason
    elif (
        guide.varied == "effect"
        and guide.method.is_one_sided
        and max(by_formula, reached) < guide(min(guide.points)) + 0.02
    ):
        cause = (
            f"The effect goes against alternative={guide.method.alternative!r}. Give the trial a "
            "hazard ratio on the other side of 1."
        )
    elif is_hopeless and guide.method.margin is not None:
        null = guide.method.null_hypothesis_in(NO_UNIT)
        cause = " ".join([f"The trial's own effect is {null}.", *guide.method.cautions])
    elif is_hopeless and by_formula < 0.9 * guide.method.alpha and guide.method.is_one_sided:
        cause = f"The effect goes against alternative={guide.method.alternative!r}."
    elif is_hopeless and by_formula < 1.1 * guide.method.alpha:
        cause = "The arms do not differ in a way that this test can see."
    elif guide.varied == "n":
        cause = "Allow more time, or choose a test that suits the effect."
    else:
        cause = "More patients are needed."
    return ValueError(f"A power of {target:g} is out of reach: it is {best}. {cause}")
