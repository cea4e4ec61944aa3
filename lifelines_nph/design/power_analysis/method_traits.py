"""What design must know of each kind of test, beyond its statistics."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.analysis import Analysis, method_of
from ...core.configurable import unfitted
from ...core.method import Method
from ...core.support import Feature, is_supported
from ...estimation.curve_contrast import CurveContrast
from ...estimation.follow_up import chance_of_follow_up
from ...estimation.selected_hr import SelectedHR
from ...estimation.separation_time import SeparationTime
from ...estimation.weighted_cox import WeightedCoxHR
from ...inference.extremes import ExtremeMethod
from ...inference.linear_method import LinearMethod
from ...inference.linear_test import LinearTest
from ...inference.maxcombo import MaxComboTest
from ...inference.renyi import RenyiTest
from ...inference.weighted_logrank import WeightedLogrankTest
from ...samples.arrays import group_sums
from ...samples.sample import Sample
from ...utils.exceptions import NoInformationError

_MANY_EVENTS, _NEARLY_ALL = 100, 0.95
_ENOUGH_AT_HORIZON = 10


def has_formula(analysis: Analysis, use: Feature = Feature.NONE) -> bool:
    """Whether it has analytic power."""
    return is_supported(method_of(analysis).features | use | Feature.FORMULA)


def planned_method(method: LinearMethod, expected: Sample) -> LinearMethod:
    """The method with a τ from the data fixed at its median over trials."""
    if not isinstance(method, CurveContrast):
        return method
    if method.tau_rule:
        counted = expected.counts * (expected.event if method.tau_rule == "minimax-event" else 1)
        times, chance = chance_of_follow_up(expected, counted)
        # With a τ of next to 0 there is nothing to measure, which analytic power then reports.
        tau = times[chance >= 0.5].max(initial=method.start * (1 + 1e-15) + 1e-300)
        return replace(method, horizon=float(tau), tau_rule="")
    if method.horizon > (end := expected.time.max()):
        raise NoInformationError(
            f"{method.horizon_name}={method.horizon:g} is past the follow-up of this trial, which "
            f"ends at time {end:.3g}."
        )
    return method


def trusts_formula(method: Method, expected: Sample) -> bool:
    """Whether a planned trial is one whose large-sample power needs no check by simulation.

    Each arm must expect many events, keep a fair number without one, and have some patients
    followed to any horizon. A τ from the data varies between trials, which the formula leaves out.
    """
    arms = np.vstack([~expected.treated, expected.treated]) * expected.counts
    events = arms @ expected.event[0]
    if events.min() < _MANY_EVENTS or (events / arms.sum(axis=1)).max() >= _NEARLY_ALL:
        return False
    if not isinstance(method, CurveContrast):
        return True
    cell = expected.strata * 2 + expected.treated
    left = group_sums(expected.counts * (expected.time >= method.horizon), cell, cell.max() + 1)
    return bool(left.min() >= _ENOUGH_AT_HORIZON)


def power_guide(analysis: Analysis) -> Analysis:
    """A test with analytic power that is near enough to start a search from."""
    method = method_of(analysis)
    level: dict[str, Any] = {"alternative": method.alternative, "alpha": method.alpha}
    if has_formula(analysis):
        return unfitted(analysis)
    if isinstance(analysis, SeparationTime):
        raise ValueError("SeparationTime makes no decision, so it has no power.")
    if isinstance(analysis, SelectedHR):  # if one-sided, at the level of one end of its interval
        alpha = method.alpha / 2 if method.is_one_sided else method.alpha
        return power_guide(unfitted(analysis.test or MaxComboTest(), alpha=alpha))
    if isinstance(analysis, WeightedCoxHR):  # its score test, or with a margin the nearest average
        weighting = (1, 0) if method.kind is Feature.SCHEMPER else analysis.weighting
        test = WeightedLogrankTest(weighting, **level)
        if method.margin is None:
            return power_guide(test)
        weighting = weighting if has_formula(test) else "logrank"
        return unfitted(analysis, weighting=weighting, estimand="average")
    if isinstance(analysis, RenyiTest) and Feature.READS_WHOLE_COUNTS not in method.features:
        return MaxComboTest([analysis.weighting, (4, 0)], **level)
    if isinstance(analysis, LinearTest) and method.p_method != "asymptotic":
        return power_guide(unfitted(analysis, p_method="asymptotic", n_resamples=None, rng=None))
    return MaxComboTest(**level)


def unequal_arms_advice(method: Method, in_plan: bool = False) -> str:
    """What a design with unequal arms should say of a method's level."""
    if isinstance(method, ExtremeMethod):
        return (
            "With unequal arms this test is liberal toward the smaller arm, and conservative "
            "toward the larger. MaxComboTest(p_method='corrected') keeps its level on both sides."
        )
    if method.kind is Feature.RENYI:  # its correction does nothing about skewness
        is_liberal = method.p_method != "permutation"
    else:
        is_liberal = "corrected" in method.p_methods and method.p_method == "asymptotic"
    if not is_liberal or method.margin is not None:
        return ""
    remedy = "Use p_method='corrected' to keep the level."
    if method.kind in (Feature.RENYI, Feature.CURVE_MEAN):
        remedy = "Use p_method='permutation' to keep the level."
        remedy = "Simulate it under no effect." if in_plan else remedy
    return (
        "With unequal arms the plain test is liberal: it finds for the larger arm more often than "
        f"its level allows. {remedy}"
    )
