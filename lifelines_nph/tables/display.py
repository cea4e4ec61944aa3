"""How a table's columns and levels are named and ordered for a reader. No result depends on it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from ..utils.settings import bare
from .columns import columns_named
from .units import names_a_unit

LABELS = "labels"  # the key of a table's `attrs` that holds its columns' labels

_NUMBER = re.compile(r"([<>≤≥]=?)?\s*((?:(?<!\S)-)?\d+(?:\.\d+)?)")
_CODE = re.compile(r"[-+]?\d+(\.\d+)?|y|n|yes|no|true|false", re.IGNORECASE)
_BEFORE_OR_AFTER = {"<": -2, "<=": -1, "≤": -1, ">=": 1, "≥": 1, ">": 2}


@dataclass(frozen=True, eq=False)
class Display:
    """The readers' side of a study. Whatever it lacks is shown as the table has it."""

    labels: Mapping[Any, str] = field(default_factory=dict)  # by column
    facts: Mapping[str, str] = field(default_factory=dict)  # a study's, with those labels
    endpoint: str = ""
    time_column: str = ""  # for messages, which name what the user typed
    arms: Sequence[int] = ()  # their places, in the order shown
    levels: Mapping[Any, Sequence[int]] = field(default_factory=dict)  # likewise, by subgroup
    group: str = ""  # the column of arms, by its label if it has one

    def name(self, column: Column) -> str:
        """A column's label, or else its name."""
        return self.labels.get(column, str(column))


def level_name(column: Column, level: object) -> str:
    """A level as the user wrote it, after its column if it says nothing alone: "fin = 1"."""
    says_nothing = not isinstance(level, str) or _CODE.fullmatch(level.strip())
    return f"{column} = {level}" if says_nothing else str(level)


def with_labels(table: pd.DataFrame, labels: Mapping[Any, object]) -> pd.DataFrame:
    """Keep the labels that a file gives its columns."""
    if found := _texts(labels):
        table.attrs[LABELS] = found
    return table


def column_labels(table: pd.DataFrame) -> dict[Any, str]:
    """The table's labels. One that several columns share would not tell them apart."""
    given = table.attrs.get(LABELS)
    if not isinstance(given, Mapping):
        return {}
    labels = {name: text for name, text in _texts(given).items() if name in table.columns}
    shared = pd.Series(labels, dtype=object).duplicated(keep=False)
    return {
        name: labels[name] for name, is_shared in zip(labels, shared, strict=True) if not is_shared
    }


def _texts(labels: Mapping[Any, object]) -> dict[Any, str]:
    return {k: text.strip() for k, text in labels.items() if isinstance(text, str) and text.strip()}


def time_name(column: Column, labels: Mapping[Any, str], has_start: bool) -> str:
    """What an axis calls the times, before their unit."""
    label = labels.get(column)
    # A unit in a label outlives any conversion of the column, so it is not repeated.
    if bare(column) == "aval" or (label and (has_start or names_a_unit(label))):
        return "Time"
    return label or str(column)


def shown_order(
    table: pd.DataFrame, rows: Array, name: Column, codes: Array, levels: Sequence[Any]
) -> list[int]:
    """The places of a column's levels: by ADaM's numeric twin, its categories, or naturally."""
    places = list(range(len(levels)))
    for twin in columns_named(table, re.escape(bare(name)) + "n"):
        if twin.dtype.kind in "iuf" and twin.name in (f"{name}N", f"{name}n"):
            numbers = pd.Series(twin.to_numpy(float, na_value=np.nan)[rows]).groupby(codes)
            low, high = numbers.min().reindex(places), numbers.max().reindex(places)
            if (low == high).all() and low.is_unique:
                return np.argsort(low.to_numpy()).tolist()
    column = table[name]
    if isinstance(column.dtype, pd.CategoricalDtype | pd.ArrowDtype) and _is_arranged(column):
        return places
    if not all(isinstance(level, str) for level in levels):
        return places
    return sorted(places, key=lambda place: _natural(levels[place]))


def _is_arranged(column: pd.Series) -> bool:
    """Whether someone chose the order of its categories."""
    if isinstance(column.dtype, pd.ArrowDtype):
        return bool(getattr(column.dtype.pyarrow_dtype, "ordered", False))
    return column.cat.ordered or not column.cat.categories.is_monotonic_increasing


def _natural(label: str) -> list[tuple[str, float, int]]:
    """A key by which "<65" comes before "65-80", and "5 mg" before "10 mg"."""
    *parts, last = _NUMBER.split(label.casefold())
    triples = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    key = [(text.strip(), float(x), _BEFORE_OR_AFTER.get(sign, 0)) for text, sign, x in triples]
    return [*key, (last.strip(), -np.inf, 0)]
