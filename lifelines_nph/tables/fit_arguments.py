"""A table with `fit`'s arguments for it, kept so that parts and variants of it can be checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from ..utils.settings import check_keywords
from .columns import as_list, find_column, listing
from .frames import as_pandas
from .likely_mistakes import pooled_parameters
from .named_columns import is_array_of_groups, with_group_column
from .options import FitOptions
from .spelling import loosely
from .study import Study
from .validation import check_study
from .where import Where, table_where

_POSITIONAL = "df", "duration_col", "event_col", "group_col"
# What an argument takes the place of, where a change gives only the one.
_REPLACES = {
    "censor_col": ("event_col", "event_value"),
    "event_col": ("censor_col",),
    "covariates": ("formula",),
    "formula": ("covariates",),
}


@dataclass(frozen=True)
class FitArguments:
    """`where` chooses the rows."""

    df: Any
    columns: tuple[Column | Array, Column, Column]
    options: FitOptions
    where: Where = field(default_factory=dict)
    needs_one_endpoint: bool = False

    def changed(self, change: Mapping[str, Any]) -> Self:
        """With other arguments. A `where` adds conditions, or replaces those on its columns."""
        check_keywords(change, [*_POSITIONAL, "where", *FitOptions.__annotations__], "argument")
        given: dict[str, Any] = dict(zip(_POSITIONAL, (self.df, *self.columns), strict=True))
        named = [name for name, value in change.items() if value is not None]
        dropped = dict.fromkeys(old for name in named for old in _REPLACES.get(name, ()))
        given = {**given, **self.options, **dropped, **change}
        if not isinstance(where := given.pop("where", None) or {}, Mapping):
            raise TypeError(f"where must be a dict such as {{'PPROTFL': 'Y'}}; got {where!r}.")
        kept = {k: x for k, x in self.where.items() if loosely(k) not in map(loosely, where)}
        if "randomised" not in change and not (
            as_list(given.get("covariates")) or given.get("formula")
        ):
            given.pop("randomised", None)
        df, *columns = map(given.pop, _POSITIONAL)
        options = cast(FitOptions, given)
        return replace(
            self, df=df, columns=tuple(columns), options=options, where={**kept, **where}
        )

    def study(self, **needs: Any) -> Study:  # noqa: ANN401
        """The chosen rows, checked for these needs of `check_study`."""
        df, (times, event, group), options = self.df, self.columns, self.options.copy()
        if self.where:
            if is_array_of_groups(group):
                df, group = with_group_column(df, group)
            df, rows = table_where(cast(pd.DataFrame, as_pandas(df)), self.where)
            times = times[rows] if isinstance(times, np.ndarray) else times
            # In a subgroup, the column that defines it has nothing left to adjust for.
            where = self.where.items()
            fixed = [find_column(df, name) for name, values in where if len(as_list(values)) == 1]
            if covariates := as_list(options.get("covariates")):
                options["covariates"] = [name for name in covariates if name not in fixed]
                if not options["covariates"]:
                    options.pop("randomised", None)
        if self.needs_one_endpoint and isinstance(df, pd.DataFrame):
            _refuse_pooling(df)
        return check_study(df, (times, event, group), options, **needs)


def _refuse_pooling(df: pd.DataFrame) -> None:
    if parameters := pooled_parameters(df):
        name, values = parameters
        raise ValueError(
            f"Its rows hold several endpoints: {name} is {listing(values, 10)}. Give it a "
            f"where such as {{{name!r}: {values[0]!r}}}."
        )
