"""The treatment effect within subgroups."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import Column, Columns
from ..analysis import Analysis, interval_columns, pair_prefix, require_analysis
from ..distributions.p_values import chi_square_tail
from ..exceptions import NoInformationError
from ..interfaces import Capabilities, Effect, SummaryRow
from ..reporting.document import Block, Illustration, Table, interval, percent, report_p
from ..reporting.forest_plot import forest_height, plot_forest
from ..reporting.page import Page
from ..samples.arrays import Array, divide
from ..samples.sample import Sample
from ..settings import check_level
from ..tables.columns import as_list
from ..tables.robust_design import robust_cautions
from ..tables.study import Study
from .weighted_cox import WeightedCoxHR

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    capabilities = Capabilities(effect_size=True, tests_effect=False, follows_alternative=False)

    def __init__(
        self,
        by: Columns,
        estimator: Analysis | None = None,
        *,
        confidence_level: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        if not (columns := self.subgroup_columns) or len(set(columns)) < len(columns):
            raise ValueError(f"by must name one or more different columns; got {self.by!r}.")
        check_level(self.confidence_level)
        expectation = "estimator must give an effect size, as WeightedCoxHR() or RMST(12) does"
        if self.estimator is None:
            return
        given = require_analysis(self.estimator, expectation)
        if type(given).effect is Analysis.effect:
            raise ValueError(f"{expectation}, with a standard error; got {given!r}.")

    @cached_property
    def _estimator(self) -> Analysis:
        given = WeightedCoxHR("logrank") if self.estimator is None else self.estimator
        return given.unfitted(confidence_level=self.confidence_level or given.confidence_level)

    @property
    def alpha(self) -> float:  # type: ignore[override]
        """The estimator's alpha."""
        return self._estimator.alpha

    @property
    @override
    def interval_alpha(self) -> float:
        return self._estimator.interval_alpha

    @property
    @override
    def is_one_sided(self) -> bool:
        return self._estimator.is_one_sided

    @property
    @override
    def subgroup_columns(self) -> list[Column]:
        return as_list(self.by)

    @property
    @override
    def label(self) -> str:
        return "Subgroups"

    @property
    @override
    def statistic_name(self) -> str:
        return "χ²"

    @override
    def check_sample(self, sample: Sample) -> None:
        self._estimator.check_sample(sample)

    @override
    def can_adjust(self, randomised: bool) -> bool:
        return self._estimator.can_adjust(randomised)

    def _fit(self) -> None:
        study = self._study
        self.overall_ = self._estimator.fit_study(study)
        self.warnings_ = list(self.overall_.warnings_)
        labels, frames = cast(dict[Any, list[Any]], study.subgroup_labels), {}
        for column in self.subgroup_columns:
            codes = cast(Array, study.sample.subgroups)[list(labels).index(column), 0]
            levels = dict(enumerate(labels[column])) | ({-1: MISSING} if codes.min() < 0 else {})
            rows = [
                self._level(f"{column} = {level}", codes == code, code >= 0)
                for code, level in levels.items()
            ]
            names = [
                *_COUNTS,
                "estimate",
                *interval_columns(self.interval_alpha),
                "coef",
                "se(coef)",
            ]
            frame = pd.DataFrame(
                rows, pd.Index(list(levels.values()), dtype=object, tupleize_cols=False), names
            )
            frames[column] = frame.assign(**self._interaction(frame, codes, column))
        table = pd.concat(frames, names=["column", "level"])
        table.insert(0, "patients", table[_COUNTS[::2]].sum(axis=1))
        table.insert(1, "events", table[_COUNTS[1::2]].sum(axis=1))
        self._table = table

    def _level(self, name: str, rows: Array, is_level: bool) -> list[float]:
        """One level's counts, then its estimate, limits, coefficient and error."""
        part = _without_constants(
            replace(self._study, sample=self._study.sample.patients(rows), cautions=[])
        )
        counts = _counts(part)
        try:
            if not is_level:
                raise NoInformationError("These patients are left out of the column's levels.")
            if not all(counts[::2]):
                raise NoInformationError("It holds one arm only.")
            fitted = self.overall_.settled().fit_study(part)
            cautions = robust_cautions(part) if part.sample.is_robust else []
        except NoInformationError as error:
            self.warnings_.append(f"{name} is not estimable. {error}")
            return [*counts, *[np.nan] * 5]
        self.warnings_ += [f"{name}: {text}" for text in fitted.warnings_ + cautions]
        return [*counts, *cast(Effect, fitted.effect())[1:6]]

    def _interaction(self, frame: pd.DataFrame, codes: Array, column: Column) -> dict[str, float]:
        known = frame.dropna()
        statistic = p = np.nan
        cluster = self._study.sample.cluster
        if cluster is not None and pd.Series(codes).groupby(cluster[0]).nunique().max() > 1:
            self.warnings_.append(
                f"Clusters span the levels of {column!r}, so it has no test of interaction."
            )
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

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """A row for each level, and one for each column's test."""
        rows, pair = {}, pair_prefix(name)
        for column, part in self._table.groupby(level=0, sort=False):
            for (_, level), row in part.iterrows():
                rows[f"{pair}{column} = {level}"] = self._interval_row(row.iloc[6:9])
            rows[f"{pair}{column}, interaction"] = SummaryRow(
                test_statistic=row.iloc[-2], p=row.iloc[-1]
            )
        return rows

    def _cells(self, decimals: int) -> tuple[pd.DataFrame, Array]:
        """The forest plot's text, and the estimate and limits of each of its rows."""
        effect = cast(Effect, self.overall_.effect())

        def line(name: str, counts: Sequence[float], values: Sequence[float]) -> list[str]:
            shares = (f"{counts[place + 1]:.0f}/{counts[place]:.0f}" for place in (2, 0))
            return [name, *shares, interval(values, decimals), ""]

        lines, values = [line("All patients", _counts(self._study), effect[1:4])], [effect[1:4]]
        for column, part in self._table.groupby(level=0, sort=False):
            lines.append([str(column), "", "", "", report_p(part["interaction p"].iloc[0])])
            values.append((np.nan,) * 3)
            for (_, level), *row in part.itertuples(name=None):
                lines.append(line(f"  {level}", row[2:6], row[6:9]))
                values.append(row[6:9])
        arms = (f"{arm}\nevents/n" for arm in (self.treatment_, self.control_))
        names = [
            "Subgroup",
            *arms,
            f"{effect.name}\n({percent(1 - self.interval_alpha)} CI)",
            "Interaction\np",
        ]
        return pd.DataFrame(lines, columns=names).set_index("Subgroup"), np.array(values)

    def _flat_cells(self, decimals: int) -> pd.DataFrame:
        return self._cells(decimals)[0].rename(columns=lambda name: name.replace("\n", " "))

    @override
    def report_blocks(self, is_primary: bool, decimals: int) -> list[Block]:
        caption = (
            "The effect within subgroups; the dotted line is the overall estimate. The interaction "
            "p tests that a factor's levels share one effect. NE: not estimable."
        )
        cells = self._flat_cells(decimals)
        return [
            Table(f"Subgroups, {self.treatment_} against {self.control_}", cells),
            Illustration(self.plot, caption, forest_height(len(cells))),
        ]

    def _describe(self, page: Page) -> None:
        page.facts["estimator"] = repr(self._estimator)
        page.tables[""] = self._flat_cells(2)

    @override
    def level_remark(self) -> list[str]:
        return self._estimator.level_remark()

    def _plot(self, ax: "Axes | None") -> "Axes":
        effect = cast(Effect, self.overall_.effect())
        left, right = [self.control_, self.treatment_][:: effect.benefit]
        return plot_forest(
            ax, *self._cells(2), effect.is_ratio, f"← longer on {left}  |  longer on {right} →"
        )


def _counts(study: Study) -> list[int]:
    return [
        count
        for arm in study.arms.values()
        for count in (int(arm.patient_counts.sum()), arm.n_events)
    ]


def _without_constants(study: Study) -> Study:
    """Leave out the covariates that a level fixes, or that then follow from the others."""
    if study.sample.covariates is None:
        return study
    values = study.sample.covariates[:, 0]
    values = divide(
        values - values.mean(axis=1, keepdims=True), np.ptp(values, axis=1, keepdims=True)
    )
    kept: list[int] = []
    for place in range(len(values)):
        kept += [place] * bool(np.linalg.matrix_rank(values[[*kept, place]], 1e-8) > len(kept))
    sample = replace(study.sample, covariates=study.sample.covariates[kept] if kept else None)
    return replace(study, sample=sample, covariate_names=[study.covariate_names[k] for k in kept])
