"""Signs that a table, or the call that reads it, does not mean what the user intends."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column, Label
from ..utils.cautions import Caution
from ..utils.settings import bare, is_number
from .columns import columns_named, listing, read_labels
from .spelling import loosely

_CENSOR_NAMES = {"cnsr", "censor", "censored", "censoring", "iscensored", "censorflag"}
_EVENT_NAMES = {"event", "status", "death", "dead", "died", "observed", "eventobserved", "osstatus"}
_ARM_NAMES = {
    "arm",
    "armcd",
    "group",
    "treatment",
    "treated",
    "trt",
    "trtp",
    "trta",
    "trt01p",
    "rx",
}
_PATIENT = "u?subj|subject|patient|pat|pt|p|cases?|participant|person|individual|animal|mouse"
_ID_NAME = re.compile(
    rf"(bcr)?({_PATIENT})?(submitter)?(id|uuid|identifier|barcode)"
    rf"|({_PATIENT})(no|nr|num|number|code)|patient|subject|participant"
)
_CONTROL_LABEL = re.compile(
    r"\b(placebo|pbo|controls?|ctrl|vehicle|sham|saline|standard|soc|bsc|usual care|untreated"
    r"|comparator|reference|observation|no treatment|supportive care)\b|^none$"
)
_TREATMENT_LABELS = {"active", "experimental", "intervention", "investigational", "drug", "new"}
_UNTREATED = {"0", "no", "n", "false"}
_POPULATION_FLAGS = ("ittfl", "fasfl", "randfl")  # the first that a table has is the one to heed
_LOPSIDED_P, _LOPSIDED_GAP = 0.01, 0.05


def pooled_parameters(df: pd.DataFrame) -> tuple[str, list[Any]] | None:
    """The column and values that show an ADaM table to hold more than one endpoint."""
    for name in ("paramcd", "param"):
        for column in columns_named(df, name):
            if len(values := read_labels(column)[1]) > 1:
                return column.name, values
    return None


def parameter_code(df: pd.DataFrame, row: int) -> str:
    """ADaM's code for the endpoint of a row, if the table has one."""
    return next((str(column.iloc[row]) for column in columns_named(df, "paramcd")), "")


def named_endpoint(df: pd.DataFrame) -> str:
    """What an ADaM table calls its endpoint, if it says."""
    return next((str(column.iloc[0]) for column in columns_named(df, "param")), "")


def refuse_column_per_arm(df: pd.DataFrame) -> None:
    """Refuse Prism's layout: a column of times, and a column of event flags for each arm."""
    filled = (df.iloc[:, place].dropna() for place in range(df.shape[1]))
    is_flag = [len(values) > 0 and values.isin([0, 1]).all() for values in filled]
    arms, others = df.loc[:, is_flag], df.columns[~np.array(is_flag, dtype=bool)]
    if arms.shape[1] > 1 and 0 < len(others) < 3 and (arms.count(axis=1) == 1).all():
        raise ValueError(
            f"This table has a column for each arm ({listing(arms.columns)}), as in Prism. Stack "
            f"them into a column of arms and one of events: df.melt({list(others)!r}, "
            "var_name='arm', value_name='event').dropna()."
        )


def patient_columns(df: pd.DataFrame) -> list[pd.Series]:
    """The columns, and levels of the index, that are named like a patient's identifier."""
    levels = [df.index.get_level_values(name).to_series() for name in df.index.names if name]
    columns = [level for level in levels if _ID_NAME.fullmatch(bare(level.name))]
    columns += columns_named(df, _ID_NAME.pattern)
    # ADaM's SUBJID may repeat between sites; USUBJID then settles it.
    return [column for column in columns if bare(column.name) == "usubjid"] or columns


def repeated_patients(
    df: pd.DataFrame, rows: Array, passed_over: list[Column], remedy: str
) -> list[Caution]:
    """Warn where a column named like a patient's identifier repeats among the rows in use."""
    for column in patient_columns(df):
        values = column.iloc[rows].dropna()
        if column.name not in passed_over and (repeats := values[values.duplicated()]).size:
            return [
                Caution(
                    f"Column {column.name!r} has {values.nunique()} different values in "
                    f"{len(values)} rows ({listing(repeats.unique(), 3, str)} repeat), yet each "
                    "row was read as a patient.",
                    remedy,
                )
            ]
    return []


def outside_the_population(
    df: pd.DataFrame, rows: Array, passed_over: list[Column]
) -> list[Caution]:
    """Warn of rows that ADaM's flag for the analysis of efficacy does not mark."""
    flags = (column for name in _POPULATION_FLAGS for column in columns_named(df, name))
    if (flag := next(flags, None)) is None or flag.name in passed_over:
        return []
    codes, levels = read_labels(flag.iloc[rows])
    is_in = np.array([*(loosely(level) in ("y", "yes") for level in levels), False])[codes]
    if is_in.all() or not is_in.any():
        return []
    fact = (
        f"The analysis includes {(~is_in).sum()} of {len(rows)} rows that are outside the "
        f"population which {flag.name} marks."
    )
    return [Caution(fact, f"To leave them out, keep the rows where {flag.name} is Y.")]


