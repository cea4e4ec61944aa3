"""The one rule for warning of a normal approximation.

There is a warning where an arm has few events, where the corrected test decides otherwise, or where
a small group makes p far too small.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.analysis import Analysis, method_of
from ..core.configurable import unfitted
from ..core.method import features_in
from ..core.support import Feature, is_possible, is_supported
from ..linear.follow_up import is_followed_unequally
from ..reporting.text import format_p, report_p
from ..samples.arrays import Array, at_or_before, count_true
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.cautions import Caution

FEW_EVENTS = 10
_SMALL_GROUP, _SMALL_SHARE, _MOST = 100, 0.2, 1_000_000
_TOO_SMALL_BY, _BEYOND_DOUBT = 3, 1e-9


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
    if events.min() >= FEW_EVENTS or method.p_method in ("permutation", "saddlepoint"):
        return []
    data, permuted = features_in(study), replace(method, p_method="permutation")
    may_permute = "permutation" in method.p_methods and is_supported(permuted, data)
    # The test may be one look or one pair of several, which it cannot see, and neither permutes.
    if corrected_form_of(analysis, study):
        other = ", or in a single analysis of two arms 'permutation'" if may_permute else ""
        if _with_p_method(analysis, study, "saddlepoint"):
            other += " or 'saddlepoint', which is quick and suits a small group"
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
    return _with_p_method(analysis, study, "corrected")


def _with_p_method(analysis: Analysis, study: Study, p_method: str) -> Analysis | None:
    method = method_of(analysis)
    is_offered = method.p_method == "asymptotic" and p_method in method.p_methods
    is_allowed = is_offered and is_supported(replace(method, p_method=p_method), features_in(study))
    return unfitted(analysis, p_method=p_method) if is_allowed else None


def small_group(analysis: Analysis, study: Study, p: float) -> list[Caution]:
    """Warn where a small group makes a rejecting p several times too small."""
    sample = study.sample
    size, label = min((sample.n_patients - sample.n_treated, 0), (sample.n_treated, 1))
    if size > min(_SMALL_GROUP, _SMALL_SHARE * sample.n_patients) or sample.n_patients > _MOST:
        return []
    if not (better := _with_p_method(analysis, study, "saddlepoint")):
        return []
    (true_p,) = method_of(better).run_batch(sample, p_values=True)["p"]
    if not true_p > max(_TOO_SMALL_BY * p, _BEYOND_DOUBT) or is_followed_unequally(sample):
        return []
    fact = (
        f"With only {size} patients with {study.arm_name(study.labels[label])}, the normal "
        f"approximation makes p too small: it is {format_p(p)}, but {format_p(true_p)} by the "
        "saddlepoint."
    )
    return [Caution(fact, "A single analysis of two arms can use p_method='saddlepoint'.")]


def decided_otherwise(p: float, corrected: float, name: str = "p") -> Caution:
    """The warning for a decision that the corrected test reverses."""
    write = report_p.for_boundaries([corrected], [p])
    return Caution(
        f"The decision rests on the normal approximation: {name} is {write(p)}, but "
        f"{write(corrected)} when corrected for small or unequal arms.",
        "That is the result with p_method='corrected'.",
    )
