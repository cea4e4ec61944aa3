"""From a look's data, or its statistic, to its bound and its decision."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..core.analysis import Analysis, finding_of, fitted_to, method_of
from ..core.configurable import unfitted
from ..core.finding import Direction, Effect, Finding
from ..core.support import features_of
from ..cox.model import CoxModel
from ..cox.ratios import ties_of
from ..distributions.p_values import count_sides, normal_quantile, normal_tail, toward
from ..estimation.information_left import most_growth
from ..inference.extremes import ExtremeMethod
from ..inference.weighted_scores import weighted_scores
from ..reporting.text import format_p
from ..sequential.alpha_rule import AlphaRule, alpha_used_up
from ..sequential.from_counts import counted_look, information_from, require_logrank_or_cox
from ..sequential.futility import score_hazard_ratio
from ..sequential.group_sequential import GroupSequential, alpha_rule
from ..sequential.looks import Look, nominal_p, stagewise_p
from ..tables.study import Study
from ..utils.aliases import Alternative
from ..weightings import LOGRANK
from .schedule import (
    Placing,
    Request,
    oddities,
    place_look,
    refuse_other_data,
    refuse_unsettled_weights,
)
from .taken_look import TakenLook, label_text

_CLEAR_HARM = 0.01


def take_look(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[TakenLook],
    study: Study,
    request: Request,
) -> TakenLook:
    """Analyse one look at the plan's alpha, or refuse it. `with_cautions` completes it."""
    sample, rule, longest = study.sample, alpha_rule(plan), float(study.sample.time.max())
    placing = place_look(plan, final_events, earlier, study.n_events, longest, request)
    refuse_other_data(earlier, study)
    plan.require_supported(features_of(sample, study.randomised))
    test = plan.test_at(placing.is_final)
    finding = finding_of(fitted_to(study, test, decides=False))
    refuse_unsettled_weights(plan, study, placing.is_final)

    look = rule.model.record(sample, placing.is_final)
    if look.adjustment:
        named = look.adjustment._replace(
            terms=study.covariate_names, references=study.covariate_references
        )
        look = look._replace(adjustment=named)
    evidence = float(rule.model.evidence(sample, placing.is_final)[0])
    statistic = cast(float, finding.statistic)
    if isinstance(method_of(test), ExtremeMethod):
        statistic = math.copysign(evidence, statistic)
    taken = TakenLook(
        **_against_bound(plan, rule, earlier, look, evidence, placing),
        **_described(study, test, finding),
        test_statistic=float(statistic),
        warnings=[*placing.doubts, *oddities(earlier, study, longest)],
    )
    at_bound = _finding_at_bound(test, taken, study, decides=False)
    leaning = " ".join([_leaning(at_bound), *finding.caveats])
    return _decided(plan, replace(taken, leaning=leaning), at_bound.shows)


def take_once(test: Analysis, study: Study) -> TakenLook:
    """A plain test, as a final look at the normal z that has the same p."""
    finding = finding_of(fitted_to(study, test, decides=False))
    p, sides = cast(float, finding.p), count_sides(finding.alternative)
    bound, evidence = (float(normal_quantile(level / sides)) for level in (test.alpha, p))
    return TakenLook(
        **_described(study, test, finding),
        look=Look(np.zeros(0), np.zeros((0, 0)), True, test.alpha, bound),
        test_statistic=float(cast(float, finding.statistic)),
        evidence=evidence,
        futility_hr=None,
        nominal_p=test.alpha,
        p_value=p,
        warnings=[],
        leaning=" ".join([_leaning(finding), *finding.caveats]),
        shows=finding.shows,
    )


def _leaning(finding: Finding) -> str:
    """Which arm is ahead, and whether that is what the plan hopes for."""
    sentences = [finding.direction.sentence]
    if finding.alternative == "shorter":
        sentences.append("The plan seeks a shorter time to event on treatment.")
    return " ".join(sentences)


def _described(study: Study, test: Analysis, finding: Finding) -> dict[str, Any]:
    """The fields of a `TakenLook` that follow from the data and the test."""
    cox = _hazard_ratio(*CoxModel(study.sample, ties_of(test)).treatment_effect)
    return {
        "patients": study.n_patients,
        "events": study.n_events,
        "follow_up": float(f"{study.sample.time.max():.1e}"),
        "hazard_ratio": float(score_hazard_ratio(study.sample)[0]),
        "arms": [label_text(study.control), label_text(study.treatment)],
        "strata": [label_text(label) for label in study.stratum_labels],
        "facts": dict(study.facts),
        "parameter": study.parameter,
        "unit": study.unit or "",
        "cox_ratio": cox.estimate,
        "veto": finding.veto,
        "effect": finding.effect or cox,
        "arm_counts": study.arm_counts,
        "most_growth": most_growth(study.sample, method_of(test)),
    }


