"""Text as LaTeX that pdflatex compiles without any package."""

import re
import unicodedata

from ..tables.columns import listing
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .text import printable

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SYMBOLS = "geq leq geq leq neq approx sim infty cdot surd leftrightarrow"
_NAMED = (
    dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True))
    | dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITALS.split(), strict=True))
    | dict(zip("≥≤⩾⩽≠≈∼∞⋅√↔", _SYMBOLS.split(), strict=True))
    | {"ϵ": "epsilon", "ϑ": "vartheta", "ϕ": "phi", "∆": "Delta"}
)
_MATH = (
    {char: "\\" + name for char, name in _NAMED.items()}
    # These have no command, since they look like Latin letters.
    | {
        char: rf"\mathrm{{{latin}}}"
        for char, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
    }
    | {char: f"^{{{sign}}}" for char, sign in zip("⁰⁴⁵⁶⁷⁸⁹⁺⁻", "0456789+-", strict=True)}
    | {char: f"_{{{sign}}}" for char, sign in zip("₀₁₂₃₄₅₆₇₈₉₊₋", "0123456789+-", strict=True)}
    | {"ο": "o", "−": "-", "′": "'", "″": "''"}
)
_MATH |= {char: rf"\acute{{{_MATH[unicodedata.normalize('NFD', char)[0]]}}}" for char in "άέήίόύώ"}
_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    # After a line break, [ and * would be read as its options.
    | {char: "{" + char + "}" for char in "[]*`"}
    | {char: f"${math}$" for char, math in _MATH.items()}
    | dict.fromkeys("\u2009\u202f", r"\,")
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
# LaTeX itself knows Latin letters and common signs, but for those that its default fonts lack.
_UNKNOWN = re.compile("[^\0-žȘșȚț‐‑‒–—‘’“”†‡•…‰€℃№™←↑→↓]|[«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų]")


def to_latex(text: object) -> str:
    """Escape text, and write Greek letters and mathematical signs as mathematics."""
    return unicodedata.normalize("NFC", printable(text)).translate(_LATEX)


def warn_of_unknown_characters(latex: str) -> None:
    """Name the characters at which pdflatex will stop."""
    if found := dict.fromkeys(_UNKNOWN.findall(latex)):
        warn(
            Caution(
                f"Without a package, pdflatex cannot set {listing(found, 10)}.",
                "Rename those labels, or use xelatex or lualatex and a font that has them.",
            )
        )
