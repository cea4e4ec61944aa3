"""Power from the large-sample mean and covariance of a test's statistics.

The statistics that `fit` uses are run on the trial's *expected* data, which gives their mean.
Their derivatives with respect to those expected counts give their covariance (the delta method).
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..data.arrays import Array, divide, suffix_sums
from ..data.sample import Sample
from ..distributions.p_values import count_sides, normal_quantile, toward
from ..distributions.shifted_normal import ball_probability, box_probability
from ..estimation.rmst import RMST
from ..estimation.survival_contrast import FollowUp, SurvivalContrast
from ..exceptions import NoInformationError
from ..inference.crossing import CrossingTest
from ..inference.maxcombo import MaximumTest
from ..inference.projection import ProjectionTest, whitening
from ..inference.weighted_logrank import WeightedLogrankTest
from ..inference.weighted_scores import weighted_scores
from ..settings import check_alternative, check_fraction, check_positive
from ..weightings import reads_counts
from .trial import Trial, uses_subgroups
from .trial_model import TrialModel

_MEAN_BINS, _COVARIANCE_BINS = 1000, 60
_MAGNIFICATION = 1e6  # so that small-sample terms such as Y - 1 vanish
_NUDGE = 1e-7


def has_analytic_power(test: Any) -> bool:
    """Whether `power` takes this test."""
    if isinstance(test, WeightedLogrankTest | MaximumTest | ProjectionTest):
        return test.p_method == "asymptotic" and not any(map(reads_counts, test._weightings()))
    return isinstance(test, SurvivalContrast)


def power(trial: Trial, test: Any, *, strata: str | None = None) -> float:
    """The large-sample power of a test, without simulation.

    Parameters
    ----------
    trial : Trial
        The assumptions. An event target is taken to be met at its expected date.
    test : test
        `WeightedLogrankTest`, `MaxComboTest`, `ZmaxTest`, `CrossingTest`, `ProjectionTest`,
        `RMST` or `MilestoneSurvival`, with its own `alpha` and `alternative`. A weighting function
        that reads ``at_risk`` or ``events`` needs simulation.
    strata : "subgroup", optional
        Stratify the test by subgroup.

    Returns
    -------
    float

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(300, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> round(power(trial, ZmaxTest()), 2)
    0.75
    """
    stratified = uses_subgroups(trial, "strata", strata)
    require_analytic_power(test)
    trial._warn_if_extrapolated(trial.expected_study_time())
    return analytic_power(trial._model, test, stratified)


def require_analytic_power(test: Any) -> None:
    """Refuse a test whose power only simulation can give."""
    if not has_analytic_power(test):
        raise ValueError(
            f"{test!r} has no analytic power. Use simulate, or method='simulation' in a search."
        )
    test._check_settings()


def analytic_power(model: TrialModel, test: Any, stratified: bool) -> float:
    """The chance that the statistics fall outside the test's acceptance region."""
    date = model.expected_study_time()
    fine, coarse = (
        model.expected_sample(date, n_bins, stratified) for n_bins in (_MEAN_BINS, _COVARIANCE_BINS)
    )
    horizon = _expected_horizon(test, fine) if isinstance(test, SurvivalContrast) else np.nan
    z, correlation = _statistics(test, replace(fine, count=fine.counts * _MAGNIFICATION), horizon)
    varies = ~np.isnan(z[0])
    if not varies.any():
        raise NoInformationError(
            f"{test!r} has nothing to measure: no events that it weights are expected by time "
            f"{date:g}."
        )
    kept = np.ix_(varies, varies)
    mean, covariance = z[0, varies] / _MAGNIFICATION**0.5, _covariance(test, coarse, horizon)[kept]
    return float(np.clip(_rejection_chance(test, mean, covariance, correlation[0][kept]), 0, 1))


def _statistics(test: Any, sample: Sample, horizon: float) -> tuple[Array, Array]:
    """Each z, negative where treatment lasts longer, and their correlation as estimated."""
    if isinstance(test, SurvivalContrast):
        arms = test._arm_estimates(sample, FollowUp(sample), np.array([horizon]))
        return -divide(*arms.difference, np.nan)[:, None], np.ones((1, 1, 1))
    scores = weighted_scores(sample.table, test._weightings())
    return scores.z, scores.correlation


def _covariance(test: Any, expected: Sample, horizon: float) -> Array:
    """Each arm is a multinomial sample of the cells; nudge each cell to find its influence."""
    counts = expected.counts[0] * _MAGNIFICATION
    nudge = _NUDGE * counts.sum()
    nudged = counts + nudge * np.eye(len(counts) + 1, len(counts))
    z = np.nan_to_num(_statistics(test, expected.recounted(nudged), horizon)[0])
    influence = (z[:-1] - z[-1]) / nudge
    covariance = np.zeros((z.shape[1], z.shape[1]))
    for arm in (expected.treated[0], ~expected.treated[0]):
        centred = influence[arm] - np.average(influence[arm], axis=0, weights=counts[arm])
        covariance += centred.T * counts[arm] @ centred
    return covariance


def _expected_horizon(test: SurvivalContrast, expected: Sample) -> float:
    """A fixed horizon, or the median of one that a rule takes from the data."""
    by_rule = isinstance(test, RMST) and isinstance(test.tau, str)
    counted = expected.counts
    if isinstance(test, RMST) and test.tau == "minimax-event":
        counted = counted * expected.event
    times, place = np.unique(expected.time, return_inverse=True)
    cell = expected.strata * 2 + expected.treated
    by_time = np.zeros((cell.max() + 1, len(times)))
    np.add.at(by_time, (cell, place.reshape(cell.shape)), counted)
    # The chance that every arm of every stratum has someone left, taking counts as Poisson.
    chance = (-np.expm1(-suffix_sums(by_time)[:, :-1])).prod(axis=0)
    median = float(times[chance >= 0.5].max(initial=0))
    if by_rule:
        return median
    horizon = float(test._horizon(FollowUp(expected))[0])
    if np.interp(horizon, times, chance, right=0) < 0.99:
        usable = times[chance >= 0.99].max(initial=0)
        raise NoInformationError(
            f"{test._horizon_name}={horizon:g} is past the follow-up that this trial can count "
            f"on. For analytic power the usable range is (0, {usable:.3g}]; simulate counts the "
            "trials that fall short."
        )
    return horizon


def _rejection_chance(test: Any, mean: Array, covariance: Array, correlation: Array) -> float:
    if isinstance(test, ProjectionTest):
        (whiten,), (rank,) = whitening(correlation[None])
        whiten, limit = whiten[:, -rank:], special.chdtri(rank, test.alpha)
        return 1 - ball_probability(mean @ whiten, whiten.T @ covariance @ whiten, limit)
    if isinstance(test, MaximumTest):
        critical = test._critical_evidence(correlation[None])[0]
    else:
        critical = normal_quantile(test.alpha / count_sides(test.alternative))
    mean = -mean if test.alternative == "longer" else mean
    upper = np.full(len(mean), critical)
    if not test._is_one_sided:
        return 1 - box_probability(mean, covariance, -upper, upper)
    if isinstance(test, CrossingTest):  # any |z| is large, and the log-rank z has the right sign
        leans = special.ndtr(mean[0] / np.sqrt(covariance[0, 0]))
        return leans - box_probability(mean, covariance, np.append(0, -upper[1:]), upper)
    return 1 - box_probability(mean, covariance, np.full(len(mean), -np.inf), upper)


def mean_hazard_ratio(model: TrialModel) -> float:
    """The geometric mean of the hazard ratio over the expected events."""
    edges, events, _ = model.expected_cells(model.expected_study_time())
    steps = np.diff([[curve.at(edges) for curve in pair] for pair in model.hazards])
    with np.errstate(divide="ignore"):
        logs = np.log(divide(steps[:, 1], steps[:, 0], 1))
    weight = events.sum(axis=1)
    return float(np.exp(np.average(logs[weight > 0], weights=weight[weight > 0])))


def schoenfeld_events(
    hazard_ratio: float,
    power: float = 0.8,
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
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
    return float((z / effect) ** 2 * (1 + allocation) ** 2 / allocation) if effect > 0 else np.inf
