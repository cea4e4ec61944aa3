"""Narrowing a table to the rows that an analysis uses, with an account of all the others."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Label
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .columns import as_list, listing, read_counts, read_labels, refuse_lookalikes, require
from .display import level_name
from .likely_mistakes import guessed_control, lopsided, unlikely_control, words_for_codes
from .missing_values import MISSING_WORDS, MissingValues, is_unclear
from .options import FitOptions
from .robust_design import read_sampling_weights
from .spelling import loosely
from .survival_columns import choose_arms

COUNT_REMEDY = (
    "weights_col holds frequency counts. Pass propensity weights as sampling_weights_col."
)
OTHER_ARMS = "rows in other arms"  # the fact that counts them
_MOST_ARMS, _MOST_GROUPS = 50, 250  # the second where no pairs are compared
_NONE_NAMED = MissingValues()
# What an analysis takes: two arms, any number against a control, any number in any order, or a
# measurement from which it makes its own.
ArmRoles = Literal["two", "with control", "any", "measurement"]


@dataclass
class RowsInUse:
    """The named columns, at the positions `rows` of the table. `arm` indexes `arms`."""

    columns: dict[str, list[pd.Series]]
    options: FitOptions
    labels: Mapping[Any, str]  # by column, where the table has them
    facts: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    control_caution: Caution | None = None
    arms: list[Any] = field(init=False)
    arm: Array = field(init=False)
    rows: Array = field(init=False)

    def one(self, argument: str) -> pd.Series:
        """The column of an argument, or None."""
        return self.columns.get(argument, [None])[0]

    @property
    def event_values(self) -> list[Any]:
        """The codes that were named as events; beside competing ones, 1 unless named."""
        named = as_list(self.options.get("event_value"))
        return named or ([1] if self.competing_values and "event_col" in self.columns else [])

    @property
    def competing_values(self) -> list[Any]:
        """The codes that were named as competing events."""
        return as_list(self.options.get("competing"))

    def level_name(self, column: pd.Series, level: Label) -> str:
        """A level of a column for a reader, as `Study.arm_name` will write an arm."""
        return level_name(self.labels.get(column.name, column.name), level)

    def _arm_name(self, label: Label) -> str:
        return self.level_name(self.one("group_col"), label)

    def _keep(self, kept: Array, reason: str) -> None:
        if not kept.all():
            self.left_out[reason] = int((~kept).sum())
            self.arm, self.rows = self.arm[kept], self.rows[kept]
            for columns in self.columns.values():
                columns[:] = [column[kept] for column in columns]

    @functools.cached_property
    def _matcher(self) -> MissingValues:
        named = as_list(self.options.get("na_values"))
        return MissingValues(named) if named else _NONE_NAMED

    def _missing(self, column: pd.Series, argument: str) -> Array:
        return self._matcher.find(column, argument, self.event_values + self.competing_values)

    def keep_arms(self, table: pd.DataFrame, one_sided: bool, roles: ArmRoles) -> None:
        """Settle the arms, control first. A row without an arm stays for now, numbered -1."""
        group = self.one("group_col")
        if self.options.get("na_values") is not None:
            group = group.mask(self._missing(group, "group_col"))
        if roles == "measurement":
            missing = self._missing(group, "covariates")
            if not self.options.get("dropna"):
                self._refuse_missing(self.one("group_col"), missing, "")
            self.arms, self.rows = ["all patients"], np.arange(len(group))
            self.arm = -missing.astype(np.int16)
            return
        codes, levels = read_labels(group)
        if not self.options.get("dropna"):
            self._refuse_missing(self.one("group_col"), codes < 0, "")
        control, treatment = self.options.get("control"), self.options.get("treatment")
        if len(levels) > 2:
            named = [level for level in levels if level in (control, treatment)]
            refuse_lookalikes(group, codes, levels, named if len(named) == 2 else levels)
        needs_control = one_sided and roles != "any"
        self.arms = choose_arms(group.name, levels, self.options, needs_control, roles == "two")
        if len(self.arms) > (most := _MOST_GROUPS if roles == "any" else _MOST_ARMS):
            raise ValueError(
                f"Column {group.name!r} has {len(self.arms)} arms; the limit is {most}. If it is a "
                "measurement, group its values first, as with pandas.qcut."
            )
        if control is None and roles != "any":
            words = dict(zip(levels, levels, strict=True)) | words_for_codes(table, group, levels)
            candidates = {key: word for key, word in words.items() if key not in as_list(treatment)}
            if cautions := unlikely_control(self.arms[0], candidates, self._arm_name):
                self.cautions += cautions
            else:
                self.control_caution = guessed_control(self.arms[0], candidates, self._arm_name)
            drops_a_rival = treatment is not None and len(candidates) > 1
            if (one_sided or drops_a_rival) and self.control_caution:
                self.cautions.append(self.control_caution)
        numbers = [self.arms.index(level) if level in self.arms else -2 for level in levels]
        self.arm, self.rows = np.array([*numbers, -1], np.int16)[codes], np.arange(len(codes))
        if others := [level for level in levels if level not in self.arms]:
            self._keep(self.arm != -2, "in other arms")
            n_rows = self.left_out["in other arms"]
            names = listing(others, show=self._arm_name)
            self.facts[OTHER_ARMS] = f"{n_rows} left out ({names})"

    def keep_complete_rows(self) -> None:
        """Refuse or drop the rows with missing values, and drop those with a count of 0."""
        found = [
            (column, self._missing(column, argument))
            for argument, columns in self.columns.items()
            for column in columns
            if argument != "group_col"
        ]
        dropped = functools.reduce(np.logical_or, [missing for _, missing in found], self.arm < 0)
        if self.options.get("dropna"):
            self.facts["rows with missing values"] = f"{dropped.sum()} dropped"
        if dropped.any():
            bias = self._account_for(dropped)
            if not self.options.get("dropna"):
                for column, missing in found:
                    self._refuse_missing(column, missing, bias)
            self._keep(~dropped, "with missing values")
        self._check_labels()
        if "weights_col" in self.columns:
            is_counted = read_counts(self.one("weights_col"), COUNT_REMEDY) > 0
            if not is_counted.all():
                self.facts["rows with a count of 0"] = f"{(~is_counted).sum()} left out"
            self._keep(is_counted, "with a count of 0")
        if "sampling_weights_col" in self.columns:
            weights = read_sampling_weights(self.one("sampling_weights_col"))
            self._keep(weights > 0, "with a weight of 0")
        if self.left_out and (empty := [a for n, a in enumerate(self.arms) if n not in self.arm]):
            is_pair = len(self.arms) == 2
            name = self._arm_name(empty[0])
            left = "at most one arm is left" if is_pair else f"the arm with {name} is empty"
            raise NoInformationError(
                f"{'Two arms are' if is_pair else 'Every arm is'} needed, but {left} "
                "without the rows that have missing values, or a count or weight of 0."
            )

    def _refuse_missing(self, column: pd.Series, missing: Array, bias: str) -> None:
        remedy = "Fill them in, or pass dropna=True."
        if bias:
            remedy = (
                f"Fill them in, from another column if they are there: dropna=True would drop "
                f"{bias}, and so bias the result."
            )
        require(column, ~missing, "missing values", remedy)

    def _statuses(self) -> dict[str, Array]:
        """Who has an event and who is censored, as far as that can be read."""
        argument = "event_col" if "event_col" in self.columns else "censor_col"
        if (status := self.one(argument)) is None:
            return {"with an event": np.ones(len(self.arm), dtype=bool)}
        known = ~self._missing(status, argument)
        marks = self.event_values or ([1, True, "1"] if argument == "event_col" else [0, "0"])
        is_event = status.astype(object).isin(marks).to_numpy() & known
        statuses = {"with an event": is_event}
        if self.competing_values:
            is_competing = status.astype(object).isin(self.competing_values).to_numpy()
            statuses["with a competing event"] = is_competing & known
        return statuses | {
            "censored": known & ~np.any([*statuses.values()], 0),
            "no status": ~known,
        }

    def _account_for(self, dropped: Array) -> str:
        """Count the dropped rows by arm and status, and say how they are lopsided if they are."""
        statuses = self._statuses()
        arms = {self._arm_name(label): self.arm == place for place, label in enumerate(self.arms)}
        counts = {
            arm: [f"{n} {name}" for name, rows in statuses.items() if (n := rows[lost].sum())]
            for arm, members in (arms | {"no arm": self.arm < 0}).items()
            if (lost := dropped & members).any()
        }
        self.facts["dropped"] = "; ".join(f"{arm}: {', '.join(n)}" for arm, n in counts.items())
        statuses.pop("no status", None)
        bias = (
            lopsided(dropped, {f"rows {name}": rows for name, rows in statuses.items()})
            or lopsided(dropped, {f"rows of {arm}": rows for arm, rows in arms.items()})
            or lopsided(
                dropped,
                {
                    f"rows of {arm} {name}": members & rows
                    for arm, members in arms.items()
                    for name, rows in statuses.items()
                },
            )
        )
        if bias:
            self.cautions.append(
                Caution(
                    f"Missing values dropped {bias}. Such a lopsided loss can bias the result.",
                    "Check whether those rows have their values in another column.",
                )
            )
        return bias

    def _check_labels(self) -> None:
        for argument in ("event_col", "strata", "covariates"):
            for column in self.columns.get(argument, []):
                levels = [] if column.dtype.kind in "biufm" else read_labels(column)[1]
                words = [level for level in levels if loosely(level) in MISSING_WORDS]
                if argument == "event_col":  # beside another code for censoring, "None" is unclear
                    named = self.event_values + self.competing_values
                    censored = [level for level in levels if level not in named]
                    words = list(filter(is_unclear, censored)) if len(censored) > 1 else []
                if words:
                    self.cautions.append(
                        Caution(
                            f"In column {column.name!r}, {listing(words)} was read as a label.",
                            "If it means missing, name it in na_values.",
                        )
                    )
