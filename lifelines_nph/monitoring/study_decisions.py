"""A trial's decisions, as its study report opens with them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import pandas as pd

from ..core.finding import Effect
from ..core.sentences import sides
from ..reporting.document import Block, Table, paragraphs
from ..reporting.text import BOUNDARY_P, PFormat, percent, report_p, shared_notes
from ..sequential.alpha_flow import AlphaFlow
from ..sequential.hypothesis import Hypothesis
from ..utils.stored import Stored
from . import committee_report as committee
from . import graph_report
from .estimates import repeated_interval
from .graph_history import History, Standing, standings

_ESTIMATES = ["estimate", "lower", "upper", "repeated level", "repeated lower", "repeated upper"]


def deciding_place(one: Standing) -> int:
    """That, among its results, of the one on which it stands."""
    return one.deciding if one.is_rejected else len(one.results) - 1


@dataclass(frozen=True, eq=False)
class Decisions(Stored):
    """A monitor is a graph of one hypothesis here, but has its own words."""

    hypotheses: Mapping[str, Hypothesis]
    history: History
    is_monitor: bool
    level: float  # of the ordinary intervals

    _transient = ("standings",)

    @cached_property
    def standings(self) -> dict[str, Standing]:
        """Where each hypothesis stands."""
        return standings(self.hypotheses, self.history)

    @property
    def write(self) -> PFormat:
        """The report's format for p-values."""
        return graph_report.p_format(report_p, self.standings)

    def summary(self, updated: Collection[str]) -> pd.DataFrame:
        """A row for each hypothesis, at the look on which it stands."""
        rows = [
            self._row(one) | {"update": name in updated} for name, one in self.standings.items()
        ]
        columns = ["rejected", "look", "events", "test_statistic", "p", "nominal p", "alpha"]
        index = pd.Index(self.standings, name="hypothesis")
        table = pd.DataFrame(rows, index, [*columns, *_ESTIMATES, "update"])
        return table.astype({"look": "Int64", "events": "Int64"})

    def _row(self, one: Standing) -> dict[str, object]:
        row: dict[str, object] = {"rejected": one.is_rejected, "alpha": one.alpha}
        if not one.results:
            return row
        place = deciding_place(one)
        result = one.results[place]
        row |= {"look": result.look, "p": result.p, "nominal p": one.needed[place]}
        if one.looks and (effect := (taken := one.looks[place]).finding.effect):
            repeated = [committee.repeated_level(taken), *repeated_interval(taken)[1:]]
            repeated = repeated if math.isfinite(taken.look.bound) else [math.nan] * 3
            row |= zip(_ESTIMATES, [*effect.within(self.level).values, *repeated], strict=True)
        if result.taken:
            row |= {"events": result.taken.events, "test_statistic": result.taken.finding.statistic}
        return row

    def account(self, one: Standing, shown: Mapping[str, Standing], write: PFormat) -> str:
        """One hypothesis's decision and what it rests on."""
        plan = graph_report.plan_of(one)
        if self.is_monitor and plan:
            return " ".join(committee.verdict(plan, one.looks, write))
        return graph_report.account(one, shown, write)

    def blocks(self, shown: Mapping[str, Standing], decimals: int, write: PFormat) -> list[Block]:
        """The table of decisions, that of the estimates, and each decision in words."""
        accounts = (self.account(one, shown, write) for one in shown.values())
        tested = [
            one
            for one in shown.values()
            if one.looks and one.looks[deciding_place(one)].finding.effect
        ]
        estimates = [self._estimates(tested, decimals)] if tested else []
        return [self._decisions(shown, write), *estimates, *paragraphs(accounts)]

    def _decisions(self, shown: Mapping[str, Standing], write: PFormat) -> Table:
        flow, rows = AlphaFlow.of(self.hypotheses), {}
        for name, one in shown.items():
            row = self._row(one)
            cells = [row.get("look", "-"), row.get("events", "-")]
            cells.append(write(one.results[deciding_place(one)].p) if one.results else "-")
            needed = one.needed[deciding_place(one)] if one.results else 0
            rows[name] = [_decision(one, shown), *cells, write(needed) if needed else "none"]
        p_heading = f"Observed p, {sides(flow.alternative or 'longer')}"
        cells = pd.DataFrame(rows, ["Decision", "Look", "Events", p_heading, BOUNDARY_P]).T
        note = (
            f"The trial's alpha is {flow.total:g}. A p-value is set against its boundary, and not "
            "against that alpha: the boundary allows for the looks"
            f"{' and the other hypotheses' * (len(shown) > 1)}, and p must be at or below it. "
            "The look is the one on which the decision rests."
        )
        return Table("The decisions", cells.rename_axis("Hypothesis"), [note])

    def _estimates(self, tested: Sequence[Standing], decimals: int) -> Table:
        rows, notes = {}, []
        for one in tested:
            looks = one.looks[: deciding_place(one) + 1]
            taken, plan = looks[-1], graph_report.plan_of(one)
            effect = cast(Effect, taken.finding.effect)
            name = f"{one.name}: {effect.name}" + f" ({effect.unit})" * bool(effect.unit)
            rows[name] = [committee.ordinary_cell(taken, decimals, self.level), "-", "-"]
            if math.isfinite(taken.look.bound):
                level = committee.repeated_level(taken)
                cell = committee.repeated_cell(taken, decimals)
                rows[name][1:] = cell, committee.level_text(level)
            notes.append((one.name, f"{taken.finding.treatment} against {taken.finding.control}."))
            notes += [(one.name, x) for x in committee.interval_notes(plan, looks)]
        columns = [f"Estimate ({percent(self.level)} CI)", "At the boundary's level", "That level"]
        note = (
            "These are from the looks in the table above. The first interval is the ordinary one. "
            "The second is as wide as the bound demands."
        )
        cells = pd.DataFrame(rows, columns).T.rename_axis("Hypothesis")
        return Table("The estimates", cells, [note, *shared_notes(notes)])


def _decision(one: Standing, shown: Mapping[str, Standing]) -> str:
    if one.is_rejected:
        return f"{one.shows} shown".capitalize() if one.shows else "Null hypothesis rejected"
    if one.is_futile:
        return "Not shown: past the futility limit"
    is_open = graph_report.status(one, shown) == "open" or graph_report.waits_for_alpha(one, shown)
    return ("Not shown so far" if is_open else "Not shown") if one.results else "Not tested"
