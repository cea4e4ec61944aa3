"""Numbers and labels as text."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from numbers import Integral, Real
from typing import Self

import numpy as np
import pandas as pd

from ..utils.aliases import Column

NOT_ESTIMABLE = "NE"

# Clinicians take "nominal p" for the observed one, so only `summary` calls it that.
BOUNDARY_P = "Boundary (p)"
PRINTED_NAMES = {"nominal p": BOUNDARY_P.lower()}

_MOST_DECIMALS, _MOST_FOR_A_BOUNDARY = 8, 6
_P_COLUMNS = {
    "p",
    "adjusted p",
    BOUNDARY_P.lower(),
    "sequential p",
    "alpha",
    "alpha spent",
    "interaction p",
}


@dataclass(frozen=True)
class PFormat:
    """The one way to write a p-value or a level. A document keeps to one of these throughout."""

    decimals: int = 4
    keeps_tiny: bool = False  # or what is below the last place is only said to be so

    def __call__(self, p: float) -> str:
        """Such as "0.0213"; a tiny one as "<0.0001", or else with two figures of its own."""
        least = 10.0**-self.decimals
        if self.keeps_tiny and p < 1e-6:
            return "<1e-307" if p < 1e-307 else f"{p:.1e}"
        if self.keeps_tiny and p < 1:
            return number(p, max(self.decimals, _two_figures(p)))
        if p < least:  # NaN is not, and reads NE
            return f"<{least:.{self.decimals}f}"
        return f">{1 - least:.{self.decimals}f}" if 1 - least < p < 1 else number(p, self.decimals)

    def phrase(self, p: float, name: str = "p") -> str:
        """The same within a sentence."""
        text = self(p)
        return f"{name} {text[0]} {text[1:]}" if text[0] in "<>" else f"{name} = {text}"

    def for_boundaries(self, boundaries: Iterable[float], observed: Iterable[float] = ()) -> Self:
        """With enough decimals to show each boundary, and to tell it from its observed p."""
        boundaries = list(boundaries)
        figures = (_two_figures(p) for p in boundaries if p > 0 and not self.keeps_tiny)
        pairs = [(a, b) for a, b in zip(boundaries, observed, strict=False) if a > 0 and a != b]
        decimals = max(self.decimals, min(max([0, *figures]), _MOST_FOR_A_BOUNDARY))
        for wider in (replace(self, decimals=n) for n in range(decimals, _MOST_DECIMALS + 1)):
            if all(wider(a) != wider(b) for a, b in pairs):
                break
        return wider


format_p, report_p = PFormat(keeps_tiny=True), PFormat()


def _two_figures(p: float) -> int:
    """The decimals that give a number two significant figures."""
    return 1 - math.floor(math.log10(float(f"{p:.1e}")))


def format_cell(value: object, column: Column, decimals: int) -> str:
    """Write one cell; a number is never rounded to zero."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "-"
    if not isinstance(value, Real) or isinstance(value, Integral):
        return str(value)
    number = float(value)
    if column in _P_COLUMNS and number:
        return replace(format_p, decimals=max(decimals, format_p.decimals))(number)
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
    return [f"{_label_list(names)}: {note}" for note, names in labels.items() if note]


def _label_list(labels: Sequence[str]) -> str:
    return ("; " if any(", " in label for label in labels) else ", ").join(labels)


def joined(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
