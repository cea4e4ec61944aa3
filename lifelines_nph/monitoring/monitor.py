"""`Monitor`: the looks of a real trial, one by one."""

import math
from typing import Self, Unpack

import pandas as pd

from ..core.configurable import Configurable, unfitted
from ..design.trials.trial import Trial
from ..reporting.document import APPENDIX, Document, Facts
from ..reporting.figure_options import FigureOptions, draw
from ..reporting.reportable import Reportable, ReportOptions
from ..reporting.versions import software_versions
from ..samples.arrays import Array
from ..sequential.from_counts import check_allocation
from ..sequential.group_sequential import (
    GroupSequential,
    alpha_rule,
    look_index,
    require_limits,
    require_plan,
    title_of,
)
from ..sequential.placing import Request
from ..tables.options import FitOptions, shows_fit_options
from ..tables.study import Study
from ..tables.validation import check_study
from ..utils.aliases import Axes, Column, PathLike
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError, warn
from ..utils.settings import check_count, is_number
from .committee_head import OF_A_COMMITTEE
from .conditional_power import conditional_power, power_on_trend
from .decision import nothing_to_spend, take_look, take_statistic, with_test_cautions
from .estimates import estimates, repeated_interval, sequential_p, why_no_unbiased_estimate
from .looks_plot import plot_looks
from .monitor_report import printed_blocks, report_blocks
from .saved_file import save_trial
from .schedule import ended_early, refuse_after_end
from .storage import MONITOR, read_saved, storable, to_json
from .taken_look import TakenLook

_COLUMNS = [
    *("patients", "events", "test_statistic", "alpha spent", "bound", "nominal p", "hazard ratio"),
    *("decision", "score HR", "p", "sequential p", "estimate", "lower", "upper"),
]


