"""The user's own columns behind a study, so that a lifelines fitter can read their table."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..utils.aliases import Column
from .columns import read_labels


class Layout(NamedTuple):
    """The columns' names; None for one that was absent, or that lifelines would read otherwise."""

    duration: Column = None
    entry: Column = None
    event: Column = None
    group: Column = None
    weights: Column = None
    weights_are_shares: bool = False  # all at most 1, as overlap weights are
    strata: Sequence[Column] = ()
    formula: str | None = None
    covariates: Mapping[Column, Any] = {}  # as `kept_values` gives them


class Labelled(NamedTuple):
    """A column of labels, as plain values that any version of pandas can open."""

    codes: Any
    levels: list[Any]

    def column(self) -> pd.Categorical:
        """The labels again."""
        return pd.Categorical.from_codes(self.codes, self.levels)


def kept_values(column: pd.Series, in_formula: bool) -> object:
    """What it takes to code new rows alike. A formula's knots and means need every value."""
    if column.dtype.kind in "biuf":
        kind = {"b": bool, "f": float}.get(column.dtype.kind, int)
        return column.to_numpy(kind, copy=True) if in_formula else None
    codes, levels = read_labels(column)
    return Labelled(codes if in_formula else codes[:1], levels)
