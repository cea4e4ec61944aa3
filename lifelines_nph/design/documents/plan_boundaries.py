"""The table of a plan's looks that a protocol states."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ...reporting import plots
from ...reporting.document import (
    Block,
    Document,
    Facts,
    Illustration,
    Table,
    Text,
    paragraphs,
    warning_blocks,
)
from ...reporting.figure_options import FigureOptions, draw
from ...reporting.reportable import OF_A_DESIGN, Reportable, ReportOptions
from ...reporting.text import PRINTED_NAMES, whole_numbers
from ...samples.arrays import Array
from ...sequential.alpha_rule import alpha_used_up
from ...sequential.group_sequential import (
    GroupSequential,
    alpha_rule,
    bound_columns,
    look_index,
    require_plan,
    title_of,
)
from ...utils.aliases import Axes
from ...utils.cautions import Caution
from ...utils.exceptions import warn
from ...utils.stored import Stored
from ...utils.time_words import TimeWords
from ..power_analysis.analytic_power import Approximation, assumes_harm
from ..power_analysis.planned_looks import PlannedLooks, Timing, expected_timing
from ..power_analysis.stopping_chances import (
    Stops,
    planned_with_limits,
    stopping_chances,
    trusts_plan,
)
from ..simulations.formula_check import (
    early_analyses,
    power_cautions,
    simulated_power_if_formula_fails,
)
from ..simulations.planned_tests import (
    allocation_cautions,
    futility_cautions,
    power_formula,
    run_plan,
    setting_cautions,
)
from ..simulations.simulation_engine import DEFAULT_TRIALS, Simulation
from ..trials.arguments import BySubgroup, uses_subgroups
from ..trials.effect_scaling import constant_ratio, with_constant_effect
from ..trials.trial import Trial, model_of, trial_cautions, warn_if_extrapolated
from ..trials.trial_facts import trial_facts
from .analysis_words import analysis_sentences
from .protocol_section import (
    BY_FORMULA,
    FIGURE_HEIGHT,
    appendix,
    assumption_blocks,
    looks_table,
    size_sentences,
    trial_figures,
)


class Boundaries(Stored, Reportable):
    """What `boundaries` returns. `to_docx`, `to_html` and `to_markdown` write it for a protocol.

    Attributes
    ----------
    summary : DataFrame
        A row for each look, from 1: its expected ``time``, ``patients`` and ``events``; the
        cumulative ``alpha spent``; the ``bound`` that the statistic must reach in the direction
        of the alternative, and that bound as a ``nominal p``; and the cumulative chances of having
        stopped with a rejection (``power``) and for ``futility``. Then its share of the final
        events, the ``information fraction``; the ``HR at bound``, where a log-rank or Cox z is
        tested; and the limit on the hazard ratio, ``futility HR``.
    plan : GroupSequential
        The plan with those limits in place of any `futility_spending`, ready for a `Monitor`.
    expected_ : DataFrame
        The mean ``time``, ``patients`` and ``events`` at stopping, ``as assumed`` and with
        ``no effect``, if futility limits are obeyed.

    Examples
    --------
    >>> from lifelines_nph import GroupSequential, ZmaxTest
    >>> from lifelines_nph.design import Trial, boundaries
    >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
    >>> boundaries(trial, GroupSequential(ZmaxTest(), [0.5])).expected_["events"].round().tolist()
    [271.0, 300.0]
    """

    _report_options = OF_A_DESIGN
    _power_cautions: tuple[Caution, ...] = ()

    def __init__(self, trial: Trial, plan: GroupSequential, stratified: bool) -> None:
        self._trial, self._plan, self._stratified = trial, plan, stratified
        self._how = "analytic"
        planned = planned_with_limits(plan, model_of(trial), stratified)
        self.plan, timing, rule = planned.plan, planned.timing, alpha_rule(plan)
        stops, index = self._stops(planned, trial, timing), look_index(len(planned.looks))
        pairs = zip(planned.looks, timing.events, strict=True)
        bounds = [bound_columns(plan, rule, *pair, trial.allocation) for pair in pairs]
        table = pd.DataFrame(timing._asdict(), index).join(pd.DataFrame(bounds, index))
        table["power"] = np.cumsum(stops.efficacy)
        table["futility"] = np.maximum(np.cumsum(stops.futility), 0) + 0.0  # never -0.0
        table["information fraction"] = timing.events / timing.events[-1]
        ratios = table.pop("HR at bound")  # the released columns keep their places
        expects_upper_bound = not plan.is_one_sided and assumes_harm(model_of(trial))
        table["HR at bound"] = 1 / ratios if expects_upper_bound else ratios
        self.summary = table.join(self.plan.summary["futility HR"])
        rows = [_mean_at_stopping(timing, stops), self._without_effect(planned)]
        self.expected_ = pd.DataFrame(rows, ["as assumed", "no effect"], Timing._fields)
        simulation = self._simulation(trial, self.plan)
        self._power_cautions = tuple(power_cautions(simulation, table["power"].iloc[-1]))

    def _simulation(self, trial: Trial, plan: GroupSequential) -> Simulation:
        strata: BySubgroup = "subgroup" if self._stratified else None
        return Simulation.plan(trial, plan, DEFAULT_TRIALS, None, strata, None)

    def _stops(self, planned: PlannedLooks, trial: Trial, timing: Timing) -> Stops:
        """By the formula where there is one that simulation does not refute."""
        plan, model, stratified = planned.plan, model_of(trial), self._stratified
        simulation = self._simulation(trial, plan)
        if power_formula(plan) and not (trial is self._trial and early_analyses(simulation)):
            stops = stopping_chances(planned, model, timing.time, stratified)
            formula = Approximation(stops.efficacy.sum(), trusts_plan(planned, model, stratified))
            if (
                trial is not self._trial
                or simulated_power_if_formula_fails(simulation, formula) is None
            ):
                return stops
        self._how = f"simulation of {DEFAULT_TRIALS} trials, seed 0"
        return _simulated_stops(replace(planned, timing=timing), simulation)

    def _without_effect(self, planned: PlannedLooks) -> Array:
        null = with_constant_effect(self._trial, 1.0)
        try:
            timing = expected_timing(self._plan, model_of(null), planned.timing.events[:-1])
        except ValueError:  # without the effect, the final events are never reached
            return np.full(3, np.nan)
        if (timing.time <= self._plan.least_follow_up(False)).any():
            return np.full(3, np.nan)
        return _mean_at_stopping(timing, self._stops(planned, null, timing))

    def _printout(self) -> Document:
        facts = trial_facts(self._trial, self._stratified)
        facts |= self._plan.facts() | {"chances": self._how}
        expected = whole_numbers(self.expected_, "patients", "events")
        counts = [*printed_looks(self.summary), Table("expected at stopping", expected)]
        remark = "Alpha spent, power and futility are cumulative. Futility is not binding."
        advice = allocation_cautions(self._plan, self._trial)
        blocks = [Facts(facts), *counts, *paragraphs([remark, *advice])]
        blocks += warning_blocks(self._power_cautions)
        return Document(f"design.boundaries: {title_of(self._plan)}", blocks)

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        time = TimeWords(options.get("unit"))
        opening = [
            size_sentences(self._trial, self.summary["power"].iloc[-1], time),
            analysis_sentences(
                self._plan, self._stratified, False, time, self._trial.subgroups or ()
            ),
        ]
        blocks = [*paragraphs(opening), *warning_blocks(cautions_of(self, time))]
        blocks += assumption_blocks(self._trial, time)
        blocks += look_blocks(self, decimals, time)
        blocks += [
            Text("Figures", "heading"),
            *trial_figures(self._trial, time),
            *bounds_figure(self),
        ]
        return Document(
            "Sample size and interim analyses",
            blocks + appendix({"Plan": self._plan}),
        )

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot each look's bound against its events, with the power reached by then.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> from lifelines_nph.design import Trial, boundaries
        >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
        >>> ax = boundaries(trial, GroupSequential(ZmaxTest(), [0.5])).plot()
        """
        return draw(self._plot, ax, options)

    def _plot(self, ax: Axes | None) -> Axes:
        table = self.summary
        ax = plots.plot_bounds(ax, table["events"], table["bound"], title_of(self._plan))
        for row in table[np.isfinite(table["bound"])].itertuples():
            text = f"{row.bound:.2f}\ntime {row.time:.3g}\npower {row.power:.0%}"
            style: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": "small"}
            ax.annotate(text, (row.events, row.bound), (0, -9), textcoords="offset points", **style)
        return ax


