"""Signs that one arm does worse at first and better later."""

import numpy as np

from ..data.study import Study
from ..distributions.p_values import normal_quantile
from ..weightings import as_weightings
from .weighted_scores import weighted_scores

_SIGN_LEVEL = 0.05


def reversal_warning(study: Study) -> list[str]:
    """Warn where one arm does worse at first and better later.

    Each half needs a one-sided p below 0.05, from the running log-rank score (which catches a
    long stretch) or from a test weighted to that end of follow-up (which catches a short one).
    """
    table = study.sample.table
    variance = table.variance.sum()
    if variance == 0:
        return []
    running = np.cumsum(table.by_time(table.excess)[0]) / np.sqrt(variance)
    z = np.nan_to_num(weighted_scores(table, as_weightings([(4, 0), (0, 1)])).z[0])
    tail, supremum = normal_quantile(_SIGN_LEVEL), normal_quantile(_SIGN_LEVEL / 2)
    for sign, pattern in (
        (1, "early harm beside late benefit"),
        (-1, "early benefit beside late harm"),
    ):
        peak = (sign * running).max(initial=0)
        early = peak > supremum or sign * z[0] > tail
        late = peak - sign * running[-1] > supremum or -sign * z[1] > tail
        if early and late:
            return [
                f"There are signs of {pattern} on {study.treatment!r}, against "
                f"{study.control!r}. A small p then does not show that either arm is better "
                "overall; read the curves and the RMST."
            ]
    return []
