"""Codes that SPSS, Stata or R's haven store with labels."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ..tables.columns import listing
from ..tables.missing_values import MissingValues
from ..tables.spelling import tidy
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .cells import is_missing_word, is_unknown_word

_NO_EVENT = re.compile(r"no|false|alive|living|censored|censor|no event|event.free", re.IGNORECASE)
_ABOUT_NO_EVENT = re.compile(r"cens|alive|living|surviv(?!al)|event.free", re.IGNORECASE)


def apply_labels(
    column: pd.Series, labels: dict[Any, str], missing: MissingValues, title: str = ""
) -> pd.Series:
    """Replace codes by their labels, in code order. A clear 0/1 status keeps its codes."""
    if column.dtype.kind not in "iufO":
        return column
    column = missing.blank_out(column)
    codes = sorted(column.dropna().unique())
    used = {code: str(tidy(labels[code])) for code in codes if tidy(labels.get(code))}
    if absent := [code for code, text in used.items() if missing.matches(text)]:
        return apply_labels(column.mask(column.isin(absent)), labels, missing, title)
    unknown = {
        code: text for code, text in used.items() if is_unknown_word(text) or is_missing_word(text)
    }
    known = set(codes) - set(unknown)
    is_status = known <= {0, 1} and _NO_EVENT.fullmatch(str(tidy(labels.get(0))))
    # "No" marks the event itself if the question, or the other answer, is about surviving.
    asks = ""
    if str(labels.get(0)).lower() in ("no", "false"):
        asks = f"{column.name} {title} {labels.get(1)}"
    if (not is_status or _ABOUT_NO_EVENT.search(asks)) and str(column.name).upper() != "CNSR":
        if used and len(used) == len(codes):
            counts = Counter(used.values())
            names = [text if counts[text] == 1 else f"{text} ({c})" for c, text in used.items()]
            return column.astype(pd.CategoricalDtype(codes)).cat.rename_categories(names)
        if others := [f"{_plain(c)} = {text}" for c, text in used.items() if c not in unknown]:
            warn(
                Caution(
                    f"Column {column.name!r} keeps its codes, since only some have a label: "
                    f"{listing(others, show=str)}.",
                    "If one of them means missing, list it in na_values=.",
                )
            )
    if unknown:
        words = {code: np.nan if is_missing_word(text) else text for code, text in unknown.items()}
        return column.astype(object).map(lambda code: words.get(code, code))
    return column


def _plain(code: object) -> str:
    return f"{code:g}" if isinstance(code, float) else str(code)
