"""A report as one self-contained HTML page."""

import base64

from ..utils.aliases import PathLike
from .document import Document, numbered
from .saving import deliver
from .text import printable


def write_html(document: Document, decimals: int, path: PathLike | None) -> str:
    """Fill the template, and save it if there is a path."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=printable,
        trim_blocks=True,
    )
    parts = [
        (block, label, base64.b64encode(svg).decode())
        for block, label, svg in numbered(document.blocks, "svg")
    ]
    template = environment.get_template("report.html")
    return deliver(template.render(title=document.title, parts=parts, decimals=decimals), path)
