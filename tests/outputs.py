"""What a reader sees of a result, as plain text."""

import html
import io
import re

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from lifelines_nph.reporting.document import Illustration


@pytest.fixture
def no_images(monkeypatch):
    """Leave the figures out of reports, since drawing them is slow."""
    Figure((0.1, 0.1)).savefig(png := io.BytesIO(), format="png")
    blank = {"svg": b"<svg></svg>", "png": png.getvalue()}
    monkeypatch.setattr(Illustration, "image", lambda self, file_format: blank[file_format])


def one_line(text):
    return " ".join(str(text).split())


def report(result):
    page = result.to_html().partition("<body")[2]
    return one_line(html.unescape(re.sub("<[^>]*>", " ", page)))


def figure(plot, **options):
    ax = plot(Figure().subplots(), **options)
    return one_line(" ".join(text.get_text() for text in ax.figure.findobj(Text)))