def printed_looks(summary: pd.DataFrame, caption: str = "") -> list[Table]:
    """The summary as two tables that each fit a line: the looks, and then their bounds."""
    table = whole_numbers(summary, "patients", "events").dropna(axis=1, how="all")
    looks = table.filter(
        ["time", "patients", "events", "information fraction", "power", "futility"]
    )
    bounds = table.drop(columns=looks.columns).rename(columns=PRINTED_NAMES)
    return [Table(caption, looks), Table(f"{caption}: bounds" if caption else "bounds", bounds)]


def design_of(table: Boundaries) -> tuple[Trial, GroupSequential, bool]:
    """The trial, the plan as given, and whether it is stratified."""
    return table._trial, table._plan, table._stratified  # noqa: SLF001


def cautions_of(table: Boundaries, time: TimeWords) -> list[Caution]:
    """The cautions that a reader of the table should know of."""
    trial, plan, _ = design_of(table)
    cautions = [*trial_cautions(trial, time), *setting_cautions(plan), *_plan_cautions(plan, table)]
    return cautions + allocation_cautions(plan, trial)


def _plan_cautions(plan: GroupSequential, table: Boundaries) -> list[Caution]:
    spent, power = table.summary["alpha spent"].tolist(), table.summary["power"].iloc[-1]
    cautions = [*futility_cautions(plan, power), *alpha_used_up(spent[:-1], plan.alpha)]
    return cautions + power_cautions_of(table)


