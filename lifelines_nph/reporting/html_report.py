"""The self-contained HTML report."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..exceptions import NoInformationError
from ..settings import check_count
from .page import Page, html_table, printable


class Illustration(NamedTuple):
    """A function that draws on given axes, with the figure's caption and height in inches."""

    draw: Callable[[Any], Any]
    caption: str
    height: float


def render_report(
    title: str,
    page: Page,
    illustrations: Sequence[Illustration],
    methods: str,
    settings: Mapping[str, str],
    versions: Mapping[str, str],
    decimals: int,
) -> str:
    """Fill the template. The page's first remark and its warnings go at the top."""
    import jinja2
    from markupsafe import Markup

    check_count("decimals", decimals, least=0)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
    )
    verdict, *remarks = page.remarks
    return environment.get_template("report.html").render(
        title=title,
        verdict=verdict,
        warnings=[remark for remark in remarks if remark.startswith("Warning: ")],
        notes=[remark for remark in remarks if not remark.startswith("Warning: ")],
        facts=page.facts,
        tables=[
            Markup(html_table(table, decimals, caption.capitalize()))
            for caption, table in page.tables.items()
        ],
        figures=[_figure(illustration) for illustration in illustrations],
        methods=methods,
        settings=settings,
        versions=versions,
    )


def _figure(illustration: Illustration) -> dict[str, str]:
    """Draw without pyplot, so that no window opens and no figure lingers."""
    import matplotlib
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    style: Any = {"svg.hashsalt": "report", "svg.fonttype": "none", "text.usetex": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # The text stays text, so the reader's fonts supply any glyph that matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(7.2, illustration.height), layout="constrained")
        try:
            illustration.draw(figure.subplots())
        except NoInformationError as error:
            return {"image": "", "caption": f"Not drawn. {error}"}
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"])
        )
    return {"image": base64.b64encode(svg.getvalue()).decode(), "caption": illustration.caption}
