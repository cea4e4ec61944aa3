"""The test of proportional hazards for a lifelines Cox model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, statistics
from lifelines.statistics import StatisticalResult

from ..cox.fitted_rows import FittedRows, fitted_rows, refuse_table
from ..cox.schoenfeld import TIME_TRANSFORMS, Smooth, Trends, transformed_times
from ..cox.users_fitter import AS_FITTED
from ..distributions.p_values import chi_square_tail, normal_quantile
from ..linear.form import wald_limits
from ..reporting import plots
from ..reporting.document import Document, Facts, Table, paragraphs, warning_blocks
from ..reporting.figure_options import sized
from ..reporting.printing import Printable
from ..reporting.text import format_p, joined, percent
from ..samples.arrays import Array
from ..tables.columns import as_list, listing
from ..tables.robust_design import FEW_CLUSTERS
from ..utils.aliases import Axes, Columns
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError, warn
from ..utils.settings import check_choice
from .result import PrintedByUs
from .schoenfeld_advice import advice

GLOBAL = "GLOBAL"
_LEVEL = 0.05
_SCALES = {"km": " (Kaplan-Meier scale)", "log": " (log scale)", "rank": " (rank scale)"}


def schoenfeld_test(
    fitter: CoxPHFitter,
    training_df: pd.DataFrame,
    time_transform: Literal["km", "identity", "log", "rank"] = "km",
) -> "SchoenfeldResult":
    """Test whether a Cox model's hazard ratios are constant over time, as R's ``cox.zph`` does.

    It is the score test for adding x·g(t) to the model, for each covariate x and for all at once.
    lifelines' ``proportional_hazard_test`` approximates it, and has no global test.

    Parameters
    ----------
    fitter : lifelines.CoxPHFitter
        A fitted model, which may have strata, weights, delayed entry and a formula. With
        ``robust=True`` or clusters the test is robust too, which R's is not. A penalty, or a spline
        or piecewise baseline, is refused.
    training_df : DataFrame
        The rows that it was fitted to, in any order.
    time_transform : {"km", "identity", "log", "rank"}, default "km"
        The function g: one less the Kaplan-Meier curve, time, its logarithm, or its rank.

    Returns
    -------
    lifelines.statistics.StatisticalResult
        Its ``summary`` has a χ² for each coefficient, as with R's ``terms=FALSE``, and ``GLOBAL``.
        ``plot()`` draws each coefficient over time. The printout says what to try next.

    Examples
    --------
    >>> from lifelines import CoxPHFitter
    >>> from lifelines.datasets import load_rossi
    >>> df = load_rossi()
    >>> model = CoxPHFitter().fit(df, "week", "arrest", formula="fin + age + prio")
    >>> schoenfeld_test(model, df).summary[["test_statistic", "df", "p"]].round(3)
            test_statistic  df      p
    fin              0.064   1  0.801
    age              6.325   1  0.012
    prio             0.519   1  0.471
    GLOBAL           7.137   3  0.068
    """
    check_choice("time_transform", time_transform, TIME_TRANSFORMS)
    rows = fitted_rows(fitter, training_df)
    names = list(fitter.params_.index)
    if GLOBAL in names:
        raise ValueError(f"A covariate has the name of the row {GLOBAL!r}. Rename it, and refit.")
    trends = _checked_trends(fitter, rows)
    places = trends.sample.table.time[0].astype(int) - 1
    times = rows.times[places]
    scale = transformed_times(rows.sample, rows.times, time_transform)[places]
    if not np.isfinite(scale).all():
        fact = f"Column {fitter.duration_col!r} has an event at {times.min():g}, which has no log."
        raise ValueError(Caution(fact, "Use time_transform='km'."))
    added = trends.added_terms(scale)
    tests = [*(added.test(slice(place, place + 1)) for place in range(len(names))), added.test()]
    statistic, degrees = map(np.array, zip(*tests, strict=True))
    if np.ptp(scale) == 0 or not degrees.any():
        raise NoInformationError("A trend needs events that compare patients at two or more times.")
    p = chi_square_tail(statistic, np.maximum(degrees, 1))
    table = pd.DataFrame(
        {"test_statistic": statistic, "df": degrees, "p": p.p, "-log2(p)": p.bits},
        pd.Index([*names, GLOBAL], tupleize_cols=False),
    )
    cautions = _cautions(rows, table)
    warn(*cautions)
    facts = {"null hypothesis": "each hazard ratio is constant", "time transform": time_transform}
    facts["variance"] = "robust" if rows.sample.is_robust else "from the model"
    size = f"{len(rows.table)} total observations, {rows.sample.n_events} events"
    ticks = plots.thinned(np.unique(times), 400)
    picture = _Picture(
        trends.smooth(scale),
        trends.coefficients,
        np.array([np.unique(times)[ticks], np.sort(scale[np.unique(times, True)[1]])[ticks]]),
        f"{fitter.duration_col}{_SCALES.get(time_transform, '')}",
        fitter.alpha,
    )
    printout = _Printout(size, facts, table, _remarks(fitter, rows, table["p"]), cautions)
    return SchoenfeldResult(printout, picture, time_transform)


def proportional_hazard_test(*args: Any, **options: Any) -> StatisticalResult:  # noqa: ANN401
    """Run lifelines' own test, unchanged, so that one line of imports serves a whole script.

    It is an approximation of `schoenfeld_test`, which is to be preferred.

    Examples
    --------
    >>> from lifelines import CoxPHFitter
    >>> from lifelines.datasets import load_rossi
    >>> model = CoxPHFitter().fit(load_rossi(), "week", "arrest", formula="age")
    >>> proportional_hazard_test(model, load_rossi()).summary.index.tolist()
    ['age']
    """
    return statistics.proportional_hazard_test(*args, **options)


def _checked_trends(fitter: CoxPHFitter, rows: FittedRows) -> Trends:
    """The model, once its likelihood has shown that each row has the covariates that it had."""
    trends = Trends(rows.sample, fitter.params_.to_numpy())
    if not trends.solution.is_identified[0] or not trends.solution.is_finite[0]:
        name = fitter.params_.index[trends.solution.at_fault[0] - 1]
        raise NoInformationError(
            Caution(
                f"In these rows {name!r} has no finite coefficient, so it has no trend to test: a "
                "category has no events, or it follows from the other covariates or the strata.",
                "Refit without it, or with its column as strata.",
            )
        )
    value, variances = trends.at_start()
    is_same = np.isclose(value, fitter.log_likelihood_, rtol=1e-11, atol=1e-8)
    if not hasattr(fitter, "clustered_rows"):  # where the variances are our robust ones
        is_same &= np.allclose(variances, np.diag(fitter.variance_matrix_), rtol=1e-4, atol=0)
    if not is_same:
        refuse_table("Its covariates or strata go with other patients' outcomes.")
    return trends


def _cautions(rows: FittedRows, table: pd.DataFrame) -> list[Caution]:
    sample, cautions = rows.sample, []
    if len(untested := table.index[table["df"] == 0]):
        fact = f"There is no test of {listing(untested)}, which varies at only one event time."
        cautions.append(Caution(fact))
    if sample.cluster is None and (sample.counts % 1).any():
        fact = "The weights are taken as counts, as in R, but are not whole numbers."
        remedy = (
            "For sampling or propensity weights these p-values are wrong: fit with robust=True."
        )
        cautions.append(Caution(fact, remedy))
    if sample.cluster is not None and (n := len(np.unique(sample.cluster))) < FEW_CLUSTERS:
        fact = f"With only {n} independent clusters or patients, the robust p-values are rough."
        cautions.append(Caution(fact))
    return cautions


def _remarks(fitter: CoxPHFitter, rows: FittedRows, p: pd.Series) -> list[str]:
    own, overall = p.iloc[:-1].dropna().sort_values(), p.iloc[-1]
    if len(changing := own.index[own <= _LEVEL]):
        named = joined([f"{name} ({format_p.phrase(own[name])})" for name in changing])
        found = f"The hazard ratio seems to change over time for {named}."
        if overall > _LEVEL:
            found += f" The global test does not confirm it ({format_p.phrase(overall)})."
    elif overall <= _LEVEL:
        changing = own.index[:1]
        found = (
            f"Some hazard ratio seems to change over time ({format_p.phrase(overall)}), though "
            f"none stands out. The likeliest is that of {changing[0]}."
        )
    else:
        return [
            f"No trend is found at the {percent(_LEVEL)} level. That does not show that hazards "
            "are proportional: plot() may show a ratio that rises and then falls."
        ]
    table = "the model's cox_data_, not your own" if AS_FITTED in rows.table.attrs else "your"
    found += f" plot() shows by how much. Below, df is {table} table."
    return [found, *advice(fitter, rows, list(changing))]


@dataclass(frozen=True, eq=False, repr=False)
class _Printout(Printable):
    size: str
    facts: dict[str, str]
    table: pd.DataFrame
    remarks: list[str]
    cautions: list[Caution]

    def _printout(self) -> Document:
        blocks = [Facts(self.facts), Table("", self.table), *paragraphs(self.remarks)]
        return Document(f"schoenfeld_test: {self.size}", [*blocks, *warning_blocks(self.cautions)])


@dataclass(frozen=True, eq=False)
class _Picture:
    smooth: Smooth
    coefficients: Array
    time_scale: Array  # some event times, and their transforms
    time_label: str
    alpha: float

    def draw(self, ax: Axes, place: int, title: str) -> None:
        """One coefficient's panel."""
        plots.axes(ax, self.time_label, "Log hazard ratio", title)
        points, estimate, error = self.smooth
        band = wald_limits(estimate[place], error[place], normal_quantile(self.alpha / 2))
        line = plots.add_band(ax, points, band.T)
        fitted = ax.axhline(self.coefficients[place], color=plots.COLOURS[1], linestyle="--")
        ax.axhline(0, color=plots.GREY, linewidth=0.8)
        times, scale = self.time_scale
        even = np.interp(np.linspace(points[0], points[-1], 6), scale, times)
        marks = np.unique([float(f"{time:.2g}") for time in even])
        marks = marks[(marks >= times[0]) & (marks <= times[-1])]
        marks = marks if len(marks) > 2 else even
        ax.set_xticks(np.interp(marks, times, scale), [f"{mark:g}" for mark in marks])
        ax.margins(x=0, y=0.2)
        level = percent(1 - self.alpha)
        plots.legend(ax, [(f"Over time, with {level} band", line), ("If constant", fitted)])


