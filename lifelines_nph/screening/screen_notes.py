"""What a screen must tell of single features, and of them all."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.method import Method
from ..core.support import Feature, is_possible
from ..distributions.resampling import DEFAULT_RESAMPLES
from ..inference.approximation import FEW_EVENTS
from ..linear.follow_up import STRATIFY, unequal_follow_up
from ..tables.columns import listing
from ..tables.study import Study
from ..utils.cautions import Caution
from ..weightings import label_weightings


def row_notes(
    table: pd.DataFrame, levels: dict[int, list[Any]], study: Study, method: Method
) -> list[str]:
    """For a table in the features' own order."""
    notes = [[reason] if reason else [] for reason in table["reason"]]
    is_tested, ratio = table["p"].notna().to_numpy(), table["hazard ratio"].to_numpy()

    def add(rows: object, note: str) -> None:
        for place in np.flatnonzero(is_tested & rows):
            notes[place].append(note)

    for place, labels in levels.items():
        if is_tested[place]:
            high = labels[int(table["cut"].iloc[place]) + 1 :]
            notes[place].append(f"The high group is {', '.join(map(str, high))}.")
    for place in np.flatnonzero(is_tested & (table["n"] < study.sample.time.size)).tolist():
        notes[place].append(f"Only {table['n'].iloc[place]} patients have a value.")
    add(~np.isfinite(ratio) | (ratio == 0), "The hazard ratio is not finite.")
    is_clear = (table["p"] <= method.alpha).to_numpy()
    for place, label in enumerate(label_weightings(method.weightings)):
        if not method.weightings[place].changes_sign:
            is_chosen = is_clear & (table["weighting"] == place).to_numpy()
            for side, sign in ("longer", -1), ("shorter", 1):
                is_against = (sign * table["z"].to_numpy() > 0) & (sign * (ratio - 1) < 0)
                found = f"By {label}, the high group has the {study.outcome.on(side)}"
                add(is_chosen & is_against, f"{found}, against the hazard ratio: see the curves.")
    add(has_few_events(table, method), "A group has few events, so p is rough.")
    add(_is_followed_unequally(table), "The groups differ in follow-up, so p may be far off.")
    add((table["hits"] == 0).to_numpy(), "No permutation reached it, so p may be smaller.")
    return [" ".join(note) for note in notes]


def has_few_events(table: pd.DataFrame, method: Method) -> np.ndarray:
    """Marks the tested features whose p rests on a doubtful normal approximation."""
    is_few = (table[["events high", "events low"]].min(axis=1) < FEW_EVENTS) & table["p"].notna()
    holds = method.p_method in ("permutation", "saddlepoint") or method.arms == "measurement"
    return is_few.to_numpy() & (not holds)


def _is_followed_unequally(table: pd.DataFrame) -> np.ndarray:
    return ((table["unequal follow-up"] == 1) & table["p"].notna()).to_numpy()


def p_value_cautions(
    table: pd.DataFrame, method: Method, data: Feature = Feature.NONE
) -> list[Caution]:
    """One warning for all the features whose p is in doubt for one reason."""
    cautions = _few_events_caution(table, method, data)
    if len(unequal := table.index[_is_followed_unequally(table)]):
        other = ", or use MaxComboTest(p_method='corrected')" * (method.arms != "measurement")
        groups = f"the groups of features {listing(unequal)}"
        cautions.append(unequal_follow_up(groups, f"{STRATIFY}{other}."))
    return cautions


def _few_events_caution(table: pd.DataFrame, method: Method, data: Feature) -> list[Caution]:
    if not (is_few := has_few_events(table, method)).any():
        return []
    names = listing(table.index[is_few])
    fact = (
        f"Too few events for the normal approximation in features {names}. Their p-values can be "
        "far too small."
    )
    if not is_possible(data | Feature.SADDLEPOINT):
        return [Caution(fact, "Raise min_group to leave rare features out.")]
    return [Caution(fact, "Use a test such as MaxComboTest(p_method='saddlepoint').")]


def screen_cautions(table: pd.DataFrame, method: Method, data: Feature) -> list[Caution]:
    """One warning for each kind of doubt."""
    cautions = []
    if len(untested := table.index[table["p"].isna()]):
        fact = f"{len(untested)} of the {len(table)} features were not tested: {listing(untested)}."
        cautions.append(Caution(fact, "The column 'note' of summary has the reasons."))
    n_tested = len(table) - len(untested)
    if method.p_method in ("permutation", "resampling") and n_tested:
        least = table["p"].min()
        draws = method.n_resamples or (0 if method.arms == "measurement" else DEFAULT_RESAMPLES)
        if least * (draws + 1) < 1 + 1e-9 and draws and table["adjusted p"].min() > method.alpha:
            fact = (
                f"With {draws:,} draws no p can be below {least:.1g}, which is too large to "
                f"survive the adjustment for {n_tested} features. A real effect may be missed."
            )
            needed = round(2 * n_tested / method.alpha)
            cautions.append(Caution(fact, f"Give the test n_resamples={needed}."))
    return cautions + p_value_cautions(table, method, data)
