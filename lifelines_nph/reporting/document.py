"""A printed summary or a report, as blocks that each format lays out in its own way."""

import io
import itertools
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from ..tables.columns import listing
from ..utils.cautions import Caution, caution_in, for_readers
from ..utils.exceptions import NoInformationError, warn
from .plots import OWN_FIGURES
from .text import format_cell, printable

_SVG_STAMPS = "Date", "Creator", "Type", "Format"
_MISSING_GLYPH = r"Glyph (\d+) .*missing from"
_SVG_SETTINGS = {"svg.hashsalt": "report", "svg.fonttype": "none"}
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings and fonts are shared by all threads


@dataclass(frozen=True)
class Text:
    """A heading or a paragraph. Its text, like a table's note, may be a `Caution`."""

    text: str
    kind: Literal["heading", "paragraph", "warning", "note"] = "paragraph"

    @property
    def shown(self) -> str:
        """The text, marked if it is a warning."""
        return f"Warning: {self.text}" if self.kind == "warning" else self.text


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
        from matplotlib.figure import Figure

        content = io.BytesIO()
        is_svg = file_format == "svg"
        with (
            _ONE_AT_A_TIME,
            _settings({"text.usetex": False}),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.filterwarnings("always", _MISSING_GLYPH)
            warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
            figure = Figure(figsize=(7.2, self.height), layout="constrained")
            OWN_FIGURES.add(figure)
            self.draw(figure.subplots())
            unstamped = dict.fromkeys(_SVG_STAMPS) if is_svg else None
            with _settings(_SVG_SETTINGS if is_svg else {}):
                figure.savefig(content, format=file_format, dpi=300, metadata=unstamped)
        lacking = _missing_glyphs(caught)
        if lacking and not is_svg:  # its text stays text, for the reader's fonts to show
            warn(
                Caution(
                    f"The figure's font lacks {listing(lacking, 10)}, so its labels show boxes.",
                    "Use svg or HTML, or name a font that has them in matplotlib's font.family "
                    "setting.",
                )
            )
        return content.getvalue()


@contextmanager
def _settings(values: Mapping[Any, object]) -> Iterator[None]:
    """Change these alone. `rc_context` would also undo what another thread sets meanwhile."""
    from matplotlib import rcParams

    before = {name: rcParams[name] for name in values if rcParams[name] != values[name]}
    rcParams.update({name: values[name] for name in before})
    try:
        yield
    finally:
        rcParams.update(before)


def _missing_glyphs(caught: list[warnings.WarningMessage]) -> list[str]:
    """The characters that matplotlib could not draw. Any other warning is passed on."""
    characters = []
    for warning in caught:
        if found := re.match(_MISSING_GLYPH, str(warning.message)):
            characters.append(chr(int(found[1])))
        else:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
    return list(dict.fromkeys(characters))


Block = Text | Table | Facts | Illustration
APPENDIX = Text("Appendix", "heading")  # all from here on can be left out


@dataclass(frozen=True)
class Document:
    """A title, and what stands under it."""

    title: str
    blocks: Sequence[Block]


def without_remedies(document: Document) -> Document:
    """The document for a reader who is not the programmer: each caution gives only its fact."""
    blocks = list(document.blocks)
    for place, block in enumerate(blocks):
        if isinstance(block, Text):
            blocks[place] = replace(block, text=for_readers(block.text))
        elif isinstance(block, Table):
            blocks[place] = replace(block, notes=[*map(for_readers, block.notes)])
    return replace(document, blocks=blocks)


def without_appendix(document: Document) -> Document:
    """The document up to its appendix."""
    kept = itertools.takewhile(lambda block: block is not APPENDIX, document.blocks)
    return replace(document, blocks=list(kept))


def with_head(document: Document, facts: Mapping[str, str]) -> Document:
    """The document with these facts first, in one table with any that it opens with."""
    first, *rest = document.blocks
    if isinstance(first, Facts) and not first.caption:
        new = {name: text for name, text in facts.items() if name not in first.values}
        return replace(document, blocks=[Facts({**new, **first.values}), *rest])
    return replace(document, blocks=[Facts(facts), first, *rest]) if facts else document


def about(subject: str, block: Block) -> Block:
    """A block whose heading or caption names its subject, in a report on several."""
    if isinstance(block, Text):
        is_heading = block.kind == "heading"
        return replace(block, text=f"{subject}: {block.text}") if is_heading else block
    return replace(block, caption=f"{subject}: {block.caption}") if block.caption else block


def without_figures(blocks: Sequence[Block]) -> list[Block]:
    """The blocks but for the figures, and for any heading that had only figures under it."""
    kept = [block for block in blocks if block.kind != "figure"]
    follows = [*(block.kind for block in kept[1:]), "heading"]
    return [
        one for one, after in zip(kept, follows, strict=True) if {one.kind, after} != {"heading"}
    ]


def paragraphs(sentences: Iterable[str]) -> list[Block]:
    """A paragraph for each that is not empty."""
    return [Text(sentence) for sentence in sentences if sentence]


def warning_blocks(cautions: Iterable[Caution]) -> list[Block]:
    """A result's cautions, marked as such."""
    return [Text(caution, "warning") for caution in cautions]


def numbered(blocks: Sequence[Block], file_format: str) -> Iterator[tuple[Block, str, bytes]]:
    """Each block with its label, such as "Table 2.", and its image; or why it cannot be drawn."""
    counts = {"table": 0, "figure": 0}
    for block in blocks:
        try:
            image = block.image(file_format) if isinstance(block, Illustration) else b""
        except NoInformationError as error:
            yield Text(f"A figure is not drawn. {caution_in(error).fact}", "note"), "", b""
            continue
        if block.kind in counts:
            counts[block.kind] += 1
        label = f"{block.kind.capitalize()} {counts[block.kind]}." if block.kind in counts else ""
        yield block, label, image
