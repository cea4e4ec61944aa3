"""Numbers and labels as text."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ..utils.aliases import Column

NOT_ESTIMABLE = "NE"

_P_COLUMNS = {
    "p",
    "adjusted p",
    "nominal p",
    "sequential p",
    "alpha",
    "alpha spent",
    "interaction p",
}


def format_p(p: float, decimals: int = 2) -> str:
    """Write a p-value with enough digits to be read against any usual level."""
    decimals = max(decimals, 2)
    if p < 1e-307:
        return "<1e-307"
    if p < 0.0009995:
        return f"{p:.{decimals}e}"
    return f"{p:#.{decimals + 1}g}" if p < 0.11 else f"{p:.{decimals}f}"


def format_cell(value: object, column: Column, decimals: int) -> str:
    """Write one cell; a number is never rounded to zero."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "-"
    if not isinstance(value, Real) or isinstance(value, Integral):
        return str(value)
    number = float(value)
    if column in _P_COLUMNS and number:
        return format_p(number, decimals)
    if math.isfinite(number) and number and not 0.5 * 10**-decimals <= abs(number) < 1e9:
        return f"{number:.2g}"
    return f"{number + 0.0:.{decimals}f}"


def whole_numbers(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Round expected counts up for print, as a protocol states them."""
    return table.assign(**{name: np.ceil(table[name] - 1e-3).astype("Int64") for name in columns})


def printable(text: object) -> str:
    """Spell out control characters, so that a label cannot break a line or steer a terminal."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in str(text)
    )


def plain(text: object) -> str:
    """Keep matplotlib from reading a label as mathematics."""
    return printable(text).replace("$", r"\$")


def number(value: float, decimals: int) -> str:
    """Round halves up, as SAS does, and write NE for what is not estimable."""
    if not math.isfinite(value):
        return NOT_ESTIMABLE
    if abs(value) >= 1e9:
        return f"{value:.2g}"
    rules = Context(10 + decimals, ROUND_HALF_UP)
    return f"{rules.quantize(Decimal(f'{value:.12g}'), Decimal(f'1e-{decimals}')):zf}"


def interval(values: Iterable[float], decimals: int) -> str:
    """An estimate with its limits, as 12.2 (9.7, 15.0), with more digits if all are tiny."""
    values = list(values)
    if all(not math.isfinite(value) for value in values):
        return NOT_ESTIMABLE
    if 0 < (largest := np.nanmax(np.abs(values))) < min(10.0 ** (1 - decimals), 0.1):
        decimals = min(1 - math.floor(math.log10(largest)), 12)
    return "{} ({}, {})".format(*(number(value, decimals) for value in values))


def interval_phrase(cell: str, level: float, unit: str = "") -> str:
    """What `interval` wrote, for a sentence: 12.2 months (95% CI 9.7, 15.0)."""
    if cell == NOT_ESTIMABLE:
        return "not estimable"
    return cell.replace(" (", f" {unit}".rstrip() + f" ({percent(level)} CI ")


def report_p(p: float) -> str:
    """A p-value as study reports give it."""
    return "<0.0001" if p < 0.0001 else ">0.9999" if 0.9999 < p < 1 else number(p, 4)


def p_phrase(p: float, name: str = "p", write: Callable[[float], str] = report_p) -> str:
    """The same within a sentence."""
    text = write(p)
    return f"{name} {text[0]} {text[1:]}" if text[0] in "<>" else f"{name} = {text}"


def printed_p(p: float) -> str:
    """That phrase with the digits of a printed summary."""
    return p_phrase(p, write=format_p)


def percent(level: float) -> str:
    """A level of confidence."""
    return f"{100 * level:g}%"


def interval_columns(alpha: float, prefix: str = "") -> list[str]:
    """Name an interval's two columns as lifelines does."""
    return [f"{prefix}{end} {percent(1 - alpha)}" for end in ("lower", "upper")]


def chance_text(chance: float) -> str:
    """A chance in whole percent, which never reads as impossible or certain."""
    if chance < 0.01:
        return "<1%"
    return ">99%" if chance > 0.99 else f"{chance:.0%}"


def shared_notes(notes: Iterable[tuple[object, str]]) -> list[str]:
    """Each note once, after the labels of all that have it."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        labels.setdefault(note, []).append(str(label))
    return [f"{', '.join(names)}: {note}" for note, names in labels.items() if note]


def joined(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