class Monitor(Configurable, Reportable):
    """Follow a real trial through the looks of its plan.

    Each look spends alpha by the events actually seen, and takes its bound from the covariance
    actually seen, so looks may come early or late, be added or be skipped. `plot` draws the
    statistics against their bounds, and `to_html` and `to_docx` write the committee's report.

    Parameters
    ----------
    plan : GroupSequential
        The tests, spending and futility limits in the protocol. The first look fixes them: later
        changes to the plan or its tests do not reach the monitor.
    final_events : int
        The number of events planned for the final analysis.

    Examples
    --------
    >>> from lifelines_nph import GroupSequential, ZmaxTest, cut_data
    >>> from lifelines_nph.design import Trial
    >>> df = Trial(400, 0.1, 0.6, accrual_time=12, events=300).sample(1)
    >>> plan = GroupSequential(ZmaxTest(alternative="longer", alpha=0.025), [0.5])
    >>> first = cut_data(df, "duration", "event", "enrolled", events=150)
    >>> monitor = Monitor(plan, final_events=300).add_look(first, "duration", "event", "arm")
    >>> monitor.summary[["events", "alpha spent"]].round(4)
          events  alpha spent
    look
    1        150       0.0015
    """

    plan: GroupSequential
    final_events: int
    _looks: tuple[TakenLook, ...] = ()
    _sequential_p: tuple[float, ...] = ()  # found when first asked for, since it is slow
    _study: Study | None = None  # the last look's data, for the report's curves
    _transient = ("_study", "_sequential_p")
    _report_options = OF_A_COMMITTEE

    def __init__(self, plan: GroupSequential, final_events: int) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        require_limits(require_plan(self.plan))
        check_count("final_events", self.final_events)

    def _forget(self) -> None:
        if self._looks:
            raise ValueError("A monitor's plan cannot change once it has taken a look.")

    @property
    def _plan(self) -> GroupSequential:
        """The plan as it was at the first look, whatever has been done to the user's object."""
        return vars(self).get("_plan_in_force") or require_plan(self.plan)

    @shows_fit_options
    def add_look(
        self,
        df: pd.DataFrame | Array,
        duration_col: Column | Array,
        event_col: Column = None,
        group_col: Column = None,
        *,
        final: bool = False,
        interim: int | None = None,
        spending_time: float | None = None,
        **options: Unpack[FitOptions],
    ) -> Self:
        """Analyse all the data up to a cut. A look that is refused leaves the monitor as it was.

        Parameters
        ----------
        df, duration_col, event_col, group_col
            As in `MaxComboTest.fit`: every patient so far, with any corrections to earlier data.
        final : bool, default False
            Whether this is the last look, which spends all the alpha that is left. A look that
            reaches `final_events` is the last, unless its `spending_time` is below 1.
        interim : int, optional
            Where the plan lists an alpha or a futility limit for each interim: which planned
            interim this is, from 1, or 0 for an extra look. By default it is the nearest by
            events, or with `interim_times` the next in order. There is a warning if that is in
            doubt, or passes over a planned interim.
        spending_time : float, optional
            The protocol's own time, up to 1, by which this look spends alpha: a share of the
            calendar, say, or the lesser of its planned and actual share of the events. By default
            it is the look's events over `final_events`.
        **options
            As in `MaxComboTest.fit`, without sampling weights or clusters. The arms, strata and
            covariates must stay the same.

        Returns
        -------
        self

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> monitor.add_look(load_rossi(), "week", "arrest", "fin").summary["decision"].item()
        'continue'
        """
        plan = self._open_plan()
        columns = duration_col, event_col, group_col
        study = check_study(df, columns, options, one_sided=plan.is_one_sided, with_keys=True)
        request = Request(final, interim, spending_time)
        taken = take_look(plan, self.final_events, self._looks, study, request)
        taken = with_test_cautions(plan.test_at(taken.look.is_final), taken, study)
        return self._keep(plan, taken, study)

    def add_statistic(
        self,
        events: int,
        z: float,
        *,
        allocation: float | None = None,
        final: bool = False,
        spending_time: float | None = None,
        interim: int | None = None,
    ) -> Self:
        """Take a log-rank or Cox look from its count of events and its z, as a paper gives them.

        Parameters
        ----------
        events : int
            The events so far, in both arms.
        z : float
            Negative for a longer time to event on treatment, and measured from any margin.
        allocation : float, optional
            Treated patients for each control, which the hazard ratio's estimate depends on. By
            default it is the last look's, or 1 at the first.
        final, spending_time, interim
            As in `add_look`.

        Returns
        -------
        self

        Examples
        --------
        >>> from lifelines_nph import GroupSequential, WeightedLogrankTest
        >>> plan = GroupSequential(WeightedLogrankTest(alternative="longer", alpha=0.0155))
        >>> monitor = Monitor(plan, 416).add_statistic(235, -2.1).add_statistic(332, -2.9)
        >>> monitor.summary["decision"].tolist()
        ['continue', 'stop for efficacy']
        """
        plan = self._open_plan()
        check_count("events", events)
        if allocation is not None:
            check_allocation(allocation)
        if not (is_number(z) and math.isfinite(z)):
            raise ValueError(f"z must be a finite number; got {z!r}.")
        result = int(events), float(z), allocation and float(allocation)
        request = Request(final, interim, spending_time)
        taken = take_statistic(plan, self.final_events, self._looks, result, request)
        return self._keep(plan, taken, None)

    def _open_plan(self) -> GroupSequential:
        self._check_settings()
        refuse_after_end(self._looks)
        return self._plan

    def _keep(self, plan: GroupSequential, taken: TakenLook, study: Study | None) -> Self:
        early = ended_early(plan, self.final_events, [*self._looks, taken], plan.alpha, Request())
        unspent = nothing_to_spend(taken, plan.alpha)
        taken = taken.with_cautions([*taken.finding.cautions, *early, *unspent])
        warn(*taken.finding.cautions)  # first, since a warning may be set to raise
        self._plan_in_force, self._looks, self._study = plan, (*self._looks, taken), study
        return self

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each look, from 1.

        The ``bound`` is the size that ``test_statistic`` must reach in the direction of the
        alternative; an infimum or supremum is standardised for this. The observed ``p`` must
        likewise be at most the ``nominal p``. ``alpha spent`` is cumulative, and the
        ``sequential p`` is the least alpha at which a look so far would have rejected.

        The ``decision`` is ``continue``, ``stop for efficacy``, ``stop for futility``
        or, at the final look, ``rejected`` or ``not rejected``; a two-sided plan can also
        ``stop for harm``. A test that rejects but favours neither arm says ``stop for difference``,
        and one with a margin ``stop for non-inferiority``.

        The ``hazard ratio`` is Cox's, and the ``score HR`` is what futility limits are set against.
        The ``estimate`` is that ratio, or the test's own effect if it has one, and ``lower`` and
        ``upper`` are its repeated interval, which holds at all looks together.
        """
        rule = alpha_rule(self._plan)
        for count in range(len(self._sequential_p), len(self._looks)):
            before = min(self._sequential_p, default=1.0)
            self._sequential_p += (sequential_p(rule, self._looks[: count + 1], before),)
        rows = [
            (
                *(one.patients, one.events, one.finding.statistic, one.look.alpha_spent),
                *(
                    one.look.bound,
                    one.nominal_p,
                    one.cox_ratio,
                    one.finding.decision,
                    one.score_ratio,
                ),
                *(one.finding.p, least_alpha, *repeated_interval(one)),
            )
            for one, least_alpha in zip(self._looks, self._sequential_p, strict=True)
        ]
        return pd.DataFrame(rows, look_index(len(rows)), _COLUMNS)

    @property
    def estimates_(self) -> pd.DataFrame:
        """The last look's effect, with limits at 1 − 2α, or at 1 − α for a two-sided plan.

        The ``ordinary`` row ignores the looks, and the ``repeated`` interval holds at all of them
        together. Once the trial has rejected or had its final look, the ``median unbiased``
        estimate is as likely to be too high as too low. It is NaN, with a warning, unless the
        interims tested that effect's own statistic.
        """
        if not self._looks:
            raise NoInformationError("There is no estimate before the first look.")
        if self._looks[-1].ends_trial and (
            why := why_no_unbiased_estimate(self._plan, self._looks)
        ):
            warn(Caution(why))
        return estimates(self._plan, self._looks)

    @property
    def rejected_(self) -> bool:
        """Whether a look has reached its bound."""
        return any(one.finding.rejected for one in self._looks)

    @property
    def p_value(self) -> float:
        """The stage-wise p-value once the trial has rejected or had its final look; else NaN."""
        return self._looks[-1].stagewise_p if self._looks else math.nan

    @property
    def warnings_(self) -> list[Caution]:
        """The warnings of the last look. Printouts and reports also show those of earlier looks."""
        return list(self._looks[-1].finding.cautions) if self._looks else []

    def conditional_power(self, trial: Trial | None = None) -> float:
        """The chance of a later rejection in favour of treatment, given the last look's statistic.

        The planned interims still ahead are taken, and the final look falls at `final_events`.
        Futility limits and any harm guard are not applied. In a two-sided plan, benefit is a
        longer time to event. For RMST and milestones the data hold more than their statistic,
        such as who is still at risk, so continuing those very data can give another chance.

        Parameters
        ----------
        trial : Trial, optional
            The whole trial as now assumed, from its start and in the data's unit of time. It
            gives what the events still to come will add. Without it the effect seen so far goes
            on: the test's own estimate, or else the hazard ratio. That understates a delayed
            benefit. With the log-rank test or an estimator, interims that are planned by the
            calendar are then left out.

        Examples
        --------
        >>> from lifelines_nph import GroupSequential, ZmaxTest, cut_data
        >>> from lifelines_nph.design import Trial
        >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
        >>> first = cut_data(trial.sample(), "duration", "event", "enrolled", events=100)
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [1 / 3]), 300)
        >>> monitor = monitor.add_look(first, "duration", "event", "arm")
        >>> no_effect = trial.replace(hazard_ratio=1)
        >>> monitor.conditional_power(trial) > monitor.conditional_power(no_effect)
        True
        """
        if self._looks and self._looks[-1].ends_trial:
            return float(self._looks[-1].finding.is_success)
        if trial is None:
            return power_on_trend(self._plan, self.final_events, self._looks)
        return conditional_power(self._plan, self.final_events, self._looks, trial)

    def save(self, path: PathLike) -> None:
        """Write the plan and the looks as JSON, with no patient's data.

        An existing file is replaced only once the new one is complete. If it holds looks that this
        monitor lacks, it is first kept under another name, with a warning. A spending function is
        stored as its values; a plan with a weighting function is refused.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "monitoring.json")
        ...     Monitor(GroupSequential(ZmaxTest(), [0.5]), 300).save(path)
        ...     Monitor.load(path).final_events
        300
        """
        plan = storable(self._plan, self.final_events)
        save_trial(to_json(MONITOR, plan, self.final_events, list(self._looks)), path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a file that `save` wrote, which shows an example. A changed file is refused."""
        plan, final_events, looks = read_saved(path, MONITOR)
        monitor = cls(plan, final_events)
        if looks:
            monitor._plan_in_force, monitor._looks = unfitted(plan), tuple(looks)
        return monitor

    def _facts(self) -> dict[str, str]:
        data = self._looks[-1].facts if self._looks else {}
        return data | self._plan.facts() | {"final events": str(self.final_events)}

    def _printout(self) -> Document:
        blocks = printed_blocks(self._plan, self._looks, self.summary)
        return Document(f"Monitor: {title_of(self._plan)}", [Facts(self._facts()), *blocks])

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot each look's ``test_statistic`` against its bound.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> ax = monitor.add_look(load_rossi(), "week", "arrest", "fin").plot()
        """
        if not self._looks:
            raise NoInformationError("There is nothing to plot before the first look.")
        return draw(
            lambda ax: plot_looks(ax, self._plan, self._looks, self.final_events), ax, options
        )

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        least_alpha = self.summary["sequential p"].min()
        blocks = report_blocks(
            self._plan, self.final_events, self._looks, self._study, least_alpha, decimals, options
        )
        blocks += [APPENDIX, Facts(self._facts(), "Data and plan")]
        blocks += [Facts(software_versions(), "Software")]
        return Document(f"Interim monitoring: look {len(self._looks)}", blocks)


def looks_of(monitor: Monitor) -> tuple[GroupSequential, tuple[TakenLook, ...]]:
    """The plan that is in force, and the looks taken under it."""
    return monitor._plan, monitor._looks  # noqa: SLF001
