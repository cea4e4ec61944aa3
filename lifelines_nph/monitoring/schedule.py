"""Real looks that come too early or too late for their plan."""

from collections.abc import Sequence

import pandas as pd

from ..sequential.group_sequential import (
    GroupSequential,
    alpha_rule,
)
from ..sequential.looks import nominal_p
from ..sequential.placing import FAR_FROM_PLAN, Request
from ..sequential.spending import follows_time
from ..tables.study import Study
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .taken_look import TakenLook


def refuse_after_end(earlier: Sequence[TakenLook]) -> None:
    """Refuse a look at a trial that is over."""
    if earlier and earlier[-1].ends_trial:
        why = "stopped with a rejection" if earlier[-1].finding.rejected else "had its final look"
        raise ValueError(
            f"The trial {why} at look {len(earlier)}, so no look can follow. Analyse later data "
            "with compare."
        )


def refuse_unsettled_weights(plan: GroupSequential, study: Study, is_final: bool) -> None:
    """Refuse a look whose weights would not be those of the next."""
    longest = pd.Series(study.sample.time[0]).groupby(study.sample.strata[0]).max().min()
    if longest < (needed := plan.weights_settle(is_final)):
        raise NoInformationError(
            f"Follow-up has not passed t_star={needed:g} (it is {longest:g}), so the modest "
            "weights would change by the next look. Look later, or use Modest(s_star=...)."
        )


def ended_early(
    test: GroupSequential | None,
    final_events: int | None,
    looks: Sequence[TakenLook],
    alpha: float,
    request: Request,
) -> list[Caution]:
    """Warn of a final look that falls far short of its events. It holds this much alpha."""
    share = looks[-1].events / (final_events or looks[-1].events)
    if not looks[-1].look.is_final or share >= 1 - FAR_FROM_PLAN:
        return []
    fact = (
        f"This was taken as the final look with only {looks[-1].events} of the {final_events} "
        "events planned, so it spends all the alpha that is left. That keeps the level only if the "
        "trial was not ended because of its results."
    )
    if test is not None and follows_time(test.spending) and alpha > 0:
        rule, earlier = alpha_rule(test), [one.look for one in looks[:-1]]
        interim = rule.bounded(earlier, looks[-1].look._replace(is_final=False), share, 0)
        needed = nominal_p(rule.model, rule.at_level([*earlier, interim], alpha)[-1])
        fact += f" As an interim, its boundary (p) would have been {needed:.3g}."
    remedy = "If it was, leave final=True out."
    if request.hypothesis:
        remedy = "If it was, end only the hypotheses that have their events, as in final=[...]."
    return [Caution(fact, remedy)]
