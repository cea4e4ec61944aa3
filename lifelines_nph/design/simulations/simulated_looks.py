"""Taking simulated trials through the looks of a plan."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ...core.method import Outcome
from ...samples.arrays import TIE_TOLERANCE, Array, count_true
from ...samples.sample import Sample
from ...sequential.alpha_rule import AlphaRule
from ...sequential.futility import is_futile, score_hazard_ratio
from ...sequential.group_sequential import alpha_rule
from ...sequential.looks import Look, LookModel, stagewise_p
from ...sequential.spending import follows_time
from ...tables.cut_data import cut_times
from ..power_analysis.planned_looks import PlannedLooks
from ..trials.trial_model import Draw

# A trial's own bound is this near the planned one, in standard deviations. One that has skipped a
# look still has that look's alpha to spend, which can lower its bound by much more.
_NEAR_A_BOUND, _NEAR_AFTER_A_SKIP = 0.08, 0.4


def run_looks(planned: PlannedLooks, draw: Draw, sample: Sample, p_values: bool) -> Outcome:
    """Each trial's decision, and the look, date and size at which it stops.

    The planned bounds serve, since a trial's own differ little from them. Where they can differ
    more, a trial that comes near one gets its own, as `Monitor` would give it.
    """
    plan, rule = planned.plan, alpha_rule(planned.plan)
    model = rule.model
    n_trials = len(draw.study_time)
    is_variable = plan.interim_times is not None or not plan.method_at(True).grows_with_events
    stop = {
        key: np.full(n_trials, np.nan)
        for key in ("look", "patients", "events", "study time", "evidence", "bound")
    }
    rejected, futile, informative = np.zeros((3, n_trials), dtype=bool)
    history: list[tuple[Sample, Array, Array]] = []
    for place, (look, date) in enumerate(zip(planned.looks, _dates(planned, draw), strict=True)):
        seen = sample if look.is_final else seen_at(sample, draw.enrolled, date)
        is_open, evidence = ~(rejected | futile), np.full(n_trials, np.nan)
        if is_open.any():
            running = seen if is_open.all() else seen.trial(np.flatnonzero(is_open))
            evidence[is_open] = model.evidence(running, look.is_final)
        if not look.is_final:  # a look that the final analysis overtakes is skipped
            evidence[date >= draw.study_time] = np.nan
        events = count_true(seen.event)
        history.append((seen, events, ~np.isnan(evidence)))
        bound = np.full(n_trials, look.bound)
        if is_variable:
            bound = _own_bounds(planned, rule, history, evidence)
        informative |= ~np.isnan(evidence)
        passes = is_open & (evidence >= bound)
        if passes.any():
            passes &= ~plan.method_at(look.is_final).is_vetoed(seen)
        rejected |= passes
        if not look.is_final and (limit := plan.futility_at(place)) is not None:
            is_worse = is_futile(score_hazard_ratio(seen), limit, plan.alternative)
            futile |= is_open & ~rejected & ~np.isnan(evidence) & is_worse
        patients = count_true(draw.enrolled <= date[:, None])
        for key, values in zip(
            stop, (place + 1, patients, events, date, evidence, bound), strict=True
        ):
            np.copyto(stop[key], np.asarray(values), where=is_open)
    outcome = {"informative": informative, "rejected": rejected, "futility": futile, **stop}
    return outcome | ({"p": _stagewise_p(planned, model, outcome)} if p_values else {})


def _dates(planned: PlannedLooks, draw: Draw) -> list[Array]:
    """Each look's date in each trial."""
    end = draw.study_time
    if planned.plan.interim_times is not None:
        return [*(np.minimum(time, end) for time in planned.plan.schedule), end]
    dates = draw.sample.time + draw.enrolled
    with np.errstate(divide="ignore", invalid="ignore"):
        dates /= draw.sample.event  # infinity for the censored, faster than by np.where
    dates.sort(axis=1)
    ranks = np.ceil(planned.timing.events[:-1] - 1e-9).astype(int) - 1
    return [*np.minimum(dates[:, ranks].T, end), end]


def seen_at(sample: Sample, enrolled: Array, date: Array) -> Sample:
    """Each trial's data as they stood on its own date."""
    followed = date[:, None] - enrolled
    time, event = cut_times(sample.time, sample.event, followed, TIE_TOLERANCE * date[:, None])
    # Patients not yet enrolled are censored at 0, so only strata and covariates need them gone.
    is_plain = sample.stratum is None and sample.covariates is None
    count = None if is_plain or followed.min() >= 0 else (followed >= 0).astype(float)
    return replace(sample, time=time, event=event, count=count)


def _own_bounds(
    planned: PlannedLooks,
    rule: AlphaRule,
    history: list[tuple[Sample, Array, Array]],
    evidence: Array,
) -> Array:
    """The planned bound, moved for the alpha that each trial's events spend, or found anew."""
    plan, look, final = planned.plan, planned.looks[len(history) - 1], planned.final_events
    if not math.isfinite(look.bound):
        return np.full(len(evidence), look.bound)
    bound = np.full(len(evidence), look.bound)
    if follows_time(plan.spending) and not look.is_final:
        counts, inverse = np.unique(history[-1][1], return_inverse=True)
        spent = np.array([plan.alpha_by(count / final, 0) for count in counts.tolist()])[inverse]
        bound += special.ndtri(look.alpha_spent / rule.sides) - special.ndtri(spent / rule.sides)
    if rule.model.is_simulated:
        return bound  # its bounds are themselves simulated, which is too slow for each trial
    has_skipped = ~np.all([was_taken for _, _, was_taken in history], axis=0)
    reach = np.where(has_skipped, _NEAR_AFTER_A_SKIP, _NEAR_A_BOUND)
    for trial in np.flatnonzero(np.abs(evidence - bound) < reach):
        looks: list[Look] = []
        for place, (seen, events, was_taken) in enumerate(history):
            if was_taken[trial]:
                own = rule.model.record(seen.trial(int(trial)), planned.looks[place].is_final)
                looks.append(rule.bounded(looks, own, events[trial] / final, place, rough=True))
        bound[trial] = looks[-1].bound
    return bound


def _stagewise_p(planned: PlannedLooks, model: LookModel, outcome: Outcome) -> Array:
    """By the planned bounds; NaN for a trial that stops for futility."""
    p = np.full(len(outcome["look"]), np.nan)
    for place in range(len(planned.looks)):
        stopped = (
            (outcome["look"] == place + 1) & ~outcome["futility"] & ~np.isnan(outcome["evidence"])
        )
        if stopped.any():
            tail = stagewise_p(model, planned.looks[: place + 1])
            p[stopped] = [tail(level) for level in outcome["evidence"][stopped]]
    return p
