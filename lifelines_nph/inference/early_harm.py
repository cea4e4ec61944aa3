"""Signs that one arm does worse at first and better later."""

from collections.abc import Iterable

import numpy as np

from ..distributions.p_values import normal_quantile
from ..linear.design import under_design
from ..samples.arrays import changes, run_starts
from ..samples.risk_table import RiskTable
from ..tables.study import Study
from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..weightings import FlemingHarrington, Weighting, as_weightings, blocks_for, weigh
from .weighted_scores import score_form

_SIGN_LEVEL = 0.05
_EARLY, _FLAT, _LATE = as_weightings([(4, 0), (0, 0), (0, 1)])


def hidden_reversal(
    study: Study, weightings: Iterable[Weighting], alternative: Alternative, side: int
) -> list[Caution]:
    """`reversal_warning` after a rejection on this `side`, if the weights play down the start."""
    if not any(stresses_late(one, study.sample.table) for one in weightings):
        return []
    return reversal_warning(study, alternative, side or None)


def stresses_late(weighting: Weighting, table: RiskTable) -> bool:
    """Whether one trial's weights are ever higher than at its first event."""
    if type(weighting) is FlemingHarrington and not weighting.gamma:  # it falls with survival
        return False
    for block in blocks_for([weighting], table):
        weights = np.abs(weigh(weighting, block)[0])
        if block.survival_before is None:  # otherwise its stratum opened in an earlier block
            first = weights[0 if block.stratum is None else run_starts(changes(block.stratum[0]))]
        if (weights > first).any():
            return True
    return False


def _running_score(table: RiskTable) -> tuple[float, float, float]:
    """The lowest, highest and last values of one trial's log-rank score, as time passes."""
    lowest, highest, last = np.inf, -np.inf, 0.0
    for block in table.blocks() if table.stratum is None else (table,):  # strata share the time
        running = block.across_strata(block.excess)[0].cumsum()
        lowest, highest = min(lowest, last + running.min()), max(highest, last + running.max())
        last += running[-1]
    return lowest, highest, last


def reversal_warning(
    study: Study, alternative: Alternative, later_effect: float | None = None
) -> list[Caution]:
    """Warn where one arm does worse at first and better later.

    With `later_effect`, a test has found the later half: for treatment if it is negative.

    Each half needs a one-sided p below 0.05, from the running log-rank score (which catches a
    long stretch) or from a test weighted to that end of follow-up (which catches a short one).
    """
    weightings = [_EARLY, _FLAT, _LATE] if later_effect is None else [_EARLY, _FLAT]
    scores = score_form(study.sample, weightings)
    if study.sample.is_robust:
        scores = under_design(scores, study.sample)
    variance = scores.variance[0, 1]
    if variance == 0:
        return []
    lowest, highest, last = _running_score(study.sample.table) / np.sqrt(variance)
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
