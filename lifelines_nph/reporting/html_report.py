"""A document as HTML: a self-contained page, or a fragment for a notebook."""

import base64
from functools import cache
from typing import TYPE_CHECKING

from .document import Document, numbered
from .text import printable

if TYPE_CHECKING:
    import jinja2


@cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=printable,
        trim_blocks=True,
    )
    return environment.get_template("report.html")


def html_page(document: Document, decimals: int) -> str:
    """Write a page, with its tables and figures numbered."""
    parts = [
        (block, label, base64.b64encode(svg).decode())
        for block, label, svg in numbered(document.blocks, "svg")
    ]
    return _template().render(title=document.title, parts=parts, decimals=decimals, is_page=True)


def render_html(document: Document, decimals: int) -> str:
    """Write a fragment for a notebook."""
    parts = [(block, "", "") for block in document.blocks]
    text = _template().render(title=document.title, parts=parts, decimals=decimals, is_page=False)
    # The span keeps a notebook's MathJax from pairing dollar signs.
    return text.replace("$", "<span>$</span>")
