"""The treatment effect within subgroups."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from ..core.analysis import (
    Analysis,
    finding_of,
    fitted_to,
    method_for,
    method_of,
    require_analysis,
    with_choices_fixed,
)
from ..core.configurable import unfitted
from ..core.finding import Effect, Finding
from ..core.method import Method
from ..core.row import Row
from ..core.sentences import effect_cell
from ..core.support import OF_DATA, Feature, require_supported
from ..distributions.p_values import chi_square_tail
from ..inference.approximation import FEW_EVENTS, events_by_arm
from ..reporting import plots
from ..reporting.curve_options import CurveOptions
from ..reporting.document import Block, Illustration, Table
from ..reporting.figure_options import DIAGRAM, draw
from ..reporting.forest_plot import forest_height, plot_forest, sides
from ..reporting.survival_plot import weighting_note
from ..reporting.text import interval_columns, percent, report_p
from ..samples.arrays import Array, divide
from ..tables.columns import as_list
from ..tables.robust_design import robust_cautions
from ..tables.study import Study
from ..utils.aliases import Axes, Column, Columns, Label
from ..utils.cautions import Caution, caution_in
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_flag, check_level
from .weighted_cox import WeightedCoxHR

MISSING = "(missing)"
_COUNTS = ["control patients", "control events", "treatment patients", "treatment events"]


class SubgroupEffects(Analysis):
    """The effect within each level of some columns, with a test of interaction for each column.

    The test asks whether the levels' effects differ by more than their errors allow. It has little
    power, and is not adjusted for the number of columns. A level that cannot be estimated shows NE,
    and is left out of the test. `plot` draws the forest plot.

    Parameters
    ----------
    by : str or list of str
        The columns. Patients with a missing value are counted in a level ``(missing)``.
    estimator : estimator, optional
        ``WeightedCoxHR("logrank")``, the ordinary Cox model, by default. A τ that comes from the
        data is taken from all patients.
    confidence_level : float, optional
        The level of the intervals; by default the estimator's.
    stratified : bool, default True
        Whether any `strata` apply within each level. Study reports customarily leave them out.

    Attributes
    ----------
    overall_ : estimator
        The estimator fitted to all patients.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> effects = SubgroupEffects("menostat").fit(load_gbsg2(), "time", "cens", "horTh")
    >>> effects.summary[["patients", "estimate", "interaction p"]].round(2)
                    patients  estimate  interaction p
    column   level
    menostat Post        396      0.67            0.9
             Pre         290      0.69            0.9
    """

    by: Columns
    estimator: Analysis | None
    confidence_level: float | None
    stratified: bool = True
    _small_levels: tuple[str, ...]

    def __init__(
        self,
        by: Columns,
        estimator: Analysis | None = None,
        *,
        confidence_level: float | None = None,
        stratified: bool = True,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        if not (columns := as_list(self.by)) or len(set(columns)) < len(columns):
            raise ValueError(f"by must name one or more different columns; got {self.by!r}.")
        check_level(self.confidence_level)
        check_flag("stratified", self.stratified)
        expectation = "estimator must give an effect size, as WeightedCoxHR() or RMST(12) does"
        if self.estimator is not None:
            given = require_analysis(self.estimator, expectation)
            require_supported(method_of(given), Feature.SUBGROUPS)

    @cached_property
    def _estimator(self) -> Analysis:
        given = WeightedCoxHR("logrank") if self.estimator is None else self.estimator
        level = self.confidence_level or method_of(given).confidence_level
        return unfitted(given, confidence_level=level)

    @property
    def alpha(self) -> float:  # type: ignore[override]
        """The estimator's alpha."""
        return self._estimator.alpha

    @cached_property
    def _method(self) -> Method:
        estimator = method_for(self._estimator, self._has_competing)
        return Method(
            label="Subgroups",
            description=["Each subgroup is analysed on its own patients."],
            estimand=estimator.estimand,
            supports=estimator.supports & OF_DATA,
            refusals={OF_DATA & kinds: why for kinds, why in estimator.refusals.items()},
            inherited=estimator.features,
            is_signed=False,
            has_competing=estimator.has_competing,
            alpha=estimator.alpha,
            confidence_level=estimator.confidence_level,
            statistic_name="χ²",
            subgroup_columns=as_list(self.by),
            follows_alternative=False,
            has_one_sided_part=estimator.is_one_sided,
        )

    @property
    def _analysed(self) -> Study:
        return self._study if self.stratified else self._study.without_strata()

    def _fit(self) -> None:
        study = self._analysed
        self.overall_ = fitted_to(study, self._estimator, decides=False)
        self.warnings_, self._small_levels = list(self.overall_.warnings_), ()
        labels, frames = _told_apart(cast(dict[Any, list[Any]], study.subgroup_labels)), {}
        for column in self._method.subgroup_columns:
            codes = cast(Array, study.sample.subgroups)[list(labels).index(column), 0]
            levels = dict(enumerate(labels[column])) | ({-1: MISSING} if codes.min() < 0 else {})
            name = study.display.name(column)
            rows = [self._level(name, level, codes, code) for code, level in levels.items()]
            limits = interval_columns(self._method.interval_alpha)
            index = pd.Index(list(levels.values()), dtype=object, tupleize_cols=False)
            frame = pd.DataFrame(rows, index, [*_COUNTS, "estimate", *limits, "coef", "se(coef)"])
            frames[column] = frame.assign(**self._interaction(frame, codes, column))
        table = pd.concat(frames, names=["column", "level"])
        table.insert(0, "patients", table[_COUNTS[::2]].sum(axis=1))
        table.insert(1, "events", table[_COUNTS[1::2]].sum(axis=1))
        self._table = table

    def _level(self, column: str, level: Label, codes: Array, code: int) -> list[float]:
        """One level's counts, then its estimate, limits, coefficient and error."""
        study = self._analysed
        name, sample = _level_name(column, level), study.sample.patients(codes == code)
        part = _without_constants(replace(study, sample=sample, cautions=[], is_part=True))
        part = replace(part, censored_codes=())  # the overall fit speaks of them
        counts = [*itertools.chain(*part.arm_counts)]
        try:
            if code < 0:
                raise NoInformationError("These patients are left out of the column's levels.")
            if not all(counts[::2]):
                raise NoInformationError("It holds one arm only.")
            fitted = fitted_to(part, with_choices_fixed(self.overall_), decides=False)
            cautions = robust_cautions(part) if part.sample.is_robust else []
        except NoInformationError as error:
            self.warnings_.append(caution_in(error).explaining(f"{name} is not estimable."))
            return [*counts, *[np.nan] * 5]
        if events_by_arm(part.sample, method_of(fitted).horizon).min() < FEW_EVENTS:
            self._small_levels = (*self._small_levels, name)  # no conclusion rests on one level
        else:
            cautions = fitted.warnings_ + cautions
        self.warnings_ += [caution.about(name) for caution in cautions]
        effect = cast(Effect, finding_of(fitted).effect)
        return [*counts, *effect.values, effect.coefficient, effect.error]

    def _interaction(self, frame: pd.DataFrame, codes: Array, column: Column) -> dict[str, float]:
        known = frame.dropna()
        statistic = p = np.nan
        cluster = self._study.sample.cluster
        if cluster is not None and pd.Series(codes).groupby(cluster[0]).nunique().max() > 1:
            name = self._study.display.name(column)
            fact = f"Clusters span the levels of {name}, so it has no test of interaction."
            self.warnings_.append(Caution(fact))
        elif len(known) > 1:
            weights = known["se(coef)"] ** -2
            statistic = weights @ (known["coef"] - np.average(known["coef"], weights=weights)) ** 2
            p = chi_square_tail(np.array([statistic]), np.array([len(known) - 1])).p[0]
        return {"interaction chi2": statistic, "interaction p": p}

    @property
    def summary(self) -> pd.DataFrame:
        """By column and level: counts, the ``estimate`` and its limits, and ``interaction p``.

        ``coef`` and ``se(coef)`` are on the scale of the test: the logarithm, for a ratio.
        """
        return self._table.copy()

    @property
    def _overall(self) -> Effect:
        return cast(Effect, finding_of(self.overall_).effect)

    def _conclude(self) -> Finding:
        small = f"Where an arm has under {FEW_EVENTS} events, the interval is rough: "
        notes = [f"{small}{'; '.join(self._small_levels)}."] if self._small_levels else []
        if strata := self._study.in_words("strata"):
            how = f"stratified by {strata}" if self.stratified else "unstratified"
            notes.insert(0, f"The estimates here, that of all patients too, are {how}.")
        return self._found(notes=notes)

    @cached_property
    def _rows(self) -> Sequence[Row]:
        """A row for each level, and one for each column's test."""
        rows: list[Row] = []
        for column, part in self._table.groupby(level=0, sort=False):
            ranks = len(rows) + np.argsort(self._order(column, len(part)))
            for rank, ((_, level), *row) in zip(ranks, part.itertuples(name=None), strict=True):
                found = self._found(effect=self._overall.with_values(row[6:9]))
                rows.append(Row(found, title=f"{column} = {level}", rank=rank))
            statistic, p = part[["interaction chi2", "interaction p"]].iloc[0]
            found = self._found(statistic=statistic, p=p)
            rows.append(Row(found, title=f"{column}, interaction", rank=len(rows)))
        return rows

    def _order(self, column: Column, n_levels: int) -> list[int]:
        """The places of a column's levels as shown. The missing come last."""
        order = self._study.display.levels.get(column, ())
        return [*order, *range(len(order), n_levels)]

    def _cells(self, decimals: int) -> tuple[pd.DataFrame, Array]:
        """The forest plot's text, and the estimate and limits of each of its rows."""
        effect, study, display = self._overall, self._study, self._study.display

        def line(name: str, counts: Sequence[float], values: Sequence[float]) -> list[str]:
            shares = (f"{counts[place + 1]:.0f}/{counts[place]:.0f}" for place in (2, 0))
            return [name, *shares, effect_cell(effect.with_values(values), decimals), ""]

        everyone = [*itertools.chain(*self._study.arm_counts)]
        lines, values = [line("All patients", everyone, effect.values)], [effect.values]
        for column, part in self._table.groupby(level=0, sort=False):
            interaction = report_p(part["interaction p"].iloc[0])
            lines.append([display.name(column), "", "", "", interaction])
            values.append((np.nan,) * 3)
            order = self._order(column, len(part))
            for (_, level), *row in part.iloc[order].itertuples(name=None):
                lines.append(line(f"  {level}", row[2:6], row[6:9]))
                values.append(row[6:9])
        arms = (f"{arm}\nevents/n" for arm in (study.treatment_name, study.control_name))
        name = f"{effect.name}, adjusted" if self._study.covariate_names else effect.name
        if study.sample.stratum is not None:
            name += ", stratified" if self.stratified else ", unstratified"
        name = f"{name}, {effect.unit}" if effect.unit else name
        names = ["Subgroup", *arms, f"{name}\n({percent(self._method.level)} CI)", "Interaction\np"]
        cells = pd.DataFrame(lines, columns=names).set_index("Subgroup")
        return cells, effect.factor * np.array(values)

    def _flat_cells(self, decimals: int) -> pd.DataFrame:
        return self._cells(decimals)[0].rename(columns=lambda name: name.replace("\n", " "))

    def _details(self, is_primary: bool, decimals: int) -> list[Block]:
        caption = (
            "The effect within subgroups; the dotted line is the overall estimate. The interaction "
            "p tests that a factor's levels share one effect. NE: not estimable."
        )
        title = f"Subgroups, {self._study.contrast}"
        return [
            Table(title, self._flat_cells(decimals), self._finding.notes),
            Illustration(self.plot, caption, forest_height(self._cells(decimals)[0])),
        ]

    def _facts(self) -> dict[str, str]:
        return {"estimator": repr(self._estimator)}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self._flat_cells(2)}

    def _plot_with(self, ax: Axes | None, options: CurveOptions) -> Axes:
        return draw(self._plot, ax, options, DIAGRAM)

    def _plot(self, ax: Axes | None) -> Axes:
        effect = self._overall
        ax = plot_forest(ax, *self._cells(2), effect.is_ratio, sides(self._study, effect.benefit))
        plots.add_note(ax, weighting_note(self._study))
        return ax


