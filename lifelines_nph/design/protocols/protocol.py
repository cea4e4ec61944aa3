"""`Protocol`: a trial's endpoints, its graph of hypotheses and its looks, designed together."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from ...core.configurable import Configurable, snapshot
from ...reporting.document import Document, Facts, Table, warning_blocks
from ...reporting.figure_options import DiagramOptions
from ...reporting.reportable import Reportable, ReportOptions
from ...reporting.text import whole_numbers
from ...sequential.alpha_flow import HasHypotheses
from ...utils.aliases import Axes, Column, Rng
from ...utils.cautions import Caution
from ...utils.exceptions import NoInformationError, collected_warnings, warn
from ...utils.settings import check_choice, check_count, check_fraction, draw_seed
from ...utils.time_words import NO_UNIT
from ..documents.graph_words import as_planned
from ..search.root_finding import first_reaching
from ..simulations.simulation_engine import DEFAULT_TRIALS
from ..trials.arguments import BySubgroup
from ..trials.trial import Trial
from .look import Look, look_words
from .planning import checked_run
from .protocol_cautions import accrual_cautions, design_cautions
from .protocol_run import ProtocolRun
from .protocol_simulation import ProtocolSimulation
from .scaling import scaled_settings
from .schedule import average_ratio
from .trial_table import trial_table

_LARGEST_GROWTH = 20


@dataclass
class _Kept:
    """What has been worked out under some settings."""

    settings: str
    run: ProtocolRun
    simulation: ProtocolSimulation | None = None


class Protocol(Configurable, Reportable):
    """A two-arm trial with several endpoints and hypotheses, which share their patients and looks.

    `to_docx`, `to_html` and `to_markdown` write its statistical section, with the power of 10,000
    simulated trials. It keeps your graph and lists, not copies, and follows any edit of them.

    Parameters
    ----------
    endpoints : dict of str to Trial
        Each endpoint's curves. The trials must agree in their patients, allocation, accrual,
        dropout and subgroups' prevalences. Their own dates and events are not used.
    graph : HypothesisGraph
        The one that will monitor the real trial. Each `where` picks an endpoint, and may pick some
        subgroups. A plan's own `interims` matter only if it lists a value for each.
    looks : list of Look
        The analyses, in order.
    within : dict, optional
        ``{"PFS": "OS"}`` says that a death is also a PFS event. Both curves are kept exactly.
        Endpoints that this does not join are independent.
    death_share : float, optional
        The share of the inner endpoint's events that are deaths, so far as the curves allow. By
        default it is as many as they allow. A smaller share makes the endpoints more correlated.
    responses : dict, optional
        For each hypothesis without a test, its rates of response, ``(control, treatment)``. It is
        tested at the first look, on all who are enrolled, independently of the other endpoints.
        A higher rate is the benefit.
    endpoint_col, subgroup_col : str
        The columns that the hypotheses' `where` names.
    strata : "subgroup", optional
        Stratify every test by subgroup.

    Examples
    --------
    >>> from lifelines_nph import GroupSequential, Hypothesis, HypothesisGraph, WeightedLogrankTest
    >>> from lifelines_nph.design import Look, Trial, from_median
    >>> plan = GroupSequential(WeightedLogrankTest(alternative="longer", alpha=0.025))
    >>> pfs = Hypothesis(plan, 300, alpha=0.025, where={"PARAMCD": "PFS"}, passes_to={"OS": 1})
    >>> os = Hypothesis(plan, 280, alpha=0, where={"PARAMCD": "OS"})
    >>> survival = Trial(400, from_median(14), 0.7, accrual_time=12, events=280)
    >>> protocol = Protocol(
    ...     {"PFS": survival.replace(control=from_median(6)), "OS": survival},
    ...     HypothesisGraph({"PFS": pfs, "OS": os}),
    ...     [Look({"PFS": 300}), Look({"OS": 280})],
    ...     within={"PFS": "OS"},
    ... )
    >>> protocol.summary["time"].round().tolist()
    [21.0, 21.0, 35.0, 35.0]
    """

    endpoints: Mapping[str, Trial]
    graph: HasHypotheses
    looks: Sequence[Look]
    within: Mapping[str, str] | None
    death_share: float | None
    responses: Mapping[str, Sequence[float]] | None
    endpoint_col: Column
    subgroup_col: Column
    strata: BySubgroup
    _report_options = ("unit",)
    _transient = ("_kept",)

    def __init__(
        self,
        endpoints: Mapping[str, Trial],
        graph: HasHypotheses,
        looks: Sequence[Look],
        *,
        within: Mapping[str, str] | None = None,
        death_share: float | None = None,
        responses: Mapping[str, Sequence[float]] | None = None,
        endpoint_col: Column = "PARAMCD",
        subgroup_col: Column = "subgroup",
        strata: BySubgroup = None,
    ) -> None:
        self._configure(locals())
        warn(*self.warnings_)

    def _check_settings(self) -> None:
        self._up_to_date()

    def _up_to_date(self) -> _Kept:
        """The user may edit the graph or a list in place, so the settings are read each time."""
        settings, kept = repr(self), vars(self).get("_kept")
        if kept is None or kept.settings != settings:
            kept = self._kept = _Kept(settings, checked_run(self))
        return kept

    def _forget(self) -> None:
        vars(self).pop("_kept", None)

    @property
    def _run(self) -> ProtocolRun:
        return self._up_to_date().run

    @property
    def warnings_(self) -> list[Caution]:
        """The reasons to doubt the design."""
        return design_cautions(self, self._run, NO_UNIT)

    @property
    def summary(self) -> pd.DataFrame:
        """By look and hypothesis: the expected ``time``, ``patients`` and ``events``.

        The ``average hazard ratio`` is the exponential of the log ratio's mean over those events.
        """
        run, rows = self._run, {}
        for look, date in enumerate(run.dates):
            enrolled = run.model.patients.accrual.at(date)
            for name in run.flow.names:
                row = [date, run.model.patients.n * enrolled, np.nan, np.nan]
                if own := run.planned.get(name):
                    patients = own.model.patients.sum() * enrolled
                    row[1:] = patients, own.events[look], average_ratio(own.model, date)
                rows[look + 1, name] = row
        index = pd.MultiIndex.from_tuples(rows, names=["look", "hypothesis"])
        return pd.DataFrame(
            rows.values(), index, ["time", "patients", "events", "average hazard ratio"]
        )

    @property
    def bounds(self) -> pd.DataFrame:
        """By hypothesis, by every alpha that it can hold, and by look: as in `Boundaries.summary`.

        They are those of the expected events. The real ones follow from the events that are seen.
        """
        run, allocation = self._run, next(iter(self.endpoints.values())).allocation
        tables = {
            (name, alpha): own.table(alpha, allocation)
            for name, own in run.planned.items()
            for alpha in run.flow.levels(name)
        }
        if not tables:
            raise ValueError("No alpha can reach a hypothesis with a test, so there are no bounds.")
        return pd.concat(tables, names=["hypothesis", "alpha"])

    def sample(self, rng: Rng = None) -> pd.DataFrame:
        """Simulate the trial once, with follow-up that goes on past any date of its last look.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The source of randomness; seed 0 by default.

        Returns
        -------
        DataFrame
            A row for each patient and endpoint, for `cut_data` and the graph: ``duration``,
            ``event``, ``arm``, the calendar time ``enrolled``, the endpoint, any subgroup, and the
            ``patient``'s number. The arms are 0 for control and 1. If a hypothesis names its
            `treatment`, that is its label, and control's is ``"control"``, or beside a number 0
            (1 beside 0).

        Examples
        --------
        >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Look, Trial
        >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
        >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
        >>> list(Protocol({"OS": trial}, graph, [Look({"OS": 200})]).sample(1))
        ['duration', 'event', 'arm', 'enrolled', 'PARAMCD', 'patient']
        """
        return trial_table(self, self._run, draw_seed(rng), 0)

    def simulate(
        self,
        n_trials: int = DEFAULT_TRIALS,
        *,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ProtocolSimulation:
        """Take many trials through the looks, and decide each as the graph's ``add_look`` would.

        Parameters
        ----------
        n_trials, rng, n_jobs, progress
            As in `design.simulate`.

        Returns
        -------
        ProtocolSimulation

        Examples
        --------
        >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Look, Trial
        >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
        >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
        >>> result = Protocol({"OS": trial}, graph, [Look({"OS": 200})]).simulate(1000)
        >>> print(result.summary.loc["OS", "power"].round(1))
        0.7
        """
        check_count("n_trials", n_trials)
        seed, run, frozen = draw_seed(rng), self._run, copy.copy(self)
        vars(frozen).update(snapshot(self.get_params() | {"graph": None}))
        vars(frozen)["graph"] = as_planned(self.graph)
        vars(frozen)["_kept"] = _Kept(repr(frozen), run)
        result = ProtocolSimulation(frozen, seed, run.run(n_trials, seed, n_jobs, progress))
        warn(*result.warnings_)
        return result

    def sample_size(
        self,
        power: float = 0.9,
        of: str = "all",
        *,
        n_trials: int = DEFAULT_TRIALS,
        rng: Rng = None,
        n_jobs: int | None = None,
    ) -> "Protocol":
        """The least protocol with this power, with its patients and events scaled together.

        The search is by simulation, to within 0.5% of the patients. Times stay as they are, and so
        does an `accrual_time`; at an `accrual_rate`, accrual takes longer.

        Parameters
        ----------
        power : float, default 0.9
            The target.
        of : str, default "all"
            Whose power: a hypothesis's, that of ``"any"``, or that of ``"all"``.
        n_trials, rng, n_jobs
            As in `simulate`, for each size that is tried.

        Returns
        -------
        Protocol
            Its ``graph`` has the scaled `final_events`, so monitor with that one.

        Examples
        --------
        >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Look, Trial
        >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
        >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
        >>> protocol = Protocol({"OS": trial}, graph, [Look({"OS": 200})])
        >>> protocol.sample_size(0.8, n_trials=200).endpoints["OS"].n > 300
        True
        """
        check_fraction("power", power)
        check_choice("of", of, [*self.graph.hypotheses, "any", "all"])
        n, seed = self._run.model.patients.n, draw_seed(rng)

        def power_at(size: int) -> float:
            with collected_warnings():
                try:
                    result = self._scaled(size).simulate(n_trials, rng=seed, n_jobs=n_jobs)
                except ValueError as error:
                    if size >= n:
                        raise ValueError(f"With {size} patients: {error}") from None
                    return 0.0  # too small a trial for these looks
            return float(result.summary.loc[of, "power"])

        size, reached = first_reaching(power_at, power, n, 4, _LARGEST_GROWTH * n, tolerance=0.005)
        if reached < power:
            with collected_warnings():
                unfinished = accrual_cautions(self._scaled(size)._run)  # noqa: SLF001
            remedy = "Check the assumed effects, and that alpha can reach each hypothesis."
            raise NoInformationError(
                f"Even {size:,} patients give {of!r} a power of only {reached:.1%}. "
                f"{unfinished[0] if unfinished else remedy}"
            )
        return self._scaled(size)

    def _scaled(self, n: int) -> "Protocol":
        return Protocol(**self.get_params() | scaled_settings(self, n))

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        kept = self._up_to_date()
        kept.simulation = kept.simulation or self.simulate()
        return kept.simulation._report(decimals, options)  # noqa: SLF001

    def _printout(self) -> Document:
        facts = {
            "patients": str(self._run.model.patients.n),
            "endpoints": ", ".join(map(str, self.endpoints)),
        }
        facts |= {f"look {k}": look_words(look, NO_UNIT) for k, look in enumerate(self.looks, 1)}
        table = whole_numbers(self.summary, "patients", "events").reset_index("hypothesis")
        blocks = [Facts(facts), Table("expected", table), *warning_blocks(self.warnings_)]
        return Document(f"design.Protocol: {', '.join(self.graph.hypotheses)}", blocks)

    def plot(self, ax: Axes | None = None, **options: Unpack[DiagramOptions]) -> Axes:
        """Draw the graph as it is planned, with the options of `HypothesisGraph.plot`.

        Examples
        --------
        >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Look, Trial
        >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
        >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
        >>> ax = Protocol({"OS": trial}, graph, [Look({"OS": 200})]).plot()
        """
        return as_planned(self.graph).plot(ax, **options)
