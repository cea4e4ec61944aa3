"""From a look's data to its bound and its decision."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..data.study import Study
from ..exceptions import NoInformationError
from ..reporting.page import format_p
from ..sequential.looks import nominal_p, with_bound
from ..sequential.plan import MOST_LOOKS, GroupSequential, refuse_adjusted_looks, score_hazard_ratio
from .taken_look import TakenLook, label_text


def take_look(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[TakenLook],
    study: Study,
    final: bool,
) -> TakenLook:
    """Analyse one look, or refuse it."""
    sample, model = study.sample, plan.look_model()
    is_final = final or study.n_events >= final_events
    longest = float(sample.time.max())
    _refuse_discontinuity(earlier, study, is_final)
    refuse_adjusted_looks(sample)
    test = plan.test_at(is_final)
    test.unfitted().fit_study(study)  # to refuse what `fit` would, in its words
    _refuse_unsettled_weights(plan, study, is_final)

    looks = [one.look for one in earlier]
    alpha = plan.alpha if is_final else plan.alpha_by(study.n_events / final_events, len(looks))
    look = with_bound(model, looks, model.record(sample, is_final), alpha)
    evidence, nominal = float(model.evidence(sample, is_final)[0]), nominal_p(model, look)
    # At the nominal level, the test's own warnings are those that bear on this decision.
    fitted = test.unfitted(alpha=max(nominal, 1e-300)).fit_study(study)
    statistic = fitted.summary.get("z", fitted.summary.iloc[:, 0]).iloc[0]
    if test.interim_theory().extreme:
        statistic = math.copysign(evidence, statistic)
    p_value = math.nan
    if is_final or evidence >= look.bound:
        spent = looks[-1].alpha_spent if looks else 0.0
        p_value = min(spent + model.first_crossing([*looks, look])(evidence), 1.0)
    hazard_ratio = float(score_hazard_ratio(sample)[0])
    limit = None if is_final else _futility_limit(plan, study.n_events / final_events, len(looks))
    if evidence >= look.bound:
        is_harm = not plan.is_one_sided and fitted.favours_control()
        decision = "rejected" if is_final else "stop for harm" if is_harm else "stop for efficacy"
    elif limit is not None and plan.is_futile(np.array(hazard_ratio), limit):
        decision = "stop for futility"
    else:
        decision = "not rejected" if is_final else "continue"
    cautions = [*fitted.warnings_, *_oddities(earlier, study, longest)]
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
        warnings=cautions,
        leaning=fitted.leaning(),
    )


def _futility_limit(plan: GroupSequential, share: float, place: int) -> float | None:
    """That of the nearest planned interim, since looks may have been added or skipped."""
    if plan.interim_times is None and plan.schedule:
        place = int(np.abs(np.array(plan.schedule) - share).argmin())
    return plan.futility_at(place)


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
    before, now = (facts.get("strata", "none") for facts in (last.facts, study.facts))
    gone = sorted(set(last.strata) - set(map(label_text, study.stratum_labels)))
    if before != now or gone:
        change = f"were {before}, and are now {now}" if before != now else f"have lost {gone[0]}"
        raise ValueError(f"The strata {change}. Use the same strata at every look.")


def _refuse_unsettled_weights(plan: GroupSequential, study: Study, is_final: bool) -> None:
    if plan.test.interim_theory().estimand:  # `fit` has checked its horizon
        return
    longest = pd.Series(study.sample.time[0]).groupby(study.sample.strata[0]).max().min()
    if longest < (needed := plan.least_follow_up(is_final)):
        raise NoInformationError(
            f"Follow-up has not passed t_star={needed:g} (it is {longest:g}), so the modest "
            "weights "
            "would change by the next look. Look later, or use Modest(s_star=...)."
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
    reaches = "reaches" if last.rejects else "does not reach"
    sentences = [
        f"At look {len(looks)}, with {last.events} events, the "
        f"{plan.test_at(last.look.is_final).label} "
        f"statistic ({last.evidence:.2f} toward the alternative) {reaches} its bound of "
        f"{last.look.bound:.2f}."
    ]
    if last.ends_trial:
        outcome = "is rejected" if last.rejects else "is not rejected"
        sentences.append(
            f"The hypothesis of no difference {outcome} at alpha = {plan.alpha:g} "
            f"({plan.alternative}), with a stage-wise p of {format_p(last.p_value)}."
        )
    if last.decision == "stop for futility":
        sentences.append(
            f"The hazard ratio of {last.hazard_ratio:.2f} is worse than the futility limit of "
            f"{last.futility_hr:g}. That limit is not binding: the trial may go on."
        )
    action = "" if last.look.is_final else f"The plan says: {last.decision}."
    return " ".join(filter(None, [*sentences, last.leaning, action]))
