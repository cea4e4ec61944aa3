"""P-values, intervals and estimates that allow for a trial's looks."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from scipy import optimize

from ..core.finding import Effect
from ..core.support import Feature
from ..distributions.p_values import count_sides
from ..estimation.margins import null_value
from ..sequential.alpha_rule import AlphaRule
from ..sequential.group_sequential import GroupSequential
from ..sequential.normal_looks import chance_of_benefit
from ..utils.aliases import Alternative
from .taken_look import TakenLook

_UNKNOWN = [math.nan] * 3


def sequential_p(rule: AlphaRule, looks: Sequence[TakenLook], before: float) -> float:
    """The least alpha at which any look so far rejects, given that of the looks `before`."""
    if looks[-1].finding.veto:
        return before
    return min(before, rule.repeated_p([one.look for one in looks], looks[-1].evidence, before))


def repeated_interval(taken: TakenLook) -> list[float]:
    """The estimate with limits that hold at all looks together."""
    return taken.finding.effect.reaching(taken.look.bound) if taken.finding.effect else [*_UNKNOWN]


def interval_level(plan: GroupSequential) -> float:
    """The level of the intervals that match the plan's test."""
    return 1 - 2 * plan.alpha / count_sides(plan.alternative)


def estimates(plan: GroupSequential, looks: Sequence[TakenLook]) -> pd.DataFrame:
    """The last look's effect, with each kind of interval."""
    last, effect = looks[-1], looks[-1].finding.effect
    rows = {
        "ordinary": effect.within(interval_level(plan)).values if effect else _UNKNOWN,
        "repeated": repeated_interval(last),
    }
    if last.ends_trial:
        is_known = effect and not why_no_unbiased_estimate(plan, looks)
        rows["median unbiased"] = _median_unbiased(plan, looks) if is_known else _UNKNOWN
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])


def why_no_unbiased_estimate(plan: GroupSequential, looks: Sequence[TakenLook]) -> str:
    """The reason, if there is one."""
    method, effect = plan.method_at(False), looks[-1].finding.effect
    if effect is None:
        reason = "the saved look holds no standard error"
    elif not math.isfinite(effect.error):
        reason = "the ordinary estimate is not finite"
    elif not any(math.isfinite(one.look.bound) for one in looks[:-1]):
        return ""
    elif not (method.estimand or Feature.COUNTS in method.supports):
        reason = f"the interims tested {method.title}, and not the hazard ratio's own statistic"
    elif any(one.look.adjustment for one in looks):
        reason = "the interims tested a score adjusted for covariates, whose increments are related"
    else:
        return ""
    return f"There is no median-unbiased estimate, since {reason}."


def _median_unbiased(plan: GroupSequential, looks: Sequence[TakenLook]) -> list[float]:
    """The effects under which a result as good as this has chance one half, and the two tails."""
    effect, model, method = (
        cast(Effect, looks[-1].finding.effect),
        plan.look_model(),
        plan.method_at(True),
    )
    could_stop = [one.look for one in looks[:-1] if math.isfinite(one.look.bound)]
    variances = np.maximum.accumulate([*map(model.variance, [*could_stop, looks[-1].look])])
    shares = variances / variances[-1]
    correlation = np.sqrt(np.minimum.outer(shares, shares) / np.maximum.outer(shares, shares))
    # On the scale of the last look's z, turned so that what the plan seeks is negative.
    sign = effect.benefit if plan.alternative == "shorter" else -effect.benefit
    null = null_value(method.margin, effect.is_ratio)
    z = sign * (effect.coefficient - null) / effect.error
    bounds = np.array([*(look.bound for look in could_stop), -z])
    side: Alternative = "longer" if plan.is_one_sided else "two-sided"
    places = np.arange(len(shares))

    def drift_for(chance: float) -> float:
        def excess(drift: float) -> float:
            mean = drift * np.sqrt(shares)
            return chance_of_benefit(mean, correlation, bounds, side, places, places >= 0) - chance

        reach = (10 + np.abs(bounds).max()) / math.sqrt(shares[0])
        return optimize.brentq(excess, -reach, reach, xtol=1e-6)

    tail = (1 - interval_level(plan)) / 2
    middle, *ends = (null + sign * effect.error * drift_for(p) for p in (0.5, tail, 1 - tail))
    values = np.array([middle, *sorted(ends)])
    with np.errstate(over="ignore"):
        return (np.exp(values) if effect.is_ratio else values).tolist()
