"""`Monitor`: the looks of a real trial, one by one."""

import math
from typing import TYPE_CHECKING, Self, Unpack

import pandas as pd

from ..aliases import Column, PathLike
from ..configurable import Configurable, unfitted
from ..design.trial import Trial
from ..exceptions import NoInformationError, warn
from ..reporting import plots
from ..reporting.document import Block, Document, Facts, Illustration, Table, Text, warning_blocks
from ..reporting.html_report import write_html
from ..reporting.printing import Printable
from ..reporting.saving import deliver
from ..reporting.versions import software_versions
from ..reporting.word_report import write_word
from ..samples.arrays import Array
from ..sequential.plan import GroupSequential, look_index, require_plan
from ..settings import check_count, check_flag
from ..tables.options import FitOptions, shows_fit_options
from ..tables.validation import check_study
from .conditional_power import conditional_power
from .decision import take_look, verdict
from .storage import read_json, to_json
from .taken_look import TakenLook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_METHODS = (
    "Each look spends alpha by its events over the planned final events, and the final look "
    "spends all that is left. Its bound comes from the covariance of the statistics seen at this "
    "and the earlier looks, and never changes afterwards. The nominal p is the p-value, unadjusted "
    "for looks, that the bound stands for. The hazard ratio is Cox's. Futility limits are "
    "set against the score HR, exp(log-rank score / variance), and are not binding."
    " The stage-wise p-value counts as more extreme any trial that "
    "would have stopped sooner, or at the same look with a larger statistic."
)


