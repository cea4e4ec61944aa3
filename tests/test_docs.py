"""The examples in the README and the docs. Run as a module, this redraws their pictures."""

import contextlib
import doctest
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest

import lifelines_nph
from lifelines_nph.cli import main

from .datasets import SHARED, needs_shared

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def blocks(page, language):
    return re.findall(
        f"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def run_examples(page):
    source = "".join(blocks(page, "pycon")).replace("\n\n", "\n<BLANKLINE>\n")
    examples = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    return doctest.DocTestRunner(optionflags=FLAGS).run(examples)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_examples(page, tmp_path):
    with contextlib.chdir(tmp_path):
        assert run_examples(page).failed == 0


@pytest.mark.parametrize("block", [block for page in PAGES for block in blocks(page, "console")])
def test_command_examples(block, capsys):
    command, shown = block.split("\n", 1)
    assert main(shlex.split(command)[2:]) == 0
    assert doctest.OutputChecker().check_output(shown, capsys.readouterr().out, FLAGS)


@needs_shared
def test_the_command_for_the_pilot_study_runs_on_its_file(tmp_path):
    (block,) = blocks(ROOT / "docs" / "command-line.md", "bash")
    shutil.copy(SHARED / "files" / "adtte.xpt", tmp_path)
    with contextlib.chdir(tmp_path):
        assert main(shlex.split(block.replace("\\\n", ""))[1:]) == 0
    assert {"report.docx", "curves.pdf"} < {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("module", [lifelines_nph, lifelines_nph.design, lifelines_nph.weightings])
def test_every_public_name_has_an_example_and_is_in_the_reference(module):
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in module.__all__:
        assert ">>>" in getattr(module, name).__doc__, name
        assert f":: {name}" in reference or f"automodule:: {module.__name__}" in reference, name


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in PAGES:
            run_examples(page)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs" / "images")
