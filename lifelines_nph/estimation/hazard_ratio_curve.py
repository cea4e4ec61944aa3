"""The hazard ratio as it changes over time."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.finding import Finding
from ..core.method import ESTIMATE_AND_LIMITS, Method
from ..core.support import ANY_DATA
from ..cox.added_terms import AddedTerms
from ..cox.solver import Solution, solve_for
from ..cox.time_varying import BasisLikelihood, spline_basis
from ..distributions.p_values import chi_square_tail
from ..inference.approximation import FEW_EVENTS, few_events, too_few_events
from ..inference.base import HypothesisTest, require_comparison
from ..linear.form import wald_limits
from ..linear.influence import robust_covariance
from ..reporting import plots
from ..reporting.text import format_p, joined, percent
from ..samples.arrays import Array, at_or_before
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..tables.columns import as_list
from ..utils.aliases import Alternative, Axes
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_positive, checked_times

_KNOT_QUANTILES = (0.05, 0.35, 0.65, 0.95)
_BEYOND_ANY_RATIO = 30.0


class HazardRatioCurve(HypothesisTest):
    """The hazard ratio over time, in periods or as a smooth curve, with a test that it is constant.

    Both are Cox models with Efron's rule for ties. Later times compare survivors, who are no longer
    randomised groups. `plot` draws the ratio with its pointwise band.

    For confounded data, `fit` takes `covariates` or a `formula`, whose effects are constant over
    time, and sampling weights. With weights or clusters the band is robust.

    Parameters
    ----------
    cuts : list of float, optional
        The times between periods; an event at a cut belongs to the earlier one. Without them the
        log ratio is a natural cubic spline, with four knots, which blurs any sudden change.
    alpha : float, default 0.05
        The level of the test.
    confidence_level : float, optional
        The level of the intervals; ``1 - alpha`` by default.

    Attributes
    ----------
    test_statistic, degrees_of_freedom, p_value, rejected_
        The likelihood ratio test against one constant ratio. It does not test the treatment effect.
        With sampling weights or clusters it is the robust score test.
    knots_ : ndarray
        The cuts, or the spline's knots: the 5, 35, 65 and 95% quantiles of the event times.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> curve = HazardRatioCurve([730, 1460]).fit(load_gbsg2(), "time", "cens", "horTh")
    >>> curve.summary["exp(coef)"].round(2).tolist(), round(curve.p_value, 2)
    ([0.73, 0.55, 0.96], 0.35)
    """

    cuts: Sequence[float] | float | None
    alternative: Alternative = "two-sided"

    def __init__(
        self,
        cuts: Sequence[float] | float | None = None,
        *,
        alpha: float = 0.05,
        confidence_level: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        for cut in (cuts := as_list(self.cuts)):
            check_positive("Each of cuts", cut)
        if self.cuts is not None and not (cuts and (np.diff(cuts) > 0).all()):
            raise ValueError(f"cuts must be one or more increasing times; got {self.cuts!r}.")

    @cached_property
    def _method(self) -> Method:
        return Method(
            label="Constant HR",
            description=["The hazard ratio's curve is tested against a constant ratio."],
            supports=ANY_DATA,
            is_signed=False,
            statistic_name="χ²",
            null_hypothesis="a constant hazard ratio",
            follows_alternative=False,
            **self._shared_settings(),
        )

    def _basis(self, times: Array) -> Array:
        if self.cuts is None:
            return spline_basis(times, self.knots_)
        period = np.count_nonzero(~at_or_before(times, self.knots_[:, None]), axis=0)
        return (period == np.arange(len(self.knots_) + 1)[:, None]).astype(float)

    def _fit(self) -> None:
        sample = self._study.sample
        table = sample.table
        require_comparison(table)
        cuts = as_list(self.cuts)
        self.knots_ = np.array(cuts, float) if cuts else self._spline_knots(table)
        basis, compared = self._basis(table.time[0]), table.both_at_risk[0]
        self._last = float(table.time[0, compared].max())
        self._finite = informed = np.ones(len(basis), dtype=bool)
        offset = np.zeros(basis.shape[1])
        if self.cuts is not None:
            events = (table.arm(arm)[1][0] * compared for arm in (False, True))
            control, treated = (basis @ counts > 0 for counts in events)
            self._finite, informed = control & treated, control | treated
            # Where one arm has all the events, the likelihood is greatest in the limit.
            offset = _BEYOND_ANY_RATIO * (1.0 * treated - control) @ basis
            self._events = basis @ _event_tally(table)
        if informed.sum() < 2 or not self._finite.any():
            raise NoInformationError(
                Caution(
                    "Too few periods have events while both arms are at risk.", "Choose other cuts."
                )
            )
        constant, at_constant, _ = self._maximised(np.ones((1, len(offset))), 0.0)
        free, varying, covariance = self._maximised(basis[self._finite], offset)
        own = slice(self._finite.sum())
        self._coefficients, self._covariance = free.coefficients[0, own], covariance[own, own]
        statistic = np.maximum(2 * (varying - at_constant), 0)
        self.degrees_of_freedom = int(informed.sum()) - 1
        if sample.is_robust:  # then the likelihood ratio is not χ²
            statistic[0], self.degrees_of_freedom = _score_test(
                sample, basis[informed][1:], constant
            )
        self._keep(statistic[0], chi_square_tail(statistic, np.array([self.degrees_of_freedom])))
        if not self._finite.all():
            periods = joined(list(self.summary.index[~self._finite]))
            fact = f"The hazard ratio is not estimable in {periods}: an arm has no events there"
            self.warnings_.append(Caution(f"{fact} while both are at risk.", "Use fewer cuts."))
        if sample.is_robust:
            self.warnings_ += self._few_events(basis)

    def _maximised(self, basis: Array, offset: Array | float) -> tuple[Solution, Array, Array]:
        """A model's solution, log likelihood and covariance."""
        sample = self._study.sample
        likelihood = BasisLikelihood(sample, basis, offset)
        solution = solve_for(likelihood, len(basis))
        if self._study.covariate_names and not solution.is_identified[0] and len(basis) == 1:
            solution.require_finite([self._study.group_name, *self._study.covariate_names])
        if not solution.is_finite[0]:
            alike = " among patients who are alike in the covariates" * (
                sample.covariates is not None
            )
            raise NoInformationError(
                Caution(
                    "The hazard ratio over time is not finite: for a stretch of time only one arm "
                    f"has events{alike}.",
                    "Give cuts, or fewer of them.",
                )
            )
        at, covariance = (solution.coefficients, solution.moments), solution.inverse_information
        if sample.is_robust:
            covariance = (
                covariance @ robust_covariance(sample, likelihood.influences(*at)) @ covariance
            )
        return solution, likelihood.value_and_score(*at)[0], covariance[0]

    def _few_events(self, basis: Array) -> list[Caution]:
        """A robust variance rests on each arm's own events, and is too small with few."""
        if self.cuts is None:
            return few_events(self, self._study)
        sample, cautions = self._study.sample, []
        for label, members in zip(
            self._study.labels, (~sample.treated, sample.treated), strict=True
        ):
            events = basis @ sample.risk_sets.totals(members)[1][0]
            if (is_few := self._finite & (events < FEW_EVENTS)).any():
                when = f" in the period {self.summary.index[is_few][events[is_few].argmin()]}"
                name = self._study.arm_name(label)
                cautions.append(too_few_events(name, events[is_few].min(), when, "Use fewer cuts."))
        return cautions

    @staticmethod
    def _spline_knots(table: RiskTable) -> Array:
        order, events = np.argsort(table.time[0]), _event_tally(table)
        ranks = np.array(_KNOT_QUANTILES) * (events.sum() - 1)
        passed = np.cumsum(events[order])
        places = np.searchsorted(passed, [np.floor(ranks), np.ceil(ranks)], "right")
        below, above = table.time[0, order][places]
        knots = below + (ranks % 1) * (above - below)
        if not (np.diff(knots) > 0).all():
            raise NoInformationError(
                Caution("There are too few distinct event times for a spline.", "Give cuts.")
            )
        return knots

    def _log_ratios(self, basis: Array) -> tuple[Array, Array]:
        used = basis[self._finite]
        known = np.where(basis[~self._finite].any(axis=0), np.nan, 1)
        error = np.sqrt(np.einsum("it,ij,jt->t", used, self._covariance, used))
        return known * (self._coefficients @ used), known * error

    def hazard_ratio_at(self, times: ArrayLike) -> pd.DataFrame:
        """The fitted ratio at the given times, with its pointwise band.

        A spline has none after the last event at which both arms are at risk.

        Examples
        --------
        >>> from lifelines.datasets import load_gbsg2
        >>> curve = HazardRatioCurve().fit(load_gbsg2(), "time", "cens", "horTh")
        >>> curve.hazard_ratio_at([365, 1460])["hazard ratio"].round(2).tolist()
        [0.66, 0.68]
        """
        times = checked_times(times)
        log_ratio, error = self._log_ratios(self._basis(times))
        band = wald_limits(log_ratio, error, self._method.multiplier, is_log=True)
        band[:, (self.cuts is None) & ~at_or_before(times, self._last)] = np.nan
        columns = self._method.interval_columns(band, "hazard ratio")
        return pd.DataFrame(columns, pd.Index(times, name="time"))

    @property
    def summary(self) -> pd.DataFrame:
        """The log ratio ``coef``, its error, the ratio and its limits, by period or knot."""
        if self.cuts is None:
            basis, index = self._basis(self.knots_), pd.Index(self.knots_, name="time")
        else:
            edges = [f"{edge:g}" for edge in (0, *self.knots_)]
            names = [*(f"{a} to {b}" for a, b in itertools.pairwise(edges)), f"after {edges[-1]}"]
            basis, index = np.eye(len(names)), pd.Index(names, name="period")
        log_ratio, error = self._log_ratios(basis)
        ratios = wald_limits(log_ratio, error, self._method.multiplier, is_log=True)
        columns = {"coef": log_ratio, "exp(coef)": ratios[0], "se(coef)": error}
        columns |= self._method.interval_columns(ratios, "exp(coef)", "exp(coef) ")
        table = pd.DataFrame(columns, index)
        return table if self.cuts is None else table.assign(events=self._events.round().astype(int))

    def _conclude(self) -> Finding:
        notes = ["Its p-value is for a constant ratio, and does not test the treatment effect."]
        return replace(super()._conclude(), subject="constant ratio", notes=notes)

    def _facts(self) -> dict[str, str]:
        model = "a natural cubic spline" if self.cuts is None else "constant within periods"
        robust = {"test": "robust score"} if self._study.sample.is_robust else {}
        return {"model": model} | robust

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self.summary
        return {"": table.rename(index="{:.4g}".format) if self.cuts is None else table}

    def _remarks(self) -> list[str]:
        return [
            f"The test of a constant ratio gives chi-square {self.test_statistic:.2f} on "
            f"{self.degrees_of_freedom} degrees of freedom, {format_p.phrase(self.p_value)}.",
            f"Each ratio is that of {self._study.contrast}, among those still at risk.",
            *self._finding.notes,
        ]

    def _plot(self, ax: Axes | None) -> Axes:
        level = percent(self._method.level)
        title = (
            f"With its pointwise {level} band; {format_p.phrase(self.p_value)} for a constant ratio"
        )
        ax = plots.axes(ax, self._study.duration_name, self._study.ratio_label, title)
        if self.cuts is not None:
            edges = np.minimum([0, *self.knots_, np.inf], self._last)
            ratios = self.summary.filter(like="exp(coef)").set_axis(ESTIMATE_AND_LIMITS, axis=1)
            return plots.plot_periods(ax, ratios.assign(start=edges[:-1], end=edges[1:]), {})
        times = np.linspace(0, self._last, 300)
        plots.add_band(ax, times, self.hazard_ratio_at(times).to_numpy())
        plots.log_ratio_axis(ax)
        ax.set_xlim(left=0)
        return ax


def _event_tally(table: RiskTable) -> Array:
    """The events of each row, without sampling weights."""
    return (table.events if table.tied_rows is None else table.tied_rows)[0]


def _score_test(sample: Sample, added: Array, constant: Solution) -> tuple[float, int]:
    """The robust χ² for adding functions of time to a constant ratio, and its degrees."""
    likelihood = BasisLikelihood(sample, np.vstack([added, np.ones(added.shape[1])]))
    coefficients = np.hstack([np.zeros((1, len(added))), constant.coefficients])
    at = coefficients, likelihood.moments(coefficients)
    return AddedTerms.of(
        likelihood.value_and_score(*at)[1][0],
        likelihood.information(at[1])[0],
        np.arange(coefficients.size) < len(added),
        robust_covariance(sample, likelihood.influences(*at))[0],
    ).test()