class Monitor(Configurable, Printable):
    """Follow a real trial through the looks of its plan.

    Each look spends alpha by the events actually seen, and takes its bound from the covariance
    actually seen, so looks may come early or late, be added or be skipped. `plot` draws the
    statistics against their bounds.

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

    def __init__(self, plan: GroupSequential, final_events: int) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        require_plan(self.plan)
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
        **options: Unpack[FitOptions],
    ) -> Self:
        """Analyse all the data up to a cut. A look that is refused leaves the monitor as it was.

        Parameters
        ----------
        df, duration_col, event_col, group_col
            As in `MaxComboTest.fit`: every patient so far, with any corrections to earlier data.
        final : bool, default False
            Whether this is the last look, which spends all the alpha that is left. A look that
            reaches `final_events` is always the last.
        interim : int, optional
            Where the plan lists an alpha or a futility limit for each interim: which planned
            interim this is, from 1, or 0 for an extra look. By default it is the nearest by
            events, or with `interim_times` the next in order. There is a warning if that is in
            doubt, or passes over a planned interim.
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
        check_flag("final", final)
        self._check_settings()
        plan = self._plan
        study = check_study(
            df, duration_col, event_col, group_col, options, one_sided=plan.is_one_sided
        )
        taken = take_look(plan, self.final_events, self._looks, study, final, interim)
        for caution in taken.warnings:
            warn(caution)
        self._plan_in_force, self._looks = plan, (*self._looks, taken)
        return self

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each look, from 1.

        The ``bound`` is the size that ``test_statistic`` must reach in the direction of the
        alternative; an infimum or supremum is standardised for this. ``alpha spent`` is
        cumulative. The ``decision`` is ``continue``, ``stop for efficacy``, ``stop for futility``
        or, at the final look, ``rejected`` or ``not rejected``; a two-sided plan can also
        ``stop for harm``. A test that rejects but favours neither arm says ``stop for difference``,
        and one with a margin ``stop for non-inferiority``.
        The ``hazard ratio`` is Cox's, and the ``score HR`` is what futility limits are set against.
        """
        names = ["patients", "events", "test_statistic", "alpha spent", "bound", "nominal p"]
        rows = [
            (
                *(one.patients, one.events, one.test_statistic, one.look.alpha_spent),
                *(one.look.bound, one.nominal_p, one.cox_ratio, one.decision, one.hazard_ratio),
            )
            for one in self._looks
        ]
        return pd.DataFrame(
            rows, look_index(len(rows)), [*names, "hazard ratio", "decision", "score HR"]
        )

    @property
    def rejected_(self) -> bool:
        """Whether a look has reached its bound."""
        return any(one.rejects for one in self._looks)

    @property
    def p_value(self) -> float:
        """The stage-wise p-value once the trial has rejected or had its final look; else NaN."""
        return self._looks[-1].p_value if self._looks else math.nan

    @property
    def warnings_(self) -> list[str]:
        """The warnings of the last look."""
        return list(self._looks[-1].warnings) if self._looks else []

    def conditional_power(self, trial: Trial) -> float:
        """The chance of a later rejection in favour of treatment, given the last look's statistic.

        The planned interims still ahead are taken, and the final look falls at `final_events`.
        Futility limits and any harm guard are not applied. In a two-sided plan, benefit is a
        longer time to event. For RMST and milestones the data hold more than their statistic,
        such as who is still at risk, so continuing those very data can give another chance.

        Parameters
        ----------
        trial : Trial
            The whole trial as now assumed, from its start and in the data's unit of time. It
            gives what the events still to come will add.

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
            return float(self._looks[-1].shows_efficacy(self._plan.is_one_sided))
        return conditional_power(self._plan, self.final_events, self._looks, trial)

    def save(self, path: PathLike) -> None:
        """Write the plan and the looks as JSON, with no patient's data.

        An existing file is replaced only once the new one is complete. A spending function is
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
        deliver(to_json(self._plan, self.final_events, self._looks), path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a file that `save` wrote, which shows an example. A changed file is refused."""
        plan, final_events, looks = read_json(path)
        monitor = cls(plan, final_events)
        if looks:
            monitor._plan_in_force, monitor._looks = unfitted(plan), tuple(looks)
        return monitor

    def _facts(self) -> dict[str, str]:
        data = self._looks[-1].facts if self._looks else {}
        return data | self._plan.facts() | {"final events": str(self.final_events)}

    def _verdict(self) -> list[Block]:
        if not self._looks:
            return [Text("No look has been taken yet.")]
        return [Text(verdict(self._plan, self._looks)), *warning_blocks(self.warnings_)]

    def _printout(self) -> Document:
        looks = [Table("looks", self.summary)] if self._looks else []
        blocks = [Facts(self._facts()), *looks, *self._verdict()]
        return Document(f"Monitor: {self._plan.label}", blocks)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot each look's statistic, turned toward the alternative, against its bound.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> ax = monitor.add_look(load_rossi(), "week", "arrest", "fin").plot()
        """
        if not self._looks:
            raise NoInformationError("There is nothing to plot before the first look.")
        table, evidence = self.summary, [one.evidence for one in self._looks]
        last = self._looks[-1]
        title = f"Look {len(table)}: {last.decision}"
        if last.veto and last.evidence >= last.look.bound:  # the path alone looks like a rejection
            title += f", because of {last.veto}"
        ax = plots.plot_bounds(ax, table["events"], table["bound"], title)
        (path,) = ax.plot(table["events"], evidence, "o-", color=plots.COLOURS[0])
        end = ax.axvline(self.final_events, color=plots.GREY, linestyle=":")
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_xlim(0, 1.1 * max(self.final_events, table["events"].max()))
        ax.set_ylim(min(0, min(evidence) - 0.4), max(ax.get_ylim()[1], max(evidence) + 0.4))
        plots.legend(
            ax, [("Bound", ax.lines[0]), ("Observed", path), ("Planned final events", end)]
        )
        return ax

    def to_html(
        self, path: PathLike | None = None, *, title: str | None = None, decimals: int = 2
    ) -> str:
        """Write a self-contained page for the monitoring committee.

        `path`, `title` and `decimals` are as in `Comparison.to_html`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> "does not reach" in monitor.add_look(load_rossi(), "week", "arrest", "fin").to_html()
        True
        """
        return write_html(self._report(title), decimals, path)

    def to_docx(self, path: PathLike, *, title: str | None = None, decimals: int = 2) -> None:
        """Write the same page for Word; see `to_html`. It needs the ``report`` extra.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lifelines_nph import GroupSequential, ZmaxTest
        >>> monitor = Monitor(GroupSequential(ZmaxTest(), [0.5]), final_events=220)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     monitor.to_docx(pathlib.Path(folder, "committee.docx"))
        """
        write_word(self._report(title), decimals, path)

    def _report(self, title: str | None) -> Document:
        caption = (
            "The statistic at each look against its bound. Reaching the bound stops the trial."
        )
        looks, blocks = (
            self.summary.rename(columns={"test_statistic": "statistic"}),
            self._verdict(),
        )
        if self._looks:
            blocks += [Table("The looks so far", looks), Illustration(self.plot, caption, 3.8)]
        blocks += [Text("Methods", "heading"), Text(_METHODS), Text("Appendix", "heading")]
        blocks += [Facts(self._facts(), "Data and plan"), Facts(software_versions(), "Software")]
        heading = f"Interim monitoring: look {len(self._looks)}" if title is None else title
        return Document(heading, blocks)
