"""Labels beyond ASCII, in LaTeX, on a narrow stream and in pictures."""

import io
import shutil
import subprocess
import sys
import warnings

import matplotlib
import pytest

import lifelines_nph as nph
from lifelines_nph.cli import main
from lifelines_nph.reporting.document import Document, Illustration, Text, numbered
from lifelines_nph.reporting.text_formats import render_latex

from ..io.files import BASE

GREEK = "αβγδεζηθικλμνξοπρςστυφχψω ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ άέήίόύώ ϵϑϕ"
SIGNS = "−1 ≥ ≤ ⩾ ⩽ ≠ ≈ ∼ ∞ ⋅ √ ↔ ∆ ± × µg m² 10⁻⁶ CD4⁺ T₁ 5′ 37° – — → 1\u202f000 é e\u0301 č ß"


def fitted(label):
    table = BASE.assign(arm=BASE["arm"].replace("Drug", label))
    return nph.WeightedLogrankTest().fit(table, "time", "event", "arm", control="Control")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_greek_and_signs_compile(tmp_path, capsys):
    fitted("IFN-α").print_summary(style="latex")
    summary = capsys.readouterr().out
    assert r"IFN-$\alpha$" in summary
    body = summary + "\n" + render_latex(Document(GREEK, [Text(SIGNS)]), 2)
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "page"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    assert b"Missing character" not in (tmp_path / "page.log").read_bytes()


def test_what_pdflatex_cannot_set_is_named():
    with pytest.warns(nph.AnalysisWarning, match="cannot set '薬', 'ą'.*xelatex"):
        assert "薬" in render_latex(Document("薬 α ą é", []), 2)


@pytest.mark.parametrize(
    ("style", "shown"),
    [("ascii", r"é-\u03b1"), ("html", "é-&#945;"), ("markdown", "é-&#945;"), ("latex", "é-$")],
)
def test_a_summary_prints_on_a_cp1252_stream(monkeypatch, style, shown):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    fitted("é-α").print_summary(style=style)
    assert shown in stream.buffer.getvalue().decode("cp1252")


@pytest.fixture
def default_font():
    with matplotlib.rc_context({"font.family": "DejaVu Sans"}):
        yield


def labelled(label):
    return Illustration(lambda axes: (axes.set_axis_off(), axes.set_title(label)), "", 0.6)


@pytest.mark.usefixtures("default_font")
def test_a_picture_warns_of_glyphs_that_its_font_lacks():
    with pytest.warns(nph.AnalysisWarning, match="font lacks '薬', so") as caught:
        list(numbered([labelled("薬 α")], "png"))  # as for Word
    assert len(caught) == 1
    assert "薬" in labelled("薬").image("svg").decode()


def test_other_warnings_of_a_picture_are_passed_on():
    with pytest.warns(UserWarning, match="other"):
        Illustration(lambda _: warnings.warn("other", stacklevel=1), "", 1).image("svg")


@pytest.mark.usefixtures("default_font")
def test_the_command_warns_of_boxes_in_its_figure(tmp_path, capsys):
    BASE.assign(arm=BASE["arm"].replace("Drug", "薬")).to_csv(tmp_path / "a.csv", index=False)
    flags = "--time time --event event --group arm --analyses Log-rank --figure"
    assert main(["analyze", str(tmp_path / "a.csv"), *flags.split(), str(tmp_path / "a.pdf")]) == 0
    assert "warning: The figure's font lacks '薬'" in capsys.readouterr().err
