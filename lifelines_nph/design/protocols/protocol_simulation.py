"""The result of simulating a protocol."""

import itertools
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from ...distributions.p_values import monte_carlo_error, side_of
from ...reporting import plots
from ...reporting.document import Document, Facts, Table, paragraphs, warning_blocks
from ...reporting.figure_options import FigureOptions, draw
from ...reporting.reportable import Reportable, ReportOptions
from ...samples.arrays import Array
from ...sequential.alpha_flow import AlphaFlow
from ...sequential.group_sequential import look_index
from ...utils.aliases import Axes
from ...utils.cautions import Caution
from ...utils.settings import check_count
from ...utils.stored import Stored
from .protocol_run import Results
from .trial_table import trial_table

if TYPE_CHECKING:
    from .protocol import Protocol

_QUANTILES = 0.05, 0.25, 0.5, 0.75, 0.95
_OFTEN = 0.01
POWER = (
    "Power is the chance of a rejection in favour of treatment, with only the alpha that the graph "
    "gives. The trial goes on to its last look whatever is rejected, and no futility limit "
    "stops it."
)


class ProtocolSimulation(Stored, Reportable):
    """What `Protocol.simulate` returns. Its documents are the protocol's, with this power.

    Attributes
    ----------
    summary : DataFrame
        ``power`` and ``se(power)`` for each hypothesis, for ``"any"`` of them and for ``"all"``.
    by_look : DataFrame
        The cumulative power, with a row for each hypothesis and a column for each look.
    times : DataFrame
        Each look's ``mean`` time and its quantiles, and the share of trials in which it falls
        without all its events, ``missed target``.
    warnings_ : list of str
        The warnings that `simulate` gave.

    Examples
    --------
    >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
    >>> from lifelines_nph.design import Look, Protocol, Trial
    >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
    >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
    >>> list(Protocol({"OS": trial}, graph, [Look({"OS": 200})]).simulate(100).summary.index)
    ['OS', 'any', 'all']
    """

    _report_options = ("unit",)

    def __init__(self, protocol: "Protocol", seed: int, results: Results) -> None:
        self.protocol, self.seed, self.n_trials = protocol, seed, results.dates.shape[1]
        self._results = results._asdict()
        names, looks = list(protocol.graph.hypotheses), look_index(len(results.dates))
        last = results.rejected[:, -1]
        power = np.vstack([last, last.any(axis=0), last.all(axis=0)]).mean(axis=1)
        columns = {"power": power, "se(power)": monte_carlo_error(power, self.n_trials)}
        self.summary = pd.DataFrame(columns, pd.Index([*names, "any", "all"], name="hypothesis"))
        self.by_look = pd.DataFrame(results.rejected.mean(axis=2), self.summary.index[:-2], looks)
        quantiles = {f"{q:.0%}": np.quantile(results.dates, q, axis=1) for q in _QUANTILES}
        missed = {"missed target": results.missed_target.mean(axis=1)}
        self.times = pd.DataFrame({"mean": results.dates.mean(axis=1)} | quantiles | missed, looks)
        self.warnings_ = self._cautions(results)

    def _cautions(self, results: Results) -> list[Caution]:
        facts = [
            f"In {share:.0%} of the trials, look {number} never gets its events, and falls at the "
            "last one."
            for (number, share), look in zip(
                self.times["missed target"].items(), self.protocol.looks, strict=True
            )
            if share >= _OFTEN and look.latest is None
        ]
        together = (np.diff(results.dates, axis=0) == 0).mean(axis=1)
        facts += [
            f"In {share:.0%} of the trials, look {place + 2} is due by the date of look "
            f"{place + 1}, and is taken then."
            for place, share in enumerate(together)
            if share >= 10 * _OFTEN
        ]
        for name, evidence, too_soon in zip(
            self.by_look.index, results.evidence, results.untestable, strict=True
        ):
            facts += _untested_facts(name, np.isnan(evidence).all(axis=0), too_soon)
        for name, share in zip(
            self.by_look.index, results.rejected_otherwise[:, -1].mean(axis=1), strict=True
        ):
            if share > 0.05:
                facts.append(
                    f"In {share:.0%} of the trials, the two-sided test of {name} rejects without "
                    "favouring treatment. Its power does not count those."
                )
        return [*map(Caution, facts)]

    @property
    def trials(self) -> pd.DataFrame:
        """By hypothesis, look and trial: ``time``, ``events``, ``z``, and if ``rejected`` by then.

        ``z`` is what is set against the bound, and NaN where there is no test. It is negative in
        favour of a longer time to event, but in a two-sided graph it is a size.
        """
        results, graph = Results(**self._results), self.protocol.graph
        sign = side_of(AlphaFlow.of(graph.hypotheses).alternative or "longer") or 1
        columns = {
            "time": np.broadcast_to(results.dates, results.events.shape),
            "events": results.events,
            "z": sign * results.evidence,
            "rejected": results.rejected | results.rejected_otherwise,
        }
        levels = (
            self.by_look.index,
            self.by_look.columns,
            pd.RangeIndex(self.n_trials, name="trial"),
        )
        # Levels in the graph's order, so that the rows count as sorted.
        codes = np.indices(results.events.shape).reshape(3, -1)
        index = pd.MultiIndex(levels, codes, names=[level.name for level in levels])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def sample(self, index: int, look: int | None = None) -> pd.DataFrame:
        """One of the simulated trials, as `Protocol.sample` lays it out.

        Parameters
        ----------
        index : int
            The trial, from 0.
        look : int, optional
            The look, from 1, at which to cut it. Its ``attrs["p_values"]`` then holds those of any
            responses that are tested at that look, for ``add_look``. One that favours control in a
            two-sided graph is given as 1, so that it passes no alpha on.

        Examples
        --------
        >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Look, Protocol, Trial
        >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
        >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
        >>> result = Protocol({"OS": trial}, graph, [Look({"OS": 200})]).simulate(10)
        >>> int(result.sample(3, look=1)["event"].sum())
        200
        """
        check_count("index", index, least=0)
        if index >= self.n_trials:
            raise ValueError(f"index must be below the {self.n_trials} trials; got {index}.")
        run = self.protocol._run  # noqa: SLF001
        if look is None:
            return trial_table(self.protocol, run, self.seed, index)
        check_count("look", look)
        if look > len(self.times):
            raise ValueError(f"look must be from 1 to {len(self.times)}; got {look}.")
        results = Results(**self._results)
        date = float(results.dates[look - 1, index])
        table = trial_table(self.protocol, run, self.seed, index, date)
        p = pd.Series(results.outside_p[:, look - 1, index], self.by_look.index)
        table.attrs |= {"date": date, "p_values": p.dropna().to_dict()}
        return table

    def _printout(self) -> Document:
        power = self.by_look.add_prefix("by look ").iloc[:, :-1].reindex(self.summary.index)
        blocks = [
            Facts({"trials": f"{self.n_trials}, from seed {self.seed}"}),
            Table("power, in percent", 100 * power.join(self.summary)),
            Table("when the looks fall", self.times),
            *paragraphs([POWER]),
            *warning_blocks(self.warnings_),
        ]
        return Document(f"Protocol.simulate: {', '.join(self.by_look.index)}", blocks)

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        from .protocol_document import protocol_document

        return protocol_document(self, decimals, options)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot each hypothesis's cumulative power against the looks' mean times.

        The options are those for a figure and its axes in `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines_nph import Hypothesis, HypothesisGraph, ZmaxTest
        >>> from lifelines_nph.design import Look, Protocol, Trial
        >>> graph = HypothesisGraph({"OS": Hypothesis(ZmaxTest(), alpha=0.05)})
        >>> trial = Trial(300, 0.1, 0.7, accrual_time=12, events=200)
        >>> ax = Protocol({"OS": trial}, graph, [Look({"OS": 200})]).simulate(10).plot()
        """
        return draw(self._plot, ax, options)

    def _plot(self, ax: Axes | None) -> Axes:
        ax, entries = plots.axes(ax, "Mean time of the look", "Cumulative power (%)"), []
        styles = zip(itertools.cycle(plots.COLOURS), itertools.cycle("os^Dv"))
        for (name, power), (colour, marker) in zip(self.by_look.iterrows(), styles, strict=False):
            entries.append(
                (name, ax.plot(self.times["mean"], 100 * power, color=colour, marker=marker)[0])
            )
        plots.legend(ax, entries)
        ax.set(xlim=(0, None), ylim=(0, 103))
        return ax


def _untested_facts(name: str, never: Array, untestable: Array) -> list[str]:
    """Of the trials in which no look can test a hypothesis, and of those in which one cannot."""
    reason = "as when no patient is followed to its horizon"
    facts = [
        f"In {share:.0%} of the trials, look {number} cannot test {name}, {reason}. It is "
        "passed over."
        for number, share in enumerate((untestable & ~never).mean(axis=1), start=1)
        if share >= _OFTEN
    ]
    if never.mean() >= _OFTEN:
        facts.append(
            f"In {never.mean():.0%} of the trials, {name} can never be tested, {reason}. Those "
            "count as not rejected."
        )
    return facts
