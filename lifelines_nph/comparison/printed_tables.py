"""A comparison's summary, parted into the tables of its printout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.analysis import method_of
from ..multiarm.contrasts import pair_name
from ..reporting.text import percent
from ..tables.study import Study
from .entries import Entry, by_pair


def printed_tables(
    study: Study, entries: Sequence[Entry], summary: pd.DataFrame, arms: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The arms, and then each pair's tests, effect sizes and subgroups, by their captions."""
    rows = [row for entry in entries for row in entry.rows]
    last = ["p", "adjusted p"] if "adjusted p" in summary else ["p"]
    if (summary["alternative"].dropna() != "two-sided").any():
        last.append("alternative")
    last += ["adjusted"] * ("adjusted" in summary)
    # Any terminal can show these names.
    names = [row.finding.statistic_name.replace("χ²", "chi2") for row in rows]
    tests = summary.assign(statistic=names)[["role", "statistic", "test_statistic", *last]]
    effects = summary.assign(level=summary["level"].map(percent, "ignore"))
    effects = effects[["role", "estimate", "lower", "upper", "level", *last]]
    arms = study.named(arms).iloc[list(study.display.arms) or slice(None)]
    if study.has_competing:
        shares = arms.loc[:, "incidence":]
        arms = arms.drop(columns=shares.columns).join((100 * shares).add_suffix(" (%)"))
    tables = {"arms": arms.astype(object).where(arms != np.inf, "not reached")}
    kinds = {"tests": tests, "effect sizes": effects, "subgroups": effects}
    for (pair, kind), places in _groups(study, entries).items():
        prefix = f"{pair}: " if pair else ""
        names = [rows[place].label.removeprefix(prefix) for place in places]
        part = kinds[kind].iloc[places].set_axis(pd.Index(names, name="analysis"))
        if study.sample.arm is not None:
            subject = pair_name(study, pair) if pair else "all arms"
            tables[f"{subject}: {kind}"] = part.dropna(axis=1, how="all")
        else:
            tables[kind if kind == "tests" else f"{kind}, {study.contrast}"] = part
    return tables


def _groups(study: Study, entries: Sequence[Entry]) -> dict[tuple[str, str], list[int]]:
    """The places in `summary` of each printed table's rows, by its pair and its kind."""
    rows = [row for entry in entries for row in entry.rows]
    owners = [n for n, entry in enumerate(entries) for _ in entry.rows]
    groups: dict[tuple[str, str], list[int]] = {}
    for pair, places in by_pair(study, rows).items():
        groups |= {(pair, kind): [] for kind in ("tests", "effect sizes", "subgroups")}
        for place in sorted(places, key=lambda at: (owners[at], rows[at].rank)):
            by = method_of(entries[owners[place]].analysis).subgroup_columns
            kind = "subgroups" if by else "effect sizes"
            groups[pair, kind if rows[place].is_effect else "tests"].append(place)
    return {key: places for key, places in groups.items() if places}
