"""A printed summary or a report, as blocks that each format lays out in its own way."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ..exceptions import NoInformationError
from .text import format_cell, printable


@dataclass(frozen=True)
class Text:
    """A heading or a paragraph."""

    text: str
    kind: Literal["heading", "paragraph", "warning", "note"] = "paragraph"


@dataclass(frozen=True)
class Table:
    """Numbers or text, with the index as the first column."""

    caption: str
    cells: pd.DataFrame
    notes: Sequence[str] = ()
    kind = "table"

    def rows(self, decimals: int) -> list[list[str]]:
        """The header and then the body, as text."""
        rows = [[self.cells.index.name or "", *self.cells.columns]]
        for label, *values in self.cells.itertuples(name=None):
            cells = zip(values, self.cells.columns, strict=True)
            rows.append([label, *(format_cell(value, column, decimals) for value, column in cells)])
        return [[printable(cell) for cell in row] for row in rows]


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


@dataclass(frozen=True)
class Document:
    """A title, and what stands under it."""

    title: str
    blocks: Sequence[Block]


def paragraphs(sentences: Iterable[str]) -> list[Block]:
    """A paragraph for each that is not empty."""
    return [Text(sentence) for sentence in sentences if sentence]


def warning_blocks(cautions: Iterable[str]) -> list[Block]:
    """A result's cautions, marked as such."""
    return [Text(f"Warning: {caution}", "warning") for caution in cautions]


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
