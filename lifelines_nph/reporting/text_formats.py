"""A document as plain text, LaTeX or Markdown."""

import base64
import html
import re
import textwrap
from collections.abc import Iterable, Sequence

from .document import Block, Document, Facts, Illustration, Table, Text, numbered, without_figures
from .html_report import render_html
from .latex_characters import to_latex, warn_of_unknown_characters
from .text import printable

_WIDTH = 100


def _column_groups(grid: list[list[str]]) -> Iterable[list[list[str]]]:
    """Split a wide table into groups of columns, repeating the row labels."""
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


def render_ascii(document: Document, decimals: int) -> str:
    """Lay a document out as lifelines lays out its summaries."""
    lines, has_rule = [f"<lifelines_nph.{printable(document.title)}>"], False
    for block in document.blocks:
        if isinstance(block, Facts):
            width = max(map(len, block.values), default=0)
            lines += [f"{printable(k):>{width}} = {printable(v)}" for k, v in block.values.items()]
        elif isinstance(block, Table):
            groups = map(_align, _column_groups(block.rows(decimals)))
            lines += ["", f"--- {printable(block.caption)}".rstrip(), "\n\n".join(groups)]
            lines += map(_wrapped, block.notes)
        elif isinstance(block, Text):
            lines += [_wrapped(block.shown)] if has_rule else ["---", _wrapped(block.shown)]
        has_rule = isinstance(block, Text)
    return "\n".join(lines)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, break_on_hyphens=False)


def _tabular(alignment: str, rows: list[str]) -> str:
    return "\n".join([rf"\noindent\begin{{tabular}}{{{alignment}}}", *rows, r"\end{tabular}"])


def _whole_tabular(grid: list[list[str]]) -> str:
    """One table, in smaller type or on its side if it would not fit the line."""

    def width(rows: Sequence[Sequence[str]]) -> int:
        return sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True))

    turned = [list(column) for column in zip(*grid, strict=True)]
    grid = turned if width(grid) > 110 and width(turned) < width(grid) else grid
    header, *body = (" & ".join(map(to_latex, row)) + r" \\" for row in grid)
    alignment = "l" + "r" * (len(grid[0]) - 1)
    table = _tabular(alignment, [r"\hline", header, r"\hline", *body, r"\hline"])
    if width(grid) <= 72:
        return table
    size = "footnotesize" if width(grid) <= 92 else "scriptsize"
    return rf"{{\{size}\setlength{{\tabcolsep}}{{3pt}}" + f"\n{table}}}"


def render_latex(document: Document, decimals: int) -> str:
    """Write LaTeX that needs no package."""
    parts = [rf"\noindent\textbf{{{to_latex(document.title)}}}"]
    for block in document.blocks:
        if isinstance(block, Facts):
            facts = [rf"{to_latex(k)} & {to_latex(v)} \\" for k, v in block.values.items()]
            parts.append(_tabular(r"rp{0.6\linewidth}", facts))
        elif isinstance(block, Table):
            if block.caption:
                parts.append(rf"\noindent\emph{{{to_latex(block.caption)}}}\nopagebreak")
            parts.append(_whole_tabular(block.rows(decimals)))
            parts += [rf"\noindent {to_latex(note)}" for note in block.notes]
        elif isinstance(block, Text):
            parts.append(rf"\noindent {to_latex(block.shown)}")
    latex = "\n\n\\smallskip\n".join(parts)
    warn_of_unknown_characters(latex)
    return latex


def _inline(text: object) -> str:
    """Text that Markdown shows as it is, within a line."""
    return re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(printable(text), quote=False))


def _markdown(text: object) -> str:
    """The same for whole lines, which could also start a list, a heading, a rule or code."""
    text = re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", _inline(text).strip())
    return re.sub(r"^(?=[#+=-]+( |$))|(?<= )(?=#+$)", r"\\", text)


def render_markdown(document: Document, decimals: int) -> str:
    """Write Markdown with pipe tables."""
    parts = [f"**{_markdown(document.title)}**"]
    return "\n\n".join(parts + [_markdown_block(block, decimals) for block in document.blocks])


def _markdown_block(block: Block, decimals: int, label: str = "") -> str:
    if isinstance(block, Text):
        return ("## " if block.kind == "heading" else "") + _markdown(block.shown)
    caption = _markdown(f"{label} {block.caption}".strip())
    parts = [f"*{caption}*"] if caption else []
    if isinstance(block, Facts):
        facts = (f"- {_markdown(k)}: {_inline(v)}" for k, v in block.values.items())
        parts.append("\n".join(facts))
    elif isinstance(block, Table):
        header, *body = ([*map(_inline, row)] for row in block.rows(decimals))
        rows = [header, [":--", *["--:"] * (len(header) - 1)], *body]
        parts += ["\n".join(f"| {' | '.join(row)} |" for row in rows), *map(_markdown, block.notes)]
    return "\n\n".join(parts)


RENDERERS = {
    "ascii": render_ascii,
    "html": render_html,
    "latex": render_latex,
    "markdown": render_markdown,
}


def markdown_report(report: Document, decimals: int, figures: bool) -> str:
    """A whole report. Any figures are PNG data at its end, where they clutter nothing."""
    parts = [f"# {_markdown(report.title)}"]
    images: list[str] = []
    blocks = report.blocks if figures else without_figures(report.blocks)
    for block, label, image in numbered(blocks, "png"):
        if isinstance(block, Illustration):
            name = f"[figure-{len(images) + 1}]"
            parts.append(f"![{_markdown(block.caption)}]{name}")
            images.append(f"{name}: data:image/png;base64,{base64.b64encode(image).decode()}")
        parts.append(_markdown_block(block, decimals, label))
    return "\n\n".join([*parts, *images]) + "\n"
