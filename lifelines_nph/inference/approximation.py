"""The one rule by which a normal approximation is doubted.

There is a warning where an arm has few events, or where the corrected test decides otherwise.
"""

import math
from functools import partial

import numpy as np

from ..core.analysis import Analysis, method_of
from ..core.configurable import unfitted
from ..core.method import features_on
from ..core.support import Feature, features_of, is_supported
from ..reporting.text import format_p
from ..samples.arrays import Array, at_or_before, count_true
from ..samples.sample import Sample
from ..tables.study import Study

FEW_EVENTS = 10


def events_by_arm(sample: Sample, horizon: float = math.inf) -> Array:
    """Each trial's events up to a horizon, control first. Sampling weights do not count."""
    seen = sample.event
    if math.isfinite(horizon):
        seen = seen & at_or_before(sample.time, horizon)
    count = count_true if sample.count is None else partial(np.vecdot, sample.count)
    return np.array([count(seen & ~sample.treated), count(seen & sample.treated)])


def few_events(analysis: Analysis, study: Study, horizon: float = math.inf) -> list[str]:
    """Warn of an arm with few events, and name a p-value that suits these data better."""
    method, events = method_of(analysis), events_by_arm(study.sample, horizon)[:, 0]
    if events.min() >= FEW_EVENTS or method.p_method == "permutation":
        return []
    data = features_of(study.sample, study.randomised)
    features = (method.features & ~Feature.CORRECTED) | data
    may_permute = "permutation" in method.p_methods and is_supported(features | Feature.PERMUTATION)
    # The test may be one look or one pair of several, which it cannot see, and neither permutes.
    if corrected_form_of(analysis, study):
        other = ", or in a single analysis of two arms 'permutation'" if may_permute else ""
        remedy = f"Use p_method='corrected'{other}."
    else:
        remedy = "Read the p-value and any interval as rough."
        if may_permute:
            remedy += " A single analysis of two arms can use p_method='permutation'."
        elif not method.gives_effect and is_supported(data | Feature.LOGRANK | Feature.PERMUTATION):
            remedy += " A single analysis of two arms can use MaxComboTest(p_method='permutation')."
    arm = study.labels[events.argmin()]
    when = "" if math.isinf(horizon) else f" by {study.time.point(horizon)}"
    return [
        f"Too few events for the normal approximation: arm {arm!r} has {events.min():.0f}{when}, "
        f"fewer than {FEW_EVENTS}. {remedy}"
    ]


def corrected_form_of(analysis: Analysis, study: Study) -> Analysis | None:
    """The same test with ``p_method="corrected"``, if it is the plain one and these data allow."""
    method = method_of(analysis)
    is_offered = method.p_method == "asymptotic" and "corrected" in method.p_methods
    is_allowed = is_offered and is_supported(features_on(study, method) | Feature.CORRECTED)
    return unfitted(analysis, p_method="corrected") if is_allowed else None


def decided_otherwise(p: float, corrected: float, name: str = "p") -> str:
    """The warning for a decision that the corrected test reverses."""
    return (
        f"The decision rests on the normal approximation: {name} is {format_p(p)}, but "
        f"{format_p(corrected)} with p_method='corrected'."
    )