def _level_name(column: str, level: object) -> str:
    """Such as "SEX = F"; a level such as ">=75" brings its own sign."""
    has_sign = str(level).startswith(("<", ">", "=", "≤", "≥"))
    return f"{column} {level}" if has_sign else f"{column} = {level}"


def _told_apart(labels: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
    """An index takes True, 1 and 1.0 for one label, so beside the 1 the others become text."""
    spellings: dict[Any, set[str]] = {}
    for level in itertools.chain(*labels.values()):
        spellings.setdefault(level, set()).add(str(level))
    return {
        column: [x if type(x) is int or len(spellings[x]) == 1 else str(x) for x in levels]
        for column, levels in labels.items()
    }


def _without_constants(study: Study) -> Study:
    """Leave out the covariates that a level fixes, or that then follow from the others."""
    if study.sample.covariates is None:
        return study
    values = study.sample.covariates[:, 0]
    values = divide(values - values.mean(axis=1)[:, None], np.ptp(values, axis=1)[:, None])
    kept: list[int] = []
    for place in range(len(values)):
        if np.linalg.matrix_rank(values[[*kept, place]], 1e-8) > len(kept):
            kept.append(place)
    sample = replace(study.sample, covariates=study.sample.covariates[kept] if kept else None)
    return replace(study, sample=sample, covariate_names=[study.covariate_names[k] for k in kept])
