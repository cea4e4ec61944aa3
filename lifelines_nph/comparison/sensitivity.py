"""Planned variants of the primary analysis, side by side."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.analysis import Analysis, finding_of, fitted_to, method_of
from ..core.finding import Finding
from ..core.sentences import effect_cell, sided_p_name, with_veto
from ..cox.model import CoxModel
from ..cox.ratios import cox_ratio, ties_of
from ..reporting.document import Block, Illustration, Table, Text
from ..reporting.forest_plot import forest_height, plot_forest, sides
from ..reporting.text import NOT_ESTIMABLE, interval, joined, percent, report_p, shared_notes
from ..tables.fit_arguments import FitArguments
from ..tables.study import Study
from ..utils.cautions import Caution, caution_in, shared_cautions
from ..utils.exceptions import NoInformationError
from ..utils.stored import Stored

Changes = Mapping[str, Mapping[str, Any] | pd.DataFrame]

MAIN = "Main analysis"
_DESCRIBED = {
    "duration col": "times",
    "event col": "events",
    "censor col": "censoring",
    "group col": "arms",
    "strata": "strata",
    "covariates": "covariates",
    "sampling weights col": "weights",
    "cluster col": "clusters",
}
_UNKNOWN = [np.nan] * 3


@dataclass(frozen=True)
class Variant(Stored):
    """The primary analysis and the Cox ratio of one set of data."""

    name: str
    arm_counts: Sequence[Sequence[int]]
    ratio: Sequence[float]
    finding: Finding
    difference: str  # from the main analysis, in words


def check_changes(changes: object) -> None:
    """Require a name and a change for each variant."""
    example = "such as {'Unstratified': {'strata': None}}"
    if not isinstance(changes, Mapping | None):
        raise TypeError(f"sensitivity must be a dict {example}; got a {type(changes).__name__}.")
    for name, change in (changes or {}).items():
        if name == MAIN:
            raise ValueError(f"The first row is called {MAIN!r}. Give that variant another name.")
        if not (isinstance(change, Mapping) or hasattr(change, "columns")) or not len(change):
            raise TypeError(
                f"The sensitivity analysis {name!r} needs a table, or a dict of what changes, "
                f"{example}; got {change!r}."
            )


def run_variants(
    main: Study,
    arguments: FitArguments,
    test: Analysis,
    changes: Changes,
    time_scale: Any,  # noqa: ANN401
) -> list[Variant]:
    """The main analysis, and then each variant."""
    variants = [_variant(MAIN, replace(main, cautions=[]), test, "")]
    for name, change in changes.items():
        given = {
            "control": main.control,
            **(change if isinstance(change, Mapping) else {"df": change}),
        }
        try:
            study = arguments.changed(given).study(one_sided=method_of(test).is_one_sided)
            study = _in_like_terms(study.presented(main.band_level, time_scale), main)
            variant = _variant(str(name), study, test, _difference(main, study, "df" in given))
        except (TypeError, ValueError) as error:
            raise type(error)(caution_in(error).about(f"Sensitivity analysis {name!r}")) from None
        variants.append(variant)
    return variants


def _in_like_terms(study: Study, main: Study) -> Study:
    """Refuse what would make the rows of one table mean different things."""
    if study.unit and main.unit and study.unit != main.unit:
        raise ValueError(f"Its times are in {study.unit}, and not in {main.unit}. Convert them.")
    if study.control != main.control and study.treatment == main.control:
        raise ValueError(f"Its arms are the other way round. Keep control={main.control!r}.")
    if study.has_competing != main.has_competing:
        raise ValueError("With and without competing=, the ratios differ in kind. Compare twice.")
    return replace(study, cautions=[one for one in study.cautions if one not in main.cautions])


def _variant(name: str, study: Study, test: Analysis, difference: str) -> Variant:
    try:
        found = finding_of(fitted_to(study, test, decides=False))
    except NoInformationError as error:
        why = caution_in(error).explaining("It is not estimable.")
        arms = study.control_name, study.treatment_name
        found = Finding.of(method_of(test), *arms, study.time, cautions=[*study.cautions, why])
    ratio = cox_ratio(CoxModel(study.sample, ties_of(test)), study.band_level).tolist()
    return Variant(name, study.arm_counts, ratio, found, difference)


def _difference(main: Study, study: Study, has_own_table: bool) -> str:
    parts = ["another table"] * has_own_table
    if study.rows.conditions != main.rows.conditions:
        parts.append(f"the rows where {joined(study.rows.selection)}")
    for fact, noun in _DESCRIBED.items():
        if study.facts.get(fact) != main.facts.get(fact):
            if fact in study.facts:
                parts.append(f"{noun} by {study.in_words(fact) or study.facts[fact]}")
            elif noun not in ("events", "censoring"):  # the one gives way to the other
                parts.append(f"no {noun}")
    if study.treatment != main.treatment:
        parts.append(study.contrast)
    return f"With {'; '.join(parts)}." if parts else ""


def variant_cautions(variants: Sequence[Variant]) -> list[Caution]:
    """Those that the main analysis does not have too."""
    main, *others = variants
    same = Caution("It has the same patients, events and result as the main analysis.")
    return shared_cautions(
        (one.name, caution)
        for one in others
        for caution in [*one.finding.cautions, *[same] * _is_same(one, main)]
        if caution not in main.finding.cautions
    )


def _is_same(one: Variant, main: Variant) -> bool:
    return one.arm_counts == main.arm_counts and one.ratio == main.ratio


def variants_summary(variants: Sequence[Variant]) -> pd.DataFrame:
    """A row for each."""
    columns = ["patients", "events", "hazard ratio", "lower", "upper", "test_statistic", "p"]
    own = ["estimate", "estimate lower", "estimate upper"]
    rows = [
        [
            *np.sum(one.arm_counts, axis=0),
            *one.ratio,
            *np.array([one.finding.statistic, one.finding.p], dtype=float),
            *(one.finding.effect.values if one.finding.effect else _UNKNOWN),
        ]
        for one in variants
    ]
    index = pd.Index([one.name for one in variants], name="analysis")
    table = pd.DataFrame(rows, index, columns + own)
    return table if any(one.finding.effect for one in variants) else table[columns]


def variant_blocks(variants: Sequence[Variant], study: Study, decimals: int) -> list[Block]:
    """Their table and forest plot."""
    if not variants:
        return []
    main, cells = variants[0].finding, _cells(variants, study, decimals)
    table = cells.rename(columns=lambda name: name.replace("\n", " "))
    effect = main.effect
    if effect and (effect.kind != "hazard ratio" or effect.is_weighted):
        unit = f"{effect.unit}, " * bool(effect.unit)
        own = (one.finding.effect for one in variants)
        column = [effect_cell(one, decimals) if one else NOT_ESTIMABLE for one in own]
        table.insert(3, f"{effect.name} ({unit}{percent(effect.level)} CI)", column)
    notes = [
        f"The p-value is by {main.label}. These analyses show how far the result depends on the "
        "choices made in the main one. They change no decision.",
        *shared_notes((one.name, one.difference) for one in variants),
    ]
    ratios = np.array([one.ratio for one in variants])
    draw = partial(plot_forest, cells=cells, values=ratios, is_ratio=True, xlabel=sides(study, -1))
    caption = "The hazard ratio in each sensitivity analysis; the dotted line is the main one."
    return [
        Text("Sensitivity analyses", "heading"),
        Table(f"Sensitivity analyses, {study.contrast}", table, notes),
        Illustration(draw, caption, forest_height(cells)),
    ]


def _cells(variants: Sequence[Variant], study: Study, decimals: int) -> pd.DataFrame:
    rows = []
    for one, indent in zip(variants, itertools.chain([""], itertools.repeat("  ")), strict=False):
        counts = (f"{events}/{patients}" for patients, events in reversed(one.arm_counts))
        p = with_veto(one.finding, report_p(np.nan if one.finding.p is None else one.finding.p))
        rows.append([indent + one.name, *counts, interval(one.ratio, decimals), p])
    arms = (f"{arm}\nevents/n" for arm in (study.treatment_name, study.control_name))
    ratio = "Fine-Gray ratio" if study.has_competing else "Hazard ratio"
    p_heading = sided_p_name(variants[0].finding).capitalize()
    names = ["Analysis", *arms, f"{ratio}\n({percent(study.band_level)} CI)", p_heading]
    return pd.DataFrame(rows, columns=names).set_index("Analysis")
