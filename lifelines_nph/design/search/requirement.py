"""The result of a search for a sample size, an event target, a follow-up time or an effect."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Unpack

import numpy as np
import pandas as pd

from ...distributions.p_values import monte_carlo_error
from ...reporting import plots
from ...reporting.document import (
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
from ...reporting.text import whole_numbers
from ...sequential.group_sequential import GroupSequential
from ...utils.aliases import Axes
from ...utils.cautions import Caution
from ...utils.exceptions import warn
from ...utils.stored import Stored
from ...utils.time_words import NO_UNIT, TimeWords, figures
from ..documents.analysis_words import analysis_sentences
from ..documents.plan_boundaries import Boundaries, bounds_figure, look_blocks
from ..documents.protocol_section import (
    BY_FORMULA,
    FIGURE_HEIGHT,
    appendix,
    assumption_blocks,
    power_text,
    size_sentences,
    trial_figures,
)
from ..power_analysis.analytic_power import mean_hazard_ratio, schoenfeld_events
from ..simulations.formula_check import (
    MOST_SIMULATED_PATIENTS,
    early_analyses,
    power_cautions,
    simulated_power,
)
from ..simulations.planned_tests import Test, allocation_cautions, label_of, setting_cautions
from ..simulations.simulation_engine import DEFAULT_TRIALS, Simulation
from ..trials.arguments import BySubgroup
from ..trials.effect_scaling import constant_ratio, pattern_cautions, strongest_ratio
from ..trials.trial import Trial, extrapolations, model_of, unlikely_assumptions
from ..trials.trial_facts import trial_facts
from .power_curve import AnalyticCurve, SimulatedCurve, vary

# By what is varied: the function that searches, the attribute with its answer, and that in words.
_SEARCHES = {
    "n": ("sample_size", "n", "Patients"),
    "events": ("events_needed", "events", "Event target"),
    "follow_up": ("follow_up_time", "follow_up", "Follow-up after accrual ends"),
    "effect": ("detectable_effect", "hazard_ratio", "Strongest hazard ratio"),
}
_CURVE_TRIALS = 1000

_ANSWERS = {
    "n": "This is the smallest number of patients",
    "events": "With these patients, this is the smallest event target",
    "follow_up": "With these patients, this is the shortest follow-up",
}


class Requirement(Stored, Reportable):
    """What `sample_size`, `events_needed`, `follow_up_time` and `detectable_effect` return.

    `to_docx`, `to_html` and `to_markdown` write it as a protocol's sample-size section.

    Attributes
    ----------
    n : int
        Patients in both arms together.
    follow_up : float
        The time from the end of accrual to the analysis; its expectation for an event target.
    power, power_error : float
        The power achieved, and its Monte Carlo standard error (0 if analytic).
    events, study_time : float
        The expected events at the analysis, and its calendar time. Printed events are rounded up.
    schoenfeld_events : float
        For comparison, the events that a log-rank test would need if the hazard ratio were
        constant at its geometric mean over those events. It allows for a margin on a hazard ratio.
    trial : Trial
        The trial with the answer filled in.
    warnings_ : list of str
        The warnings that the search gave.

    Examples
    --------
    >>> from lifelines_nph import WeightedLogrankTest
    >>> from lifelines_nph.design import Trial, sample_size
    >>> trial = Trial(100, control=0.1, hazard_ratio=0.7, accrual_time=12, follow_up=12)
    >>> needed = sample_size(trial, WeightedLogrankTest(), power=0.8)
    >>> round(needed.schoenfeld_events), needed.trial.n == needed.n
    (247, True)
    """

    _report_options = OF_A_DESIGN

    def __init__(
        self,
        guide: AnalyticCurve,
        simulated: SimulatedCurve | None,
        value: float,
        target: float,
        limits: tuple[float, float],
        cautions: Sequence[Caution] = (),
    ) -> None:
        self._guide, self._simulated, self._target, self._limits = guide, simulated, target, limits
        self.trial: Trial = vary(guide.trial, guide.varied, value)
        self._value, self._search_cautions = value, list(cautions)
        self.power = (simulated or guide)(value)
        self._search_cautions += power_cautions(self._simulation(self.trial), self.power)
        self.warnings_ = self._cautions(NO_UNIT)
        model = model_of(self.trial)
        warn(*self.warnings_)
        self.n, self.study_time = self.trial.n, model.expected_study_time()
        self.follow_up = self.trial.follow_up
        if self.follow_up is None:
            self.follow_up = self.study_time - model.accrual_end
        self.events = self.trial.expected_events()
        if guide.varied == "events" and not model.waits:
            self.events = float(value)
        self.power_error = self._error(self.power)
        self._mean_ratio = mean_hazard_ratio(model)
        self.schoenfeld_events = math.nan
        if 0 < (ratio := self._mean_ratio / guide.method.null_hazard_ratio) < math.inf:
            self.schoenfeld_events = schoenfeld_events(
                ratio,
                target,
                alpha=guide.method.alpha,
                alternative=guide.method.alternative,
                allocation=self.trial.allocation,
            )

    @property
    def hazard_ratio(self) -> float:
        """The trial's hazard ratio where it is furthest from 1."""
        return strongest_ratio(self.trial)

    def _simulation(self, trial: Trial) -> Simulation:
        if self._simulated:
            return replace(self._simulated.plan, trial=trial)
        strata: BySubgroup = "subgroup" if self._guide.stratified else None
        return Simulation.plan(trial, self._guide.test, DEFAULT_TRIALS, None, strata, None)

    def _point(self, value: float) -> tuple[float, float]:
        """The power and its error. An analytic curve may stray to where analyses come early."""
        power = (self._simulated or self._guide)(value)
        if not self._simulated and power > 0 and math.isfinite(self._guide.method.horizon):
            plan = self._simulation(vary(self._guide.trial, self._guide.varied, value))
            if plan.trial.n <= MOST_SIMULATED_PATIENTS and early_analyses(plan):
                power = simulated_power(replace(plan, n_trials=_CURVE_TRIALS), 1, False)
                return power, float(monte_carlo_error(power, _CURVE_TRIALS))
        return power, self._error(power)

    def _cautions(self, time: TimeWords) -> list[Caution]:
        guide = self._guide
        cautions = unlikely_assumptions(guide.trial, time) + setting_cautions(self._analysis[0])
        cautions += self._search_cautions
        if guide.varied == "effect":
            cautions += pattern_cautions(self.trial, guide.method.horizon, time)
        if guide.varied == "events" or guide.trial.min_follow_up is not None:
            cautions += _timing_cautions(self.trial, guide.varied, self._is_least, time)
        return cautions

    @property
    def _is_least(self) -> bool:
        """Whether the answer is the first value that the search tries."""
        return self._value <= self._limits[0]

    def _error(self, power: float) -> float:
        if self._simulated is None:
            return 0.0
        return float(monte_carlo_error(power, self._simulated.plan.n_trials))

    @property
    def _test_name(self) -> str:
        if self._simulated:
            return next(iter(self._simulated.plan.analyses))
        return label_of(self._guide.test)

    @property
    def summary(self) -> pd.DataFrame:
        """One row with the attributes above."""
        row: dict[str, float | None] = {}
        if self._guide.varied == "effect":
            row["hazard_ratio"] = self.hazard_ratio
        row |= {
            "n": self.n,
            "follow_up": self.follow_up,
            "power": self.power,
            "se(power)": self.power_error,
            "events": self.events,
            "study time": self.study_time,
            "Schoenfeld events": self.schoenfeld_events,
        }
        return pd.DataFrame(row, index=[self._test_name])

    @cached_property
    def power_curve(self) -> pd.DataFrame:
        """``power`` and ``se(power)`` around the answer, by what the search varied."""
        name, size = _SEARCHES[self._guide.varied][1], 6 if self._simulated else 26
        answer = abs(math.log(self.hazard_ratio)) if name == "hazard_ratio" else self._answer
        values = np.clip(np.linspace(0.25, 1.5, size) * (answer or self.study_time), *self._limits)
        if self._limits[0] < 0:  # effects on both sides of 1, under a margin
            answer, values = self._value, np.linspace(*self._limits, size)
        is_count = name in ("n", "events")
        values = np.unique(np.append(values.round().astype(int) if is_count else values, answer))
        power, error = zip(*map(self._point, values.tolist()), strict=True)
        columns = {"power": power, "se(power)": error}
        if name == "hazard_ratio":
            values = np.exp(values if strongest_ratio(self._guide.trial) > 1 else -values)
        return pd.DataFrame(columns, index=pd.Index(values, name=name))

    @property
    def _answer(self) -> float:
        name = _SEARCHES[self._guide.varied][1]
        return getattr(self.trial if name == "events" else self, name)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot the power curve, with the answer marked. A simulated curve takes five more runs.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> from lifelines_nph.design import Trial, sample_size
        >>> ax = sample_size(Trial(100, 0.1, 0.7, accrual_time=12, follow_up=12), ZmaxTest()).plot()
        """
        name = _SEARCHES[self._guide.varied][1]
        title = f"{self._test_name}: {name} = {figures(self._answer)}"
        return draw(lambda ax: self._plot(ax, TimeWords(), title), ax, options)

    def _plot(self, ax: Axes | None, time: TimeWords, title: str = "") -> Axes:
        (_, name, xlabel), curve = _SEARCHES[self._guide.varied], self.power_curve
        ax = plots.axes(ax, time.label(xlabel) if name == "follow_up" else xlabel, "Power", title)
        ax.axhline(self._target, color=plots.GREY, linestyle="--")
        errors = 1.96 * curve["se(power)"] if self._simulated else None
        ax.errorbar(curve.index, curve["power"], errors, color=plots.COLOURS[0], capsize=3)
        ax.plot(self._answer, self.power, "o", color=plots.COLOURS[1], zorder=3)
        ax.set_ylim(0, 1)
        return ax

    @property
    def _analysis(self) -> tuple[Test, bool, bool]:
        """The test, and whether it is stratified and adjusted."""
        if self._simulated is None:
            return self._guide.test, self._guide.stratified, False
        plan = self._simulated.plan
        return next(iter(plan.analyses.values())), plan.stratified, plan.adjusted

    def _answer_words(self) -> str:
        """What the number is. Where a search stops at its own floor, power did not set it."""
        varied, goal = self._guide.varied, f"a power of {100 * self._target:g}%"
        model, minimum = model_of(self.trial), self._guide.trial.min_follow_up
        has_floor = varied == "events" and minimum is not None
        if not self._is_least:
            text = f"{_ANSWERS.get(varied) or self._effect_words()} that gives {goal}"
            if varied == "n" and self.trial.events is not None:
                return f"{text}, at this ratio of events to patients"
            # Under a plan, a target that is passed early moves the looks, and so the power.
            among = ", among those not expected before the minimum follow-up ends"
            return text + among if has_floor else text
        enough = f"already gives {goal} or more"
        if has_floor and self.trial.events == int(model.expected_events(model.earliest).sum()):
            return (
                "The event target is the number expected by the end of the minimum follow-up, "
                f"rounded down. The search tries no lower target, and this one {enough}"
            )
        if varied == "follow_up" and minimum:
            return f"This follow-up is the stated minimum, which {enough}"
        least = {
            "n": "number of patients is the lowest",
            "events": "event target is the lowest",
            "follow_up": "follow-up is the shortest",
            "effect": "effect is the weakest",
        }
        return f"This {least[varied]} that the search tries, and {enough}"

    def _effect_words(self) -> str:
        has_margin = self._guide.method.margin is not None
        if constant_ratio(self.trial) is None:
            rank = "least favourable" if has_margin else "weakest"
            return f"The effect below is the {rank} of its pattern"
        rank = "least favourable" if has_margin else "nearest to 1"
        return f"The hazard ratio below is the {rank}"

    def _method_sentences(self) -> str:
        text = self._answer_words()
        if self._simulated is None:
            return f"{text}. {BY_FORMULA}"
        plan = self._simulated.plan
        return (
            f"{text}, as nearly as simulation tells. Power is from {plan.n_trials:,} simulated "
            f"trials (seed {plan.seed}), with a standard error of {power_text(self.power_error)}."
        )

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        time = TimeWords(options.get("unit"))
        test, stratified, adjusted = self._analysis
        opening = [
            size_sentences(self.trial, self.power, time),
            analysis_sentences(test, stratified, adjusted, time, self.trial.subgroups or ()),
            self._method_sentences(),
        ]
        cautions = self._cautions(time) + extrapolations(self.trial, self.study_time, time)
        cautions += allocation_cautions(test, self.trial)
        blocks = [*paragraphs(opening), *warning_blocks(cautions)]
        blocks += assumption_blocks(self.trial, time)
        pictures = trial_figures(self.trial, time)
        if isinstance(test, GroupSequential) and test.schedule:
            table = Boundaries(self.trial, test, stratified)
            # After a simulated search, the table's chances would be at odds with the power stated.
            blocks += look_blocks(table, decimals, time, with_chances=self._simulated is None)
            if adjusted:
                blocks.append(Text("These are the bounds of the analysis without covariates."))
            pictures += bounds_figure(table)
        caption = "Power around the design, which is marked. The dashed line is the target."
        curve = Illustration(partial(self._plot, time=time), caption, FIGURE_HEIGHT)
        blocks += [Text("Figures", "heading"), *pictures, curve]
        return Document("Sample size", blocks + appendix({"Test": test}))

    def _printout(self) -> Document:
        how, (test, stratified, adjusted) = "analytic", self._analysis
        if self._simulated:
            plan = self._simulated.plan
            how = f"simulation of {plan.n_trials} trials, seed {plan.seed}"
        facts = trial_facts(self.trial, stratified, adjusted)
        facts |= {"test": getattr(test, "__name__", repr(test)), "method": how}
        function = _SEARCHES[self._guide.varied][0]
        summary = self.summary.replace(np.inf, np.nan).dropna(axis=1)
        remark = (
            "Schoenfeld's count is for a log-rank test under a constant hazard ratio of "
            f"{self._mean_ratio:.3g}, this trial's geometric mean over its events."
        )
        title = f"design.{function}: for a power of {self._target:g}"
        advice = allocation_cautions(test, self.trial)
        remarks = paragraphs([remark if "Schoenfeld events" in summary else "", *advice])
        table = Table("", whole_numbers(summary, *summary.filter(like="events").columns))
        return Document(title, [Facts(facts), table, *remarks, *warning_blocks(self.warnings_)])


def _timing_cautions(trial: Trial, varied: str, is_least: bool, time: TimeWords) -> list[Caution]:
    """Say where the answer is not what sets the date of the analysis, or leaves patients out."""
    model = model_of(trial)
    if (date := model.expected_study_time()) < model.accrual_end:
        enrolled = trial.n * model.accrual.at(np.array(date))
        fact = (
            f"The {trial.events} events are expected at {time.point(date)}, when only "
            f"{enrolled:.0f} of the {trial.n} patients have enrolled."
        )
        return [Caution(fact, "Enrol fewer, or give min_follow_up.")]
    if is_least and (varied == "follow_up" or (varied == "events" and model.earliest)):
        return [Caution("The minimum follow-up alone gives this power, so fewer patients may do.")]
    return []
