"""From a look's data, or its statistic, to its bound and its decision."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..core.analysis import Analysis, finding_of, fitted_to, method_of
from ..core.configurable import unfitted
from ..core.finding import Direction, Effect, Finding
from ..core.method import features_in
from ..core.support import Feature
from ..cox.model import CoxModel
from ..cox.ratios import ties_of
from ..distributions.p_values import count_sides, normal_quantile, normal_tail, toward
from ..estimation.cox_methods import COX_RATIO
from ..inference.weighted_scores import weighted_scores
from ..reporting.text import report_p
from ..sequential.alpha_rule import AlphaRule, alpha_used_up
from ..sequential.from_counts import counted_look, information_from
from ..sequential.futility import past_limit, score_hazard_ratio
from ..sequential.group_sequential import GroupSequential, alpha_rule
from ..sequential.looks import Look, nominal_p, stagewise_p
from ..sequential.placing import Placing, Request, place_look
from ..tables.study import Study
from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..weightings import LOGRANK
from .continuity import check_continuity
from .schedule import refuse_unsettled_weights
from .taken_look import LookData, TakenLook

_CLEAR_HARM = 0.01
_HARM_BY_Z = Caution(
    "There is evidence of harm: the treated do worse.",
    "Check the sign of z, which is negative where the time to event is longer on treatment.",
)


def take_look(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[TakenLook],
    study: Study,
    request: Request,
) -> TakenLook:
    """Analyse one look at the plan's alpha, or refuse it. `with_test_cautions` completes it."""
    sample, rule, longest = study.sample, alpha_rule(plan), float(study.sample.time.max())
    data = LookData.of(study)
    cautions = check_continuity(earlier, data, study)
    placing = place_look(plan, final_events, earlier, study.n_events, longest, request)
    plan.require_supported(features_in(study))
    test = plan.test_at(placing.is_final)
    found = finding_of(fitted_to(study, test, decides=False))
    refuse_unsettled_weights(plan, study, placing.is_final)

    look = rule.model.record(sample, placing.is_final)
    if look.adjustment:
        named = look.adjustment._replace(
            terms=study.covariate_names, references=study.covariate_references
        )
        look = look._replace(adjustment=named)
    evidence = float(rule.model.evidence(sample, placing.is_final)[0])
    statistic = rule.model.statistic(cast(float, found.statistic), evidence, placing.is_final)
    found = replace(found, statistic=float(statistic), cautions=[*cautions, *placing.cautions])
    taken = _of_data(study, data, test, found, look, evidence)
    taken = _in_plan(plan, rule, earlier, taken, placing)
    direction = _finding_at_bound(test, taken, study, decides=False).direction
    return replace(taken, finding=replace(taken.finding, direction=direction))


def take_once(test: Analysis, study: Study) -> TakenLook:
    """A plain test, as a final look at the normal z that has the same p."""
    found = finding_of(fitted_to(study, test, decides=False))
    p, sides = cast(float, found.p), count_sides(found.alternative)
    bound, evidence = (float(normal_quantile(level / sides)) for level in (test.alpha, p))
    look = Look(np.zeros(0), np.zeros((0, 0)), True, test.alpha, bound)
    taken = _of_data(study, LookData.of(study), test, replace(found, cautions=[]), look, evidence)
    return taken.judged_by(look, test.alpha)


def _of_data(
    study: Study, data: LookData, test: Analysis, found: Finding, look: Look, evidence: float
) -> TakenLook:
    """A look that is yet to be judged."""
    cox = _hazard_ratio(*CoxModel(study.sample, ties_of(test)).treatment_effect)
    return TakenLook(
        finding=replace(found, effect=found.effect or cox),
        look=look,
        evidence=evidence,
        nominal_p=math.nan,
        score_ratio=float(score_hazard_ratio(study.sample)[0]),
        cox_ratio=cox.estimate,
        most_growth=method_of(test).most_growth(study.sample),
        **vars(data),
    )


