"""`StudyReport`: one document for all of a trial's hypotheses."""

from collections.abc import Mapping, Sequence

from ..comparison.comparison import Comparison, sections_of
from ..comparison.report_sections import methods_text, provenance_facts
from ..design.documents.graph_words import graph_picture
from ..reporting.document import (
    APPENDIX,
    Block,
    Document,
    Facts,
    Text,
    about,
    paragraphs,
    warning_blocks,
)
from ..reporting.reportable import Reportable, ReportOptions
from ..reporting.text import format_p, joined
from ..reporting.versions import software_versions
from ..sequential.alpha_flow import AlphaFlow
from ..utils.aliases import TimeScale
from ..utils.cautions import Caution
from ..utils.stored import Stored
from . import committee_report as committee
from . import graph_report
from .graph_history import Standing
from .graph_plot import plot_graph
from .study_decisions import Decisions

_ORDINARY = (
    "Only the decisions at the head of this report allow for the looks and for the number of "
    "hypotheses. No other p-value does."
)


class StudyReport(Stored, Reportable):
    """What `study_report` returns. `to_html`, `to_docx` and `to_markdown` write the document.

    Attributes
    ----------
    summary : DataFrame
        A row for each hypothesis: whether it is ``rejected``, and the ``look`` on which that rests,
        with its ``events``, ``test_statistic``, ``p``, boundary (``nominal p``) and ``alpha``. That
        look's ``estimate`` has the ordinary ``lower`` and ``upper``, and those of its bound:
        ``repeated lower`` and ``repeated upper``, at the ``repeated level``. ``update`` says
        whether the data that were given are later than that look's.
    comparisons : dict
        The `Comparison` of those data for each hypothesis with a test.
    warnings_ : list of str
        The warnings that `study_report` gave.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> from lifelines_nph import GroupSequential, Monitor, ZmaxTest, study_report
    >>> data = load_rossi(), "week", "arrest", "fin"
    >>> monitor = Monitor(GroupSequential(ZmaxTest()), 114).add_look(*data, final=True)
    >>> list(study_report(monitor, *data).comparisons)
    ['Primary endpoint']
    """

    def __init__(
        self,
        decisions: Decisions,
        comparisons: Mapping[str, Comparison],
        updated: Sequence[str],
        cautions: Sequence[Caution],
        time_scale: TimeScale | None,
    ) -> None:
        self._decisions, self._time_scale, self._updated = decisions, time_scale, updated
        self.comparisons, self.summary = dict(comparisons), decisions.summary(updated)
        of_looks = graph_report.cautions_of(decisions.standings, decisions.history, "all")
        self._cautions = [*cautions, *of_looks]
        told = {one.fact for one in self._cautions}
        self.warnings_ = self._cautions + [
            one.about(name)
            for name, comparison in comparisons.items()
            for one in comparison.warnings_
            if one.fact not in told
        ]

    @property
    def _report_options(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("population", "cumulative", *["endpoint"] * (len(self.comparisons) == 1))

    @property
    def _shown(self) -> dict[str, Standing]:
        return graph_report.shown_in(self._decisions.standings, {"time_scale": self._time_scale})

    def __repr__(self) -> str:
        return f"<lifelines_nph.StudyReport: {', '.join(self.summary.index)}>"

    def _updates(self) -> list[Block]:
        if not self._updated:
            return []
        fact = (
            f"For {joined(self._updated)}, the data in this report are newer than those of the "
            "look in the table of decisions. They are an update, which changes no decision."
        )
        return [Text(fact)]

    def _printout(self) -> Document:
        write = graph_report.p_format(format_p, self._decisions.standings)
        blocks = [*self._decisions.blocks(self._shown, 2, write), *self._updates()]
        facts = Facts({"looks": str(self._decisions.history.n_looks)})
        return Document(
            f"study_report: {', '.join(self.summary.index)}",
            [facts, *blocks, *warning_blocks(self.warnings_)],
        )

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        decisions, shown = self._decisions, self._shown
        blocks = [
            Text("Decisions", "heading"),
            *decisions.blocks(shown, decimals, decisions.write),
            *self._updates(),
            *warning_blocks(self._cautions),
        ]
        if len(shown) > 1:
            blocks.append(graph_picture(lambda ax: plot_graph(ax, shown), len(shown)))
        for name in self.comparisons:
            blocks += self._section(shown[name], decimals, options)
        blocks += [Text("Methods", "heading"), *self._methods(), APPENDIX]
        for name, comparison in self.comparisons.items():
            own = provenance_facts(comparison.provenance())[:-1]
            blocks += [about(name, block) for block in own]
        blocks += [*map(graph_report.appendix, shown.values())]
        return Document("Study report", [*blocks, Facts(software_versions(), "Software")])

    def _section(self, one: Standing, decimals: int, options: ReportOptions) -> list[Block]:
        head, result, evidence = sections_of(self.comparisons[one.name], decimals, options)
        name = f"{one.name} (update)" if one.name in self._updated else one.name
        told = {caution.fact for caution in self._cautions}
        rest = [x for x in evidence if getattr(getattr(x, "text", ""), "fact", None) not in told]
        looks: list[Block] = []
        if len(one.looks) > 1:
            looks.append(graph_report.looks_table(one, decimals, self._decisions.write))
        if self._decisions.is_monitor:
            looks.append(committee.estimates_table(graph_report.plan_of(one), one.looks, decimals))
        return [Text(name, "heading"), head, result, *looks, *(about(name, x) for x in rest)]

    def _methods(self) -> list[Block]:
        decisions, found = self._decisions, self._shown.values()
        run = (one for each in self.comparisons.values() for one in each.analyses_.values())
        graph = graph_report.METHODS.format(alpha=AlphaFlow.of(decisions.hypotheses).total)
        has_plans = any(map(graph_report.plan_of, found))
        return paragraphs(
            [
                "" if decisions.is_monitor else graph,
                " ".join(map(graph_report.plan_words, found)),
                committee.BOUND_METHODS * has_plans,
                f"{methods_text(run)} {_ORDINARY}",
            ]
        )
