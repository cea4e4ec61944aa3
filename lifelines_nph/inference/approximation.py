"""The one rule for warning of a normal approximation.

There is a warning where an arm has few events, or where the corrected test decides otherwise.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.analysis import Analysis, method_of
from ..core.configurable import unfitted
from ..core.method import features_in
from ..core.support import Feature, is_possible, is_supported
from ..reporting.text import report_p
from ..samples.arrays import Array, at_or_before, count_true
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.cautions import Caution

FEW_EVENTS = 10


def events_by_arm(sample: Sample, horizon: float = math.inf) -> Array:
    """Each trial's events up to a horizon, control first. Sampling weights do not count."""
    seen = sample.event
    if math.isfinite(horizon):
        seen = seen & at_or_before(sample.time, horizon)
    count = count_true if sample.count is None else partial(np.vecdot, sample.count)
    return np.array([count(seen & ~sample.treated), count(seen & sample.treated)])


def few_events(analysis: Analysis, study: Study, horizon: float = math.inf) -> list[Caution]:
    """Warn of an arm with few events, and name a p-value that suits these data better."""
    method, events = method_of(analysis), events_by_arm(study.sample, horizon)[:, 0]
    if events.min() >= FEW_EVENTS or method.p_method == "permutation":
        return []
    data, permuted = features_in(study), replace(method, p_method="permutation")
    may_permute = "permutation" in method.p_methods and is_supported(permuted, data)
    # The test may be one look or one pair of several, which it cannot see, and neither permutes.
    if corrected_form_of(analysis, study):
        other = ", or in a single analysis of two arms 'permutation'" if may_permute else ""
        remedy = f"Use p_method='corrected'{other}."
    elif may_permute:
        remedy = "A single analysis of two arms can use p_method='permutation'."
    elif not method.estimand and is_possible(data | Feature.PERMUTATION):
        remedy = "A single analysis of two arms can use MaxComboTest(p_method='permutation')."
    else:
        remedy = ""
    when = "" if math.isinf(horizon) else f" by {study.time.point(horizon)}"
    return [
        too_few_events(study.arm_name(study.labels[events.argmin()]), events.min(), when, remedy)
    ]


def too_few_events(arm: str, events: float, when: str = "", remedy: str = "") -> Caution:
    """The warning itself."""
    return Caution(
        f"Too few events for the normal approximation: only {events:.0f} with {arm}{when}, where "
        f"{FEW_EVENTS} are needed. Read the p-value and any interval as rough.",
        remedy,
    )


def corrected_form_of(analysis: Analysis, study: Study) -> Analysis | None:
    """The same test with ``p_method="corrected"``, if it is the plain one and these data allow."""
    method = method_of(analysis)
    is_offered = method.p_method == "asymptotic" and "corrected" in method.p_methods
    is_allowed = is_offered and is_supported(method, features_in(study) | Feature.CORRECTED)
    return unfitted(analysis, p_method="corrected") if is_allowed else None


def decided_otherwise(p: float, corrected: float, name: str = "p") -> Caution:
    """The warning for a decision that the corrected test reverses."""
    write = report_p.for_boundaries([corrected], [p])
    return Caution(
        f"The decision rests on the normal approximation: {name} is {write(p)}, but "
        f"{write(corrected)} when corrected for small or unequal arms.",
        "That is the result with p_method='corrected'.",
    )
