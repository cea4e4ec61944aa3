"""`GraphBoundaries`: the table of looks of each hypothesis in a graph."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from ...reporting import plots
from ...reporting.document import (
    Block,
    Document,
    Facts,
    Illustration,
    Text,
    paragraphs,
    warning_blocks,
)
from ...reporting.figure_options import FigureOptions, draw
from ...reporting.reportable import Reportable, ReportOptions
from ...sequential.alpha_flow import AlphaFlow, HasHypotheses, require_known
from ...sequential.group_sequential import GroupSequential
from ...sequential.hypothesis import Hypothesis, at_alpha
from ...utils.aliases import Axes
from ...utils.cautions import Caution
from ...utils.exceptions import warn
from ...utils.time_words import TimeWords
from ..trials.arguments import BySubgroup, require_trial
from ..trials.trial import Trial, model_of
from .analysis_words import analysis_sentences
from .graph_words import as_planned, graph_blocks
from .plan_boundaries import (
    Boundaries,
    cautions_of,
    chances_source,
    design_of,
    plan_boundaries,
    power_cautions_of,
    printed_looks,
)
from .protocol_section import FIGURE_HEIGHT, appendix, looks_table, size_sentences
from .trial_words import assumptions

_EVERY_ALPHA = (
    "Each hypothesis has a table at every alpha that it can hold. Power is cumulative, and takes "
    "it as given that the hypothesis holds that alpha, so it is not the chance that the trial "
    "shows it."
)
_SAME_EVENTS = 0.02  # a protocol may round the expected count by this share


class GraphBoundaries(Reportable):
    """What `boundaries` returns for a `HypothesisGraph`. It is written out as `Boundaries` is.

    Attributes
    ----------
    summary : DataFrame
        The columns of `Boundaries.summary`, by ``hypothesis``, ``alpha`` and ``look``: at every
        alpha that a hypothesis can hold.
    tables_ : dict
        The `Boundaries` of each hypothesis and alpha.

    Examples
    --------
    >>> from lifelines_nph import GroupSequential, Hypothesis, HypothesisGraph, ZmaxTest
    >>> from lifelines_nph.design import Trial, boundaries
    >>> survival = Hypothesis(GroupSequential(ZmaxTest(), [0.5]), 300, alpha=0.04)
    >>> response = Hypothesis(alpha=0.01, passes_to={"OS": 1})
    >>> graph = HypothesisGraph({"OS": survival, "Response": response})
    >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
    >>> list(boundaries({"OS": trial}, graph).tables_)
    [('OS', 0.04), ('OS', 0.05)]
    """

    _report_options = ("unit",)
    _cautions: tuple[Caution, ...] = ()
    _graph: HasHypotheses | None = None  # before 0.4.0, only `_shares` was kept, in words
    _shares: Sequence[str] = ()

    def __init__(
        self,
        trials: Mapping[str, Trial],
        hypotheses: Mapping[str, Hypothesis],
        strata: BySubgroup,
        graph: HasHypotheses | None = None,
    ) -> None:
        self._graph = graph and as_planned(graph)
        flow = AlphaFlow.of(hypotheses)
        if not (isinstance(trials, Mapping) and trials):
            raise TypeError(
                "A graph needs a dict with each hypothesis's Trial, as in {'OS': trial}."
            )
        require_known(hypotheses, trials, "The dict of trials")
        self._total, self._without_table = flow.total, [n for n in hypotheses if n not in trials]
        self.tables_: dict[tuple[str, float], Boundaries] = {}
        for name in (name for name in hypotheses if name in trials):
            test = _planned_test(name, hypotheses[name], trials[name])
            if flow.most(name) == 0:
                raise ValueError(f"No alpha can reach {name!r}, so it has no bounds. Leave it out.")
            self._cautions += _other_events(name, hypotheses[name], trials[name])
            for alpha in flow.levels(name):
                plan = at_alpha(test, alpha)
                self.tables_[name, alpha] = plan_boundaries(trials[name], plan, strata)
        tables = {key: table.summary for key, table in self.tables_.items()}
        self.summary = pd.concat(tables, names=["hypothesis", "alpha"])
        warn(*self._cautions)

    def _printout(self) -> Document:
        blocks: list[Block] = [Facts({"family alpha": f"{self._total:g}"})]
        for (name, alpha), table in self.tables_.items():
            blocks += printed_looks(table.summary, f"{name}, at alpha = {alpha:g}")
            blocks += warning_blocks(power_cautions_of(table))
        remarks = [_EVERY_ALPHA]
        if self._without_table:
            remarks.append(f"There is no table for {', '.join(self._without_table)}.")
        blocks += [*paragraphs(remarks), *warning_blocks(self._cautions)]
        return Document("design.boundaries: several hypotheses", blocks)

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        time = TimeWords(options.get("unit"))
        family = f"The family-wise error rate is held at {self._total:g}. {' '.join(self._shares)}"
        blocks = graph_blocks(self._graph) if self._graph else paragraphs([family])
        opening = [_EVERY_ALPHA]
        if self._without_table:
            opening.append(f"There is no table for {', '.join(self._without_table)}.")
        blocks += [*paragraphs(opening), *warning_blocks(self._cautions)]
        plans = {}
        for (name, alpha), table in self.tables_.items():
            trial, plan, stratified = design_of(table)
            if name not in plans:
                plans[name], power = plan, table.summary["power"].iloc[-1]
                analysis = analysis_sentences(plan, stratified, False, time, trial.subgroups or ())
                blocks += [Text(name, "heading")]
                size = size_sentences(trial, power, time)
                if self._graph and self._graph.hypotheses[name].alpha == 0:
                    size += (
                        f" But {name} starts with no alpha. That power holds only once other "
                        f"rejections have passed it {alpha:g}, so its chance of rejection is lower."
                    )
                blocks += paragraphs([size, analysis])
                blocks += [
                    *warning_blocks(cautions_of(table, time)),
                    Facts(assumptions(trial, time)),
                ]
            else:  # its power differs with its alpha
                blocks += warning_blocks(power_cautions_of(table))
            looks = looks_table(
                f"{name}, at alpha = {alpha:g}", table.summary, trial, plan, time, decimals
            )
            blocks.append(replace(looks, notes=[" ".join([*looks.notes, chances_source(table)])]))
        bounds = Illustration(self.plot, "Each hypothesis's efficacy bounds.", FIGURE_HEIGHT)
        blocks += [Text("Figures", "heading"), bounds, *appendix(plans)]
        return Document("Sample size, multiplicity and interim analyses", blocks)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot each hypothesis's bounds against its events.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines_nph import GroupSequential, Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Trial, boundaries
        >>> survival = Hypothesis(GroupSequential(ZmaxTest(), [0.5]), 300, alpha=0.05)
        >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
        >>> ax = boundaries({"OS": trial}, HypothesisGraph({"OS": survival})).plot()
        """
        return draw(self._plot, ax, options)

    def _plot(self, ax: Axes | None) -> Axes:
        ax = plots.axes(ax, "Events", "Bound, toward the alternative")
        names, entries = list(dict.fromkeys(name for name, _ in self.tables_)), []
        for (name, alpha), table in self.tables_.items():
            is_most = alpha == max(level for other, level in self.tables_ if other == name)
            colour = plots.COLOURS[names.index(name) % len(plots.COLOURS)]
            (line,) = ax.plot(
                table.summary["events"],
                table.summary["bound"],
                "s-" if is_most else "o--",
                color=colour,
            )
            entries.append((f"{name}, α = {alpha:g}", line))
        plots.legend(ax, entries)
        ax.set(xlim=(0, None), ylim=(0, None))
        return ax


