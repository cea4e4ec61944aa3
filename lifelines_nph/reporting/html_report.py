"""A report as one self-contained HTML page."""

import base64
from collections.abc import Sequence

from ..aliases import PathLike
from .document import Block, numbered
from .page import printable
from .saving import deliver


def write_html(title: str, blocks: Sequence[Block], path: PathLike | None) -> str:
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
        for block, label, svg in numbered(blocks, "svg")
    ]
    return deliver(environment.get_template("report.html").render(title=title, parts=parts), path)
