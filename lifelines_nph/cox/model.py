"""A Cox model whose event times are weighted, or whose treatment effect varies with time."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..linear.influence import robust_covariance
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..utils.aliases import Ties
from .likelihood import PartialLikelihood
from .solver import Solution, solve, solve_for

if TYPE_CHECKING:
    from lifelines import CoxTimeVaryingFitter

# lifelines takes time proportional to events² × patterns.
_QUICK_EVENTS, _QUICK_CELLS = 2_000, 250_000
_MOST_CELLS = 50_000_000


class Estimate(NamedTuple):
    """Log hazard ratios and their covariance, treatment first; NaN where not finite."""

    coefficients: Array
    covariance: Array
    solution: Solution


@dataclass(frozen=True, eq=False)
class CoxModel:
    """`weight` and `effect` hold a value for each row of the sample's risk table."""

    sample: Sample
    ties: Ties
    weight: Array | None = None
    effect: Array | None = None
    by_influence: bool = False  # a robust variance, also without sampling weights or clusters
    only_treatment: bool = False  # it has an estimate even where a covariate has none

    @cached_property
    def estimate(self) -> Estimate:
        """Solve every trial. With weights the covariance is the sandwich A⁻¹BA⁻¹."""
        likelihood = PartialLikelihood(self.sample, self.ties, self.weight, self.effect)
        solution = solve_for(likelihood, 1) if self.only_treatment else solve(likelihood)
        covariance = solution.inverse_information
        with np.errstate(all="ignore"):
            if self.sample.is_robust or self.by_influence or self.sample.competing is not None:
                influences = likelihood.influences(solution.coefficients, solution.moments)
                covariance = covariance @ robust_covariance(self.sample, influences) @ covariance
            elif self.weight is not None:
                covariance = covariance @ likelihood.information(solution.moments, 2) @ covariance
        is_missing = ~solution.is_finite[:, None] | solution.is_lost
        scale = np.where(is_missing, np.nan, likelihood.scale)
        return Estimate(
            solution.coefficients / scale, covariance / scale[:, None] / scale[..., None], solution
        )

    @property
    def treatment_effect(self) -> tuple[float, float]:
        """The first trial's log hazard ratio and its standard error; NaN if it is not finite."""
        coefficients, covariance, _ = replace(self, only_treatment=True).estimate
        return coefficients[0, 0], np.sqrt(covariance[0, 0, 0])

    @property
    def null_likelihood(self) -> float:
        """The unweighted log likelihood at 0. lifelines' is wrong unless its fit starts there."""
        likelihood = PartialLikelihood(self.sample, self.ties, effect=self.effect)
        zero = np.zeros_like(self.estimate.coefficients)
        return likelihood.value_and_score(zero, likelihood.moments(zero))[0][0]

    def treatment_influences(self) -> Array:
        """What each patient adds to the treatment's coefficient."""
        likelihood = PartialLikelihood(self.sample, self.ties, self.weight, self.effect)
        solution = self.estimate.solution
        scores = likelihood.influences(solution.coefficients, solution.moments)
        return np.einsum("bp,pbn->bn", solution.inverse_information[:, 0], scores)[None]

    @cached_property
    def _patterns(self) -> tuple[Array, Array]:
        """The distinct combinations of arm and covariates, and each patient's."""
        if self.sample.covariates is None:
            return np.array([[0.0], [1.0]]), self.sample.treated[0].astype(int)
        columns = np.vstack([self.sample.treated, self.sample.covariates[:, 0]])
        return np.unique(columns.T, axis=0, return_inverse=True)

    @property
    def _n_cells(self) -> int:
        return len(self._patterns[0]) * self.sample.time.shape[1]

    @property
    def is_quick_in_lifelines(self) -> bool:
        """Whether the data are small enough for lifelines to fit in a moment."""
        if self.sample.is_robust or self.sample.competing is not None:
            return False
        return self.sample.table.events.sum() <= _QUICK_EVENTS and self._n_cells <= _QUICK_CELLS

    def fit_lifelines(self, names: list[str], alpha: float) -> "CoxTimeVaryingFitter":
        """Fit the first trial in lifelines, starting from our own estimate."""
        from lifelines import CoxTimeVaryingFitter
        from lifelines.exceptions import ConvergenceWarning

        if self.sample.competing is not None:
            raise ValueError("lifelines has no fitter for Fine and Gray's model. Read summary.")
        if self.sample.is_robust:
            raise ValueError(
                "With sampling weights or clusters, only the ordinary model with Efron's rule has "
                "a lifelines fitter."
            )
        if self._n_cells > _MOST_CELLS:
            raise ValueError("These data are too large for lifelines' time-varying Cox fitter.")
        covariates, intervals = self._intervals()
        taken = {*intervals.columns, "__weights", "Intercept"}
        columns = []
        for name in names:
            while name in taken:
                name += "_"
            taken.add(name)
            columns.append(name)
        start, covariance, _ = self.estimate
        with warnings.catch_warnings():
            # It mistakes small-valued covariates for separation, which `solve` has ruled out.
            warnings.simplefilter("ignore", ConvergenceWarning)
            fitter = CoxTimeVaryingFitter(alpha=alpha).fit(
                pd.DataFrame(covariates, columns=columns).join(intervals),
                event_col="event",
                weights_col="weight",
                initial_point=start[0] * covariates.std(axis=0, ddof=1),
            )
        # With weighted event times the likelihood ratio is no χ².
        is_plain = (
            self.weight is None or ((self.weight == 1) | (self.sample.table.events == 0)).all()
        )
        fitter._log_likelihood_null = self.null_likelihood if is_plain else np.nan  # noqa: SLF001
        if self.weight is not None:
            # lifelines takes the weights for counts, so its own errors would be wrong.
            with_errors(fitter, covariance[0])
            fitter.variance_matrix_[:] = covariance[0]
        return fitter

    def _intervals(self) -> tuple[Array, pd.DataFrame]:
        """One interval for each risk set: a row for each event, and one for each pattern."""
        patterns, pattern_of = self._patterns
        members = (pattern_of == np.arange(len(patterns))[:, None])[:, None] * self.sample.counts
        at_risk, events = (total[:, 0].T for total in self.sample.risk_sets.totals(members))
        weight, effect = (
            np.ones(len(events)) if array is None else array[0]
            for array in (self.weight, self.effect)
        )
        events[weight == 0] = at_risk[weight == 0] = 0
        row, pattern = np.nonzero(events)
        count = events[row, pattern]
        if self.ties == "efron":
            row_of = np.arange(len(events))
            interval, pattern = (np.repeat(array, count.astype(int)) for array in (row, pattern))
            count, others = np.ones(len(interval)), at_risk - events
        else:
            # lifelines knows only Efron's rule. A lone weighted event in a full risk set is
            # Breslow's, so each pattern's tied events get an interval to themselves.
            row_of, interval, others = row, np.arange(len(row)), at_risk[row]
            others[interval, pattern] -= count
        n_event_rows = len(interval)
        interval, pattern = np.hstack([[interval, pattern], np.nonzero(others)])
        count = np.append(count, others[others != 0])
        covariates = patterns[pattern]
        covariates[:, 0] *= effect[row_of[interval]]
        frame = pd.DataFrame({"start": interval, "stop": interval + 1})
        frame["event"] = np.arange(len(interval)) < n_event_rows
        return covariates, frame.assign(weight=count * weight[row_of[interval]])


def with_errors(fitter: Any, covariance: Array) -> None:  # noqa: ANN401
    """Give a lifelines fitter the errors and limits that follow from our covariance."""
    errors = np.sqrt(np.diag(covariance))
    bounds = fitter.confidence_intervals_.sub(fitter.params_, axis=0)
    bounds = bounds.mul(errors / fitter.standard_errors_, axis=0)
    fitter.confidence_intervals_[:] = bounds.add(fitter.params_, axis=0)
    fitter.standard_errors_[:] = errors