def misnamed_columns(
    df: pd.DataFrame, names: dict[str, Any], event_values: list[Any]
) -> list[Caution]:
    """Warn where a column's name suggests another role than the one it was given."""
    event, censor, group = (names.get(key) for key in ("event_col", "censor_col", "group_col"))
    marks = [bare(value) for value in event_values or [1]]
    if bare(event) in _CENSOR_NAMES and {"1", "10", "true", "y", "yes"} & set(marks):
        return [
            Caution(
                f"Column {event!r} is named like a censor flag, but was read with "
                f"{listing(event_values or [1], show=str)} as an event.",
                "If 0 marks an event, as in ADaM's CNSR, pass it as censor_col.",
            )
        ]
    if bare(censor) in _EVENT_NAMES:
        return [
            Caution(
                f"Column {censor!r} is named like an event flag, but was read with 0 as an event.",
                "If 1 marks an event, pass it as event_col.",
            )
        ]
    if bare(event) in _ARM_NAMES or (
        bare(group) in _EVENT_NAMES | _CENSOR_NAMES and bare(event) not in _EVENT_NAMES
    ):
        return [
            Caution(
                f"Column {event!r} was read as the events and {group!r} as the arms. Their names "
                "suggest that they are swapped.",
                "The order is duration_col, event_col, group_col.",
            )
        ]
    if event is None and censor is None:
        for column in columns_named(df, "|".join(_EVENT_NAMES | _CENSOR_NAMES)):
            if column.name not in names.values() and column.nunique() > 1:
                return [
                    Caution(
                        "Every time was read as an event, though there is a column "
                        f"{column.name!r}.",
                        "If it marks censoring, pass it as event_col or censor_col.",
                    )
                ]
    return []


def _names_control(label: Label) -> bool:
    return bool(_CONTROL_LABEL.search(loosely(label).replace("_", " ")))


def words_for_codes(df: pd.DataFrame, group: pd.Series, levels: list[Any]) -> dict[Any, str]:
    """What a twin column calls each arm: TRTP for TRTPN, or ARM for ARMCD. Empty without one."""
    if any(map(_names_control, levels)):
        return {}
    stem = re.sub("(n|cd|code|num|id)$", "", bare(group.name))
    for twin in columns_named(df, "|".join([f"{re.escape(stem)}(name|label)?", *_ARM_NAMES])):
        if twin.name != group.name and twin.dtype.kind == "O":
            codes, words = read_labels(twin)
            found = pd.Series(codes).groupby(group.to_numpy()).agg(["min", "max"]).reindex(levels)
            is_twin = (found["min"] == found["max"]).all() and found["min"].is_unique
            if is_twin and (found["min"] >= 0).all():
                return {level: str(words[code]) for level, code in found["min"].items()}
    return {}


def guessed_control(
    control: Label, words: Mapping[Any, Label], arm_name: Callable[[Label], str]
) -> Caution | None:
    """The warning for a control arm that nothing but sort order picked out.

    `words` holds the arms that could be control, each with the most telling label that it has.
    """
    levels, word = list(words), words[control]
    is_conventional = control == 0 or loosely(control) in _UNTREATED or _names_control(word)
    is_sorted = levels == sorted(levels, key=str) or all(map(is_number, levels))
    if len(levels) < 2 or is_conventional or not is_sorted:
        return None
    return Caution(
        f"{arm_name(control)} was taken as the control arm only because it sorts first. If it "
        "is not, benefit and harm are the wrong way round.",
        "Set control.",
    )


def unlikely_control(
    control: Label, words: Mapping[Any, Label], arm_name: Callable[[Label], str]
) -> list[Caution]:
    """Warn where the control arm was chosen by order, and another label looks more like one."""
    others = [level for level in words if level != control]
    likelier = [level for level in others if _names_control(words[level])]
    if not likelier and loosely(words[control]) in _TREATMENT_LABELS:
        likelier = others
    if not likelier or _names_control(words[control]):
        return []
    first, other = (
        arm_name(level) + ("" if words[level] == level else f" ({words[level]})")
        for level in (control, likelier[0])
    )
    return [
        Caution(
            f"{first} comes first, so it was taken as the control arm, and effects are those of "
            f"the other arm against it. {other} looks more like a control arm.",
            f"Set control, as in control={likelier[0]!r}.",
        )
    ]


def lopsided(dropped: Array, groups: dict[str, Array]) -> str:
    """Describe a group that loses a clearly larger share of its rows than the rest, or give ''."""
    from scipy import stats

    everyone = np.any(list(groups.values()), axis=0)
    for name, group in groups.items():
        rest = everyone & ~group
        (lost, size), (others_lost, others) = ((dropped[g].sum(), g.sum()) for g in (group, rest))
        if size and others and lost / size - others_lost / others > _LOPSIDED_GAP:
            chance = stats.hypergeom.sf(lost - 1, size + others, size, lost + others_lost)
            if chance < _LOPSIDED_P / 2 or lost == size > 1:
                return f"{lost} of the {size} {name}, but {others_lost} of the {others} others"
    return ""
