"""From a look's data to its bound and its decision."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from ..analysis import finding_of, fitted_to, method_of
from ..configurable import unfitted
from ..cox.against_control import cox_ratio, ties_of
from ..cox.model import CoxModel
from ..distributions.p_values import normal_tail
from ..estimation.curve_contrast import CurveContrast
from ..exceptions import NoInformationError
from ..finding import decision_phrase
from ..inference.extremes import ExtremeMethod
from ..inference.weighted_scores import weighted_scores
from ..reporting.text import format_p, printed_p
from ..sequential.looks import nominal_p, stagewise_p, with_bound
from ..sequential.plan import MOST_LOOKS, GroupSequential, score_hazard_ratio
from ..sequential.spending import by_look
from ..settings import check_count
from ..support import features_of
from ..tables.study import Study
from ..weightings import LOGRANK
from .taken_look import TakenLook, label_text

_CLEAR_HARM = 0.01
_FAR_FROM_PLAN, _ON_PLAN = 0.1, 0.02  # as shares of the final events


def take_look(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[TakenLook],
    study: Study,
    final: bool,
    interim: int | None,
) -> TakenLook:
    """Analyse one look, or refuse it."""
    sample, model = study.sample, plan.look_model()
    is_final = bool(final or study.n_events >= final_events)  # either may be NumPy's
    longest = float(sample.time.max())
    _refuse_discontinuity(earlier, study, is_final)
    plan.require_supported(features_of(sample, study.randomised))
    test = plan.test_at(is_final)
    finding = finding_of(fitted_to(study, test, decides=False))
    _refuse_unsettled_weights(plan, study, is_final)

    looks = [one.look for one in earlier]
    share = study.n_events / final_events
    place, doubts = _planned_place(plan, interim, share, longest, earlier, is_final)
    alpha = plan.alpha if is_final else plan.alpha_by(share, place)
    look = model.record(sample, is_final)
    if look.adjustment:
        named = look.adjustment._replace(
            terms=study.covariate_names, references=study.covariate_references
        )
        look = look._replace(adjustment=named)
    look = with_bound(model, looks, look, alpha)
    evidence, nominal = float(model.evidence(sample, is_final)[0]), nominal_p(model, look)
    # At the nominal level, the test's own warnings and direction are those of this decision.
    at_bound = finding_of(fitted_to(study, unfitted(test, alpha=max(nominal, 1e-300))))
    statistic = cast(float, finding.statistic)
    if isinstance(method_of(test), ExtremeMethod):
        statistic = math.copysign(evidence, statistic)
    rejects, p_value = evidence >= look.bound and not finding.veto, math.nan
    if is_final or rejects:
        p_value = stagewise_p(model, [*looks, look])(evidence)
    hazard_ratio = float(score_hazard_ratio(sample)[0])
    limit = None if is_final else plan.futility_at(place)
    shows = at_bound.shows if rejects else ""
    if rejects:
        decision = "rejected" if is_final else f"stop for {shows}"
    elif limit is not None and plan.is_futile(np.array(hazard_ratio), limit):
        decision = "stop for futility"
    else:
        decision = "not rejected" if is_final else "continue"
    harm = [] if shows == "harm" else _harm_warning(plan, study)
    takes_sides = bool(rejects or harm) or limit is not None
    guess = [study.control_caution] if takes_sides and study.control_caution else []
    cautions = [*guess, *harm, *at_bound.cautions, *doubts, *_oddities(earlier, study, longest)]
    if is_final and not final:
        cautions.append(
            f"With {study.n_events} events this look has reached the planned {final_events}, so it "
            "spends all the alpha and is the final look. Pass final=True to say so."
        )
    if not math.isfinite(look.bound):
        cautions.append("This look has no new alpha to spend, so it cannot reject.")
    return TakenLook(
        patients=study.n_patients,
        events=study.n_events,
        follow_up=float(f"{longest:.1e}"),
        test_statistic=float(statistic),
        evidence=evidence,
        hazard_ratio=hazard_ratio,
        futility_hr=limit,
        nominal_p=nominal,
        p_value=p_value,
        decision=decision,
        look=look,
        arms=[label_text(study.control), label_text(study.treatment)],
        strata=[label_text(label) for label in study.stratum_labels],
        facts=dict(study.facts),
        warnings=list(dict.fromkeys(cautions)),
        leaning=" ".join([at_bound.direction.sentence, *finding.caveats]),
        cox_ratio=float(cox_ratio(CoxModel(sample, ties_of(test)), 0.95)[0]),
        veto=finding.veto,
        shows=shows,
        interim=place + 1,
    )


def _harm_warning(plan: GroupSequential, study: Study) -> list[str]:
    """Tell of clear harm, which a plan that looks for benefit would pass over."""
    z = weighted_scores(study.sample.table, LOGRANK).z[0]
    p = normal_tail(-z if plan.alternative == "shorter" else z, 1).p[0]
    if not p < _CLEAR_HARM:
        return []
    return [
        f"There is evidence of harm: patients on {study.treatment!r} do worse than those on "
        f"{study.control!r} (log-rank z = {z[0]:.2f}, one-sided {printed_p(p)}). The committee "
        "should weigh this, whatever the plan says."
    ]


def _planned_place(
    plan: GroupSequential,
    interim: int | None,
    share: float,
    longest: float,
    earlier: Sequence[TakenLook],
    is_final: bool,
) -> tuple[int, list[str]]:
    """The planned interim whose listed alpha and limit apply (-1 for none), and any doubt."""
    is_listed = by_look(plan.spending) is not None or pd.api.types.is_list_like(plan.futility_hr)
    if interim is not None:
        check_count("interim", interim, least=0)
        if is_final or not is_listed or interim > len(plan.schedule):
            raise ValueError(
                f"interim names one of the {len(plan.schedule)} planned interims, in a plan that "
                "lists an alpha or a futility limit for each. Leave it out otherwise."
            )
        return interim - 1, []
    if is_final or not is_listed:
        return 0, []
    # The data hold no calendar, but the longest follow-up is about the time since accrual began.
    distances = np.abs(np.array([0, *plan.schedule]) - (longest if plan.interim_times else share))
    nearest = int(distances.argmin()) - 1
    due = max(
        [0, *(k + 1 if one.interim is None else one.interim for k, one in enumerate(earlier))]
    )
    is_near = bool(plan.interim_times) or distances.min() < _FAR_FROM_PLAN
    place = due if plan.interim_times else nearest
    if place > due and share < plan.schedule[place] - _ON_PLAN:  # too early to skip an interim for
        place -= 1
    if place > due:
        return place, [
            f"This look was taken as planned interim {place + 1}, which passes over interim "
            f"{due + 1} and its listed alpha or futility limit. To say otherwise, pass interim=."
        ]
    if place == nearest and is_near:
        return place, []
    taken_as = (
        f"planned interim {place + 1}" if 0 <= place < len(plan.schedule) else "an extra look"
    )
    return place, [
        f"This look does not fall where an interim was planned. For its listed alpha or futility "
        f"limit it was taken as {taken_as}. To say otherwise, pass interim=, with 0 for an extra "
        "look."
    ]


def _refuse_discontinuity(earlier: Sequence[TakenLook], study: Study, is_final: bool) -> None:
    if not earlier:
        return
    last = earlier[-1]
    if last.ends_trial:
        why = "stopped with a rejection" if last.rejects else "had its final look"
        raise ValueError(
            f"The trial {why} at look {len(earlier)}, so no look can follow. Analyse later data "
            "with compare."
        )
    if len(earlier) + 1 >= MOST_LOOKS and not is_final:
        raise ValueError(f"There can be {MOST_LOOKS} looks, so this one must have final=True.")
    if study.n_events < last.events:
        raise ValueError(
            f"This look has {study.n_events} events, fewer than the {last.events} of look "
            f"{len(earlier)}. Pass all the data so far, not only the new rows."
        )
    if (arms := [label_text(study.control), label_text(study.treatment)]) != last.arms:
        raise ValueError(
            f"The arms, control first, were {' and '.join(last.arms)}, and are now "
            f"{' and '.join(arms)}. Use the same arms at every look."
        )
    before, now = (facts.get("covariates", "none") for facts in (last.facts, study.facts))
    if before != now:
        raise ValueError(
            f"The covariates were {before}, and are now {now}. Use the same ones at every look."
        )
    before, now = (facts.get("strata", "none") for facts in (last.facts, study.facts))
    gone = sorted(set(last.strata) - set(map(label_text, study.stratum_labels)))
    if before != now or gone:
        change = f"were {before}, and are now {now}" if before != now else f"have lost {gone[0]}"
        raise ValueError(f"The strata {change}. Use the same strata at every look.")


def _refuse_unsettled_weights(plan: GroupSequential, study: Study, is_final: bool) -> None:
    if isinstance(plan.method_at(True), CurveContrast):  # `fit` has checked its horizon
        return
    longest = pd.Series(study.sample.time[0]).groupby(study.sample.strata[0]).max().min()
    if longest < (needed := plan.least_follow_up(is_final)):
        raise NoInformationError(
            f"Follow-up has not passed t_star={needed:g} (it is {longest:g}), so the modest "
            "weights would change by the next look. Look later, or use Modest(s_star=...)."
        )


def _oddities(earlier: Sequence[TakenLook], study: Study, longest: float) -> list[str]:
    if earlier and study.n_patients < earlier[-1].patients:
        return [
            f"There are {study.n_patients} patients, fewer than the {earlier[-1].patients} of "
            "the last look."
        ]
    if earlier and not 0.6 < longest / earlier[-1].follow_up < 6.5:
        return [
            f"The longest follow-up went from about {earlier[-1].follow_up:g} to {longest:g}. "
            "Use one unit of time at every look."
        ]
    return []


def verdict(plan: GroupSequential, looks: Sequence[TakenLook]) -> str:
    """The last look's decision, in words."""
    last = looks[-1]
    reaches = "reaches" if last.evidence >= last.look.bound else "does not reach"
    sentences = [
        f"At look {len(looks)}, with {last.events} events, the "
        f"{plan.method_at(last.look.is_final).label} statistic ({last.evidence:.2f} toward the "
        f"alternative) {reaches} its bound of {last.look.bound:.2f}."
    ]
    if last.ends_trial:
        null = plan.method_at(True).null_hypothesis
        sentences.append(
            f"The {decision_phrase(null, last.rejects, plan.alpha)} "
            f"({plan.alternative}), with a stage-wise p of {format_p(last.p_value)}."
        )
    if last.veto and last.evidence >= last.look.bound:
        sentences.append(f"There is no rejection, because of {last.veto}.")
    if last.decision == "stop for futility":
        sentences.append(
            f"The score's hazard ratio, {last.hazard_ratio:.2f}, is worse than the futility "
            f"limit of {last.futility_hr:g}. That limit is not binding: the trial may go on."
        )
    action = "" if last.look.is_final else f"The plan says: {last.decision}."
    return " ".join(filter(None, [*sentences, last.leaning, action]))