class SchoenfeldResult(PrintedByUs):
    """The tests of proportional hazards, with each coefficient's course over time."""

    test: _Printout

    def __init__(self, printout: _Printout, picture: _Picture, time_transform: str) -> None:
        table = printout.table
        super().__init__(
            table["p"].to_numpy(copy=True),
            table["test_statistic"].to_numpy(copy=True),
            name=list(table.index),
            test_name="schoenfeld_test",
            time_transform=time_transform,
            null_distribution="chi squared",
            degrees_of_freedom=table["df"].to_numpy(copy=True),
        )
        self.test, self._picture, self.warnings_ = printout, picture, list(printout.cautions)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each coefficient, in the model's order, and ``GLOBAL``."""
        return self.test.table.copy()

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        columns: Columns = None,
        *,
        figsize: tuple[float, float] | None = None,
    ) -> list[Axes]:
        """Plot each coefficient over time: a smooth of its scaled residuals, in a pointwise band.

        Parameters
        ----------
        ax : matplotlib Axes, or a list with one for each coefficient, optional
            Where to draw; by default in a new figure.
        columns : str or list of str, optional
            The coefficients to draw; by default all.
        figsize : (float, float), optional
            The width and height of the figure, in inches.

        Returns
        -------
        list of matplotlib Axes

        Examples
        --------
        >>> from lifelines import CoxPHFitter
        >>> from lifelines.datasets import load_rossi
        >>> model = CoxPHFitter().fit(load_rossi(), "week", "arrest")
        >>> (ax,) = schoenfeld_test(model, load_rossi()).plot(columns="age")
        """
        known = list(self.test.table.index[:-1])
        names = as_list(columns) or known
        if unknown := [name for name in names if name not in known]:
            raise ValueError(
                f"No coefficient is named {listing(unknown)}: see {listing(known, 20)}."
            )
        panels = _new_panels(len(names)) if ax is None else list(np.ravel(cast(Any, ax)))
        if len(panels) != len(names):
            raise ValueError(
                f"There are {len(names)} coefficients to draw on {len(panels)} axes. Give one for "
                "each, or choose some with columns=."
            )
        with sized(panels, figsize):
            for panel, name in zip(panels, names, strict=True):
                p = self.test.table["p"].iloc[known.index(name)]
                self._picture.draw(panel, known.index(name), f"{name}: {format_p.phrase(p)}")
        return panels


def _new_panels(count: int) -> list[Axes]:
    import matplotlib.pyplot as plt

    across = 2 if count == 4 else min(count, 3)
    down = -(-count // across)
    figure = plt.figure(figsize=(4.4 * across, 3.3 * down), layout="constrained")
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]
