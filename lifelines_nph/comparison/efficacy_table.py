"""`study_table`: the standard table of a time-to-event endpoint."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, cast, get_args

import numpy as np
import pandas as pd

from ..aliases import Column, Label, Ties, TimeScale
from ..analysis import NO_DIFFERENCE, Analysis, require_analysis
from ..cox.against_control import cox_ratio, hazard_ratio_lines, pairs_with_control
from ..cox.model import CoxModel
from ..curves.kaplan_meier import fit_curve
from ..curves.summaries import quantile, rate
from ..exceptions import NoInformationError, warn
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.contrasts import pairs_of
from ..multiarm.pairwise import MultiArmTest
from ..reporting.document import (
    Block,
    Illustration,
    Table,
    Text,
    interval,
    number,
    p_phrase,
    percent,
    report_p,
)
from ..reporting.page import Page
from ..reporting.survival_plot import CurveOptions, plot_study
from ..reporting.versions import software_versions
from ..samples.arrays import Array, changes
from ..samples.sample import Sample
from ..settings import check_choice, check_count, check_level, distinct_times
from ..tables.options import FitOptions, shows_fit_options
from ..tables.study import Study
from ..tables.validation import HOW_READ, check_study
from .reportable import Heading, Reportable, opening_facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_QUANTILES = {"25%": 0.25, "median": 0.5, "75%": 0.75}


class StudyTable(Reportable):
    """What `study_table` returns.

    Attributes
    ----------
    table : DataFrame
        The cells as text, with a column for each arm.
    summary : DataFrame
        ``estimate``, ``lower`` and ``upper`` by arm and quantity: ``patients``, ``events``,
        ``censored``, ``25%``, ``median``, ``75%``, ``follow-up``, rates such as ``rate at 6`` (as
        proportions), and against control ``hazard ratio``, ``p`` and with several arms
        ``adjusted p``. What is not estimable is NaN, and NE in `table`.
    footnotes : list of str
        The methods.
    warnings_ : list of str
        The warnings that `study_table` gave.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> result = study_table(load_gbsg2(), "time", "cens", "horTh")
    >>> result.summary.loc[("no", "median")].tolist()
    [1528.0, 1280.0, 1814.0]
    """

    def __init__(
        self,
        study: Study,
        times: Sequence[float],
        test: Analysis,
        decimals: int = 1,
        ties: Ties = "efron",
    ) -> None:
        # A report's test may be a whole family, whose adjustment the table must then share.
        self._family = None if test.pair_test() is test else test
        self._test = cast(Analysis, test.pair_test())
        self._study, self._times, self._ties = study, list(times), ties
        self._test_notes: list[str] = []
        self._decimals, self._versions = decimals, software_versions()
        self.warnings_ = list(study.cautions)
        rows = {label: self._describe_arm(label, arm) for label, arm in study.arms.items()}
        for label, pair in pairs_with_control(study).items():
            rows[label] |= self._against_control(pair)
        for label, p in self._adjusted_p().items():
            rows[label]["adjusted p"] = [p, np.nan, np.nan]
        frames = {
            label: pd.DataFrame(row, ["estimate", "lower", "upper"], dtype=float).T
            for label, row in rows.items()
        }
        self.summary = pd.concat(
            frames.values(),
            keys=pd.Index(list(frames), dtype=object, tupleize_cols=False),
            names=["arm", "quantity"],
        )
        self.table = self._text(frames)
        self.footnotes = self._footnotes()

    def _describe_arm(self, label: Label, arm: Sample) -> dict[str, Any]:
        curve, level = self._study.kaplan_meier[label], self._study.band_level
        counts = {
            "patients": arm.patient_counts.sum(),
            "events": arm.n_events,
            "censored": arm.patient_counts.sum() - arm.n_events,
        }
        row: dict[str, Any] = {name: [count, np.nan, np.nan] for name, count in counts.items()}
        row |= {name: quantile(curve, share) for name, share in _QUANTILES.items()}
        is_last = True if arm.patient is None else changes(arm.patient[:, ::-1])[:, ::-1]
        reverse = fit_curve(replace(arm, event=~arm.event & is_last), "follow-up", level)
        row["follow-up"] = quantile(reverse, 0.5)
        return row | {f"rate at {time:g}": rate(curve, time) for time in self._times}

    def _against_control(self, pair: Study) -> dict[str, Any]:
        ratio = cox_ratio(CoxModel(pair.sample, self._ties), pair.band_level)
        subject = f"{pair.treatment!r}: " * (len(self._study.labels) > 2)
        try:
            fitted: Any = self._test.unfitted().fit_study(replace(pair, cautions=[]))
        except NoInformationError as error:
            self.warnings_.append(f"{subject}{self._test.label} is not estimable. {error}")
            return {"hazard ratio": ratio, "p": [np.nan] * 3}
        self.warnings_ += [subject + caution for caution in fitted.warnings_]
        if fitted.null_hypothesis != NO_DIFFERENCE:
            self._test_notes.append(f"The p-value tests against {fitted.null_hypothesis}.")
        if getattr(fitted, "ties", self._ties) != self._ties:
            self._test_notes.append(f"The p-value is by {fitted.ties.capitalize()}'s rule.")
        if hasattr(fitted, "tau_"):
            window = f"from {fitted.start:g} to {fitted.tau_:g}"
            self._test_notes.append(f"{subject}{fitted.label} is taken {window}.")
        return {"hazard ratio": ratio, "p": [fitted.p_value, np.nan, np.nan]}

    def _adjusted_p(self) -> dict[Any, float]:
        study, sample = self._study, self._study.sample
        is_plain = sample.entry is None and sample.covariates is None and not sample.is_robust
        if len(study.labels) < 3 or not is_plain or not self._test.as_contrast():
            return {}
        family = self._family or MultiArmTest(self._test)
        try:
            adjusted = family.unfitted().fit_study(study).summary["adjusted p"]
            p = adjusted[list(pairs_of(study, "control"))].tolist()
        except NoInformationError:
            p = [np.nan] * (len(study.labels) - 1)
        return dict(zip(study.labels[1:], p, strict=True))

    def _text(self, frames: dict[Any, pd.DataFrame]) -> pd.DataFrame:
        limits = f"({percent(self._study.band_level)} CI)"
        p_name = f"{self._test.label} {self._test.p_name}"
        names = {"patients": "Patients", "events": "Events, n (%)", "censored": "Censored, n (%)"}
        names |= {
            "25%": f"25th percentile {limits}",
            "median": f"Median {limits}",
            "75%": f"75th percentile {limits}",
        }
        names |= {
            f"rate at {time:g}": f"Event-free at {time:g}, % {limits}" for time in self._times
        }
        names |= {
            "follow-up": f"Median follow-up {limits}",
            "hazard ratio": f"Hazard ratio {limits}",
        }
        names |= {"p": p_name, "adjusted p": f"{p_name}, adjusted"}

        def cell(frame: pd.DataFrame, quantity: str) -> str:
            values, n = frame.loc[quantity], frame.loc["patients", "estimate"]
            if quantity in ("patients", "events", "censored"):
                share = f" ({number(100 * values.iloc[0] / n, 1)})" * (quantity != "patients")
                return f"{values.iloc[0]:.0f}{share}"
            if quantity in ("p", "adjusted p"):
                return report_p(values.iloc[0])
            if quantity.startswith("rate"):
                return interval(100 * values, 1)
            return interval(values, 2 if quantity == "hazard ratio" else self._decimals)

        shown = [q for q in names if any(q in frame.index for frame in frames.values())]
        cells = [[cell(f, q) if q in f.index else "" for f in frames.values()] for q in shown]
        return pd.DataFrame(
            cells,
            [names[q] for q in shown],
            pd.Index(list(frames), dtype=object, tupleize_cols=False),
        )

    def _footnotes(self) -> list[str]:
        study, facts = self._study, self._study.facts
        notes = [
            f"Times are from the column {study.duration_name}. Percentiles and rates are "
            "unstratified Kaplan-Meier estimates with log-log limits, by SAS's rules: a percentile "
            "at which the curve is flat is the middle of that step, and its limits are Brookmeyer "
            "and Crowley's. Follow-up is by the reverse Kaplan-Meier method. NE: not estimable, as "
            "when a median is not reached.",
            f"Hazard ratios, from a Cox model with {self._ties.capitalize()}'s rule for ties, and "
            f"p-values compare each arm with {study.control} on those two arms alone.",
        ]
        if "strata" in facts:
            notes[1] += f" Both are stratified by {facts['strata']}."
        if study.covariate_names:
            notes[1] += f" Both are adjusted for {facts['covariates']}."
        if "adjusted p" in self.summary.index.get_level_values(1):
            family = (self._family or MultiArmTest()).get_params()
            pairs = "all pairs" if family["contrasts"] == "all" else "these comparisons"
            notes[1] += f" Adjusted p-values allow for {pairs}, by the {family['adjust']} method."
        elif len(study.labels) > 2:
            notes[1] += " They are not adjusted for the number of arms."
        notes[1] = " ".join([notes[1], *dict.fromkeys(self._test_notes)])
        if study.sample.entry is not None:
            notes.append("Patients are at risk only after their time of entry.")
        if study.sample.is_robust:
            weighted = "Estimates are weighted, but the table's counts are not. " * (
                study.sample.is_weighted
            )
            notes.append(f"{weighted}Variances are {facts['variance']}.")
        return notes

    def _p_phrases(self) -> dict[Label, str]:
        quantity = "adjusted p" if "adjusted p" in self.summary.index.get_level_values(1) else "p"
        name = f"{self._test.label} {'adjusted ' * (quantity != 'p')}{self._test.p_name}"
        values = self.summary.xs(quantity, level=1)["estimate"]
        return {label: p_phrase(p, name) for label, p in values.items()}

    def plot(self, ax: "Axes | None" = None, **options: Unpack[CurveOptions]) -> "Axes":
        """Plot the curves, with the options of `MaxComboTest.plot_survival`.

        Examples
        --------
        >>> from lifelines.datasets import load_gbsg2
        >>> ax = study_table(load_gbsg2(), "time", "cens", "tgrade").plot(ci_show=False)
        """
        lines = partial(hazard_ratio_lines, self._study, self._p_phrases(), ties=self._ties)
        return plot_study(ax, self._study, "", options, lines)

    def _page(self) -> Page:
        title = f"study_table: {self._study.size_phrase}"
        remarks = [*self.footnotes, *(f"Warning: {caution}" for caution in self.warnings_)]
        return Page(title, {HOW_READ: self._study.facts[HOW_READ]}, {"": self.table}, remarks)

    def table_and_figure(self) -> list[Block]:
        """The table and the curves, for a report."""
        n_arms, level = len(self._study.labels), percent(self._study.band_level)
        bands = f" with pointwise {level} bands" * (n_arms == 2)
        caption = f"Kaplan-Meier curves{bands}. Ticks mark censoring."
        draw = partial(self.plot, percent=True, ci_show=n_arms == 2, show_hazard_ratio=True)
        return [
            Table("Time to event", self.table, self.footnotes),
            Illustration(draw, caption, 4 + 0.17 * n_arms),
        ]

    def _document(self, heading: Heading, decimals: int) -> list[Block]:
        cautions = (Text(f"Warning: {caution}", "warning") for caution in self.warnings_)
        software = "Made with " + ", ".join(f"{k} {v}" for k, v in self._versions.items()) + "."
        return [
            opening_facts(self._study, self._study.facts, heading),
            *cautions,
            *self.table_and_figure(),
            Text(software, "note"),
        ]


@shows_fit_options
def study_table(
    df: pd.DataFrame | Array,
    duration_col: Column | Array,
    event_col: Column = None,
    group_col: Column = None,
    *,
    times: float | Sequence[float] | None = None,
    test: Analysis | None = None,
    time_scale: TimeScale | None = None,
    confidence_level: float | None = None,
    ties: Ties = "efron",
    decimals: int = 1,
    **options: Unpack[FitOptions],
) -> StudyTable:
    """The efficacy table of a study report, for two or more arms.

    It gives each arm's patients, events, quartiles, event-free rates and median follow-up, and
    against control the hazard ratio and a test. Strata and covariates apply to those last two
    alone.

    Parameters
    ----------
    df, duration_col, event_col, group_col
        As in `MaxComboTest.fit`.
    times : list of float, optional
        When to give event-free rates.
    test : test, optional
        The test of each arm against control; the log-rank test by default.
    time_scale : float or {"weeks", "months", "years"}, optional
        Divide the times by this number, or turn days into this unit; a month is 30.4375 days.
        `times`, and any time in `test`, are in the new unit.
    confidence_level : float, default 0.95
        The level of all intervals.
    ties : {"efron", "breslow"}, default "efron"
        The Cox model's rule for tied times. SAS's default is Breslow's.
    decimals : int, default 1
        Decimal places for times.
    **options
        As in `MaxComboTest.fit`.

    Returns
    -------
    StudyTable

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> result = study_table(load_gbsg2(), "time", "cens", "horTh", times=[24], time_scale="months")
    >>> result.table.loc["Median (95% CI)"].tolist()
    ['50.2 (42.1, 59.6)', '66.3 (63.0, NE)']
    """
    expectation = "test must be a test of two arms, such as MaxComboTest()"
    test = WeightedLogrankTest() if test is None else require_analysis(test, expectation).seeded()
    if test.pair_test() is not test:
        raise ValueError(f"{expectation}; got {test!r}.")
    check_level(confidence_level)
    check_choice("ties", ties, get_args(Ties))
    check_count("decimals", decimals, least=0)
    study = check_study(
        df,
        duration_col,
        event_col,
        group_col,
        options,
        one_sided=test.is_one_sided,
        arms="with control",
    )
    milestones = distinct_times(times)
    result = StudyTable(
        study.presented(confidence_level, time_scale), milestones, test, decimals, ties
    )
    for caution in result.warnings_:
        warn(caution)
    return result