def _other_events(name: str, hypothesis: Hypothesis, trial: Trial) -> tuple[Caution, ...]:
    """Warn where a trial that ends on a date does not expect the events that its graph plans."""
    if trial.events or not (planned := hypothesis.final_events):
        return ()
    expected = model_of(trial).expected_events(trial.expected_study_time()).sum()
    if abs(expected - planned) <= max(_SAME_EVENTS * planned, 1):
        return ()
    fact = (
        f"The table is for the {math.ceil(expected):,} events expected at the trial's end, but the "
        f"hypothesis plans its final look at {planned:,}. The real looks will go by that number, "
        "so their dates and power will not be these."
    )
    remedy = f"Set final_events={math.ceil(expected)}"
    if planned <= trial.n:
        remedy += f", or pass trial.replace(events={planned})"
    return (Caution(fact, f"{remedy}.", name),)


def _planned_test(name: str, hypothesis: Hypothesis, trial: Trial) -> GroupSequential:
    if hypothesis.test is None:
        raise ValueError(f"{name!r} has no test, so it has no bounds. Leave it out of the trials.")
    require_trial(trial)
    if hypothesis.final_events and trial.events and trial.events != hypothesis.final_events:
        raise ValueError(
            f"The trial of {name!r} ends at {trial.events} events, but its final_events is "
            f"{hypothesis.final_events}. Give both the same."
        )
    test = hypothesis.test
    return test if isinstance(test, GroupSequential) else GroupSequential(test)
