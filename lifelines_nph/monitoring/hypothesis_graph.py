"""`HypothesisGraph`: several hypotheses of one trial, which pass alpha between them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from ..core.configurable import Configurable, snapshot, unfitted
from ..design.documents.graph_words import family_side, graph_picture
from ..reporting.document import (
    APPENDIX,
    Block,
    Document,
    Facts,
    Text,
    paragraphs,
    warning_blocks,
)
from ..reporting.figure_options import DIAGRAM, DiagramOptions, draw
from ..reporting.reportable import Reportable, ReportOptions
from ..reporting.text import PFormat, format_p, report_p
from ..reporting.versions import software_versions
from ..samples.arrays import Array
from ..sequential.alpha_flow import AlphaFlow
from ..sequential.group_sequential import GroupSequential
from ..sequential.hypothesis import Hypothesis
from ..tables.columns import as_list
from ..tables.fit_arguments import FitArguments
from ..tables.options import FitOptions, shows_fit_options
from ..tables.study import Study
from ..utils.aliases import Axes, Column, PathLike
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from . import graph_report
from .committee_head import OF_A_COMMITTEE, committee_head, of_rescaling
from .committee_report import BOUND_METHODS, curves
from .graph_history import History, Standing, standings
from .graph_look import Instructions, take_graph_look
from .graph_plot import plot_graph
from .saved_file import save_trial
from .storage import GRAPH, read_saved, storable, to_json


class HypothesisGraph(Configurable, Reportable):
    """Test several endpoints, populations or arms, over a trial's looks, at one family-wise alpha.

    Each hypothesis starts with a part of the alpha. Once it is rejected, its alpha passes to
    others, whose looks are then judged again (Maurer and Bretz 2013). Fixed sequences and Holm's
    procedure are special cases. `to_html` and `to_docx` write the committee's report.

    Parameters
    ----------
    hypotheses : dict of str to Hypothesis
        The protocol's hypotheses, by name. Their tests must share one `alternative` and one
        `alpha`, which is the family's. The first look fixes them.

    Examples
    --------
    >>> from lifelines_nph import Hypothesis
    >>> holm = HypothesisGraph(
    ...     {
    ...         "A": Hypothesis(alpha=0.025, passes_to={"B": 1}),
    ...         "B": Hypothesis(alpha=0.025, passes_to={"A": 1}),
    ...     }
    ... )
    >>> holm.add_look(p_values={"A": 0.01, "B": 0.04}).summary["adjusted p"].tolist()
    [0.02, 0.04]
    """

    hypotheses: Mapping[str, Hypothesis]
    _history = History()
    _studies: Mapping[str, Study] = MappingProxyType({})  # the last look's data, for the curves
    _transient = ("_studies", "_known")
    _report_options = OF_A_COMMITTEE

    def __init__(self, hypotheses: Mapping[str, Hypothesis]) -> None:
        self._configure(locals())
        flow = AlphaFlow.of(hypotheses)
        flow.refuse_weights()
        for name in (name for name in hypotheses if flow.most(name) == 0):
            fact = f"No alpha can ever reach {name}, so it cannot be rejected."
            warn(Caution(fact, "Give it some, or name it in another hypothesis's passes_to."))

    def _check_settings(self) -> None:
        AlphaFlow.of(self.hypotheses)

    def _forget(self) -> None:
        if self._history.n_looks:
            raise ValueError("A graph's hypotheses cannot change once it has taken a look.")

    @property
    def _hypotheses(self) -> Mapping[str, Hypothesis]:
        """As they were at the first look, whatever has been done to the user's objects."""
        return vars(self).get("_in_force") or snapshot(dict(self.hypotheses))

    @property
    def _standings(self) -> dict[str, Standing]:
        found = vars(self).get("_known") or standings(self._hypotheses, self._history)
        if self._history.n_looks:  # kept, since finding the bounds again is slow
            self._known = found
        return found

    @shows_fit_options
    def add_look(
        self,
        df: pd.DataFrame | Array | None = None,
        duration_col: Column | Array = None,
        event_col: Column = None,
        group_col: Column = None,
        *,
        final: bool | str | Sequence[str] = False,
        skip: str | Sequence[str] = (),
        spending_times: Mapping[str, float] | None = None,
        interims: Mapping[str, int] | None = None,
        p_values: Mapping[str, float] | None = None,
        information_fractions: Mapping[str, float] | None = None,
        **options: Unpack[FitOptions],
    ) -> Self:
        """Test every open hypothesis. A look that is refused leaves the graph as it was.

        A hypothesis that is rejected, or has had its final look, takes no more data. A finished
        one can still be rejected when alpha reaches it.

        Parameters
        ----------
        df, duration_col, event_col, group_col
            As in `MaxComboTest.fit`, for a table with every endpoint and all the data so far.
            Leave them out of a look that only brings `p_values`.
        final : bool or list of str, default False
            Whether this is the final look, or the hypotheses for which it is. One that reaches its
            `final_events` always has its final look. If none has any, the look is final for all.
        skip : list of str, optional
            Hypotheses that the protocol does not test at this look.
        spending_times : dict, optional
            By hypothesis, the protocol's own spending time, as in `Monitor.add_look`.
        interims : dict, optional
            By hypothesis, which of its planned interims this is, as `interim` in
            `Monitor.add_look`. Only a plan with listed alphas or futility limits needs it.
        p_values : dict, optional
            The p-values of hypotheses without a test, on the side of the graph's tests. Each is
            given once, unless its hypothesis has `spending`.
        information_fractions : dict, optional
            For each p-value of a hypothesis with `spending`, its share of the final information,
            such as that of the patients. At 1 or more, the look is its final one.
        **options
            As in `MaxComboTest.fit`, for every hypothesis. A hypothesis's own `treatment` comes
            first, and it is not adjusted for a column that its `where` fixes.

        Returns
        -------
        self

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import Hypothesis, ZmaxTest
        >>> graph = HypothesisGraph(
        ...     {
        ...         "Unmarried": Hypothesis(
        ...             ZmaxTest(), alpha=0.05, where={"mar": 0}, passes_to={"All": 1}
        ...         ),
        ...         "All": Hypothesis(ZmaxTest(), alpha=0),
        ...     }
        ... )
        >>> graph.add_look(load_rossi(), "week", "arrest", "fin").summary["events"].tolist()
        [106, 114]
        """
        if df is None and (
            options or any(c is not None for c in (duration_col, event_col, group_col))
        ):
            raise ValueError("There are columns or options, but no table. Pass it as df.")
        columns = duration_col, event_col, group_col
        cut = None if df is None else FitArguments(df, columns, options)
        ends = bool(final) if isinstance(final, bool | np.bool_) else as_list(final)
        given = spending_times, interims, p_values, information_fractions
        by_name: Any = ({} if one is None else one for one in given)
        told = Instructions(ends, as_list(skip), *by_name)
        hypotheses = self._hypotheses
        AlphaFlow.of(hypotheses).refuse_weights()
        history, studies = take_graph_look(hypotheses, self._history, cut, told)
        now = standings(hypotheses, history)
        # First, since a warning may be set to raise.
        warn(*graph_report.cautions_of(now, history, "new"))
        self._in_force, self._history, self._known = hypotheses, history, now
        self._studies = {**self._studies, **studies}
        return self

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each hypothesis, with its last ``events``, ``test_statistic`` and ``p``.

        ``alpha`` is what it holds, or held when it was ``rejected``, and ``nominal p`` is what
        that alpha demands of ``p``. The ``sequential p`` is the least alpha of its own at which
        any of its looks rejects, and the ``adjusted p`` the least alpha of the whole family.
        """
        return graph_report.summary_of(self._standings)

    @property
    def warnings_(self) -> list[Caution]:
        """The warnings of each hypothesis's last look, and of that on which a rejection rests.

        Printouts and reports also show those of the other looks.
        """
        return graph_report.cautions_of(self._standings, self._history, "standing")

    def save(self, path: PathLike) -> None:
        """Write the hypotheses and their looks as JSON, with no patient's data, as `Monitor.save`.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lifelines_nph import Hypothesis
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "trial.json")
        ...     HypothesisGraph({"Response": Hypothesis(alpha=0.025)}).save(path)
        ...     list(HypothesisGraph.load(path).hypotheses)
        ['Response']
        """
        hypotheses = [
            [name, unfitted(one, test=storable(one.test, one.final_events))]
            for name, one in self._hypotheses.items()
        ]
        save_trial(to_json(GRAPH, hypotheses, self._history), path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a file that `save` wrote, which shows an example. A changed file is refused."""
        hypotheses, history = read_saved(path, GRAPH)
        graph = cls.__new__(cls)  # a file still opens if its graph would now be refused
        vars(graph)["hypotheses"] = dict(hypotheses)
        if history.n_looks:
            vars(graph).update(_in_force=snapshot(dict(hypotheses)), _history=history)
        return graph

    def plot(self, ax: Axes | None = None, **options: Unpack[DiagramOptions]) -> Axes:
        """Draw the hypotheses and the shares that they pass on, with the rejected ones marked.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize`` and ``title``, as in `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines_nph import Hypothesis
        >>> first = Hypothesis(alpha=0.025, passes_to={"OS": 1})
        >>> ax = HypothesisGraph({"PFS": first, "OS": Hypothesis(alpha=0)}).plot()
        """
        return draw(lambda ax: plot_graph(ax, self._standings), ax, options, DIAGRAM)

    def _facts(self) -> dict[str, str]:
        total, side = AlphaFlow.of(self._hypotheses).total, family_side(self._hypotheses)
        alpha = f"{total:g} ({side})" if side else f"{total:g}"
        return {"family alpha": alpha, "looks": str(self._history.n_looks)}

    def _accounts(self, found: Mapping[str, Standing], write: PFormat) -> list[Block]:
        accounts = paragraphs(graph_report.account(one, found, write) for one in found.values())
        cautions = graph_report.cautions_of(found, self._history, "all")
        return [*accounts, *warning_blocks(cautions)]

    def _printout(self) -> Document:
        write = graph_report.p_format(format_p, self._standings)
        table = replace(graph_report.overview(self._standings, write), caption="", notes=())
        title = f"HypothesisGraph: {', '.join(self._hypotheses)}"
        return Document(
            title, [Facts(self._facts()), table, *self._accounts(self._standings, write)]
        )

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        write = graph_report.p_format(report_p, self._standings)
        shown = graph_report.shown_in(self._standings, options)
        found, total = shown.values(), AlphaFlow.of(self._hypotheses).total
        last_looks = {one.name: one.looks[-1] for one in found if one.looks}
        head = committee_head(last_looks, graph_report.recommendation(shown), options)
        blocks = [
            *[head] * bool(self._history.n_looks),
            Text(f"The family's alpha is {self._facts()['family alpha']}."),
            *self._accounts(shown, write),
            graph_report.overview(self._standings, write),
            graph_picture(self.plot, len(found)),
        ]
        for one in found:
            as_read = self._studies.get(one.name)
            study = as_read and as_read.presented(None, options.get("time_scale"))
            blocks += graph_report.details(one, shown, study, decimals, write)
            blocks += warning_blocks(of_rescaling(as_read, study))
        if any(one.looks and one.name not in self._studies for one in found):
            blocks += curves(None)
        methods = [
            graph_report.METHODS.format(alpha=total),
            " ".join(map(graph_report.plan_words, found)),
        ]
        if any(isinstance(one.hypothesis.test, GroupSequential) for one in found):
            methods.append(BOUND_METHODS)
        blocks += [Text("Methods", "heading"), *paragraphs(methods), APPENDIX]
        blocks += [*map(graph_report.appendix, found), Facts(software_versions(), "Software")]
        return Document(f"The trial's hypotheses: look {self._history.n_looks}", blocks)


def history_of(graph: HypothesisGraph) -> tuple[Mapping[str, Hypothesis], History]:
    """The hypotheses that are in force, and all that their looks have found."""
    return graph._hypotheses, graph._history  # noqa: SLF001
