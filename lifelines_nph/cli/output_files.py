"""The files that the command writes beside its output."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from ..comparison.result import Comparison
from ..reporting.document import Illustration
from ..reporting.saving import save_bytes

_FLAGS = ("html", "docx", "figure")
_PICTURES = ("png", "pdf", "svg", "eps", "tif", "tiff", "jpg", "jpeg")


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, a file that would overwrite the data or another output."""
    taken = (
        {Path(options.file).expanduser().resolve(): "the data file"} if "file" in options else {}
    )
    for flag in filter(partial(getattr, options), _FLAGS):
        path = Path(getattr(options, flag)).expanduser().resolve()
        for other, what in taken.items():
            if path == other or (path.is_file() and other.is_file() and path.samefile(other)):
                raise ValueError(f"--{flag} names {what}, which it would overwrite.")
        taken[path] = f"the same file as --{flag}"
    if options.figure and _picture_format(options.figure) not in _PICTURES:
        raise ValueError(f"--figure must end in one of {', '.join(_PICTURES)}.")
    for flag in ("title", "endpoint", "population"):
        if getattr(options, flag) and not (options.html or options.docx):
            raise ValueError(f"--{flag} is for a report. Add --html or --docx.")


def _picture_format(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def write_outputs(result: Comparison, options: Namespace) -> None:
    """Write each file that was asked for."""
    words = {name: getattr(options, name) for name in ("title", "endpoint", "population")}
    if options.docx:
        result.to_docx(options.docx, **words)
    if options.html:
        result.to_html(options.html, **words)
    if options.figure:
        n_arms = len(result.arms_)
        draw = partial(result.plot, percent=True, ci_show=n_arms == 2, show_hazard_ratio=True)
        write_figure(Illustration(draw, "", 4.4 + 0.17 * n_arms), options.figure)


def write_figure(figure: Illustration, path: str) -> None:
    """Save a picture in the format that its name ends in."""
    save_bytes(figure.image(_picture_format(path)), path)