def power_cautions_of(table: Boundaries) -> list[Caution]:
    """Those that say what its power does and does not count."""
    return list(table._power_cautions)  # noqa: SLF001


def chances_source(table: Boundaries) -> str:
    """Where the table's chances come from, as a sentence."""
    how = table._how  # noqa: SLF001
    return BY_FORMULA if how == "analytic" else f"Chances in the table are from a {how}."


def look_blocks(
    table: Boundaries, decimals: int, time: TimeWords, with_chances: bool = True
) -> list[Block]:
    """The table of looks, under its heading."""
    summary = table.summary if with_chances else table.summary.drop(columns=["power", "futility"])
    blocks: list[Block] = [Text("Analyses and bounds", "heading")]
    trial, plan, _ = design_of(table)
    blocks.append(looks_table("The planned analyses", summary, trial, plan, time, decimals))
    if with_chances:
        cases = {"as assumed": "Under the assumed effect", "no effect": "With no effect"}
        means = whole_numbers(table.expected_.dropna(), "patients", "events")
        if constant_ratio(trial) == 1 or np.allclose(*table.expected_.to_numpy()):
            means = means.iloc[:1]  # the two cases are one, as is usual for non-inferiority
        stops = [
            f"{cases[str(case)]}, the trial stops on average after {time.of(date)}, with "
            f"{patients:,} patients and {events:,} events."
            for case, date, patients, events in means.itertuples()
        ]
        if "futility HR" in summary.dropna(axis=1, how="all"):
            stops.append("Power and these averages take it that futility limits are obeyed.")
        blocks.append(Text(" ".join([*stops, chances_source(table)])))
    return blocks


def bounds_figure(table: Boundaries) -> list[Block]:
    """The bounds against the events, if there are interims."""
    events, bounds = table.summary["events"], table.summary["bound"]
    draw = partial(plots.plot_bounds, events=events, bounds=bounds, title="")
    figure = Illustration(draw, "The efficacy bound at each analysis.", FIGURE_HEIGHT)
    return [figure] if len(bounds) > 1 else []


def _mean_at_stopping(timing: Timing, stops: Stops) -> Array:
    early = (stops.efficacy + stops.futility)[:-1]
    return np.array(timing) @ np.append(early, 1 - early.sum())


def _simulated_stops(planned: PlannedLooks, simulation: Simulation) -> Stops:
    (outcome,) = simulation.run(1, False, [partial(run_plan, planned)])[1].values()
    look = outcome["look"].astype(int) - 1
    counts = (
        np.bincount(look, outcome[key], len(planned.looks)) for key in ("rejected", "futility")
    )
    return Stops(*(count / len(look) for count in counts))


def plan_boundaries(trial: Trial, plan: GroupSequential, strata: BySubgroup) -> Boundaries:
    """The table of one plan, with the warnings that go with it."""
    stratified = uses_subgroups(trial, "strata", strata)
    result = Boundaries(trial, require_plan(plan), stratified)
    warn_if_extrapolated(trial, result.summary["time"].iloc[-1])
    warn(*_plan_cautions(plan, result))
    return result
