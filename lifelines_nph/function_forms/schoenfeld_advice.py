"""What to try where a covariate's hazard ratio changes over time, as calls that can be pasted."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
from lifelines import CoxPHFitter

from ..cox.fitted_rows import FittedRows
from ..reporting.text import joined
from ..tables.columns import as_list
from ..tables.formula import Origin
from ..utils.aliases import Column

_MOST_LEVELS = 10  # a column with more is cut before it is made into strata
_MOST_ADVISED = 3
_LINE, _LONGEST_TEXT = 96, 70  # within the printout's width, which would break a line anywhere
_WORD = re.compile(r"""(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\S)+""")  # quoted text is whole


def advice(fitter: CoxPHFitter, rows: FittedRows, changing: Sequence[Any]) -> list[str]:
    """Paragraphs for the columns behind some coefficients, which come clearest first."""
    columns = list(dict.fromkeys(c for name in changing for c in rows.origins[name].columns))
    lines = []
    for column in columns[:_MOST_ADVISED]:
        term = next(name for name in changing if column in rows.origins[name].columns)
        lines += _for_column(fitter, rows, column, term)
        if any(column in one.columns and one.columns[1:] for one in rows.origins.values()):
            lines.append(f"These leave out the interactions of {column}.")
    if rest := columns[_MOST_ADVISED:]:
        lines.append(f"Then test again: that may also mend {joined([*map(str, rest)])}.")
    if hasattr(fitter, "clustered_rows") and lines:
        lines.append("Add any cluster_col or id_col that the model was fitted with.")
    elif fitter.entry_col is not None and lines:
        lines.append("If a patient has several rows, add id_col to the calls of lifelines_nph.")
    return lines


def _for_column(fitter: CoxPHFitter, rows: FittedRows, column: Column, term: object) -> list[str]:
    origins = list(dict.fromkeys(rows.origins.values()))
    others = [origin for origin in origins if column not in origin.columns]
    values, strata = rows.table[column], as_list(fitter.strata)
    n_levels, outcome = values.nunique(), f"{fitter.duration_col!r}, {fitter.event_col!r}"
    if n_levels == 2 and column not in strata:
        options = _control(fitter, values) | _our_options(fitter, rows)
        data = f"df, {outcome}, {column!r}{_keywords(options)}"
        adjusted = data + _keywords(_adjustment(others))
        unadjusted = (
            " The last two leave out the other covariates: unless the groups were randomised, give "
            "them propensity weights as sampling_weights_col."
        )
        return [
            f"{column} has two values, so lifelines_nph can compare them without a constant ratio. "
            "These give the ratio over time, an average ratio that stresses late events, a test of "
            f"any difference, and the event-free time gained.{unadjusted if others else ''}",
            *_call("HazardRatioCurve", adjusted),
            *_call("WeightedCoxHR", adjusted),
            *_call("MaxComboTest", data),
            *_call("RMST", data),
        ]
    lines, table, name = [], "df", column
    is_measure = n_levels > _MOST_LEVELS and values.dtype.kind in "iuf"
    if is_measure:
        name = f"{column} band"
        table = f"df.assign(**{{{name!r}: df[{column!r}].rank(pct=True).mul(4).round()}})"
    if others:
        options = {"formula": " + ".join(origin.formula for origin in others)}
        options |= {"strata": list(dict.fromkeys([*strata, name]))} | _their_options(fitter, rows)
        if not all(isinstance(c, str) for origin in others for c in origin.columns):
            del options["formula"]  # which cannot name such columns
            unused = [c for c in rows.table if c not in options["strata"] and c == column]
            table += f".drop(columns={unused!r})" if unused else ""
        lines += [
            f"If {column} is only adjusted for, stratify by {'bands of ' * is_measure}it, which "
            "gives up its hazard ratio:",
            *_call("CoxPHFitter", f"{table}, {outcome}{_keywords(options)}"),
        ]
    split, what = _two_groups(values, str(term))
    options = _our_options(fitter, rows, without=column) | _adjustment(others)
    return [
        *lines,
        f"To see how the effect of {column} changes, compare {what}:",
        *_call("HazardRatioCurve", f"df, {outcome}, {split}{_keywords(options)}"),
    ]


def _two_groups(values: pd.Series, term: str) -> tuple[str, str]:
    """The comparison that comes nearest to a coefficient, as an expression and in words."""
    column, levels = f"df[{values.name!r}]", values.value_counts().index.tolist()
    names_a_level = term.endswith("]") and not re.match(r"(bs|cr|cs|cc|poly)\(", term)  # no spline
    named = [
        x for x in levels if names_a_level and term.endswith((f"[{x}]", f"[T.{x}]", f"[S.{x}]"))
    ]
    if named:
        return f"{column} == {named[0]!r}", f"{named[0]!r} with the rest"
    if values.dtype.kind not in "iuf":
        return f"{column} != {levels[0]!r}", f"the rest with {levels[0]!r}"
    above = ">=" if values.median() == values.max() else ">"
    return f"{column} {above} {column}.median()", "its higher values with its lower"


def _adjustment(origins: Sequence[Origin]) -> dict[str, Any]:
    if all(origin.is_column for origin in origins):
        return {"covariates": [origin.columns[0] for origin in origins]}
    return {"formula": " + ".join(origin.formula for origin in origins)}


def _control(fitter: CoxPHFitter, values: pd.Series) -> dict[str, Any]:
    """That of one of our own models, so that the advised ratios run the same way as its own."""
    control = fitter.coder.control_in(values) if hasattr(fitter, "coder") else None
    return {"control": control if isinstance(control, str | int | float) else None}


def _their_options(fitter: CoxPHFitter, rows: FittedRows) -> dict[str, Any]:
    names = "entry_col", "weights_col", "cluster_col"
    is_robust = fitter.robust or hasattr(fitter, "clustered_rows")
    is_robust = is_robust or bool((rows.sample.counts % 1).any())  # such weights are no counts
    return {name: getattr(fitter, name) for name in names} | {"robust": is_robust or None}


def _our_options(fitter: CoxPHFitter, rows: FittedRows, without: object = None) -> dict[str, Any]:
    are_counts = not rows.sample.is_robust and not (rows.sample.counts % 1).any()
    return {
        "strata": [name for name in as_list(fitter.strata) if name != without],
        "entry_col": fitter.entry_col,
        "weights_col" if are_counts else "sampling_weights_col": fitter.weights_col,
        "cluster_col": fitter.cluster_col,
    }


def _keywords(options: dict[str, Any]) -> str:
    given = {key: one for key, one in options.items() if one not in (None, [])}
    return "".join(f", {key}={_literal(one)}" for key, one in given.items())


def _literal(value: object) -> str:
    """A long formula is written in pieces, which Python joins."""
    if not isinstance(value, str) or len(value) <= _LONGEST_TEXT:
        return repr(value)
    return " ".join(map(repr, re.findall(rf"(?s).{{1,{_LONGEST_TEXT}}}(?: |$)|.+? |.+", value)))


def _call(model: str, arguments: str) -> list[str]:
    """The lines of a call to `fit`, broken only where Python allows."""
    first, *words = _WORD.findall(f"{model}().fit({arguments})")
    lines = [first]
    for word in words:
        if len(lines[-1]) + len(word) < _LINE:
            lines[-1] += f" {word}"
        else:
            lines.append(f"    {word}")
    return lines
