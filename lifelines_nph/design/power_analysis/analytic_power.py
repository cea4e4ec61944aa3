"""Power from the large-sample mean and covariance of a test's statistics.

The statistics that `fit` uses are run on the trial's *expected* data, which gives their mean.
Their derivatives with respect to those expected counts give their covariance (the delta method).
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from ...core.analysis import Analysis, method_of
from ...distributions.p_values import count_sides, normal_quantile, toward
from ...inference.linear_method import LinearMethod
from ...samples.arrays import Array
from ...samples.sample import BATCH_CELLS, Sample
from ...utils.aliases import Alternative
from ...utils.exceptions import NoInformationError
from ...utils.settings import check_alternative, check_fraction, check_positive
from ..trials.expected_table import with_counts
from ..trials.trial_model import TrialModel
from .horizon_risk import how_to_wait

MEAN_BINS, COVARIANCE_BINS = 1000, 60
MAGNIFICATION = 1e6  # so that small-sample terms such as Y - 1 vanish
_NUDGE = 1e-7
_LEAST_BATCH = 16
_MANY_EVENTS, _NEARLY_ALL = 100, 0.95


class Approximation(NamedTuple):
    """A large-sample power, and whether the trial is one for which it can be taken on trust."""

    power: float
    is_trusted: bool


def analytic_power(test: Analysis, model: TrialModel, stratified: bool) -> Approximation:
    """The chance that the statistics fall outside the test's acceptance region."""
    date = model.expected_study_time()
    fine, coarse = (
        model.expected_sample(date, n, stratified) for n in (MEAN_BINS, COVARIANCE_BINS)
    )
    method = cast(LinearMethod, method_of(test))
    try:
        fixed = method.planned_for(fine)
    except NoInformationError as error:  # the horizon is past the analysis
        remedy = how_to_wait(model, method.horizon, stratified)
        raise NoInformationError(f"{error} {remedy}") from None
    form = fixed.large_sample_form(magnified(fine))
    z, correlation = form.z, form.correlation
    varies = ~np.isnan(z[0])
    if not varies.any():
        raise NoInformationError(
            f"{test!r} has nothing to measure: no events that it weights are expected by time "
            f"{date:g}."
        )
    kept = np.ix_(varies, varies)
    influence = cell_influences(lambda sample: fixed.large_sample_form(sample).z, coarse)
    mean, covariance = z[0, varies] / MAGNIFICATION**0.5, arm_covariance(influence, coarse)[kept]
    chance = fixed.rule.power(mean, covariance, correlation[0][kept])
    return Approximation(float(np.clip(chance, 0, 1)), trusts_formula(method, fine))


def trusts_formula(method: LinearMethod, expected: Sample) -> bool:
    """Whether a planned trial is one whose large-sample power needs no check by simulation.

    Each arm must expect many events and keep a fair number without one. The method may ask more.
    """
    arms = np.vstack([~expected.treated, expected.treated]) * expected.counts
    events = arms @ expected.event[0]
    if events.min() < _MANY_EVENTS or (events / arms.sum(axis=1)).max() >= _NEARLY_ALL:
        return False
    return method.formula_holds(expected)


def magnified(expected: Sample) -> Sample:
    """A trial's expected data, as if it were far larger."""
    return with_counts(expected, expected.counts * MAGNIFICATION)


def cell_influences(statistics: Callable[[Sample], Array], expected: Sample) -> Array:
    """What one more patient in each cell of the magnified trial adds to each z."""
    counts = expected.counts[0] * MAGNIFICATION
    nudge = _NUDGE * counts.sum()
    step, parts = max(BATCH_CELLS // len(counts), _LEAST_BATCH), []
    for first in range(0, len(counts), step):  # all at once, memory grows as the strata squared
        cells = np.arange(first, min(first + step, len(counts)))
        nudged = np.tile(counts, (len(cells) + 1, 1))
        nudged[cells - first, cells] += nudge
        z = np.nan_to_num(statistics(with_counts(expected, nudged)))
        parts.append((z[:-1] - z[-1]) / nudge)
    return np.concatenate(parts)


def arm_covariance(influence: Array, expected: Sample) -> Array:
    """The covariance of the z values, where each arm is a multinomial sample of its cells."""
    counts = expected.counts[0] * MAGNIFICATION
    covariance = np.zeros((influence.shape[1], influence.shape[1]))
    for arm in (expected.treated[0], ~expected.treated[0]):
        centred = influence[arm] - np.average(influence[arm], axis=0, weights=counts[arm])
        covariance += centred.T * counts[arm] @ centred
    return covariance


def mean_hazard_ratio(model: TrialModel) -> float:
    """The geometric mean of the hazard ratio over the expected events."""
    edges, events, _ = model.expected_cells(model.expected_study_time())
    steps = np.diff([[curve.at(edges) for curve in pair] for pair in model.hazards])
    weight = events.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.where(steps[:, 1] == steps[:, 0], 1, steps[:, 1] / steps[:, 0]))
        return float(np.exp(np.average(logs[weight > 0], weights=weight[weight > 0])))


def assumes_harm(model: TrialModel) -> bool:
    """Whether the mean hazard ratio is above 1, by more than rounding."""
    return mean_hazard_ratio(model) > 1.001


def schoenfeld_events(
    hazard_ratio: float,
    power: float = 0.8,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    allocation: float = 1.0,
) -> float:
    """Schoenfeld's number of events for a log-rank test under proportional hazards.

    Parameters
    ----------
    hazard_ratio : float
        The constant hazard ratio.
    power : float, default 0.8
        The target power.
    alpha, alternative
        As in `WeightedLogrankTest`.
    allocation : float, default 1
        Treated patients for each control.

    Returns
    -------
    float
        Not rounded; infinite where there is no effect in the direction of `alternative`.

    Examples
    --------
    >>> round(schoenfeld_events(0.667, power=0.9))
    256
    """
    check_positive("hazard_ratio", hazard_ratio)
    check_fraction("power", power)
    check_fraction("alpha", alpha)
    check_alternative(alternative)
    check_positive("allocation", allocation)
    effect = toward(np.log(hazard_ratio), alternative)
    z = normal_quantile(alpha / count_sides(alternative)) + normal_quantile(1 - power)
    return float(z / effect) ** 2 * (2 + allocation + 1 / allocation) if effect > 0 else np.inf
