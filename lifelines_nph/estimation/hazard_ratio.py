"""What the estimators of a weighted hazard ratio have in common."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.analysis import Analysis
from ..core.finding import Direction, Effect, Finding
from ..core.method import Estimand
from ..core.plottable import plot_over_time
from ..core.sentences import decision_phrase, effect_sentence
from ..cox.concordance import concordance
from ..cox.model import CoxModel
from ..cox.ratios import hazard_ratios_by_period
from ..distributions.p_values import PValue, toward
from ..inference.approximation import few_events
from ..inference.base import require_comparison
from ..inference.early_harm import hidden_reversal
from ..linear.form import wald_limits
from ..reporting import plots
from ..reporting.coefficient_plot import COEFFICIENT_OPTIONS, ERRORBAR_OPTIONS, plot_coefficients
from ..reporting.survival_plot import weighting_note
from ..reporting.text import interval, percent
from ..samples.arrays import Array, divide
from ..utils.aliases import Alternative, Axes, Ties
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_choice, checked_times
from ..weightings import Weighting

if TYPE_CHECKING:
    from lifelines import CoxPHFitter, CoxTimeVaryingFitter


class HazardRatioEstimator(Analysis):
    """A Cox model's treatment effect, with a Wald interval."""

    ties: Ties
    hazard_ratio_: float
    _multiplier: float
    _fitted_by = "the large-data solver"

    @abstractmethod
    def _model(self) -> CoxModel:
        """The model of the fitted data."""

    @abstractmethod
    def _wald_p(self, z: Array) -> PValue:
        """The p-values of the fitted coefficients, treatment first."""

    @property
    def _side(self) -> Alternative:
        """The side on which an effect counts as a rejection."""
        return self._method.alternative

    @abstractmethod
    def _notes(self) -> list[str]:
        """What `hazard_ratio_` is, where that is not the Cox model's own ratio."""

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("ties", self.ties, get_args(Ties))

    @property
    def _term_names(self) -> list[str]:
        return [self._study.group_name, *self._study.covariate_names]

    def _estimate(self, model: CoxModel | None = None) -> None:
        table = self._study.sample.table
        for label, treated in ((self.control_, False), (self.treatment_, True)):
            if not table.arm(treated)[1].any():
                raise NoInformationError(
                    "The hazard ratio is not finite: there are no events with "
                    f"{self._study.arm_name(label)}. The tests still give a p-value."
                )
        require_comparison(table)
        model = model or self._model()
        coefficients, covariance, solution = model.estimate
        solution.require_finite(self._term_names)
        self._coefficients, self._covariance = coefficients[0], covariance[0]
        if np.isfinite(self._coefficients).all():
            self._refit_in_lifelines(model)
        else:
            self._fitted_by = "our own solver, since a covariate has no finite effect"
        self.hazard_ratio_ = float(np.exp(self._coefficients[0]))
        self.warnings_ += few_events(self, self._study)

    def _check_for_reversal(self, weighting: Weighting) -> None:
        if self.rejected_ and self._method.margin is None:
            # The check is unadjusted, so an adjusted ratio cannot stand for its later half.
            side = 0 if self._study.covariate_names else int(np.sign(self._coefficients[0]))
            self.warnings_ += hidden_reversal(self._study, [weighting], self._side, side)

    def _refit_in_lifelines(self, model: CoxModel) -> None:
        if model.sample.is_robust or self._has_competing:
            self._fitted_by = "our own solver, for its robust variance"
        if model.is_quick_in_lifelines:
            self._fitted_by = "lifelines' CoxTimeVaryingFitter"
            fitter = model.fit_lifelines(self._term_names, self._method.interval_alpha)
            self._coefficients = fitter.params_.to_numpy()
            self._covariance = fitter.variance_matrix_.to_numpy()
            if not self._suits_lifelines:
                self.cox_fitter_ = fitter

    @cached_property
    def cox_fitter_(self) -> "CoxPHFitter | CoxTimeVaryingFitter":
        """The model as a fitted lifelines object.

        With constant weights it is a ``CoxPHFitter`` of the user's rows, which predicts, plots and
        checks assumptions. Unlike lifelines' own, its baseline hazard allows for delayed entry.
        With other weights, or Breslow's rule for tied events, it is a ``CoxTimeVaryingFitter``
        whose time axis numbers the risk sets. Use only the coefficients of that one, and not its
        baseline or likelihood. For large data it takes quadratic time.
        """
        from ..cox.users_fitter import users_fitter  # with lifelines, which is slow to import

        self._require_all_terms()
        if self._suits_lifelines:
            return users_fitter(self._study, self._model(), self._method.interval_alpha)
        return self._model().fit_lifelines(self._term_names, self._method.interval_alpha)

    def _require_all_terms(self) -> None:
        if np.isnan(self._coefficients).any():
            strict = replace(self._model(), only_treatment=False)
            strict.estimate.solution.require_finite(self._term_names)

    @property
    def _suits_lifelines(self) -> bool:
        """Whether ``CoxPHFitter``, which knows only Efron's rule, fits this very model."""
        sample = self._study.sample
        if self._has_competing:
            return False
        if self._is_ordinary and self.ties != "efron":
            events = np.vstack([sample.strata[sample.event], sample.time[sample.event]])
            return np.unique(events, axis=1).shape[1] == sample.n_events
        return self._is_ordinary

    @property
    def cox_data_(self) -> pd.DataFrame:
        """The rows of a ``CoxPHFitter`` in `cox_fitter_`, for its ``check_assumptions``.

        The user's own table serves as well, unless rows were left out, counted or recoded.
        """
        from ..cox.users_fitter import AS_FITTED, cox_rows

        if self._has_competing:
            raise AttributeError("lifelines has no fitter for Fine and Gray's model.")
        rows = cox_rows(self._study)[0]
        rows.attrs[AS_FITTED] = True
        return rows

    @property
    def standard_errors_(self) -> pd.Series:
        """Those of the log hazard ratios, as in lifelines."""
        return self.summary["se(coef)"].rename("se")

    @property
    def variance_matrix_(self) -> pd.DataFrame:
        """The covariance of the log hazard ratios, as in lifelines."""
        names = pd.Index(self._term_names, name="covariate")
        return pd.DataFrame(self._covariance.copy(), names, names)

    @property
    def concordance_index_(self) -> float:
        """The share of the pairs in a stratum whose events come in the order of their risks."""
        model = self._model()
        if self._has_competing:
            raise AttributeError("The concordance is not verified with competing events.")
        if not self._is_ordinary and model.effect is not None:
            raise AttributeError("A peak model's risks change over time, so it has no concordance.")
        self._require_all_terms()
        return concordance(model.sample, self._coefficients)

    @property
    def summary(self) -> pd.DataFrame:
        """The columns of ``lifelines.CoxPHFitter.summary``, with treatment in the first row."""
        coefficient, error = self._coefficients, np.sqrt(np.diag(self._covariance))
        logs = wald_limits(coefficient, error, self._multiplier)
        ratios = wald_limits(coefficient, error, self._multiplier, is_log=True)
        null = np.append(np.log(self._method.null_hazard_ratio), np.zeros(len(error) - 1))
        z = (coefficient - null) / error
        p = self._wald_p(z)
        columns = {"coef": coefficient, "exp(coef)": ratios[0], "se(coef)": error}
        columns |= self._method.interval_columns(logs, "coef", "coef ")
        columns |= self._method.interval_columns(ratios, "exp(coef)", "exp(coef) ")
        columns |= {"cmp to": null, "z": z, "p": p.p, "-log2(p)": p.bits}
        return pd.DataFrame(columns, index=pd.Index(self._term_names, name="covariate"))

    @property
    def p_value(self) -> float:
        """The p-value of the treatment's hazard ratio."""
        return float(self.summary["p"].iloc[0])

    @property
    def test_statistic(self) -> float:
        """The Wald z of treatment, against any margin."""
        return float(self.summary["z"].iloc[0])

    @property
    def rejected_(self) -> bool:
        """Whether ``p_value <= alpha``, with the effect on the side of any one-sided test."""
        is_on_side = toward(np.array(self.test_statistic), self._side) > 0
        return bool(self.p_value <= self.alpha and is_on_side)

    @property
    def params_(self) -> pd.Series:
        """The log hazard ratios, as in lifelines."""
        return self.summary["coef"]

    @property
    def hazard_ratios_(self) -> pd.Series:
        """The hazard ratios, as in lifelines."""
        return self.summary["exp(coef)"]

    @property
    def confidence_intervals_(self) -> pd.DataFrame:
        """The limits of the log hazard ratios, as in lifelines."""
        names = [f"{percent(self._method.level)} {end}-bound" for end in ("lower", "upper")]
        return self.summary.filter(like="coef ").set_axis(names, axis=1)

    @property
    def _is_ordinary(self) -> bool:
        """Whether this is the Cox model's own ratio."""
        return False

    def _conclude(self) -> Finding:
        first, method = self.summary.iloc[0], self._method
        estimate, lower, upper = first.filter(like="exp(coef)")
        normal = first["coef"], first["se(coef)"]
        name = cast(Estimand, method.estimand).name
        effect = Effect(name, estimate, lower, upper, method.level, *normal)
        if self._has_competing:
            effect = effect._replace(kind=name)
        basis = "" if self._is_ordinary else "the weighted ratio"
        veto, notes = "", self._notes()
        if self.p_value <= self.alpha and not self.rejected_:
            veto = "an effect on the other side"
            notes.append(f"Only a {self._side} time on treatment counts as a rejection.")
        return self._found(
            statistic=first["z"],
            p=first["p"],
            rejected=self.rejected_,
            veto=veto,
            direction=Direction.of(self.hazard_ratio_ - 1, basis),
            effect=effect._replace(is_weighted=not self._is_ordinary),
            notes=notes,
        )

    def _effect_at(self, times: Array) -> dict[Any, Array]:
        """The share of the log hazard ratio that applies at each time, by stratum or for None."""
        return {None: np.ones(len(times))}

    def hazard_ratio_at(self, times: ArrayLike) -> pd.DataFrame:
        """The fitted hazard ratio at the given times, with its pointwise band.

        An average is the same at all times. A peak model keeps, after the last event, the value
        that it had there.

        Parameters
        ----------
        times : float or array-like
            Times, 0 or more.

        Returns
        -------
        DataFrame
            ``hazard ratio`` and its bounds by time; for a stratified peak model, whose weights
            differ between strata, by stratum and time.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import WeightedCoxHR
        >>> peak = WeightedCoxHR(estimand="peak").fit(load_rossi(), "week", "arrest", "fin")
        >>> peak.hazard_ratio_at([1, 52]).round(2)
              hazard ratio  lower 95%  upper 95%
        time
        1.0           1.00        1.0       1.00
        52.0          0.56        0.3       1.07
        """
        index, frames = pd.Index(checked_times(times), name="time"), {}
        for stratum, share in self._effect_at(index.to_numpy()).items():
            error = np.abs(share) * np.sqrt(self._covariance[0, 0])
            band = wald_limits(share * self._coefficients[0], error, self._multiplier, is_log=True)
            columns = self._method.interval_columns(band, "hazard ratio")
            frames[stratum] = pd.DataFrame(columns, index)
        return frames[None] if None in frames else pd.concat(frames, names=["stratum"])

    def _facts(self) -> dict[str, str]:
        return {"ties": self.ties, "fitted by": self._fitted_by}

    def _remarks(self) -> list[str]:
        found = self._finding
        return [effect_sentence(found), f"The {decision_phrase(found)}.", *super()._remarks()]

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:  # noqa: ANN401
        """Plot the hazard ratio over time, or each term's as ``CoxPHFitter.plot`` does.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        hazard_ratios : bool, optional
            If given, plot each row of `summary` with its interval: the ratios if True, and their
            logarithms if False.
        columns : list, optional
            If given, plot these rows, from the top down.
        **options
            As in `MaxComboTest.plot`. The plot of the terms takes those for the figure and its
            axes, and those of matplotlib's ``errorbar``, such as ``color`` and ``capsize``.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import WeightedCoxHR
        >>> model = WeightedCoxHR().fit(load_rossi(), "week", "arrest", "fin", covariates=["age"])
        >>> ax = model.plot(hazard_ratios=True)
        """
        study, method = self._study, self._method
        if options.keys().isdisjoint(COEFFICIENT_OPTIONS):
            remedy = "It is for the plot of each term, which hazard_ratios=True draws."
            remedies = dict.fromkeys(ERRORBAR_OPTIONS, remedy)
            return plot_over_time(self._plot, ax, study, options, remedies=remedies)
        logs = self.confidence_intervals_
        logs.insert(0, "coef", self.params_)
        title = f"{method.title}, {study.contrast}"
        return plot_coefficients(ax, logs, method.level, title, weighting_note(study), options)

    def _plot(self, ax: Axes | None) -> Axes:
        study, model = self._study, self._model()
        table, level = study.sample.table, percent(self._method.level)
        events = table.event_times()
        times = np.union1d(events[plots.thinned(events)], np.linspace(0, events[-1], 200))
        effect = cast(Effect, self._finding.effect)
        title = f"{self._method.title}: {interval(effect.values, 2)}, with {level} intervals"
        ax = plots.axes(ax, study.duration_name, study.ratio_label, title)
        fitted = self.hazard_ratio_at(times)["hazard ratio"].to_numpy()
        name = "Fitted ratio" if model.weight is None else "Weighted average"
        curves = fitted.reshape(-1, len(times)).T
        line, *_ = ax.step(times, curves, "--", where="pre", color=plots.COLOURS[1], zorder=3)
        # An event's weight, averaged over strata, as a strip along the foot of the plot.
        weights = cast(Array, model.effect if model.weight is None else model.weight)
        weighted = table.by_time(np.abs(weights) * table.events)
        (strip,) = divide(weighted, table.by_time(table.events))
        shown = plots.thinned(events)
        style: dict[str, Any] = {"color": plots.GREY, "alpha": 0.35, "linewidth": 0, "step": "pre"}
        area = ax.fill_between(
            events[shown],
            0.18 * strip[shown] / strip.max(),
            transform=ax.get_xaxis_transform(),
            **style,
        )
        periods = hazard_ratios_by_period(study, self._method.interval_alpha)
        plots.plot_periods(ax, periods, {name: line, "Weight of an event": area})
        low, high = ax.get_ylim()
        room = (high / low) ** 0.2  # for the strip and the legend
        ax.set_ylim(low / room, high * room)
        return ax
