"""Margins of non-inferiority: the worst effect that is still acceptable."""

import math
from typing import Any

from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..utils.settings import is_number


def check_margin(margin: float | None, alternative: Alternative, is_ratio: bool) -> None:
    """Require a number on the estimate's own scale, and a one-sided test."""
    if margin is None:
        return
    if not is_number(margin) or not math.isfinite(margin) or (is_ratio and margin <= 0):
        kind = "a ratio above 0" if is_ratio else "a finite difference"
        raise ValueError(f"margin must be {kind}, of treatment against control; got {margin!r}.")
    if alternative == "two-sided":
        raise ValueError(
            "A margin needs a one-sided test. Set alternative='longer' to show that treatment "
            "is not worse by that much, where the event is a bad one."
        )


def null_value(margin: float | None, is_ratio: bool) -> float:
    """The coefficient under the null hypothesis: a logarithm, for a ratio."""
    return 0.0 if margin is None else math.log(margin) if is_ratio else margin


def with_margin(label: str, margin: str) -> str:
    """A label that cannot be taken for a test of no difference."""
    return f"{label} (margin {margin})" if margin else label


def margin_text(margin: float | None) -> str:
    """A margin as it was given; empty without one."""
    return "" if margin is None else f"{margin:g}"


def margin_hypothesis(subject: str, margin: str, is_below: bool) -> str:
    """The null hypothesis in words."""
    return f"{subject} of {margin} or {'less' if is_below else 'more'}"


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
        "null_hypothesis": margin_hypothesis(subject, margin_text(margin), sought > 0),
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


def _margin_cautions(margin: float, is_ratio: bool, sought: int) -> list[Caution]:
    """Notice a margin on the side that the test looks for, which `sought` gives as a sign."""
    if null_value(margin, is_ratio) * sought <= 0:
        return []
    problem = f"A margin of {margin:g} asks treatment to beat control by that much"
    if not is_ratio and (advice := ratio_advice(margin, sought)):
        # The mirror of 0.85, which is most likely a ratio, would let almost any treatment pass.
        is_likely = _is_non_inferiority(margin, True, sought)
        example = "which is below 0" if is_likely else f"such as {-margin:.3g}"
        remedy = "For non-inferiority on the difference, give the worst one that is acceptable"
        return [Caution(f"{problem}, as a difference.", f"{advice} {remedy}, {example}.")]
    mirror = 1 / margin if is_ratio else -margin
    remedy = f"For non-inferiority, give the worst effect that is acceptable, such as {mirror:.3g}."
    return [Caution(f"{problem}.", remedy)]
