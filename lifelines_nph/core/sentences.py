"""A finding in words. Each sentence is written here once, for every output."""

import math

from ..reporting.text import PFormat, interval, interval_phrase, percent, report_p
from ..utils.aliases import Alternative
from .finding import Effect, Finding


def decision_phrase(found: Finding, allowance: str = "") -> str:
    """The decision, to follow "the"."""
    side, level = found.alternative, f"at alpha = {found.alpha:g}{allowance}"
    if side != "two-sided" and not (found.rejected or found.veto or found.has_margin):
        # "No difference is not rejected" would be read as no harm, which was not tested.
        sought = "benefit" if side == "longer" else "effect"
        return f"{sought} sought, a {found.outcome.on(side)} on treatment, is not shown {level}"
    outcome = "is rejected" if found.rejected else "is not rejected"
    phrase = f"hypothesis of {found.null_hypothesis} {outcome} {level}"
    if found.veto:
        return f"{phrase}, because of {found.veto}"
    if found.is_non_inferiority:
        return f"{phrase}, so non-inferiority is {'shown' if found.rejected else 'not shown'}"
    return phrase


def direction_sentence(found: Finding) -> str:
    """Which arm lasts longer. Without a rejection none is named, unless to warn of the other."""
    if found.points_the_other_way:
        return f"The data point the other way: {found.outcome.name} is {longer_with(found)}."
    if not found.rejected or found.is_non_inferiority:
        return ""
    if found.direction.favours == "neither":
        return found.direction.basis
    return f"{found.outcome.name.capitalize()} is {longer_with(found)}."


def longer_with(found: Finding) -> str:
    """Such as "longer with Drug", in the terms of a test that seeks a shorter time if it does."""
    favours, basis = (found.points_the_other_way and found.other_side) or found.direction
    longer, shorter = (found.treatment, found.control)[:: 1 if favours == "treatment" else -1]
    side, arm = ("shorter", shorter) if found.alternative == "shorter" else ("longer", longer)
    text = f"{found.outcome.word(side)} with {arm}"
    if found.adjusted_p is not None and found.points_the_other_way:  # one of several pairs
        text += f" than with {longer if found.alternative == 'shorter' else shorter}"
    if found.rejected and found.has_margin:
        extent = "though by less" if found.is_non_inferiority else "by more"
        text += f", {extent} than the margin"
    return f"{text}, judged by {basis}" if basis else text


def p_name(found: Finding) -> str:
    """What a sentence calls the p-value."""
    return "p" if found.alternative == "two-sided" else "one-sided p"


def sides(alternative: Alternative) -> str:
    """Whether p-values are one-sided or two-sided."""
    return "two-sided" if alternative == "two-sided" else "one-sided"


def sided_p_name(found: Finding) -> str:
    """The same for a heading in a report, which leaves no doubt."""
    return f"{sides(found.alternative)} p"


def p_phrase(found: Finding, write: PFormat = report_p) -> str:
    """The p-value that decides, within a sentence, and never without its veto."""
    if found.adjusted_p is not None:
        return write.phrase(found.adjusted_p, f"adjusted {p_name(found)}")
    return with_veto(found, write.phrase(math.nan if found.p is None else found.p, p_name(found)))


def with_veto(found: Finding, p: str) -> str:
    """A written p-value, marked if it does not decide."""
    return f"{p} (not rejected: {found.veto})" if found.veto else p


def effect_cell(effect: Effect, decimals: int) -> str:
    """An effect with its limits, in its unit; percentage points keep one decimal less."""
    values = [effect.factor * value for value in effect.values]
    return interval(values, max(decimals - 1, 0) if effect.factor == 100 else decimals)


def effect_phrase(effect: Effect, decimals: int) -> str:
    """The same within a sentence."""
    return interval_phrase(effect_cell(effect, decimals), effect.level, effect.unit)


def effect_name(found: Finding) -> str:
    """What is estimated, and which way round: "Hazard ratio, Drug against Placebo"."""
    name = found.effect.name if found.effect else "Effect"
    return f"{name}, {found.treatment} against {found.control}"


def deciding_effect(found: Finding) -> Effect | None:
    """Its effect, for a sentence. With a margin, the interval is the one that decides."""
    if found.effect and found.has_margin and found.alpha < 0.5 and found.adjusted_p is None:
        return found.effect.within(round(1 - 2 * found.alpha, 12))
    return found.effect


def effect_sentence(found: Finding) -> str:
    """Any effect, with its interval."""
    effect = deciding_effect(found)
    return f"{effect_name(found)}: {effect_phrase(effect, 2)}." if effect else ""


def wider_interval_sentence(found: Finding) -> str:
    """Explain an interval that may hold no effect, beside a one-sided test that rejects."""
    matching = round(1 - 2 * found.alpha, 12)
    if (
        not ((found.rejected or found.has_margin) and found.effect)
        or found.alternative == "two-sided"
    ):
        return ""
    if not 0 < matching < found.effect.level:
        return ""
    return (
        f"A one-sided test at {found.alpha:g} goes with a {percent(matching)} interval, so the "
        f"{percent(found.effect.level)} one{' in the table' * found.has_margin} is wider than the "
        "decision needs."
    )
