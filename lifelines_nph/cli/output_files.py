"""The files that the command writes beside its output."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..comparison.comparison import Comparison
from ..reporting.curve_options import report_options
from ..reporting.document import Illustration
from ..reporting.reportable import Reportable
from ..reporting.saving import save_bytes

_FLAGS = ("html", "docx", "figure", "save")
_WORDS = ("title", "study", "cut_date", "endpoint", "population")
_PICTURES = ("png", "pdf", "svg", "eps", "tif", "tiff", "jpg", "jpeg")


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, a file that would overwrite the data or another output."""
    inputs = {"file": "the data file", "saved": "the saved trial", "looks": "the file of looks"}
    taken = {
        Path(getattr(options, name)).expanduser().resolve(): what
        for name, what in inputs.items()
        if getattr(options, name, None)
    }
    for flag in (flag for flag in _FLAGS if getattr(options, flag, None)):
        path = Path(getattr(options, flag)).expanduser().resolve()
        for other, what in taken.items():
            if (flag, what) == ("save", inputs["saved"]):
                continue
            if path == other or (path.is_file() and other.is_file() and path.samefile(other)):
                raise ValueError(f"--{flag} names {what}, which it would overwrite.")
        taken[path] = f"the same file as --{flag}"
    if options.figure and _picture_format(options.figure) not in _PICTURES:
        raise ValueError(f"--figure must end in one of {', '.join(_PICTURES)}.")
    for name in (*_WORDS, "no_appendix", *["time_scale"] * ("saved" in options)):
        if getattr(options, name, None) and not (options.html or options.docx):
            raise ValueError(f"--{name.replace('_', '-')} is for a report. Add --html or --docx.")
    if getattr(options, "cumulative", False) and not (
        options.figure or options.html or options.docx
    ):
        raise ValueError("--cumulative is for the curves. Add --figure, --html or --docx.")


def _picture_format(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _write_documents(result: Reportable, options: Namespace, **more: Any) -> None:  # noqa: ANN401
    words: dict[str, Any] = {name: getattr(options, name, None) for name in _WORDS} | more
    words["appendix"] = not options.no_appendix
    if options.docx:
        result.to_docx(options.docx, **words)
    if options.html:
        result.to_html(options.html, **words)


def write_outputs(report: Reportable, result: Comparison, options: Namespace) -> None:
    """Write each file that was asked for: a report, and the curves of a comparison."""
    _write_documents(report, options, cumulative=options.cumulative)
    if options.figure:
        n_arms = len(result.arms_)
        draw = partial(result.plot, **report_options(n_arms, options.cumulative))
        _write_figure(Illustration(draw, "", 4.4 + 0.17 * n_arms), options.figure)


def write_report(result: Reportable, draw: Callable[[Any], object], options: Namespace) -> None:
    """Write each file that was asked for, of a result that has a report and a plot."""
    _write_documents(result, options, time_scale=getattr(options, "time_scale", None))
    if options.figure:
        _write_figure(Illustration(draw, "", 4.4), options.figure)


def _write_figure(figure: Illustration, path: str) -> None:
    """Save a picture in the format that its name ends in."""
    save_bytes(figure.image(_picture_format(path)), path)
