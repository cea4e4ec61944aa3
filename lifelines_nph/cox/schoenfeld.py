"""Each coefficient's change over time: its score test, and a smooth of its residuals."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..linear.influence import patient_sums, robust_covariance
from ..samples.arrays import Array, divide
from ..samples.sample import Sample
from .added_terms import AddedTerms
from .likelihood import Moments, PartialLikelihood
from .solver import Solution, solve
from .time_varying import spline_basis

TIME_TRANSFORMS = ("km", "identity", "log", "rank")
_KNOTS, _KNOT_GRID, _SMOOTH_POINTS = 4, 40, 120  # the first two are R's


class Smooth(NamedTuple):
    """The coefficients and their errors, shaped ``(covariates, points)``, over transformed time."""

    points: Array
    estimate: Array
    error: Array


def transformed_times(sample: Sample, times: Array, transform: str) -> Array:
    """A transform of each of `times`, of which the sample holds the places. It ignores weights."""
    if transform == "km":
        pooled = Sample(sample.time, sample.event, sample.treated, entry=sample.entry).table
        incidence = np.append(0, 1 - np.cumprod(1 - pooled.hazard[0]))
        return incidence[np.searchsorted(pooled.time[0], 1 + np.arange(len(times)))]
    if transform == "rank":
        tied = np.bincount(sample.time[0].astype(int) - 1, minlength=len(times))
        return np.cumsum(tied) - (tied - 1) / 2
    with np.errstate(all="ignore"):  # only the times of events matter
        return np.log(times) if transform == "log" else times


class _Untreated(PartialLikelihood):
    """A model of covariates alone, whose information takes one matrix product however many."""

    def information(self, moments: Moments, power: int = 1) -> Array:
        """Σ V over events is Σ x·x′ × expected events over patients, less Σ mean·mean′."""
        terms, weight = self._terms, self._weight**power
        hazard = weight / moments.total
        gone, at_risk = (
            np.array([self.by_row(part)] * 2) for part in (hazard * terms.fraction, hazard)
        )
        expected = -patient_sums(self._sample, gone, at_risk) * moments.risk
        x, mean = cast(Array, self.covariates)[:, 0], moments.mean[1:, 0]
        information = x * expected @ x.T - mean * (weight * terms.multiplicity) @ mean.T
        return np.pad(information, (1, 0))[None]


class Trends:
    """A Cox model of one trial's covariates, taken on from some coefficients to its maximum."""

    def __init__(self, sample: Sample, coefficients: Array) -> None:
        if sample.stratum is not None:  # or one stratum's risks could swamp another's in the sums
            (stratum,), values = sample.stratum, cast(Array, sample.covariates)[:, 0]
            means = [divide(np.bincount(stratum, x), np.bincount(stratum)) for x in values]
            sample = replace(sample, covariates=(values - np.array(means)[:, stratum])[:, None])
        self.sample, self._likelihood = sample, _Untreated(sample, "efron")
        self._scale = self._likelihood.scale[0, 1:]
        self._start = np.append(0, coefficients * np.nan_to_num(self._scale, posinf=0))[None]
        self.solution: Solution = solve(self._likelihood, null=True, start=self._start)

    def at_start(self) -> tuple[float, Array]:
        """The log likelihood and the variances at the given coefficients."""
        moments = self._likelihood.moments(self._start)
        (value,), _ = self._likelihood.value_and_score(self._start, moments)
        inverse = np.linalg.inv(self._likelihood.information(moments)[0, 1:, 1:])
        return float(value), np.diag(inverse) / self._scale**2

    @property
    def coefficients(self) -> Array:
        """Those at the maximum."""
        return self.solution.coefficients[0, 1:] / self._scale

    def _influences(self, function: Array) -> Array:
        likelihood, solution = self._likelihood.reweighted(function[None]), self.solution
        return likelihood.influences(solution.coefficients, solution.moments)[1:]

    def added_terms(self, scale: Array) -> AddedTerms:
        """The terms x·g(t), where `scale` holds g for each row of the table."""
        scale = scale - np.average(scale, weights=self.sample.table.events[0])
        at = self.solution.coefficients, self.solution.moments
        timed = self._likelihood.reweighted(scale[None])
        score = np.concatenate(
            [one.value_and_score(*at)[1][0, 1:] for one in (self._likelihood, timed)]
        )
        plain, cross, squared = (timed.information(at[1], power)[0, 1:, 1:] for power in range(3))
        robust = None
        if self.sample.is_robust:
            influences = np.concatenate([self._influences(scale**power) for power in (0, 1)])
            (robust,) = robust_covariance(self.sample, influences)
        information = np.block([[plain, cross], [cross, squared]])
        return AddedTerms.of(score, information, np.arange(len(score)) >= len(plain), robust)

    def smooth(self, scale: Array) -> Smooth:
        """Regress the scaled Schoenfeld residuals on a natural spline, as R's plot does."""
        likelihood, table, low, span = (
            self._likelihood,
            self.sample.table,
            scale.min(),
            np.ptp(scale),
        )
        events, inverse = table.events[0], self.solution.inverse_information[0]
        unit, grid = (scale - low) / span, np.linspace(0, 1, _SMOOTH_POINTS)
        tied = (table.events if table.tied_rows is None else table.tied_rows)[0].astype(int)
        n_knots = min(_KNOTS, len(np.unique(unit)))
        spread = np.append(np.linspace(0, 1, _KNOT_GRID), np.repeat(unit, tied))
        knots = np.unique(np.quantile(spread, np.linspace(0, 1, n_knots)))
        basis = spline_basis(unit, knots)
        reader = spline_basis(grid, knots).T @ np.linalg.pinv(basis * events @ basis.T)
        expected = np.vstack([*map(likelihood.by_row, self.solution.moments.mean[1:])])
        scaled = events.sum() * inverse @ (likelihood.event_sums[1:, 0] - expected)
        if self.sample.is_robust:
            parts = np.array(
                [events.sum() * inverse @ self._influences(one)[:, 0] for one in basis]
            )
            by_covariate = (
                robust_covariance(self.sample, x[:, None])[0] for x in parts.swapaxes(0, 1)
            )
            variance = np.array([(reader @ one * reader).sum(axis=1) for one in by_covariate])
        else:
            leverage = (reader * spline_basis(grid, knots).T).sum(axis=1)
            variance = np.outer(events.sum() * np.diag(inverse), leverage)
        change, error = (
            np.array([scaled @ basis.T @ reader.T, np.sqrt(variance)]) / self._scale[:, None]
        )
        return Smooth(low + span * grid, self.coefficients[:, None] + change, error)
