"""Signs that one arm does worse at first and better later."""

import numpy as np

from ..distributions.p_values import normal_quantile
from ..linear.design import under_design
from ..samples.arrays import changes, run_starts
from ..samples.risk_table import RiskTable
from ..tables.study import Study
from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..weightings import Weighting, as_weightings, weigh
from .weighted_scores import score_form

_SIGN_LEVEL = 0.05
_EARLY, _FLAT, _LATE = as_weightings([(4, 0), (0, 0), (0, 1)])


def stresses_late(weighting: Weighting, table: RiskTable) -> bool:
    """Whether one trial's weights are ever higher than at its first event."""
    weights = np.abs(weigh(weighting, table)[0])
    if table.stratum is None:
        return bool(weights.max() > weights[0])
    return bool((weights > weights[run_starts(changes(table.stratum[0]))]).any())


def reversal_warning(
    study: Study, alternative: Alternative, later_effect: float | None = None
) -> list[Caution]:
    """Warn where one arm does worse at first and better later.

    With `later_effect`, a test has found the later half: for treatment if it is negative.

    Each half needs a one-sided p below 0.05, from the running log-rank score (which catches a
    long stretch) or from a test weighted to that end of follow-up (which catches a short one).
    """
    table = study.sample.table
    weightings = [_EARLY, _FLAT, _LATE] if later_effect is None else [_EARLY, _FLAT]
    scores = score_form(study.sample, weightings)
    if study.sample.is_robust:
        scores = under_design(scores, study.sample)
    variance = scores.variance[0, 1]
    if variance == 0:
        return []
    running = table.across_strata(table.excess)[0].cumsum() / np.sqrt(variance)
    lowest, highest, last = running.min(), running.max(), running[-1]
    z = scores.z[0]  # one that is NaN passes no comparison
    tail, supremum = normal_quantile(_SIGN_LEVEL), normal_quantile(_SIGN_LEVEL / 2)
    mean = "time lost" if study.has_competing else "RMST"
    patterns = "early harm beside late benefit", "early benefit beside late harm"
    signs = (-1, 1) if alternative == "shorter" else (1, -1)  # there, more events are the benefit
    for sign, pattern in zip(signs, patterns, strict=True):
        peak = max(sign * lowest, sign * highest, 0)
        early = peak > supremum or sign * z[0] > tail
        if later_effect is None:
            late = peak - sign * last > supremum or -sign * z[2] > tail
        else:
            late = sign * later_effect < 0
        if early and late:
            return [
                Caution(
                    f"There are signs of {pattern} with {study.contrast}. A small p then does not "
                    f"show that either arm is better overall; read the curves and the {mean}."
                )
            ]
    return []
