"""A printed result, and its rendering as text, HTML, LaTeX and Markdown."""

import html
import math
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ..aliases import Column

_P_COLUMNS = {"p", "adjusted p", "nominal p", "alpha spent", "interaction p"}
_WIDTH = 100


@dataclass
class Page:
    """A title, facts about the run, captioned tables, and closing remarks."""

    title: str
    facts: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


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


def _grid(table: pd.DataFrame, decimals: int, escape: Callable[[str], str]) -> list[list[str]]:
    """The table as escaped text: a header row, and the index as the first column."""
    rows = [[table.index.name or "", *table.columns]]
    for label, *values in table.itertuples(name=None):
        cells = zip(values, table.columns, strict=True)
        rows.append([label, *(format_cell(value, column, decimals) for value, column in cells)])
    return [[escape(printable(cell)) for cell in row] for row in rows]


def _blocks(grid: list[list[str]]) -> Iterable[list[list[str]]]:
    """Split a wide table into blocks of columns, repeating the row labels."""
    widths = [max(map(len, column)) + 2 for column in zip(*grid, strict=True)]
    start = 1
    for stop in range(2, len(widths) + 1):
        if stop == len(widths) or widths[0] + sum(widths[start : stop + 1]) > _WIDTH + 2:
            yield [[row[0], *row[start:stop]] for row in grid]
            start = stop


def _align(grid: list[list[str]]) -> str:
    label_width, *widths = (max(map(len, column)) for column in zip(*grid, strict=True))
    return "\n".join(
        "  ".join([label.ljust(label_width), *map(str.rjust, cells, widths)]).rstrip()
        for label, *cells in grid
    )


def render_ascii(page: Page, decimals: int) -> str:
    """Lay the page out as lifelines lays out its summaries."""
    width = max(map(len, page.facts), default=0)
    lines = [f"<lifelines_nph.{printable(page.title)}>"]
    lines += [f"{printable(k):>{width}} = {printable(v)}" for k, v in page.facts.items()]
    for caption, table in page.tables.items():
        blocks = map(_align, _blocks(_grid(table, decimals, str)))
        lines += ["", f"--- {printable(caption)}".rstrip(), "\n\n".join(blocks)]
    if page.remarks:
        lines.append("---")
    for remark in page.remarks:
        lines.append(textwrap.fill(printable(remark), _WIDTH, break_on_hyphens=False))
    return "\n".join(lines)


def _html(text: object) -> str:
    # The span keeps a notebook's MathJax from pairing dollar signs.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def text_cells(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """A table with each cell as it would be printed."""
    return table.astype(object).apply(lambda c: c.map(lambda v: format_cell(v, c.name, decimals)))


def html_table(table: pd.DataFrame, decimals: int, caption: str = "") -> str:
    """Write one table as HTML."""
    header, *body = _grid(table, decimals, _html)
    lines = ['<table class="dataframe">']
    lines += [f"<caption>{_html(caption)}</caption>"] * bool(caption)
    lines += ["<thead><tr>" + "".join(f"<th>{cell}</th>" for cell in header) + "</tr></thead>"]
    lines += ["<tbody>"]
    for label, *cells in body:
        lines += [f"<tr><th>{label}</th>" + "".join(f"<td>{c}</td>" for c in cells) + "</tr>"]
    return "\n".join([*lines, "</tbody></table>"])


def render_html(page: Page, decimals: int) -> str:
    """Write the page as an HTML fragment."""
    lines = ['<div class="tex2jax_ignore mathjax_ignore">']
    lines += [f"<p><strong>{_html(page.title)}</strong></p>", '<table class="dataframe"><tbody>']
    lines += [f"<tr><th>{_html(k)}</th><td>{_html(v)}</td></tr>" for k, v in page.facts.items()]
    lines += ["</tbody></table>"]
    lines += [html_table(table, decimals, caption) for caption, table in page.tables.items()]
    lines += [f"<p>{_html(remark)}</p>" for remark in page.remarks]
    return "\n".join([*lines, "</div>"])


_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    # After a line break, [ and * would be read as its options.
    | {char: "{" + char + "}" for char in "[]*`"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "τ": r"$\tau$",
        "≥": r"$\geq$",
        "≤": r"$\leq$",
    }
)


def _latex(text: object) -> str:
    return printable(text).translate(_LATEX)


def _tabular(alignment: str, rows: list[str]) -> str:
    return "\n".join([rf"\noindent\begin{{tabular}}{{{alignment}}}", *rows, r"\end{tabular}"])


def _whole_tabular(grid: list[list[str]]) -> str:
    """One table, in smaller type or on its side if it would not fit the line."""

    def width(rows: Sequence[Sequence[str]]) -> int:
        return sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True))

    turned = [list(column) for column in zip(*grid, strict=True)]
    grid = turned if width(grid) > 110 and width(turned) < width(grid) else grid
    header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in grid)
    table = _tabular(
        "l" + "r" * (len(grid[0]) - 1), [r"\hline", header, r"\hline", *body, r"\hline"]
    )
    if width(grid) <= 72:
        return table
    size = "footnotesize" if width(grid) <= 92 else "scriptsize"
    return rf"{{\{size}\setlength{{\tabcolsep}}{{3pt}}" + f"\n{table}}}"


def render_latex(page: Page, decimals: int) -> str:
    """Write the page as LaTeX that needs no package."""
    facts = [rf"{_latex(key)} & {_latex(value)} \\" for key, value in page.facts.items()]
    parts = [rf"\noindent\textbf{{{_latex(page.title)}}}", _tabular(r"rp{0.6\linewidth}", facts)]
    for caption, table in page.tables.items():
        parts += [rf"\noindent\emph{{{_latex(caption)}}}\nopagebreak"] * bool(caption)
        parts.append(_whole_tabular(_grid(table, decimals, str)))
    parts += [rf"\noindent {_latex(remark)}" for remark in page.remarks]
    return "\n\n\\smallskip\n".join(parts)


def _markdown(text: object) -> str:
    text = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(printable(text), quote=False))
    return re.sub(r"^(?=[#+=-]+ )|(?<=^\d)(?=[.)] )", r"\\", text)


def render_markdown(page: Page, decimals: int) -> str:
    """Write the page as Markdown with pipe tables."""
    facts = [f"- {_markdown(key)}: {_markdown(value)}" for key, value in page.facts.items()]
    parts = [f"**{_markdown(page.title)}**", "\n".join(facts)]
    for caption, table in page.tables.items():
        header, *body = _grid(table, decimals, _markdown)
        rows = [header, [":--", *["--:"] * table.shape[1]], *body]
        parts += [f"*{_markdown(caption)}*"] * bool(caption)
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*parts, *map(_markdown, page.remarks)])


RENDERERS = {
    "ascii": render_ascii,
    "html": render_html,
    "latex": render_latex,
    "markdown": render_markdown,
}
