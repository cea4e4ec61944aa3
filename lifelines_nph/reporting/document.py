"""A report as a list of blocks, which `html_report` and `word_report` lay out."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..exceptions import NoInformationError
from .page import format_p, printable

NOT_ESTIMABLE = "NE"


@dataclass(frozen=True)
class Text:
    """A heading or a paragraph."""

    text: str
    kind: Literal["heading", "paragraph", "warning", "note"] = "paragraph"


@dataclass(frozen=True)
class Table:
    """Cells that are already text, with the index as the first column."""

    caption: str
    cells: pd.DataFrame
    notes: Sequence[str] = ()
    kind = "table"

    @property
    def rows(self) -> list[list[str]]:
        """The header and then the body."""
        header = [self.cells.index.name or "", *self.cells.columns]
        return [
            [printable(cell) for cell in row] for row in (header, *self.cells.itertuples(name=None))
        ]


@dataclass(frozen=True)
class Facts:
    """Names with their values."""

    values: Mapping[str, str]
    caption: str = ""
    kind = "facts"


@dataclass(frozen=True)
class Illustration:
    """A function that draws on given axes, with the figure's caption and height in inches."""

    draw: Callable[[Any], object]
    caption: str
    height: float
    kind = "figure"

    def image(self, file_format: str) -> bytes:
        """Draw without pyplot, so that no window opens and no figure lingers."""
        import matplotlib
        from matplotlib.figure import Figure

        content = io.BytesIO()
        style: Any = {"svg.hashsalt": "report", "svg.fonttype": "none", "text.usetex": False}
        with matplotlib.rc_context(style), warnings.catch_warnings():
            if file_format == "svg":  # its text stays text, so the reader's fonts supply any glyph
                warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure = Figure(figsize=(7.2, self.height), layout="constrained")
            self.draw(figure.subplots())
            unstamped = (
                dict.fromkeys(["Date", "Creator", "Type", "Format"])
                if file_format == "svg"
                else None
            )
            figure.savefig(content, format=file_format, dpi=300, metadata=unstamped)
        return content.getvalue()


Block = Text | Table | Facts | Illustration


def numbered(blocks: Sequence[Block], file_format: str) -> Iterator[tuple[Block, str, bytes]]:
    """Each block with its label, such as "Table 2.", and its image; or why it cannot be drawn."""
    counts = {"table": 0, "figure": 0}
    for block in blocks:
        try:
            image = block.image(file_format) if isinstance(block, Illustration) else b""
        except NoInformationError as error:
            yield Text(f"A figure is not drawn. {error}", "note"), "", b""
            continue
        if block.kind in counts:
            counts[block.kind] += 1
        yield block, f"{block.kind.capitalize()} {counts.get(block.kind)}.", image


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


def report_p(p: float) -> str:
    """A p-value as study reports give it."""
    return "<0.0001" if p < 0.0001 else ">0.9999" if 0.9999 < p < 1 else number(p, 4)


def p_phrase(p: float, name: str = "p", write: Callable[[float], str] = report_p) -> str:
    """The same within a sentence."""
    text = write(p)
    return f"{name} {text[0]} {text[1:]}" if text[0] in "<>" else f"{name} = {text}"


def printed_p(p: float, name: str = "p") -> str:
    """That phrase with the digits of a printed summary."""
    return p_phrase(p, name, format_p)


def decision_phrase(null_hypothesis: str, is_rejected: bool, alpha: float) -> str:
    """A test's decision, to follow "the"."""
    outcome = "is rejected" if is_rejected else "is not rejected"
    return f"hypothesis of {null_hypothesis} {outcome} at alpha = {alpha:g}"


def percent(level: float) -> str:
    """A level of confidence."""
    return f"{100 * level:g}%"
