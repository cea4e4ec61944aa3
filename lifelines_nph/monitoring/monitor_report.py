"""A `Monitor`'s printout, and the body of its report."""

from collections.abc import Sequence

import pandas as pd

from ..core.sentences import effect_name
from ..reporting.document import Block, Illustration, Table, Text, paragraphs, warning_blocks
from ..reporting.reportable import ReportOptions
from ..reporting.text import PRINTED_NAMES, PFormat, format_p, report_p
from ..sequential.group_sequential import GroupSequential
from ..tables.study import Study
from .committee_head import committee_head, in_readers_unit, of_rescaling
from .committee_report import (
    arms_table,
    bound_text,
    cautions_by_look,
    curves,
    decision_words,
    estimates_table,
    futility_note,
    interval_column,
    look_methods,
    looks_table,
    method_paragraphs,
    p_columns,
    p_format,
    recommendation,
    sign_note,
    verdict,
)
from .conditional_power import trend_sentence
from .looks_plot import plot_looks
from .taken_look import TakenLook


def printed_blocks(
    plan: GroupSequential, looks: Sequence[TakenLook], summary: pd.DataFrame
) -> list[Block]:
    """The tables of the looks, and the last one's finding."""
    found = _verdict(plan, looks, p_format(format_p, looks))
    if not looks:
        return found
    tests = ["events", "test_statistic", "bound", "p", "nominal p", "decision"]
    effects = ["alpha spent", "sequential p", "estimate", "lower", "upper"]
    caption = f"{effect_name(looks[-1].finding)}, with repeated intervals"
    return [
        Table("looks", summary[tests].rename(columns=PRINTED_NAMES)),
        Table(caption, summary[effects]),
        *found,
    ]


def report_blocks(
    plan: GroupSequential,
    final_events: int,
    taken: Sequence[TakenLook],
    as_read: Study | None,
    least_alpha: float,
    decimals: int,
    options: ReportOptions,
) -> list[Block]:
    """The recommendation, its evidence and the methods. `as_read` is the last look's data."""
    write = p_format(report_p, taken)
    looks = [in_readers_unit(one, plan.method_at(True), options) for one in taken]
    found = _verdict(plan, looks, write)
    methods = [Text("Methods", "heading"), *method_paragraphs(plan, looks, final_events)]
    if not looks:
        return [*found, *methods]
    last, study = looks[-1], as_read and as_read.presented(None, options.get("time_scale"))
    caption = "The statistic at each look. The test rejects at or beyond the bound."
    return [
        committee_head({"": last}, recommendation(looks), options),
        *found,
        *warning_blocks(of_rescaling(as_read, study)),
        *paragraphs([] if last.ends_trial else [trend_sentence(plan, final_events, looks)]),
        *arms_table(last, study, "Patients and events at this look"),
        _looks_so_far(plan, looks, least_alpha, decimals, write),
        estimates_table(plan, looks, decimals),
        Illustration(lambda ax: plot_looks(ax, plan, taken, final_events), caption, 3.8),
        *(curves(study) if last.arms else []),
        *methods,
    ]


def _verdict(plan: GroupSequential, looks: Sequence[TakenLook], write: PFormat) -> list[Block]:
    if not looks:
        return [Text("No look has been taken yet.")]
    cautions = cautions_by_look(dict(enumerate(looks, 1)), len(looks))
    return [Text(" ".join(verdict(plan, looks, write))), *warning_blocks(cautions)]


def _looks_so_far(
    plan: GroupSequential,
    looks: Sequence[TakenLook],
    least_alpha: float,
    decimals: int,
    write: PFormat,
) -> Table:
    columns = {"Bound": [bound_text(plan, one, decimals) for one in looks]}
    columns |= p_columns(looks, write) | interval_column(looks, decimals)
    columns |= {"Decision": [decision_words(one) for one in looks]}
    note = sign_note(look_methods(plan, looks), looks[-1])
    note += f" The sequential p is {write(least_alpha) if least_alpha < 1 else 'large'}. "
    note += futility_note(looks)
    return Table("The looks so far", looks_table(looks, columns, decimals), [note.strip()])