def take_statistic(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[TakenLook],
    result: tuple[int, float, float],
    request: Request,
) -> TakenLook:
    """A look from its events, z and allocation, which give the hazard ratio approximately."""
    (events, z, allocation), methods = result, [plan.method_at(False), plan.method_at(True)]
    require_logrank_or_cox(methods, "Use add_look, with the data.")
    if any(one.look.adjustment for one in earlier):
        raise ValueError("The earlier looks were adjusted for covariates, so use add_look.")
    placing = place_look(plan, final_events, earlier, events, math.nan, request)
    method, error = methods[placing.is_final], information_from(events, allocation) ** -0.5
    effect = _hazard_ratio(math.log(method.null_hazard_ratio) + z * error, error)
    look = counted_look(events, allocation, placing.is_final, z)
    evidence = float(toward(np.array(z), plan.alternative))
    direction = Direction.between(effect.coefficient, "The hazard ratio", "control", "treatment")
    finding = Finding.of(method, "control", "treatment", direction=direction)
    is_harm = _harm_p(plan.alternative, effect.coefficient / error) < _CLEAR_HARM
    harm = (
        "There is evidence of harm: the treated do worse. Check the sign of z, which is negative "
        "where the time to event is longer on treatment."
    )
    taken = TakenLook(
        **_against_bound(plan, alpha_rule(plan), earlier, look, evidence, placing),
        patients=math.nan,
        events=events,
        follow_up=math.nan,
        test_statistic=z,
        hazard_ratio=effect.estimate,
        arms=[],
        strata=[],
        facts={"data": f"events and z alone, with {allocation:g} treated for each control"},
        warnings=[harm, *placing.doubts] if is_harm else placing.doubts,
        cox_ratio=effect.estimate,
        effect=effect,
    )
    return _decided(plan, replace(taken, leaning=_leaning(finding)), finding.shows)


def _against_bound(
    plan: GroupSequential,
    rule: AlphaRule,
    earlier: Sequence[TakenLook],
    look: Look,
    evidence: float,
    placing: Placing,
) -> dict[str, Any]:
    """The fields of a `TakenLook` that follow from the plan."""
    looks = [one.look for one in earlier]
    look = rule.bounded(looks, look, placing.time, placing.place)
    may_end = placing.is_final or evidence >= look.bound
    return {
        "look": look,
        "evidence": evidence,
        "nominal_p": nominal_p(rule.model, look),
        "p_value": stagewise_p(rule.model, [*looks, look])(evidence) if may_end else math.nan,
        "futility_hr": None if placing.is_final else plan.futility_at(placing.place),
        "interim": placing.place + 1,
        "spending_time": placing.time,
    }


def _decided(plan: GroupSequential, taken: TakenLook, shows: str) -> TakenLook:
    if taken.look.is_final:
        decision = "rejected" if taken.rejects else "not rejected"
    elif taken.rejects:
        decision = f"stop for {shows}"
    else:
        decision = "stop for futility" if taken.is_futile(plan.alternative) else "continue"
    p_value = taken.p_value if taken.ends_trial else math.nan
    return replace(taken, decision=decision, p_value=p_value, shows=shows if taken.rejects else "")


def _finding_at_bound(test: Analysis, taken: TakenLook, study: Study, decides: bool) -> Finding:
    """At the nominal level, the test's own warnings and direction are those of this decision."""
    at_level = unfitted(test, alpha=max(taken.nominal_p, 1e-300))
    return finding_of(fitted_to(study, at_level, decides and taken.nominal_p > 0))


def with_cautions(test: Analysis, taken: TakenLook, study: Study) -> TakenLook:
    """Add the warnings that depend on the bound and the decision of a look by this test."""
    is_told = taken.rejects and taken.shows == "harm"
    harm = [] if is_told else _harm_warning(method_of(test).alternative, study)
    takes_sides = bool(taken.rejects or harm) or taken.futility_hr is not None
    guess = [study.control_caution] if takes_sides and study.control_caution else []
    own = _finding_at_bound(test, taken, study, decides=True).cautions
    cautions = [*guess, *harm, *own, *taken.warnings]
    return replace(taken, warnings=list(dict.fromkeys(cautions)))


def nothing_to_spend(taken: TakenLook, alpha: float) -> list[str]:
    """Warn of a look that has no bound, or that leaves none for the final look."""
    if math.isfinite(taken.look.bound):
        return [] if taken.ends_trial else alpha_used_up([taken.look.alpha_spent], alpha)
    return ["This look has no new alpha to spend, so it cannot reject."]


def _harm_p(alternative: Alternative, z: float) -> float:
    return float(normal_tail(np.array([-z if alternative == "shorter" else z]), 1).p[0])


def _harm_warning(alternative: Alternative, study: Study) -> list[str]:
    """Tell of clear harm, which a plan that looks for benefit would pass over."""
    z = weighted_scores(study.sample.table, LOGRANK).z[0, 0]
    if not (p := _harm_p(alternative, z)) < _CLEAR_HARM:
        return []
    return [
        f"There is evidence of harm: patients on {study.treatment!r} do worse than those on "
        f"{study.control!r} (log-rank z = {z:.2f}, one-sided {format_p.phrase(p)}). The committee "
        "should weigh this, whatever the plan says."
    ]


def _hazard_ratio(coefficient: float, error: float) -> Effect:
    return Effect("Hazard ratio", math.nan, math.nan, math.nan, 0, coefficient, error).within(0.95)