def take_statistic(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[TakenLook],
    result: tuple[int, float, float | None],
    request: Request,
) -> TakenLook:
    """A look from its events, z and allocation, which give the hazard ratio approximately."""
    events, z, allocation = result
    plan.require_supported(Feature.COUNTS)
    if any(one.look.adjustment for one in earlier):
        raise ValueError("The earlier looks were adjusted for covariates, so use add_look.")
    if allocation is None:
        allocation = next((n for one in earlier[::-1] if not math.isnan(n := one.allocation)), 1.0)
    how = f"events and z alone, with {allocation:.3g} treated for each control"
    data = LookData(events=events, allocation=allocation, facts={"data": how})
    cautions = check_continuity(earlier, data, None)
    placing = place_look(plan, final_events, earlier, events, math.nan, request)
    method, error = plan.method_at(placing.is_final), information_from(events, allocation) ** -0.5
    effect = _hazard_ratio(math.log(method.null_hazard_ratio) + z * error, error)
    is_harm = _harm_p(plan.alternative, effect.coefficient / error) < _CLEAR_HARM
    found = Finding.of(
        method,
        "control",
        "treatment",
        statistic=z,
        effect=effect,
        direction=Direction.of(effect.coefficient),
        cautions=[*[_HARM_BY_Z] * is_harm, *cautions, *placing.cautions],
    )
    taken = TakenLook(
        finding=found,
        look=counted_look(
            events, 1 if plan.information == "events" else allocation, placing.is_final, z
        ),
        evidence=float(toward(np.array(z), plan.alternative)),
        nominal_p=math.nan,
        score_ratio=effect.estimate,
        cox_ratio=effect.estimate,
        **vars(data),
    )
    return _in_plan(plan, alpha_rule(plan), earlier, taken, placing)


def _in_plan(
    plan: GroupSequential,
    rule: AlphaRule,
    earlier: Sequence[TakenLook],
    taken: TakenLook,
    placing: Placing,
) -> TakenLook:
    """Judge a look by its bound and any futility limit."""
    looks = [one.look for one in earlier]
    look = rule.bounded(looks, taken.look, placing.time, placing.place)
    limit = None if placing.is_final else plan.futility_at(placing.place)
    found = replace(
        taken.finding,
        p=nominal_p(rule.model, look, taken.evidence),
        is_interim=not placing.is_final,
        is_futile=past_limit(taken.score_ratio, limit, plan.alternative),
    )
    taken = replace(
        taken,
        finding=found,
        futility_hr=limit,
        interim=placing.place + 1,
        spending_time=placing.time,
    ).judged_by(look, nominal_p(rule.model, look))
    if not taken.ends_trial:
        return taken
    return replace(taken, stagewise_p=stagewise_p(rule.model, [*looks, look])(taken.evidence))


def at_boundary(test: Analysis, nominal_p: float) -> Analysis:
    """A test at the level that makes its own decision that of a look, which may have no alpha."""
    return unfitted(test, alpha=max(nominal_p, 1e-300))


def _finding_at_bound(test: Analysis, taken: TakenLook, study: Study, decides: bool) -> Finding:
    """At the nominal level, the test's own warnings and direction are those of this decision."""
    at_level = at_boundary(test, taken.nominal_p)
    return finding_of(fitted_to(study, at_level, decides and taken.nominal_p > 0))


def with_test_cautions(test: Analysis, taken: TakenLook, study: Study) -> TakenLook:
    """Add the warnings that depend on the bound and the decision of a look by this test."""
    found = taken.finding
    harm = [] if found.shows == "harm" else _harm_warning(found.alternative, study)
    takes_sides = bool(found.rejected or harm) or taken.futility_hr is not None
    guess = [study.control_caution] if takes_sides and study.control_caution else []
    own = _finding_at_bound(test, taken, study, decides=True).cautions
    return taken.with_cautions([*guess, *harm, *own, *found.cautions])


def nothing_to_spend(taken: TakenLook, alpha: float) -> list[Caution]:
    """Warn of a look that has no bound, or that leaves none for the final look."""
    if math.isfinite(taken.look.bound):
        return [] if taken.ends_trial else alpha_used_up([taken.look.alpha_spent], alpha)
    fact = "This look has no new alpha to spend, so it cannot reject."
    return [Caution(fact, "If the same data were given twice, go on from the look before.")]


def _harm_p(alternative: Alternative, z: float) -> float:
    return float(normal_tail(np.array([-z if alternative == "shorter" else z]), 1).p[0])


def _harm_warning(alternative: Alternative, study: Study) -> list[Caution]:
    """Tell of clear harm, which a plan that looks for benefit would pass over."""
    z = weighted_scores(study.sample.table, LOGRANK).z[0, 0]
    if not (p := _harm_p(alternative, z)) < _CLEAR_HARM:
        return []
    fact = (
        f"There is evidence of harm: patients do worse with {study.treatment_name} than with "
        f"{study.control_name} (log-rank z = {z:.2f}, {report_p.phrase(p, 'one-sided p')}). The "
        "committee should weigh this, whatever the plan says."
    )
    return [Caution(fact)]


def _hazard_ratio(coefficient: float, error: float) -> Effect:
    return Effect(COX_RATIO.name, math.nan, math.nan, math.nan, 0, coefficient, error).within(0.95)
