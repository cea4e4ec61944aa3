"""The chance that an analysis comes before the curves reach its test's horizon.

An event target is met on a random date. A formula that takes the expected date misses the trials
that get there early, in which a test such as RMST cannot be run.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ...core.method import Method
from ...samples.arrays import Array, middles
from ...sequential.group_sequential import GroupSequential
from ...utils.cautions import Caution
from ..trials.trial_model import TrialModel

_RARE = 0.01
_ENOUGH = 10  # patients of each arm at the horizon
_MEANS = np.append(0, np.geomspace(0.02, 12, 120))  # of such patients, from none to surely some
_BINS = 200


def horizon_cautions(
    method: Method, plan: GroupSequential | None, model: TrialModel, stratified: bool
) -> list[Caution]:
    """Warn of the final analysis, whose test is `method`, and of each interim that may be early."""
    cautions = []
    for place, is_before in enumerate(_interims(plan, model) if plan else []):
        horizon = plan.method_at(False).horizon if plan else math.inf
        if (chance := _chance(model, horizon, stratified, is_before)) > _RARE:
            fact = f"{_fact(chance, f'interim analysis {place + 1}')} That look is then skipped."
            remedy = "Look later, by interim_times or more events, or choose an earlier horizon."
            cautions.append(Caution(fact, remedy))
    chance = _chance(model, method.horizon, stratified, partial(_ends_before, model))
    if chance > _RARE:
        fact = f"{_fact(chance, 'the final analysis')} The test then cannot be run, and fails."
        cautions.append(Caution(fact, how_to_wait(model, method.horizon, stratified)))
    return cautions


def how_to_wait(model: TrialModel, horizon: float, stratified: bool) -> str:
    """The remedy: a follow-up with which enough patients of each arm reach the horizon."""
    share = _ENOUGH / max(_reaching(model, horizon, stratified).min(), _ENOUGH)
    wait = horizon + float(model.accrual.time_to(np.array(share))) - model.accrual_end
    step = 10.0 ** (math.floor(math.log10(horizon)) - 1)
    name = "follow_up" if model.target_events is None else "min_follow_up"
    wait = max(math.ceil(wait / step - 1e-9), 0) * step
    return f"Give the trial {name}={wait:g} or more, or choose an earlier horizon."


def _fact(chance: float, analysis: str) -> str:
    return (
        f"In about {chance:.0%} of trials, {analysis} comes before each arm has a patient followed "
        "to the test's horizon."
    )


def _reaching(model: TrialModel, horizon: float, stratified: bool) -> Array:
    """Each arm's patients who last to the horizon, given time; by stratum if there are strata."""
    lasting = (model.patients * model.survival(np.array([horizon])))[..., 0]
    lasting = lasting * model.retained(np.array([horizon]))[:, 0]
    return lasting.ravel() if stratified else lasting.sum(axis=0)


def _chance(
    model: TrialModel, horizon: float, stratified: bool, is_before: Callable[[float], float]
) -> float:
    """Average, over the date on which the last arm reaches the horizon, the chance of being early.

    Trials in which an arm never does are left out, since waiting would not help them.
    """
    if not math.isfinite(horizon):
        return 0.0
    reaching = _reaching(model, horizon, stratified)
    shares = np.unique(np.minimum(_MEANS / max(reaching.min(), 1e-9), 1))  # of those enrolled
    if is_before(horizon + float(model.accrual.time_to(shares[-1]))) < _RARE:
        return 0.0
    reached = (-np.expm1(-np.outer(shares, reaching))).prod(axis=1)
    dates = horizon + model.accrual.time_to(middles(shares))
    return float(np.diff(reached) @ [is_before(date) for date in dates.tolist()])


def _has_events(model: TrialModel, events: int, date: float) -> float:
    share = min(model.expected_events(date, _BINS).sum() / model.n, 1)
    return float(special.bdtrc(events - 1, model.n, share))


def _ends_before(model: TrialModel, date: float) -> float:
    if model.target_events is None:
        return float(model.expected_study_time() < date)
    if date <= model.earliest:
        return 0.0
    on_target = _has_events(model, model.target_events, date)
    if date <= model.accrual_end:
        return on_target
    # A trial that never gets there ends at its last event.
    left = model.expected_events(model.horizon, _BINS) - model.expected_events(date, _BINS)
    return on_target + (1 - on_target) * math.exp(-max(left.sum(), 0))


def _interims(plan: GroupSequential, model: TrialModel) -> list[Callable[[float], float]]:
    """For each, the chance that it comes before a date."""
    if plan.interim_times is not None:
        return [partial(lambda time, date: float(time < date), time) for time in plan.schedule]
    planned = model.target_events or model.expected_events(model.expected_study_time()).sum()
    counts = (math.ceil(share * planned - 1e-9) for share in plan.schedule)
    return [partial(_has_events, model, count) for count in counts]
