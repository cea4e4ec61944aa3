"""Margins of non-inferiority: the worst effect that is still acceptable."""

import math
from typing import Any

from ..utils.aliases import Alternative
from ..utils.settings import is_number
from ..utils.time_words import TimeWords


def check_margin(margin: float | None, alternative: Alternative, is_ratio: bool) -> None:
    """Require a number on the estimate's own scale, and a one-sided test."""
    if margin is None:
        return
    if not is_number(margin) or not math.isfinite(margin) or (is_ratio and margin <= 0):
        kind = "a ratio above 0" if is_ratio else "a finite difference"
        raise ValueError(f"margin must be {kind}, of treatment against control; got {margin!r}.")
    if alternative == "two-sided":
        raise ValueError(
            "A margin needs a one-sided test. Set alternative='longer' to show that the time to "
            "event on treatment is not shorter by that much."
        )


def null_value(margin: float | None, is_ratio: bool) -> float:
    """The coefficient under the null hypothesis: a logarithm, for a ratio."""
    return 0.0 if margin is None else math.log(margin) if is_ratio else margin


def with_margin(label: str, margin: float | None, unit: str = "") -> str:
    """A label that cannot be taken for a test of no difference."""
    return label if margin is None else f"{label} (margin {TimeWords(unit).bare(margin)})"


def margin_hypothesis(subject: str, margin: float, is_below: bool, unit: str = "") -> str:
    """The null hypothesis in words."""
    return f"{subject} of {TimeWords(unit).bare(margin)} or {'less' if is_below else 'more'}"


def _is_non_inferiority(margin: float, is_ratio: bool, sought: int) -> bool:
    """Whether a margin lies on the side of harm."""
    return null_value(margin, is_ratio) * sought < 0


def margin_fields(
    margin: float | None, subject: str, is_ratio: bool, sought: int
) -> dict[str, Any]:
    """What any margin makes of a `Method`; `sought` is the sign of a benefit."""
    if margin is None:
        return {}
    return {
        "null_hypothesis": margin_hypothesis(subject, margin, sought > 0),
        "is_non_inferiority": _is_non_inferiority(margin, is_ratio, sought),
        "cautions": _margin_cautions(margin, is_ratio, sought),
    }


def ratio_advice(margin: float, sought: int) -> str:
    """How to have a difference read as the ratio that it looks like; empty if it does not."""
    if not 0.5 <= margin <= 2 or margin == 1:
        return ""
    if _is_non_inferiority(margin, True, sought):
        return "If it is a ratio, set scale='ratio'."
    return f"If it is a ratio, set scale='ratio', and for non-inferiority margin={1 / margin:.3g}."


def _margin_cautions(margin: float, is_ratio: bool, sought: int) -> list[str]:
    """Notice a margin on the side that the test looks for, which `sought` gives as a sign."""
    if null_value(margin, is_ratio) * sought <= 0:
        return []
    problem = f"margin={margin:g} asks treatment to beat control by that much"
    if not is_ratio and (advice := ratio_advice(margin, sought)):
        # The mirror of 0.85, which is most likely a ratio, would let almost any treatment pass.
        is_likely = _is_non_inferiority(margin, True, sought)
        example = "which is below 0" if is_likely else f"such as {-margin:.3g}"
        return [
            f"{problem}, as a difference. {advice} For non-inferiority on the difference, give "
            f"the worst one that is acceptable, {example}."
        ]
    mirror = 1 / margin if is_ratio else -margin
    return [
        f"{problem}. For non-inferiority, give the worst effect that is acceptable, such as "
        f"{mirror:.3g}."
    ]
